"""Applies `ctrl @`, `negctrl @`, `inv @` and `pow @` to a gate, by way of Qiskit's gates."""

from __future__ import annotations

from contextlib import suppress

import numpy as np
from qiskit.circuit import Gate as QiskitGate
from qiskit.circuit import Parameter, QuantumCircuit
from qiskit.circuit.library import UnitaryGate
from qiskit.exceptions import QiskitError

from .....link._errors import InputError
from ...free import Angle, Free
from ...rotations import Matrix
from ...rounding import charge, counting
from ...work import Work
from ..controls import CONTROLLING, controlled_circuit, is_free
from ..definitions import MOST_WHOLE_QUBITS
from ..meaning import MAX_MATRIX_QUBITS, Controlled, holds_numbers, matrix_of, power
from .library import Call, GateType, Modifiers, standard_gates

MAX_MODIFIED = 3000  # gates under one control or fractional power, at about a millisecond each
MAX_CONTROLS = 64
_STEPS_A_GATE, _STEPS_A_MODIFIER = 100, 1000  # that Qiskit builds
_SAME = 1e-13  # the most by which the entries of two matrices may differ, if one is to stand for the other


def controls(modifiers: Modifiers) -> int:
    """How many control qubits the modifiers add."""
    return sum(int(count) for kind, count in modifiers if kind.endswith("ctrl"))


def least_size(gate: GateType, modifiers: Modifiers) -> int:
    """A lower bound on the gates that a modified gate expands to. Too many controls are refused."""
    if (count := controls(modifiers)) > MAX_CONTROLS:
        raise InputError(f"has more than the limit of {MAX_CONTROLS} controls")
    return gate.size * max(1, count * count)


