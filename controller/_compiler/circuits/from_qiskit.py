"""A Qiskit circuit or gate, expanded to basic gates."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence

from qiskit.circuit import CircuitInstruction, Operation, Parameter, ParameterExpression, QuantumCircuit

from ....link._errors import InputError
from ..free import Angle, Free
from ..gates import MAX_GATES, MAX_NESTING, MAX_QUBITS, MID_CIRCUIT, TOO_DEEP, TOO_MANY_GATES, Circuit, GateList
from .definitions import exact_definition, stated_definition

_IGNORED = ("barrier", "delay", "global_phase", "id")


def from_qiskit(circuit: QuantumCircuit) -> Circuit:
    if circuit.num_qubits > MAX_QUBITS:
        raise InputError(f"has more than the limit of {MAX_QUBITS:,} qubits")
    if _least_size(circuit, {}, 0) > MAX_GATES:
        raise InputError(TOO_MANY_GATES)
    _warn_if_permuted(circuit)
    free = {parameter: Free(parameter.name) for parameter in circuit.parameters}
    return Circuit(circuit.num_qubits, expand(circuit, free).gates, tuple(parameter.name for parameter in free))


def expand(circuit: QuantumCircuit, free: Mapping[Parameter, Free]) -> GateList:
    expansion = _Expansion(free)
    expansion.add_circuit(circuit, range(circuit.num_qubits), 0)
    return expansion.gates


def _warn_if_permuted(circuit: QuantumCircuit) -> None:
    ends = circuit.layout.final_index_layout() if circuit.layout else []
    if moves := [(qubit, end) for qubit, end in enumerate(ends) if qubit != end]:
        warnings.warn(
            "the circuit was transpiled, and its qubit {} ends on physical qubit {}. The observable names physical "
            "qubits: if it was written for the original circuit, pass "
            "observable.apply_layout(circuit.layout)".format(*moves[0]),
            stacklevel=1,
        )


def _least_size(circuit: QuantumCircuit, known: dict[int, int], depth: int) -> int:
    """The gates in loops and in definitions that are already built, counted without expanding them."""
    if depth > MAX_NESTING:
        raise InputError(TOO_DEEP)
    if id(circuit) not in known:
        size = 0
        for instruction in circuit.data:
            operation = None if instruction.is_standard_gate() else instruction.operation
            inner, times = getattr(operation, "_definition", None), 1
            if instruction.name == "for_loop" and instruction.is_control_flow():
                values, _, inner = instruction.operation.params
                times = len(values[: MAX_GATES + 1])
            size += times * (1 if inner is None else max(1, _least_size(inner, known, depth + 1)))
            if size > MAX_GATES:
                break
        known[id(circuit)] = size
    return known[id(circuit)]


class _Expansion:
    def __init__(self, free: Mapping[Parameter, Free]) -> None:
        self.gates = GateList()
        self._free = free

    def add_circuit(self, circuit: QuantumCircuit, qubits: Sequence[int], depth: int) -> None:
        if depth > MAX_NESTING + 16:  # Qiskit's own definitions add a few levels
            raise InputError(TOO_DEEP)
        place = dict(zip(circuit.qubits, qubits, strict=True))
        for instruction in circuit.data:
            self._add(instruction, [place[qubit] for qubit in instruction.qubits], depth)

    def _add(self, instruction: CircuitInstruction, qubits: list[int], depth: int) -> None:
        name = instruction.name
        if instruction.is_control_flow():
            return self._add_block(instruction.operation, qubits, depth)
        if instruction.is_standard_gate():
            if name in _IGNORED or self.gates.add_standard(name, qubits, list(map(self._angle, instruction.params))):
                return None
            return self.add_circuit(instruction.operation.definition, qubits, depth + 1)
        # A user's gate may share a name with a standard one, but then it has a definition.
        if name in (*_IGNORED, "measure", "reset") and stated_definition(instruction.operation) is None:
            if name == "measure":
                self.gates.measure(qubits)
            elif name == "reset":
                self.gates.reset(qubits)
            return None
        return self.add_circuit(exact_definition(instruction.operation), qubits, depth + 1)

    def _angle(self, angle: float | ParameterExpression) -> Angle:
        if not isinstance(angle, ParameterExpression) or not angle.parameters:
            try:
                return float(angle)
            except (TypeError, RuntimeError):
                raise InputError(f"has the angle {angle}, which is not a real number") from None
        parameters = list(angle.parameters)
        if strays := [parameter.name for parameter in parameters if parameter not in self._free]:
            raise InputError(f"a gate's definition has the parameter {strays[0]!r}, which the circuit lacks; bind it")
        return Free(
            lambda *values: float(angle.bind(dict(zip(parameters, values, strict=True)))),
            *(self._free[parameter] for parameter in parameters),
        )

    def _add_block(self, operation: Operation, qubits: list[int], depth: int) -> None:
        if operation.name == "box":
            return self.add_circuit(operation.blocks[0], qubits, depth + 1)
        if operation.name != "for_loop":
            raise InputError(f"{MID_CIRCUIT}: it has a conditional block ({operation.name})")
        values, parameter, body = operation.params
        for value in values:
            bound = body.assign_parameters({parameter: value}) if parameter in body.parameters else body
            self.add_circuit(bound, qubits, depth + 1)
        return None
