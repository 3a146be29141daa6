"""Reads a Qiskit circuit, by expanding each of its gates to basic ones."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from qiskit.circuit import (
    AnnotatedOperation,
    CircuitInstruction,
    ControlledGate,
    Operation,
    Parameter,
    ParameterExpression,
    QuantumCircuit,
)
from qiskit.circuit.library import StatePreparation

from ....link._errors import InputError
from ..free import Angle, Free
from ..gates import (
    MAX_GATES,
    MAX_NESTING,
    MAX_QUBITS,
    MID_CIRCUIT,
    TOO_DEEP,
    TOO_MANY_GATES,
    Circuit,
    GateList,
    Piece,
    inverse_of,
)
from ..rotations import Matrix
from ..rounding import charge, counting
from ..work import Work
from .definitions import bound_matrix, definitions, wanted_columns
from .matrices import from_free_matrix
from .meaning import CHECKING, MAX_MATRIX_QUBITS, distance, has_parameters, state_of, stated_definition
from .standard import add_standard

_IGNORED = ("barrier", "delay", "global_phase", "id")
_QISKITS_LEVELS = 16  # of nesting, which its own definitions may add to the user's
_NEAR_ENOUGH = 1e-8  # on a typical state: a definition that is further off gives way to the next
_STEPS_A_BINDING = 2  # of one of Qiskit's expressions, for each parameter in it


def from_qiskit(circuit: QuantumCircuit, *, trotter_as_given: bool = False) -> Circuit:
    """Reads a circuit, whose parameters stay free.

    With `trotter_as_given`, a `PauliEvolutionGate` that has the default synthesis is one Trotter step, and not refused.
    """
    if circuit.num_qubits > MAX_QUBITS:
        raise InputError(f"has more than the limit of {MAX_QUBITS:,} qubits")
    if _least_size(circuit, {}, 0) > MAX_GATES:
        raise InputError(TOO_MANY_GATES)
    free = {parameter: Free(parameter.name) for parameter in circuit.parameters}
    gates = expand(circuit, free, Work(), trotter_as_given=trotter_as_given).gates
    ends = circuit.layout.final_index_layout() if circuit.layout else []
    return Circuit(circuit.num_qubits, gates, tuple(parameter.name for parameter in free), ends=ends)


def expand(
    circuit: QuantumCircuit, free: Mapping[Parameter, Free], work: Work, *, trotter_as_given: bool = False
) -> GateList:
    """The circuit's basic gates. `free` holds the number that stands for each of its parameters."""
    return _Expansion(free, work, trotter_as_given).of(circuit, 0)


