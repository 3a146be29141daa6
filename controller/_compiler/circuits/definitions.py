"""Finds circuits for each of Qiskit's gates, and the matrix that they must be checked against.

Qiskit's own definition may not do what the gate does: it takes one Trotter step for an evolution, and rounds a matrix
that is close to a cheaper one.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import AnnotatedOperation, ControlledGate, Operation, Parameter
from qiskit.circuit import library as named
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Operator, SparsePauliOp
from qiskit.synthesis import LieTrotter

from ....link._errors import InputError
from ..rotations import Matrix
from ..rounding import charge
from ..work import Work
from .controls import controlled_circuit, is_free, spelled_out
from .matrices import from_matrix
from .meaning import (
    BY_NUMBERS,
    CHECKING,
    MAX_MATRIX_QUBITS,
    as_controlled,
    first_columns,
    has_parameters,
    holds_numbers,
    matrix_of,
    parts_of,
    require_unitary,
    state_of,
    stated_definition,
    stated_matrix,
)

_MAX_STATE_QUBITS = 12  # a state on more takes more gates than a pattern can hold
MOST_WHOLE_QUBITS = 5  # of a matrix with its controls. On more, controlling its eigenvalues takes far fewer gates
_QISKIT_DROPS = 1e-10  # radians: it leaves out a smaller rotation of a diagonal or a multiplexed gate
_STEPS_AN_ENTRY = 60  # of a matrix, to decompose it
_STEPS_A_GATE = 12  # of a definition, to write it down
_MOST_REPEATS = 100  # of a gate under a power, that are left to Qiskit
_DEFINING = "decomposing its gates; use fewer or smaller ones, or fewer Trotter steps"

_UNCHOSEN_STEP = (
    "has a PauliEvolutionGate whose terms do not commute, which Qiskit would replace by one Trotter step. If that step "
    "is meant, set `trotter_as_given` to true, in [computation] or as an argument of the Estimator. Otherwise choose "
    "the gate's `synthesis`, such as SuzukiTrotter(reps=4), or use a HamiltonianGate, which is exact"
)


def wanted_columns(operation: Operation, work: Work, *, trotter_as_given: bool) -> Matrix | None:
    """The operation's matrix, or its first columns. None where its definition is exact, and needs no check.

    Raises:
        InputError: It needs a check and is too large for one. Or it holds an evolution that Qiskit's default would
            approximate, and `trotter_as_given` is false.
    """
    wraps = isinstance(operation, named.PauliEvolutionGate | ControlledGate | AnnotatedOperation)
    evolutions = [part for part in parts_of(operation) if isinstance(part, named.PauliEvolutionGate)] if wraps else []
    if not trotter_as_given and any(_is_default(each.synthesis) and not _terms_commute(each) for each in evolutions):
        raise InputError(_UNCHOSEN_STEP)
    if evolutions or is_free(operation):  # an evolution's matrix is not its product formula
        return None
    if operation.num_qubits <= _MAX_STATE_QUBITS and (columns := first_columns(operation)) is not None:
        return columns
    if operation.num_qubits > MAX_MATRIX_QUBITS:
        _allow_for_no_check(operation)
        return None
    if isinstance(operation, AnnotatedOperation):
        return matrix_of(operation, work)
    gate = as_controlled(operation)
    if gate and (gate.base.params or holds_numbers(gate.base)) and not is_free(gate.base):
        return matrix_of(operation, work)
    return stated_matrix(operation)


def _allow_for_no_check(operation: Operation) -> None:
    """Charges for what Qiskit may round in a gate that is too wide for a matrix, or refuses it if that is unknown."""
    is_state = isinstance(operation, named.StatePreparation)
    if isinstance(operation, named.DiagonalGate | named.UCPauliRotGate):
        charge(_QISKIT_DROPS * len(operation.params))
    elif is_state and (operation.num_qubits <= _MAX_STATE_QUBITS or state_of(operation) is None):
        return
    elif isinstance(operation, BY_NUMBERS):
        limit = _MAX_STATE_QUBITS if is_state or isinstance(operation, named.Isometry) else MAX_MATRIX_QUBITS
        raise InputError(
            f"gate {operation.name!r} is given by numbers on {operation.num_qubits} qubits, and its decomposition can "
            f"be checked only up to the limit of {limit}; write it in smaller gates"
        )


def definitions(operation: Operation, columns: Matrix | None, work: Work) -> Iterator[QuantumCircuit]:
    """Circuits for the operation: Qiskit's, and then ours. There are none if it must wait for its parameters' values.

    Where there are no `columns` to check them against, the first is exact.
    """
    gate, is_annotated = as_controlled(operation), isinstance(operation, AnnotatedOperation)
    by_numbers = (gate or is_annotated) and holds_numbers(operation)
    would_round = by_numbers and (columns is None or operation.num_qubits > MOST_WHOLE_QUBITS)
    if not would_round and not (is_annotated and _repeats(operation) > _MOST_REPEATS):
        work.spend(_steps_to_define(operation, columns), _DEFINING)
        stated = stated_definition(operation)
        if (definition := _synthesised(operation, work) if stated is None else stated) is not None:
            yield definition
    if is_annotated and has_parameters(operation) and operation.num_qubits <= MOST_WHOLE_QUBITS:
        return
    if isinstance(operation, named.StatePreparation) and columns is not None:
        yield _prepared(columns[:, 0])
    elif gate and (columns is None or operation.num_qubits > MOST_WHOLE_QUBITS):
        yield controlled_circuit(gate, work)
    elif columns is not None and columns.shape[0] == columns.shape[1]:
        work.spend(3 * _STEPS_AN_ENTRY * columns.size, CHECKING)
        yield from_matrix(columns)
    elif is_annotated:
        yield spelled_out(operation)


def _repeats(operation: Operation) -> float:
    """How many times Qiskit would write out the gate under an annotated one's powers."""
    modifiers = (each for part in parts_of(operation) for each in getattr(part, "modifiers", ()))
    return math.prod(max(1, abs(getattr(each, "power", 1))) for each in modifiers)


