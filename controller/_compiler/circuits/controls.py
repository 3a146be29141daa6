"""Puts a gate under controls with plain rotations, which round nothing and whose angles may stay free.

Qiskit cannot do that for most gates with a free angle, and it rounds one that is given by a matrix.
"""

from __future__ import annotations

from itertools import pairwise
from typing import TypeAlias

from qiskit.circuit import AnnotatedOperation, InverseModifier, Operation, ParameterExpression, QuantumCircuit
from qiskit.circuit import Gate as QiskitGate
from qiskit.circuit.library import PhaseGate, UGate, UnitaryGate
from scipy.linalg import hadamard

from ....link._errors import InputError
from ..._pattern.bits import bits_of
from ..gates import MAX_GATES, TOO_MANY_GATES
from ..rotations import Matrix
from ..rounding import ARITHMETIC, charge
from ..work import Work
from .meaning import (
    BY_NUMBERS,
    MAX_MATRIX_QUBITS,
    Controlled,
    as_controlled,
    eigenphases,
    has_parameters,
    holds_numbers,
    matrix_of,
    stated_definition,
)

QiskitAngle: TypeAlias = float | ParameterExpression

CONTROLLING = "applying controls and other modifiers; use fewer, or put fewer gates under them"


def is_free(gate: Operation) -> bool:
    """Whether the gate has an angle that lacks a value."""
    inner = getattr(gate, "_definition", None)
    return bool(has_parameters(gate) or (inner is not None and inner.parameters))


def controlled_circuit(gate: Controlled, work: Work) -> QuantumCircuit:
    """A circuit that does what the gate does, up to a global phase."""
    builder = _Builder(gate.controls + gate.base.num_qubits, work)
    builder.add_controlled(gate, [], list(range(builder.circuit.num_qubits)))
    return builder.circuit


def spelled_out(operation: AnnotatedOperation) -> QuantumCircuit:
    """Inverses and whole powers of a gate, as a circuit of that gate."""
    times = 1.0
    for modifier in operation.modifiers:
        times *= -1 if isinstance(modifier, InverseModifier) else modifier.power
        if times % 1:
            raise InputError(f"a fractional power needs at most {MAX_MATRIX_QUBITS} qubits, and no free parameter")
    if abs(times) > MAX_GATES:
        raise InputError(TOO_MANY_GATES)
    circuit = QuantumCircuit(operation.num_qubits)
    once = operation.base_op.inverse() if times < 0 else operation.base_op
    for _ in range(abs(int(times))):
        circuit.append(once, circuit.qubits, copy=False)
    return circuit


class _Builder:
    """Appends gates to its circuit. Each acts only where the qubits `on` are all 1."""

    def __init__(self, qubits: int, work: Work) -> None:
        self.circuit = QuantumCircuit(qubits)
        self._work = work

    def add_controlled(self, gate: Controlled, on: list[int], qubits: list[int]) -> None:
        on_zero = [qubit for place, qubit in enumerate(qubits[: gate.controls]) if not gate.state >> place & 1]
        for qubit in on_zero:
            self.circuit.x(qubit)
        self._add(gate.base, on + qubits[: gate.controls], qubits[gate.controls :], is_whole=not on)
        for qubit in on_zero:
            self.circuit.x(qubit)

    def _add(self, gate: Operation, on: list[int], qubits: list[int], *, is_whole: bool = False) -> None:
        """Qiskit may control a part of the gate, as that is checked in its turn, but not the whole."""
        self._work.spend(100, CONTROLLING)
        is_fixed = not is_free(gate)
        if isinstance(gate, PhaseGate):
            self._phase(gate.params[0], on + qubits)
        elif is_fixed and qubits and not is_whole and isinstance(gate, QiskitGate) and not holds_numbers(gate):
            self._work.spend(300 * len(on), CONTROLLING)
            self.circuit.append(gate.control(len(on), annotated=False), on + qubits)
        elif isinstance(gate, UGate):
            self._phase(gate.params[2], on + qubits)
            self._turn("ry", gate.params[0], on, qubits[0])
            self._phase(gate.params[1], on + qubits)
        elif holds_numbers(gate) and (inner := as_controlled(gate)):
            self.add_controlled(inner, on, qubits)
        elif isinstance(gate, BY_NUMBERS) or (is_fixed and _is_small_annotated(gate)):
            self._add_matrix(matrix_of(gate, self._work), on, qubits)
        elif isinstance(gate, AnnotatedOperation) and (inner := as_controlled(gate)):
            self.add_controlled(inner, on, qubits)
        elif gate.name != "barrier":
            definition = spelled_out(gate) if isinstance(gate, AnnotatedOperation) else stated_definition(gate)
            if definition is None:
                return self._add_matrix(matrix_of(gate, self._work), on, qubits)
            self._phase(definition.global_phase, on)
            for part in definition.data:
                self._add(part.operation, on, [qubits[definition.find_bit(qubit).index] for qubit in part.qubits])
        return None

    def _add_matrix(self, matrix: Matrix, on: list[int], qubits: list[int]) -> None:
        """Only the eigenvalues need controls. They are a rotation about Z for each parity of the qubits."""
        phases, basis = eigenphases(matrix, self._work)
        whole, *shares = (hadamard(len(phases)) @ phases / len(phases)).tolist()
        self.circuit.append(UnitaryGate(basis.conj().T), qubits)
        for mask, share in enumerate(shares, 1):
            if abs(share) < ARITHMETIC:
                charge(abs(share))
                continue
            ladder = [qubits[place] for place in bits_of(mask)]
            for pair in pairwise(ladder):
                self.circuit.cx(*pair)
            self._turn("rz", -2 * share, on, ladder[-1])
            for pair in reversed(list(pairwise(ladder))):
                self.circuit.cx(*pair)
        self.circuit.append(UnitaryGate(basis), qubits)
        charge(abs(whole) * (abs(whole) < ARITHMETIC))
        self._phase(whole * (abs(whole) >= ARITHMETIC), on)

    def _turn(self, axis: str, angle: QiskitAngle, on: list[int], qubit: int) -> None:
        self._work.spend(100, CONTROLLING)
        for half in (angle / 2, -angle / 2):
            getattr(self.circuit, axis)(half, qubit)
            self.circuit.mcx(on, qubit)

    def _phase(self, angle: QiskitAngle, qubits: list[int]) -> None:
        """Adds a phase to the state in which all these qubits are 1."""
        while angle != 0 and len(qubits) > 1:
            self._turn("rz", angle, qubits[:-1], qubits[-1])
            angle, qubits = angle / 2, qubits[:-1]
        self.circuit.p(angle, qubits[0])


def _is_small_annotated(gate: Operation) -> bool:
    return isinstance(gate, AnnotatedOperation) and not as_controlled(gate) and gate.num_qubits <= MAX_MATRIX_QUBITS
