"""A Qiskit sampler as an analyser: one circuit, and a set of its parameters for each round."""

from __future__ import annotations

import math
import re
from collections import Counter
from functools import lru_cache
from typing import Any

from qiskit import QuantumCircuit
from qiskit.converters import circuit_to_dag, dag_to_circuit
from qiskit.primitives import BaseSamplerV2, PrimitiveJob, StatevectorSampler
from qiskit.providers import BackendV2

from ....controller._rounds.kinds.kind import MOST_ROUNDS_A_BATCH
from ....link import Graph, InputError, NoiseModel
from ....link._device.job_queue import Order
from ....link._limits import MAX_CALL_SHOTS
from ....link._settings import Settings
from ....link._warnings import warn
from .aer import Narrower, is_simulated
from .chip import Chip, Preview, Reseed, Tariff
from .following import FailedJobError, ProviderJob
from .qiskit_circuit import on_machine, operations, parameter_values, qubits_in_use, read_qubits, stated_flips
from .qiskit_jobs import SamplerJob, TaggedJob, awaited
from .qiskit_settings import own_backend, set_for_a_job

# IBM's formula has no term for a set of parameters. Its figure for circuits a second suggests up to 4 ms.
IBM_TARIFF = Tariff("by IBM's formula", job=2.0, shot=250e-6, setting=4e-3)
_TIME_MARGIN, _SPARE_SECONDS = 3, 10  # on a job's time, as one that is cut short is paid for and gives nothing
_MOST_SIMULATED_ROUNDS = 10_000  # a job in this process cannot be cancelled, and holds every round's circuit in memory
_MOST_SIMULATED_SHOTS = 1 << 17  # likewise; Aer takes some seconds for these
_MOST_PARAMETERS = 1 << 21  # 16 MB to upload
# IBM's "Job limits": the control instructions that one qubit may have in a job, and what each step counts for.
# Its other limit, of 10 million shots, is far above a batch.
_MOST_INSTRUCTIONS = 26_800_000
_INSTRUCTIONS = {"init": 50, "measure": 10, "rz": 1, "sx": 2, "x": 2}
_OTHER_INSTRUCTIONS = 5  # as for a gate on two qubits


