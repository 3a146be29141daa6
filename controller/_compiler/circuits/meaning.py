"""What one of Qiskit's gates means, as a matrix, and how far a list of our gates is from that.

Qiskit's `Operator` cannot serve: where a gate states no matrix it follows the gate's decomposition, which may round.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterator
from copy import copy
from typing import NamedTuple

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import AnnotatedOperation, ControlledGate, ControlModifier, InverseModifier, Operation
from qiskit.circuit import library as named
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Operator
from scipy.linalg import block_diag, schur

from ....link._errors import InputError
from ..gates import MAX_NESTING, TOO_DEEP, Gate
from ..rotations import Matrix
from ..rounding import ARITHMETIC, charge
from ..work import Work

MAX_MATRIX_QUBITS = 8  # a matrix on more takes more gates than a pattern can hold
CHECKING = "working with gates as matrices; use fewer or smaller ones, or write them in standard gates"

# Gates that are given by numbers, for which Qiskit finds a circuit numerically.
BY_NUMBERS = (
    named.UnitaryGate,
    named.HamiltonianGate,
    named.DiagonalGate,
    named.UCGate,
    named.UCPauliRotGate,
    named.Isometry,
    named.StatePreparation,
)

_UNITARY_WITHIN = 1e-5  # lets in a matrix whose entries were typed with six decimals
_PROBES = 16  # random states, on which a circuit is tried where its matrix has more columns than that
# The chance that so many probes all but miss the worst state, so that this factor is too small, is below 1e-13.
_PROBES_MAY_MISS = 4.0


class Controlled(NamedTuple):
    """A gate under controls, which are its first qubits. It acts where they spell `state`, lowest bit first."""

    base: Operation
    controls: int
    state: int


def has_parameters(operation: Operation) -> bool:
    """Whether any of the operation's arguments still lacks a value."""
    return any(getattr(value, "parameters", None) for value in getattr(operation, "params", ()))


def stated_definition(operation: Operation) -> QuantumCircuit | None:
    """The circuit that the operation says it is. None if it names none, or needs its parameters' values for one."""
    if has_parameters(operation):
        operation = copy(operation)  # a failed attempt may leave half a definition behind
    try:
        return getattr(operation, "definition", None)
    except Exception as error:  # a gate's body is evaluated only now, and may divide by zero
        if has_parameters(operation):
            return None
        raise InputError(f"gate {operation.name!r} cannot be expanded: {error}") from None


def as_controlled(operation: Operation) -> Controlled | None:
    """The operation as controls on another gate; None if it is not just that."""
    if isinstance(operation, AnnotatedOperation):
        others = list(operation.modifiers)
        if not (controls := [each for each in others if isinstance(each, ControlModifier)]):
            return None
        del others[max(at for at, each in enumerate(others) if each is controls[-1])]  # it commutes with later powers
        base = AnnotatedOperation(operation.base_op, others) if others else operation.base_op
        return Controlled(base, controls[-1].num_ctrl_qubits, controls[-1].ctrl_state)
    if not isinstance(operation, ControlledGate) or (base := operation.base_gate) is None:
        return None
    has_ancillas = operation.num_qubits != operation.num_ctrl_qubits + base.num_qubits
    hides_a_phase = isinstance(base, named.UGate) and len(base.params) > 3  # that of a `CUGate`
    return None if has_ancillas or hides_a_phase else Controlled(base, operation.num_ctrl_qubits, operation.ctrl_state)


def parts_of(operation: Operation, seen: set[int] | None = None, depth: int = 0) -> Iterator[Operation]:
    """The operation, and all those inside it that are not standard gates. It builds no definition."""
    if depth > MAX_NESTING:
        raise InputError(TOO_DEEP)
    seen = set() if seen is None else seen
    yield operation
    if (base := getattr(operation, "base_gate", None) or getattr(operation, "base_op", None)) is not None:
        yield from parts_of(base, seen, depth + 1)
    elif (inner := getattr(operation, "_definition", None)) is not None and id(inner) not in seen:
        seen.add(id(inner))
        for instruction in inner.data:
            if not instruction.is_standard_gate():
                yield from parts_of(instruction.operation, seen, depth + 1)


def holds_numbers(operation: Operation) -> bool:
    """Whether some part of it is given by numbers, or is a fractional power, so that Qiskit may round it."""
    return any(isinstance(part, BY_NUMBERS) or _is_root(part) for part in parts_of(operation))


def _is_root(operation: Operation) -> bool:
    return any(getattr(modifier, "power", 0) % 1 for modifier in getattr(operation, "modifiers", ()))


def stated_matrix(operation: Operation) -> Matrix | None:
    """The matrix that the gate itself gives; None if it gives none."""
    if isinstance(operation, named.DiagonalGate):
        return np.diag(np.array(operation.params, np.complex128))
    if isinstance(operation, named.UCPauliRotGate):
        turn = getattr(named, f"R{operation.rot_axes}Gate")
        return np.asarray(block_diag(*(turn(angle).to_matrix() for angle in operation.params)), np.complex128)
    if isinstance(operation, named.UCGate):
        is_whole = not operation.up_to_diagonal and 2 * len(operation.params) == 2**operation.num_qubits
        return np.asarray(block_diag(*operation.params), np.complex128) if is_whole else None
    try:
        return require_unitary(operation.to_matrix(), operation.name)
    except (QiskitError, AttributeError, TypeError):
        return None


def require_unitary(matrix: Matrix, name: str) -> Matrix:
    if not np.allclose(matrix @ matrix.conj().T, np.eye(len(matrix)), atol=_UNITARY_WITHIN):
        raise InputError(f"gate {name!r} has a matrix that is not unitary")
    return np.asarray(matrix, np.complex128)


