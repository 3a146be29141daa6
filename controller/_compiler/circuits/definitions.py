"""Finds, for each of Qiskit's gates, a circuit that does what the gate's matrix does.

Qiskit's own definition may not: it takes one Trotter step for an evolution, and rounds a matrix that is close to a
cheaper one.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from copy import copy

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import AnnotatedOperation, ControlledGate, Operation, Parameter
from qiskit.circuit.library import PauliEvolutionGate, StatePreparation, UCRYGate, UCRZGate
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Operator, SparsePauliOp, Statevector, random_statevector
from qiskit.synthesis import LieTrotter

from ....link._errors import InputError
from ..gates import MAX_NESTING, TOO_DEEP
from ..rotations import Matrix
from .matrices import MAX_MATRIX_QUBITS, from_matrix

TOLERANCE = 1e-8  # on a state vector's length
_UNITARY_WITHIN = 1e-5  # lets in a matrix whose entries were typed with six decimals
_MAX_STATE_QUBITS = 12  # a state on more takes more gates than a pattern can hold

_UNCHOSEN_STEP = (
    "has a PauliEvolutionGate whose terms do not commute, which Qiskit would replace by one Trotter step. If that step "
    "is meant, set `trotter_as_given` to true, in [computation] or as an argument of the Estimator. Otherwise choose "
    "the gate's `synthesis`, such as SuzukiTrotter(reps=4), or use a HamiltonianGate, which is exact"
)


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


def exact_definition(operation: Operation, *, trotter_as_given: bool) -> QuantumCircuit | None:
    """A circuit that does what the operation does. None if none can be had until its parameters have values.

    Raises:
        InputError: It has neither a definition nor a matrix. Or it holds an evolution that Qiskit's default would
            approximate, and `trotter_as_given` is false.
    """
    wraps = isinstance(operation, PauliEvolutionGate | ControlledGate | AnnotatedOperation)
    formulas = list(_product_formulas(operation, set(), 0)) if wraps else []
    if not trotter_as_given and any(map(_is_default, formulas)):
        raise InputError(_UNCHOSEN_STEP)
    definition = stated_definition(operation)
    if definition is None:
        definition = _synthesised(operation)
    if isinstance(operation, StatePreparation) and definition is not None:
        return _prepared(operation, definition)
    matrix = None if formulas else _matrix(operation)  # an evolution's matrix is not its product formula
    if matrix is not None and (definition is None or not _does(definition, matrix)):
        return from_matrix(matrix)
    if definition is None and (formulas or not has_parameters(operation)):
        raise InputError(f"gate {operation.name!r} has no definition; give it one, or decompose it first")
    return definition


def bound_matrix(operation: Operation, values: Mapping[Parameter, float]) -> Matrix:
    """The operation's matrix with these values for its parameters."""
    try:
        matrix = Operator(_alone(operation).assign_parameters(values)).data
    except Exception as error:  # a user's gate may raise anything
        raise InputError(f"gate {operation.name!r} has no definition, and no matrix at these values: {error}") from None
    return _unitary(matrix, operation.name)


def has_parameters(operation: Operation) -> bool:
    """Whether any of the operation's arguments still lacks a value."""
    return any(getattr(value, "parameters", None) for value in getattr(operation, "params", ()))


def _matrix(operation: Operation) -> Matrix | None:
    """The gate's own matrix. None if it states none, has free parameters, or is too large."""
    if operation.num_qubits > MAX_MATRIX_QUBITS or has_parameters(operation):
        return None
    if isinstance(operation, PauliEvolutionGate):  # its terms commute, or its approximation was asked for
        return None
    try:
        matrix = Operator(operation).data if isinstance(operation, AnnotatedOperation) else operation.to_matrix()
    except (QiskitError, AttributeError, TypeError):
        return None
    return _unitary(matrix, operation.name)


def _unitary(matrix: Matrix, name: str) -> Matrix:
    if not np.allclose(matrix @ matrix.conj().T, np.eye(len(matrix)), atol=_UNITARY_WITHIN):
        raise InputError(f"gate {name!r} has a matrix that is not unitary")
    return np.asarray(matrix, np.complex128)