def _least_size(circuit: QuantumCircuit, known: dict[int, int], depth: int) -> int:
    """A lower bound on the circuit's gates, from its loops and built definitions. Nothing is expanded."""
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
    """Walks a circuit and the definitions of its gates, and collects the basic gates that they end in."""

    def __init__(self, free: Mapping[Parameter, Free], work: Work, trotter_as_given: bool) -> None:
        self.gates = GateList()
        self._free, self._work, self._trotter_as_given = free, work, trotter_as_given
        self._angles: dict[ParameterExpression, Free] = dict(free)
        self._pieces: dict[int, tuple[Piece, Operation]] = {}  # by id, which holding the operation keeps from reuse

    def of(self, circuit: QuantumCircuit, depth: int) -> GateList:
        """The basic gates of a circuit alone."""
        outer, self.gates = self.gates, GateList()
        self.add_circuit(circuit, range(circuit.num_qubits), depth)
        own, self.gates = self.gates, outer
        return own

    def add_circuit(self, circuit: QuantumCircuit, qubits: Sequence[int], depth: int) -> None:
        if depth > MAX_NESTING + _QISKITS_LEVELS:
            raise InputError(TOO_DEEP)
        place = dict(zip(circuit.qubits, qubits, strict=True))
        for instruction in circuit.data:
            self._add(instruction, [place[qubit] for qubit in instruction.qubits], depth)

    def _add(self, instruction: CircuitInstruction, qubits: list[int], depth: int) -> None:
        name = instruction.name
        if instruction.is_control_flow():
            return self._add_block(instruction.operation, qubits, depth)
        if instruction.is_standard_gate():
            if name in _IGNORED or add_standard(self.gates, name, qubits, list(map(self._angle, instruction.params))):
                return None
            return self.add_circuit(instruction.operation.definition, qubits, depth + 1)
        # A user's gate may share a name with a standard one, but then it has a definition.
        if name in (*_IGNORED, "measure", "reset") and stated_definition(instruction.operation) is None:
            if name == "measure":
                self.gates.measure(qubits)
            elif name == "reset":
                self.gates.reset(qubits)
            return None
        return self._add_defined(instruction.operation, qubits, depth + 1)

    def _add_defined(self, operation: Operation, qubits: list[int], depth: int) -> None:
        if id(operation) not in self._pieces:
            with counting() as rounding:
                piece = self._piece(operation, depth)
            if isinstance(piece, QuantumCircuit):
                charge(rounding.of_gates)
                return self.add_circuit(piece, qubits, depth)
            if piece is None:
                return self._add_by_matrix(operation, qubits)
            self._pieces[id(operation)] = piece._replace(rounded=piece.rounded + rounding.of_gates), operation
        return self.gates.add_piece(operation.name, qubits, self._pieces[id(operation)][0])

    def _piece(self, operation: Operation, depth: int) -> Piece | QuantumCircuit | None:
        """The operation's basic gates. One that is merely a circuit is that circuit, as it may measure or reset."""
        if _undoes_a_state(operation):
            piece = self._piece(operation.inverse(), depth)
            if isinstance(piece, Piece):
                return piece._replace(gates=inverse_of(piece.gates))
        columns = wanted_columns(operation, self._work, trotter_as_given=self._trotter_as_given)
        if columns is not None:
            return self._checked(operation, columns, depth)
        definition = next(definitions(operation, None, self._work), None)
        if definition is None and not has_parameters(operation):
            raise InputError(f"gate {operation.name!r} has no definition; give it one, or decompose it first")
        if definition is None or not isinstance(operation, ControlledGate | AnnotatedOperation):
            return definition
        own = self.of(definition, depth)
        return Piece(own.gates, own.size, 0.0)

    def _checked(self, operation: Operation, columns: Matrix, depth: int) -> Piece:
        """The first definition that does what the matrix does, or else the nearest, with its measured distance."""
        tried = []
        with counting():  # the distance takes in all that the parts have rounded
            for definition in definitions(operation, columns, self._work):
                own = self.of(definition, depth)
                self._work.spend(300 + 5 * len(own.gates), CHECKING)
                off = distance(own.gates, columns, self._work)
                tried.append(Piece(own.gates, own.size, off.worst))
                if off.typical <= _NEAR_ENOUGH:
                    return tried[-1]
        return min(tried, key=lambda piece: piece.rounded)

    def _add_by_matrix(self, operation: Operation, qubits: list[int]) -> None:
        """Adds a gate, such as `RVGate`, that Qiskit can decompose only once its parameters have values."""
        if len(qubits) > MAX_MATRIX_QUBITS:
            raise InputError(
                f"gate {operation.name!r} has no definition until its parameters have values, and is past the limit "
                f"of {MAX_MATRIX_QUBITS} qubits for such a gate; bind its parameters first"
            )
        parameters = list({each for value in operation.params for each in getattr(value, "parameters", ())})
        self._work.spend(300 * 4 ** len(qubits), CHECKING)
        for name, places, radians in from_free_matrix(
            lambda *values: bound_matrix(operation, dict(zip(parameters, values, strict=True))),
            self._standing_for(parameters),
            len(qubits),
        ):
            self.gates.add_standard(name, [qubits[place] for place in places], radians)

    def _standing_for(self, parameters: list[Parameter]) -> list[Free]:
        if strays := [parameter.name for parameter in parameters if parameter not in self._free]:
            raise InputError(f"a gate's definition has the parameter {strays[0]!r}, which the circuit lacks; bind it")
        return [self._free[parameter] for parameter in parameters]

    def _angle(self, angle: float | ParameterExpression) -> Angle:
        if not isinstance(angle, ParameterExpression) or not angle.parameters:
            try:
                return float(angle)
            except (TypeError, RuntimeError):
                raise InputError(f"has the angle {angle}, which is not a real number") from None
        if angle not in self._angles:
            parameters = list(angle.parameters)
            self._angles[angle] = Free(
                lambda *values: float(angle.bind(dict(zip(parameters, values, strict=True)))),
                *self._standing_for(parameters),
                steps=_STEPS_A_BINDING * len(parameters),
            )
        return self._angles[angle]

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


def _undoes_a_state(operation: Operation) -> bool:
    is_inverse = isinstance(operation, StatePreparation) and operation.name.endswith("_dg")
    return is_inverse and state_of(operation) is not None