def _steps_to_define(operation: Operation, columns: Matrix | None) -> float:
    """The work that Qiskit has with a definition that can be far longer than the gate's own description."""
    if isinstance(operation, named.UnitaryGate | named.HamiltonianGate | named.Isometry) and columns is not None:
        return _STEPS_AN_ENTRY * columns.size * (1 + len(columns) / 128)
    if isinstance(operation, named.DiagonalGate | named.UCPauliRotGate):
        return _STEPS_AN_ENTRY * len(operation.params)
    if isinstance(operation, named.PauliEvolutionGate):
        parts = operation.operator if isinstance(operation.operator, list) else [operation.operator]
        order, reps = (getattr(operation.synthesis, name, 1) for name in ("order", "reps"))
        return float(_STEPS_A_GATE * sum(map(len, parts)) * reps * 5 ** min(order // 2, 20))
    return float(_STEPS_A_GATE * getattr(operation, "num_ctrl_qubits", 0) ** 2)


def bound_matrix(operation: Operation, values: Mapping[Parameter, float]) -> Matrix:
    """The operation's matrix with these values for its parameters."""
    try:
        matrix = Operator(_alone(operation).assign_parameters(values)).data
    except Exception as error:  # a user's gate may raise anything
        raise InputError(f"gate {operation.name!r} has no definition, and no matrix at these values: {error}") from None
    return require_unitary(matrix, operation.name)


def _alone(operation: Operation) -> QuantumCircuit:
    circuit = QuantumCircuit(operation.num_qubits)
    circuit.append(operation, circuit.qubits)
    return circuit


def _prepared(state: Matrix) -> QuantumCircuit:
    """A circuit that prepares the state from |0…0⟩, and keeps the small amplitudes that Qiskit's own may lose."""
    circuit = QuantumCircuit(len(state).bit_length() - 1)
    for qubit in range(circuit.num_qubits):  # undo one qubit at a time
        pairs = state.reshape(-1, 2)
        sizes, phases = np.abs(pairs), np.angle(pairs)
        circuit.append(named.UCRZGate(list(phases[:, 0] - phases[:, 1])), circuit.qubits[qubit:])
        circuit.append(named.UCRYGate(list(-2 * np.arctan2(sizes[:, 1], sizes[:, 0]))), circuit.qubits[qubit:])
        state = np.hypot(*sizes.T) * np.exp(1j * phases.mean(axis=1))
    return circuit.inverse()


def _synthesised(operation: Operation, work: Work) -> QuantumCircuit | None:
    """What Qiskit's transpiler builds for an operation that has no definition, such as a Clifford."""
    work.spend(2000, CHECKING)
    try:
        built = transpile(_alone(operation), basis_gates=["u", "cx"], optimization_level=0, qubits_initially_zero=False)
    except (QiskitError, TypeError, ValueError):
        return None
    return built if all(instruction.is_standard_gate() for instruction in built.data) else None


def _is_default(synthesis: object) -> bool:
    return type(synthesis) is LieTrotter and synthesis.settings == LieTrotter().settings  # type: ignore[attr-defined]


def _terms_commute(gate: named.PauliEvolutionGate) -> bool:
    parts = gate.operator if isinstance(gate.operator, list) else [gate.operator]
    whole = SparsePauliOp.sum(
        [part if isinstance(part, SparsePauliOp) else SparsePauliOp.from_sparse_observable(part) for part in parts]
    )
    paulis = whole.paulis[whole.coeffs != 0]
    return all(paulis.commutes(pauli).all() for pauli in paulis)