class GateBuilder:
    """Makes Qiskit's gate for a call. A Qiskit parameter stands in for each free angle."""

    def __init__(self, work: Work) -> None:
        self._work = work
        self.free: dict[Parameter, Free] = {}
        self._stand_ins: dict[Free, Parameter] = {}
        self._room = 0

    def circuit(self, call: Call) -> QuantumCircuit:
        """A circuit that holds the call's gate alone."""
        self._room = MAX_MODIFIED
        try:
            gate = self._gate(call)
        except InputError:
            raise
        except (QiskitError, TypeError, OverflowError, ValueError) as error:
            raise InputError(f"`{call.gate.name}` cannot be built with these angles and modifiers: {error}") from None
        circuit = QuantumCircuit(gate.num_qubits)
        circuit.append(gate, circuit.qubits, copy=False)
        return circuit

    def _spend(self, gates: int) -> None:
        self._room -= gates
        if self._room < 0:
            raise InputError(f"a modifier applies to more than the limit of {MAX_MODIFIED:,} gates")
        self._work.spend(_STEPS_A_GATE * gates, CONTROLLING)

    def _stand_in(self, angle: Angle) -> float | Parameter:
        if not isinstance(angle, Free):
            return angle
        if angle not in self._stand_ins:
            self._stand_ins[angle] = Parameter(f"angle{len(self.free)}")
            self.free[self._stand_ins[angle]] = angle
        return self._stand_ins[angle]

    def _gate(self, call: Call) -> QiskitGate:
        with counting() as rounding:
            gate = call.gate.build(*map(self._stand_in, call.angles)) if call.gate.build else self._defined(call)
            self._spend(call.gate.build is not None)
            for place, (kind, count) in enumerate(reversed(call.modifiers)):
                if kind == "inv":
                    gate = gate.inverse()
                elif kind == "pow":
                    rounding.of_gates *= max(1, abs(count))
                    gate = self._power(gate, count)
                else:
                    wanted = Controlled(gate, int(count), 2 ** int(count) - 1 if kind == "ctrl" else 0)
                    gate = self._controlled(wanted, is_plain=not (call.gate.body or place))
        charge(rounding.of_gates)
        return gate

    def _controlled(self, wanted: Controlled, *, is_plain: bool) -> QiskitGate:
        """Qiskit controls the gate where it can do so exactly, or on so few qubits that it is quickly checked."""
        gate, count, state = wanted
        self._work.spend(_STEPS_A_MODIFIER, CONTROLLING)
        has_a_form = gate.name in ("p", "rx", "ry", "rz") and (count, state) == (1, 1)
        is_too_wide = holds_numbers(gate) and gate.num_qubits + count > MOST_WHOLE_QUBITS
        if is_too_wide or (is_free(gate) and not has_a_form):
            self._spend(_size(gate, self._room))
            return controlled_circuit(wanted, self._work).to_gate()
        if not is_plain and gate.name not in standard_gates():  # an earlier control's gates are controlled again
            self._spend(size := _size(gate, self._room) // 4)
            self._work.spend(4 * _STEPS_A_GATE * size * count, CONTROLLING)
        self._work.spend(_STEPS_A_GATE * 4 ** (gate.num_qubits + count) * holds_numbers(gate), CONTROLLING)
        return gate.control(count, ctrl_state=None if state else 0, annotated=False)

    def _defined(self, call: Call) -> QiskitGate:
        definition = QuantumCircuit(call.gate.qubits)
        for inner in body_of(call):
            if inner.qubits:
                definition.append(self._gate(inner), inner.qubits, copy=False)
            else:
                definition.global_phase += self._gate(inner).definition.global_phase
        # Qiskit takes shortcuts by name, which are wrong if the file's `u` is not its own.
        gate = QiskitGate(f"defined_{call.gate.name}", call.gate.qubits, list(map(self._stand_in, call.angles)))
        gate.definition, usual = definition, standard_gates().get(call.gate.name)
        is_like = usual and (usual.angles, usual.qubits) == (len(call.angles), call.gate.qubits) and not is_free(gate)
        if usual and usual.build and is_like and self._are_same(usual.build(*call.angles), matrix_of(gate, self._work)):
            gate.name = usual.name
        return gate

    def _are_same(self, gate: QiskitGate, matrix: Matrix) -> bool:
        """Whether the gate can stand for the matrix. If so, their difference is charged."""
        off = matrix_of(gate, self._work) - matrix
        if is_same := bool(np.abs(off).max() <= _SAME):
            charge(float(np.linalg.norm(off)))
        return is_same

    def _power(self, gate: QiskitGate, exponent: float) -> QiskitGate:
        self._work.spend(_STEPS_A_MODIFIER, CONTROLLING)
        is_whole = exponent == int(exponent)
        if is_free(gate) or gate.num_qubits > MAX_MATRIX_QUBITS:
            if not is_whole:
                raise InputError(
                    f"a fractional power needs the gate's matrix: at most {MAX_MATRIX_QUBITS} qubits, and no `input`. "
                    "Scale the angle instead"
                )
            if not gate.num_qubits:
                return QuantumCircuit(global_phase=exponent * gate.definition.global_phase).to_gate()
            self._spend(abs(int(exponent)) * _size(gate, self._room))
            repeated, once = QuantumCircuit(gate.num_qubits), gate if exponent > 0 else gate.inverse()
            for _ in range(abs(int(exponent))):
                repeated.append(once, repeated.qubits)
            return repeated.to_gate()
        # The language takes each eigenvalue's phase in (−π, π], where Qiskit scales a rotation's angle as it stands.
        matrix = power(matrix_of(gate, self._work), exponent, self._work)
        if not gate.num_qubits:
            return QuantumCircuit(global_phase=np.angle(matrix[0, 0])).to_gate()
        if gate.num_qubits <= MOST_WHOLE_QUBITS:  # a wider one would only get Qiskit's own matrix, slowly
            with suppress(ValueError):  # a high power drifts from being unitary
                if self._are_same(usual := gate.power(exponent), matrix):
                    return usual
        return UnitaryGate(matrix)


def body_of(call: Call) -> list[Call]:
    """The calls that a defined gate makes with these angles. An opaque gate is refused."""
    if call.gate.body is None:
        raise InputError(f"gate {call.gate.name!r} has no definition; give it one, or decompose it first")
    return call.gate.body(*call.angles)


def _size(gate: QiskitGate, most: int) -> int:
    """The gates in a gate's definitions. The count stops once it is sure to be over `most`."""
    size, waiting = 0, [gate]
    while waiting and size <= 4 * most:
        last = waiting.pop()
        inner = None if isinstance(last, UnitaryGate) else last.definition  # which would take long to build
        for instruction in inner.data if inner is not None else ():
            size += 1
            if not instruction.is_standard_gate():
                waiting.append(instruction.operation)
    return max(1, size)