class QiskitChip(Chip):
    """See `qiskit_lab`."""

    has_double_clicks = False

    def __init__(self, sampler: Any, backend: Any, qubits: object, shots_per_setting: int) -> None:
        super().__init__(shots_per_setting)
        if not isinstance(sampler, BaseSamplerV2):
            raise InputError(
                f"sampler: must be a Qiskit BaseSamplerV2, such as StatevectorSampler(), not {_kind(sampler)}"
            )
        if not isinstance(backend, BackendV2 | None):
            raise InputError(f"backend: must be a Qiskit BackendV2, not {_kind(backend)}")
        own = own_backend(sampler)
        if backend and isinstance(own, BackendV2):
            _require_same_machine(backend, own)
        self._sampler = sampler
        self._backend = backend or (own if isinstance(own, BackendV2) else None)
        self._is_simulated = isinstance(sampler, StatevectorSampler) or is_simulated(own)
        self._is_ibms = hasattr(getattr(own, "service", None), "jobs")
        if self._is_ibms and type(getattr(sampler, "mode", None)).__name__ == "Session":
            warn("a Session is billed by the clock, even between jobs. Give the sampler the back end itself")
        self._qubits = None if qubits is None else self._checked(qubits)
        self._circuit_for = lru_cache(maxsize=8)(lambda graph: on_machine(graph, self._backend, self._qubits))

    def _checked(self, qubits: object) -> list[int]:
        given = Settings({"qubits": qubits})
        if self._backend is None:
            given.fail("qubits", "names a machine's qubits, so it needs a `backend`")
        found = [given.as_integer("qubits", qubit, 0, self._backend.num_qubits - 1) for qubit in given.items("qubits")]
        if not found or len(set(found)) < len(found):
            given.fail("qubits", "must name a different qubit for each vertex")
        return found

    def preview(self, graph: Graph) -> Preview:
        circuit = self._circuit_for(graph)
        steps = list(operations(circuit))
        gates = ", ".join(f"{count} {name}" for name, count in Counter(name for name, _ in steps).most_common())
        machine = self._backend.name if self._backend else type(self._sampler).__name__
        size = (
            f"On {machine} it takes {len(qubits_in_use(circuit))} qubits, at depth {circuit.depth()}: {gates}. "
            f"The vertices are read on qubits {read_qubits(circuit)}. "
            f"A round is one set of parameters, and a job holds {self._most_rounds(circuit):,} at most."
        )
        flips = stated_flips(graph, circuit, self._backend) if self._backend else NoiseModel()
        flips_from = (
            "The forecast is a rough one, from the machine's stated error rates."
            if flips.entries
            else "The machine states no error rates, so the forecast is for no noise. Any noise will cost more rounds."
        )
        drawing = str(circuit.draw("text", idle_wires=False, fold=100))
        limits = self._most_rounds(circuit), self._most_shots_a_job
        return Preview(circuit.copy(), drawing, size, flips, 0.0, flips_from, *limits, IBM_TARIFF)

    @property
    def _most_shots_a_job(self) -> int:
        return _MOST_SIMULATED_SHOTS if self._is_simulated else MAX_CALL_SHOTS

    def _most_rounds(self, circuit: QuantumCircuit) -> int:
        instructions = Counter[int]()
        for name, qubits in operations(circuit):
            instructions.update(dict.fromkeys(qubits, _INSTRUCTIONS.get(name, _OTHER_INSTRUCTIONS)))
        backends = self._backend, own_backend(self._sampler)
        limits = (
            _MOST_SIMULATED_ROUNDS if self._is_simulated else MOST_ROUNDS_A_BATCH,
            _MOST_INSTRUCTIONS // (_INSTRUCTIONS["init"] + max(instructions.values())),
            _MOST_PARAMETERS // circuit.num_parameters,
            *(getattr(backend, "max_circuits", None) or MOST_ROUNDS_A_BATCH for backend in backends),
        )
        return max(1, int(min(limits)))

    def _prepare(self, graph: Graph) -> None:
        self._circuit = self._circuit_for(graph)
        self.capacity = self._most_rounds(self._circuit)
        self.shot_capacity = self._most_shots_a_job
        self.most_shots = min(map(_most_shots_on, (self._backend, own_backend(self._sampler))))
        self._narrower = Narrower(qubits_in_use(self._circuit))
        if isinstance(self._sampler, StatevectorSampler):  # it would hold a state of all the machine's qubits
            dag = circuit_to_dag(self._circuit)
            dag.remove_qubits(*dag.idle_wires())
            self._circuit = dag_to_circuit(dag)

    def _send(self, order: Order, fresh_seed: Reseed) -> ProviderJob:
        rounds, shots = len(order.polar), order.shots
        seconds = math.ceil(_TIME_MARGIN * IBM_TARIFF.seconds(1, rounds * shots, rounds)) + _SPARE_SECONDS
        with set_for_a_job(self._sampler, self._narrower, fresh_seed, order.name, seconds):
            job = self._sampler.run([(self._circuit, parameter_values(order.polar, order.phase), shots)], shots=shots)
            is_a_thread = type(job) is PrimitiveJob or (self._is_simulated and isinstance(job, PrimitiveJob))
            if is_a_thread or not hasattr(job, "status"):
                return awaited(job, order)  # a thread still reads the sampler's settings
        return TaggedJob(job, order, own_backend(self._sampler)) if self._is_ibms else SamplerJob(job, order)

    def _find(self, order: Order, provider_id: str) -> ProviderJob | None:
        if self._is_ibms:
            return TaggedJob.find(order, own_backend(self._sampler))
        if self._is_simulated or provider_id:
            return None
        raise FailedJobError("this sampler has no way to fetch a job again")


def _require_same_machine(given: Any, own: Any) -> None:
    """A simulator of no particular machine runs a circuit for any."""
    names = [re.sub(r"aer_simulator_from\((.*)\)", r"\1", each.name) for each in (given, own)]
    runs_any = names[1].startswith(("aer_simulator", "basic_simulator"))
    if not runs_any and (names[0], given.num_qubits) != (names[1], own.num_qubits):
        raise InputError(
            f"backend: is {names[0]}, but the sampler runs on {names[1]}, which would get circuits made for another "
            "machine. Leave `backend` out"
        )


def _most_shots_on(backend: Any) -> int:
    """For one circuit. Qiskit has no place for this limit; IBM's back ends pass on `max_shots`, and others check it."""
    allowed = getattr(getattr(backend, "options", None), "validator", {}).get("shots")
    return int(allowed[1] if isinstance(allowed, tuple) else getattr(backend, "max_shots", None) or MAX_CALL_SHOTS)


def _kind(given: object) -> str:
    return f"the class {given.__name__}" if isinstance(given, type) else type(given).__name__
