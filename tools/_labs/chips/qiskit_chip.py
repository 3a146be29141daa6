"""A Qiskit sampler as an analyser: one circuit, and a set of its parameters for each round."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.converters import circuit_to_dag, dag_to_circuit
from qiskit.primitives import BaseSamplerV2, StatevectorSampler
from qiskit.providers import BackendV2

from ....controller._rounds.kinds.kind import MOST_ROUNDS_A_BATCH
from ....link import Graph, InputError, LinkError, NoiseModel
from ....link._limits import MAX_CALL_SHOTS
from ....link._settings import Settings
from .aer import Narrower, is_simulated
from .chip import Chip, Preview, cancelled_if_abandoned
from .qiskit_circuit import REGISTER, on_machine, operations, parameter_values, qubits_in_use, read_qubits, stated_flips
from .qiskit_settings import own_backend, set_for_a_job
from .repeats import Angles, Clicks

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
        self._sampler = sampler
        self._backend = backend or (own if isinstance(own, BackendV2) else None)
        self._is_simulated = isinstance(sampler, StatevectorSampler) or is_simulated(own)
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
        return Preview(circuit.copy(), drawing, size, flips, double_clicks=0.0, flips_from=flips_from)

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
        self.shot_capacity = _MOST_SIMULATED_SHOTS if self._is_simulated else MAX_CALL_SHOTS
        self.most_shots = min(map(_most_shots_on, (self._backend, own_backend(self._sampler))))
        self._narrower = Narrower(qubits_in_use(self._circuit))
        if isinstance(self._sampler, StatevectorSampler):  # it would hold a state of all the machine's qubits
            dag = circuit_to_dag(self._circuit)
            dag.remove_qubits(*dag.idle_wires())
            self._circuit = dag_to_circuit(dag)

    def _run_job(self, polar: Angles, phase: Angles, shots: int, fresh_seed: Callable[[object], int]) -> Clicks:
        with set_for_a_job(self._sampler, self._narrower, fresh_seed):
            job = self._sampler.run([(self._circuit, parameter_values(polar, phase), shots)], shots=shots)
            with cancelled_if_abandoned(job):
                (result,) = job.result()
        rounds, vertices = polar.shape
        bits = result.data[REGISTER]
        if (bits.shape, bits.num_shots, bits.num_bits) != ((rounds,), shots, vertices):
            asked = f"{shots:,} shots" if shots > 1 else "one shot"
            raise LinkError(
                f"the sampler was asked for {asked} of {vertices} bits for each of {rounds:,} sets of "
                f"parameters, and gave {bits.num_shots:,} of {bits.num_bits} bits for each of {bits.size:,}"
            )
        return np.unpackbits(bits.array[..., ::-1], axis=-1, count=vertices, bitorder="little") + np.uint8(1)


def _most_shots_on(backend: Any) -> int:
    """For one circuit. Qiskit has no place for this limit; IBM's back ends pass on `max_shots`, and others check it."""
    allowed = getattr(getattr(backend, "options", None), "validator", {}).get("shots")
    return int(allowed[1] if isinstance(allowed, tuple) else getattr(backend, "max_shots", None) or MAX_CALL_SHOTS)


def _kind(given: object) -> str:
    return f"the class {given.__name__}" if isinstance(given, type) else type(given).__name__
