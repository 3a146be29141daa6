"""One circuit on one simulated machine, by Mitiq's error cancellation and by ours, before and after a drift."""

from __future__ import annotations

import json
import subprocess
from pathlib import Path
from typing import Any

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.transpiler import InstructionProperties
from qiskit_aer.noise import NoiseModel
from qiskit_ibm_runtime.fake_provider import FakeGuadalupeV2

from .....controller import make_job, run
from ...._labs.chips import qiskit_lab
from ...._labs.chips.qiskit_circuit import read_qubits
from .machines import Rows, calibrated, directly, parities

_TRUE = 0.5**0.5
_SAMPLES = 4000  # of Mitiq's, each run for one shot
_EXACT_SHOTS = 200_000  # for the mean of one sampled circuit
_RUNS = 10  # of ours
_DRIFT = 2  # times the calibrated errors of gates and read-out


def _drifted() -> Any:
    backend = FakeGuadalupeV2()
    for name in ("sx", "x", "cx", "measure"):
        for qubits, stated in backend.target[name].items():
            worse = InstructionProperties(stated.duration, _DRIFT * stated.error)
            backend.target.update_instruction_properties(name, qubits, worse)
    return backend


def _ask_mitiq(python: str, backend: Any, qubits: list[int]) -> Any:
    misreads = NoiseModel.from_backend(backend)._local_readout_errors
    rates = {
        "pulse_errors": [backend.target["sx"][qubit,].error for qubit in qubits],
        "cx_error": backend.target["cx"][tuple(qubits)].error,
        "misreads": [misreads[qubit,].probabilities.tolist() for qubit in qubits],
        "samples": _SAMPLES,
    }
    script = Path(__file__).with_name("peer_mitiq.py")
    return json.loads(subprocess.check_output([python, "-P", script], input=json.dumps(rates), text=True))


def _mitiq_rows(drawn: Any, backend: Any, qubits: list[int]) -> Rows:
    sources, weights, counts = zip(*drawn["circuits"], strict=True)
    shares = np.array([directly(QuantumCircuit.from_qasm_str(each), backend, _EXACT_SHOTS, qubits) for each in sources])
    chances = shares * np.array(counts)[:, np.newaxis] / _SAMPLES
    name, inverted = f"Mitiq {drawn['version']}'s PEC", parities(2) @ drawn["inverse"]
    yield "none", f"{shares[np.argmax(counts)] @ parities(2) - _TRUE:+.3f}", "", ""
    for method, read in ((name, parities(2)), (f"{name} and read-out inversion", inverted)):
        values = np.outer(weights, read)
        mean = (chances * values).sum()
        error = np.sqrt((chances * (values - mean) ** 2).sum() / _SAMPLES)
        yield method, f"{mean - _TRUE:+.3f}", f"{error:.3f}, one standard error", f"{_SAMPLES:,}"


def beside_mitiq(python: str) -> Rows:
    """`python` is an interpreter that has Mitiq."""
    bell, stated = QuantumCircuit(2), FakeGuadalupeV2()
    bell.h(0)
    bell.cx(0, 1)
    bell.t(1)
    qubits = read_qubits(transpile(bell.measure_all(inplace=False), stated, seed_transpiler=0))
    drawn = _ask_mitiq(python, stated, qubits)
    guarantee = {"certificate": "adaptive", "epsilon": 0.05, "delta": 0.05}
    job = make_job({"circuit": bell, "observable": "X0 X1", "layout": "pruned", "angle_bits": 3}, guarantee=guarantee)
    yield "errors", "mitigation", "bias", "error bar", "shots"
    for when, backend in (("as calibrated", stated), ("doubled", _drifted())):
        yield from ((when, *row) for row in _mitiq_rows(drawn, backend, qubits))
        lab = qiskit_lab(calibrated(backend, seed=1), stated)
        results = [run(job, lab, out=False, seed=seed) for seed in range(_RUNS)]
        figures = [(each.estimate, each.radius, each.settings, each.shots) for each in results]
        estimates, radii, settings, shots = np.array(figures).T
        bias = f"{estimates.mean() - _TRUE:+.3f} ± {estimates.std(ddof=1) / _RUNS**0.5:.3f}"
        yield (
            when,
            "vbpec",
            bias,
            f"{radii.mean():.3f}, certified",
            f"{shots.mean():,.0f}, in {settings.mean():,.0f} settings",
        )
