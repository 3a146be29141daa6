"""Single runs on machines simulated from real figures: their values, their cost, and our share of their time."""

from __future__ import annotations

import time
from typing import Any

import perceval
from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector
from qiskit_aer.primitives import SamplerV2
from qiskit_ibm_runtime.fake_provider import FakeFez, FakeGuadalupeV2, FakeJakartaV2, FakeManilaV2

from .....controller import Job, Lab, run
from ...._estimator.estimator import Estimator
from ...._labs.chips import perceval_lab, qiskit_lab
from ...._labs.ideal import ideal_value
from ..common import EXAMPLES
from ..many_values import H2
from .machines import Rows, calibrated, line_job, uncorrected

# Each machine, with vertices and ε. Where it is affordable, ε is below the error of the uncorrected value.
_SHOT_BY_SHOT = ((FakeManilaV2, 2, 0.12), (FakeJakartaV2, 2, 0.07), (FakeGuadalupeV2, 4, 0.1), (FakeFez, 8, 0.1))
_NAMED_QUBITS = {FakeManilaV2: (1, 2), FakeJakartaV2: (5, 6)}  # poor ones
_TABLED = {
    FakeGuadalupeV2: {2: 0.03, 3: 0.04, 4: 0.05, 6: 0.1, 8: 0.15},
    FakeFez: {2: 0.01, 5: 0.03, 8: 0.06},
}
_SOURCE = {"indistinguishability": 0.96, "g2": 0.01, "transmittance": 0.1}
_HEADING = ("machine", "vertices", "uncorrected", "certified", "settings", "shots", "seconds")


class _TimedSampler(SamplerV2):  # type: ignore[misc]  # Qiskit is untyped
    """Counts the processor time inside its jobs."""

    seconds = 0.0

    def run(self, pubs: Any, *, shots: int | None = None) -> Any:
        started = time.process_time()
        job = super().run(pubs, shots=shots)
        job.result()
        self.seconds += time.process_time() - started
        return job


def _row(name: str, job: Job, lab: Lab, plain: Lab, machine: _TimedSampler | None = None) -> tuple[object, ...]:
    started = time.process_time()
    result = run(job, lab, out=False, seed=1)
    seconds = time.process_time() - started
    share = [f"{1 - machine.seconds / seconds:.1%}"] if machine else []
    assert result.accepted, result.ending
    assert abs(ideal_value(job.pattern) - 0.5**0.5) < 1e-9
    values = f"{uncorrected(job, plain):.3f}", f"{result.estimate:.3f} ± {result.radius:.3f}"
    return name, job.pattern.vertices, *values, f"{result.settings:,}", f"{result.shots:,}", f"{seconds:.0f}", *share


def shot_by_shot() -> Rows:
    yield *_HEADING, "our share"
    for machine, vertices, epsilon in _SHOT_BY_SHOT:
        backend = machine()
        samplers = _TimedSampler.from_backend(backend, seed=1), calibrated(backend, seed=1)
        lab, plain = (qiskit_lab(sampler, backend, qubits=_NAMED_QUBITS.get(machine)) for sampler in samplers)
        yield _row(backend.name, line_job(vertices, epsilon=epsilon), lab, plain, samplers[0])


def molecule() -> Rows:
    """H₂ on Aer itself, with every setting of the Estimator at its default."""
    yield "machine", "exact", "certified", "settings", "shots", "seconds", "our share"
    circuit, backend = QuantumCircuit.from_qasm_file(EXAMPLES / "h2.qasm"), FakeFez()
    sampler, started = _TimedSampler.from_backend(backend, seed=1), time.process_time()
    (found,) = Estimator(qiskit_lab(sampler, backend), seed=1, out=False).run([(circuit, H2)]).result()
    seconds, result = time.process_time() - started, found.metadata["result"]
    values = f"{Statevector(circuit).expectation_value(H2).real:.4f}", f"{found.data.evs:.4f} ± {found.data.radii:.4f}"
    costs = f"{result.settings:,}", f"{result.shots:,}", f"{seconds:.0f}", f"{1 - sampler.seconds / seconds:.1%}"
    yield backend.name, *values, *costs


def tabled() -> Rows:
    yield _HEADING
    for machine, epsilons in _TABLED.items():
        backend = machine()
        lab = qiskit_lab(calibrated(backend, seed=1), backend)
        for vertices, epsilon in epsilons.items():
            yield _row(backend.name, line_job(vertices, epsilon=epsilon), lab, lab)


def photonic() -> Rows:
    perceval.random_seed(1)
    computer = perceval.SimulatedComputer("SLOS")
    computer.noise = perceval.NoiseModel(**_SOURCE)
    yield _HEADING
    for vertices, epsilon in ((2, 0.05), (3, 0.1)):
        lab = perceval_lab(computer)
        yield _row("SLOS", line_job(vertices, epsilon=epsilon), lab, lab)
