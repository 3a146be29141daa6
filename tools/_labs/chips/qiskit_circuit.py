"""The one Qiskit circuit of every round: the graph state, a barrier, a choice of basis for each qubit, and read-out."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister, transpile
from qiskit.circuit import ParameterVector
from qiskit.exceptions import QiskitError

from ....link import Graph, InputError, NoiseModel
from ....link._public.noise import merged_model
from .repeats import Angles

REGISTER = "bits"  # bit v is vertex v's
# The parameters of each gate that only set the phase of a pulse, or of the frame for later ones.
_PHASES = {"rz": {0}, "p": {0}, "u1": {0}, "u2": {0, 1}, "u": {1, 2}, "u3": {1, 2}, "r": {1}, "prx": {1}}
_PHASES |= {"gpi": {0}, "gpi2": {0}}
_FRAME_CHANGES = ("rz", "p", "u1")


def round_circuit(graph: Graph, *, by_pulse_phases: bool = False) -> QuantumCircuit:
    """Each basis takes two π/2 pulses. It is chosen by RZ gates before them, or else by the pulses' own phases."""
    circuit = QuantumCircuit(QuantumRegister(graph.vertices, "vertex"), ClassicalRegister(graph.vertices, REGISTER))
    basis = ParameterVector("basis", 2 * graph.vertices)
    circuit.h(circuit.qubits)
    for edge in graph.edges:
        circuit.cz(*edge)
    circuit.barrier()
    for vertex in range(graph.vertices):
        first, second = basis[2 * vertex : 2 * vertex + 2]
        for turn, turned_so_far in ((first, first), (second, first + second)):
            if by_pulse_phases:
                circuit.r(np.pi / 2, -turned_so_far, vertex)
            else:
                circuit.rz(turn, vertex)
                circuit.sx(vertex)
    circuit.barrier()
    circuit.measure(circuit.qubits, circuit.clbits)
    return circuit


def parameter_values(polar: Angles, phase: Angles) -> Angles:
    """For each round, the circuit's parameters that turn the state of each detector 0 into |0⟩."""
    # The phase of |0⟩ or |1⟩ is ours to choose. Turning it over in every other round cancels a tilt of the Z basis.
    turned = np.isin(polar, (0, np.pi)) & (np.arange(len(polar)) % 2 == 1)[:, np.newaxis]
    return np.stack([np.pi * turned - phase, np.pi - polar], axis=-1).reshape(len(polar), -1)


def on_machine(graph: Graph, backend: Any, qubits: Sequence[int] | None) -> QuantumCircuit:
    """The round's circuit in a back end's own gates, with its parameters still free.

    Raises:
        InputError: If it does not fit, or if the machine's pulses would have to change in size with the basis.
    """
    if backend is None:
        return round_circuit(graph)
    room, which = (len(qubits), "`qubits` names") if qubits else (backend.num_qubits, f"{backend.name} has")
    if room is not None and graph.vertices > room:
        raise InputError(f"the job has {graph.vertices} vertices, and each needs a qubit, but {which} only {room}")
    for by_pulse_phases in (False, True):
        circuit = _transpiled(round_circuit(graph, by_pulse_phases=by_pulse_phases), backend, qubits)
        if not (gate := _varying_pulse(circuit, backend.target)):
            return circuit
    raise InputError(
        f"{backend.name} cannot be used: the size of its `{gate}` pulses would follow the basis. Their errors would "
        "then shift the value, and no test could see that. It needs an RZ gate that is done in software, or an R gate"
    )


def _varying_pulse(circuit: QuantumCircuit, target: Any) -> str:
    """The name of a gate in which the basis is more than a phase; empty if there is none."""
    for step, (name, qubits) in zip((s for s in circuit.data if s.name != "barrier"), operations(circuit), strict=True):
        varied = {place for place, value in enumerate(step.params) if getattr(value, "parameters", None)}
        stated = target[name].get(qubits) if name in target else None
        is_driven = name in _FRAME_CHANGES and stated and stated.duration and stated.error  # a true one has neither
        if varied and (is_driven or not varied <= _PHASES.get(name, set())):
            return name
    return ""


def _transpiled(circuit: QuantumCircuit, backend: Any, qubits: Sequence[int] | None) -> QuantumCircuit:
    try:
        return transpile(
            circuit,
            backend,
            initial_layout=qubits and list(qubits[: circuit.num_qubits]),
            # Level 2 merges gates with the swaps that route them. With nothing to route, it would only rename them.
            optimization_level=2 if backend.coupling_map else 1,
            seed_transpiler=0,  # so that a plan shows the circuit that will run
        )
    except QiskitError as error:
        raise InputError(f"Qiskit cannot transpile the job's circuit for {backend.name}: {error.message}") from None


def operations(circuit: QuantumCircuit) -> Iterator[tuple[str, tuple[int, ...]]]:
    """The name and the qubits of each gate and read-out."""
    for step in circuit.data:
        if step.name != "barrier":
            yield step.name, tuple(circuit.find_bit(qubit).index for qubit in step.qubits)


def qubits_in_use(circuit: QuantumCircuit) -> frozenset[int]:
    return frozenset(qubit for _, qubits in operations(circuit) for qubit in qubits)


def read_qubits(circuit: QuantumCircuit) -> list[int]:
    """The qubit on which each vertex is read out."""
    found = {circuit.find_bit(step.clbits[0]).index: step.qubits[0] for step in circuit.get_instructions("measure")}
    return [circuit.find_bit(found[vertex]).index for vertex in range(len(found))]


def stated_flips(graph: Graph, circuit: QuantumCircuit, backend: Any) -> NoiseModel:
    """The flips that a back end's error rates suggest, if each depolarises the vertices that end on its qubits."""
    errors = Counter[int]()  # for each qubit, the chance of X, Y or Z
    for name, qubits in operations(circuit):
        stated = backend.target[name].get(qubits) if name in backend.target else None
        # A stated error is an average infidelity, which on d levels is d/(d + 1) of the chance of a Pauli error.
        chance = ((stated and stated.error) or 0.0) * (1 + 0.5 ** len(qubits))
        errors.update(dict.fromkeys(qubits, chance / len(qubits)))
    own = [errors.pop(qubit) for qubit in read_qubits(circuit)]
    routing = sum(errors.values()) / graph.vertices
    return merged_model(
        (
            (flips, min((own[vertex] + routing) / 3, 0.25))
            for vertex, around in enumerate(graph.neighbours)
            for flips in ((vertex,), around, (vertex, *around))  # what Z, X and Y do to a graph state
        ),
        exclusive=False,
    )