def _alone(operation: Operation) -> QuantumCircuit:
    circuit = QuantumCircuit(operation.num_qubits)
    circuit.append(operation, circuit.qubits)
    return circuit


def _alike(first: Matrix, second: Matrix) -> bool:
    """Whether two state vectors are equal but for a global phase."""
    return bool(np.linalg.norm(first * np.exp(1j * np.angle(np.vdot(first, second))) - second) <= TOLERANCE)


def _does(circuit: QuantumCircuit, matrix: Matrix) -> bool:
    """Whether the circuit does what the matrix does, judged on one random state."""
    probe = random_statevector(len(matrix), seed=1)
    return _alike(probe.evolve(circuit).data, matrix @ probe.data)


def _prepared(gate: StatePreparation, definition: QuantumCircuit) -> QuantumCircuit:
    """A circuit that prepares the gate's state from |0…0⟩: Qiskit's own, unless that loses small amplitudes."""
    if len(gate.params) != 2**gate.num_qubits or gate.num_qubits > _MAX_STATE_QUBITS:
        return definition
    undoes = gate.name.endswith("_dg")
    state = np.array(gate.params, np.complex128)
    state /= np.linalg.norm(state)
    if _alike(Statevector(definition.inverse() if undoes else definition).data, state):
        return definition
    circuit = QuantumCircuit(gate.num_qubits)
    for qubit in range(gate.num_qubits):  # undo one qubit at a time
        pairs = state.reshape(-1, 2)
        sizes, phases = np.abs(pairs), np.angle(pairs)
        circuit.append(UCRZGate(list(phases[:, 0] - phases[:, 1])), circuit.qubits[qubit:])
        circuit.append(UCRYGate(list(-2 * np.arctan2(sizes[:, 1], sizes[:, 0]))), circuit.qubits[qubit:])
        state = np.hypot(*sizes.T) * np.exp(1j * phases.mean(axis=1))
    return circuit if undoes else circuit.inverse()


def _synthesised(operation: Operation) -> QuantumCircuit | None:
    """What Qiskit's transpiler builds for an operation that has no definition, such as a Clifford."""
    try:
        built = transpile(_alone(operation), basis_gates=["u", "cx"], optimization_level=0, qubits_initially_zero=False)
    except (QiskitError, TypeError, ValueError):
        return None
    return built if all(instruction.is_standard_gate() for instruction in built.data) else None


def _product_formulas(operation: Operation, seen: set[int], depth: int) -> Iterator[object]:
    """The `synthesis` of each evolution in the operation that no product of its terms gives exactly.

    It looks under controls too, where Qiskit expands an evolution before we could see it.
    """
    if depth > MAX_NESTING:
        raise InputError(TOO_DEEP)
    if isinstance(operation, PauliEvolutionGate):
        if not _terms_commute(operation):
            yield operation.synthesis
    elif (base := getattr(operation, "base_gate", None) or getattr(operation, "base_op", None)) is not None:
        yield from _product_formulas(base, seen, depth + 1)
    elif (inner := getattr(operation, "_definition", None)) is not None and id(inner) not in seen:
        seen.add(id(inner))
        for instruction in inner.data:
            if not instruction.is_standard_gate():
                yield from _product_formulas(instruction.operation, seen, depth + 1)


def _is_default(synthesis: object) -> bool:
    return type(synthesis) is LieTrotter and synthesis.settings == LieTrotter().settings  # type: ignore[attr-defined]


def _terms_commute(gate: PauliEvolutionGate) -> bool:
    parts = gate.operator if isinstance(gate.operator, list) else [gate.operator]
    whole = SparsePauliOp.sum(
        [part if isinstance(part, SparsePauliOp) else SparsePauliOp.from_sparse_observable(part) for part in parts]
    )
    paulis = whole.paulis[whole.coeffs != 0]
    return all(paulis.commutes(pauli).all() for pauli in paulis)