def matrix_of(operation: Operation, work: Work) -> Matrix:
    """The gate's matrix with its global phase, built from those that its parts state."""
    if operation.num_qubits > MAX_MATRIX_QUBITS or has_parameters(operation):
        raise InputError(
            f"`{operation.name}` needs a gate's matrix here: at most {MAX_MATRIX_QUBITS} qubits, and no parameter "
            "without a value. Scale an angle instead, or write the gate in standard ones"
        )
    size = 2**operation.num_qubits
    work.spend(30 + size**2 / 100, CHECKING)
    if (matrix := stated_matrix(operation)) is not None:
        return matrix
    if controlled := as_controlled(operation):
        matrix, step = np.eye(size, dtype=np.complex128), 2**controlled.controls
        matrix[controlled.state :: step, controlled.state :: step] = matrix_of(controlled.base, work)
    elif isinstance(operation, AnnotatedOperation):
        matrix = matrix_of(operation.base_op, work)
        for modifier in operation.modifiers:
            matrix = matrix.conj().T if isinstance(modifier, InverseModifier) else power(matrix, modifier.power, work)
    elif (definition := stated_definition(operation)) is None:
        raise InputError(f"gate {operation.name!r} has no definition; give it one, or decompose it first")
    else:
        whole = Operator(cmath.exp(1j * float(definition.global_phase)) * np.eye(size))
        for part in definition.data:
            if part.name != "barrier":
                work.spend(100 + size**2 / 100, CHECKING)
                qubits = [definition.find_bit(qubit).index for qubit in part.qubits]
                whole = whole.compose(Operator(matrix_of(part.operation, work)), qubits)
        matrix = whole.data
        if (wanted := first_columns(operation)) is not None:
            charge(float(np.linalg.norm(_without_phase(matrix[:, : wanted.shape[1]], wanted))))
    return np.asarray(matrix)


def first_columns(operation: Operation) -> Matrix | None:
    """For a prepared state or an isometry, the columns of its matrix that it fixes. None for any other gate."""
    if isinstance(operation, named.Isometry):
        columns = np.array(operation.params[0], np.complex128)
        return np.pad(columns, ((0, 2**operation.num_qubits - len(columns)), (0, 0)))
    is_state = isinstance(operation, named.StatePreparation) and not operation.name.endswith("_dg")
    return state_of(operation) if is_state else None


def state_of(gate: named.StatePreparation) -> Matrix | None:
    """The gate's amplitudes as a column; None if it was given a label or a number."""
    if len(gate.params) != 2**gate.num_qubits:
        return None
    state = np.array(gate.params, np.complex128)[:, None]
    return np.asarray(state / np.linalg.norm(state))


def eigenphases(matrix: Matrix, work: Work) -> tuple[np.ndarray, Matrix]:
    """The phases of a unitary's eigenvalues, in (−π, π], and its eigenvectors as columns."""
    work.spend(200 + len(matrix) ** 3 / 30, CHECKING)
    triangle, basis = schur(matrix, output="complex")
    phases = np.angle(np.diag(triangle))
    charge(float(np.linalg.norm(triangle - np.diag(np.exp(1j * phases)))))
    return np.where(phases < 1e-12 - np.pi, phases + 2 * np.pi, phases), basis


def power(matrix: Matrix, exponent: float, work: Work) -> Matrix:
    """The principal power of a unitary."""
    phases, basis = eigenphases(matrix, work)
    charge(ARITHMETIC * len(matrix) * abs(exponent))
    return np.asarray(basis * np.exp(1j * exponent * phases) @ basis.conj().T)


class Distance(NamedTuple):
    """How far a circuit is from a matrix, but for a global phase: on a typical state, and on the worst one."""

    typical: float
    worst: float


def distance(gates: list[Gate], columns: Matrix, work: Work) -> Distance:
    """How far the gates are from a matrix, which may give only its first columns."""
    rows, count = columns.shape
    probes = np.eye(count, dtype=np.complex128)
    if count > _PROBES:
        probes = np.random.default_rng(1).normal(size=(count, 2 * _PROBES)).view(np.complex128) / math.sqrt(2)
    work.spend(len(gates) * (4 + rows * probes.shape[1] / 300), CHECKING)
    off = _without_phase(_evolved(np.pad(probes, ((0, rows - count), (0, 0))), gates), columns @ probes)
    size = float(np.linalg.norm(off))
    worst = _PROBES_MAY_MISS * size / math.sqrt(_PROBES) if count > _PROBES else float(np.linalg.norm(off, 2))
    return Distance(size / float(np.linalg.norm(probes)), worst)


def _without_phase(found: Matrix, wanted: Matrix) -> Matrix:
    """Their difference, once the global phase is made to agree."""
    return np.asarray(found * np.exp(1j * np.angle(np.vdot(found, wanted))) - wanted)


def _evolved(states: Matrix, gates: list[Gate]) -> Matrix:
    """Each column after the gates, whose angles are all known."""
    index, width = np.arange(len(states)), states.shape[1]
    for name, qubit, other, angle in gates:
        halves = states.reshape(-1, 2, width << qubit)
        if name == "rz":
            assert isinstance(angle, float | int)
            halves[:, 1] *= cmath.exp(1j * math.pi * angle)
        elif name == "h":
            halves *= math.sqrt(0.5)
            halves[:, 0], halves[:, 1] = halves[:, 0] + halves[:, 1], halves[:, 0] - halves[:, 1]
        elif name == "cz":
            states[(index >> qubit & index >> other & 1) == 1] *= -1
        else:
            states = states[index ^ ((index >> qubit ^ index >> other) & 1) * (1 << qubit | 1 << other)]
    return states
