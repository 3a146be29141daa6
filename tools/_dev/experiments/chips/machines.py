"""The noisy machines of the campaigns, and what each gives with no correction."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import RXGate, RYGate, RZZGate
from qiskit_aer import AerSimulator, noise

from .....controller import Job, Lab, make_job, run
from .....controller._job.guarantee import Guarantee
from ...._labs.chips.aer import Narrower
from ...._labs.chips.qiskit_circuit import qubits_in_use
from ..common import line
from .tabled import TabledSampler

Rows = Iterator[Sequence[object]]  # of a table, with its heading first


def _model(after_gate: Any = None, after_pulse: Any = None, misread: tuple[float, float] = (0, 0)) -> Any:
    """Errors after each CZ and each SX, and the chances of misreading a 0 and a 1."""
    model = noise.NoiseModel(["cz", "rz", "sx"])
    for error, gate in ((after_gate, "cz"), (after_pulse, "sx")):
        if error:
            model.add_all_qubit_quantum_error(error, gate)
    model.add_all_qubit_readout_error([[1 - misread[0], misread[0]], [misread[1], 1 - misread[1]]])
    return model


def _turned(angle: float) -> Any:
    tilt = np.kron(RYGate(angle / 2).to_matrix(), RXGate(angle).to_matrix())
    return noise.coherent_unitary_error(tilt @ RZZGate(angle).to_matrix())


def _steady(model: Any, crosstalk: float = 0.0) -> Callable[[int], TabledSampler]:
    return lambda seed: TabledSampler(lambda _: model, seed, crosstalk)


def _changing(seed: int) -> TabledSampler:
    random = np.random.default_rng([seed, 1])

    def next_model(_: object) -> Any:
        gate = _turned(random.uniform(-0.2, 0.2)).compose(noise.depolarizing_error(random.uniform(0, 0.04), 2))
        return _model(gate, misread=(random.uniform(0, 0.02), random.uniform(0, 0.06)))

    return TabledSampler(next_model, seed)


_DAMPING = noise.amplitude_damping_error(0.08)

# Each makes a sampler from a seed.
DISTURBED: dict[str, Callable[[int], TabledSampler]] = {
    "coherent errors": _steady(_model(_turned(0.4), noise.coherent_unitary_error(RXGate(0.02).to_matrix()))),
    "amplitude damping": _steady(_model(_DAMPING.tensor(_DAMPING))),
    "lopsided read-out": _steady(_model(misread=(0.005, 0.07))),
    "crosstalk": _steady(_model(), crosstalk=0.25),
    "new noise in each job": _changing,
}


def calibrated(backend: Any, seed: int) -> TabledSampler:
    """With the noise model that Aer makes from a machine's calibration data."""
    return TabledSampler(cache(partial(_calibration, backend)), seed)


def _calibration(backend: Any, qubits: frozenset[int]) -> Any:
    return Narrower(qubits).backend(backend).options.noise_model


def uncorrected(job: Job, lab: Lab) -> float:
    """The job's value from the same rounds with no tests and no cancellation. Its standard error is below ε/5."""
    plain = replace(job, guarantee=Guarantee("uboe", "tight", epsilon=job.guarantee.epsilon, delta=1e-6))
    return float(run(plain, lab, out=False, seed=1).estimate or 0)


def directly(circuit: QuantumCircuit, backend: Any, shots: int, qubits: list[int] | None = None) -> NDArray[np.float64]:
    """The share of each outcome when a circuit is run on a simulated machine with no vbpec. Bit q is qubit q's."""
    measured = circuit.measure_all(inplace=False)
    routed = transpile(measured, backend, initial_layout=qubits, optimization_level=1, seed_transpiler=0)
    model = _calibration(backend, qubits_in_use(routed))
    counts = AerSimulator(noise_model=model).run(routed, shots=shots, seed_simulator=1).result().get_counts()
    return np.bincount([int(bits, 2) for bits in counts], list(counts.values()), 1 << circuit.num_qubits) / shots


def parities(qubits: int) -> NDArray[np.float64]:
    """+1 or −1 for each outcome."""
    return np.asarray(1.0 - 2.0 * (np.bitwise_count(np.arange(1 << qubits)) % 2))


def line_job(vertices: int, **guarantee: float) -> Job:
    """A line whose value is 0.707, with no noise model."""
    angles = 0.25, *[0.5] * (vertices - 2), 0 if vertices % 3 == 0 else 0.5
    return make_job(line(*angles), guarantee={"certificate": "adaptive", "max_rounds": 10**9} | guarantee)
