"""Applies `ctrl @`, `negctrl @`, `inv @` and `pow @` to a gate, by way of Qiskit's gates."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from qiskit.circuit import Gate as QiskitGate
from qiskit.circuit import Parameter, ParameterExpression, QuantumCircuit
from qiskit.circuit.library import UnitaryGate
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Operator
from scipy.linalg import schur

from .....link._errors import InputError
from ...free import Angle, Free
from ..definitions import has_parameters
from ..matrices import MAX_MATRIX_QUBITS
from .library import Call, GateType, Modifiers, standard_gates

MAX_MODIFIED = 3000  # gates under one control or fractional power, at about a millisecond each
MAX_CONTROLS = 64

QiskitAngle: TypeAlias = float | ParameterExpression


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

    def __init__(self) -> None:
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

    def _stand_in(self, angle: Angle) -> float | Parameter:
        if not isinstance(angle, Free):
            return angle
        if angle not in self._stand_ins:
            self._stand_ins[angle] = Parameter(f"angle{len(self.free)}")
            self.free[self._stand_ins[angle]] = angle
        return self._stand_ins[angle]

    def _gate(self, call: Call) -> QiskitGate:
        gate = call.gate.build(*map(self._stand_in, call.angles)) if call.gate.build else self._defined(call)
        self._spend(call.gate.build is not None)
        for place, (kind, count) in enumerate(reversed(call.modifiers)):
            if kind == "inv":
                gate = gate.inverse()
            elif kind == "pow":
                gate = self._power(gate, count)
            elif _is_free(gate) and (gate.name not in ("p", "rx", "ry", "rz") or count > 1 or kind != "ctrl"):
                self._spend(_size(gate, self._room))
                gate = _controlled(gate, int(count), on_zero=kind == "negctrl")
            else:
                if call.gate.body or place:  # what an earlier control made is expanded and controlled again
                    self._spend(0 if gate.name in standard_gates() else _size(gate, self._room) // 4)
                gate = gate.control(int(count), ctrl_state=None if kind == "ctrl" else 0, annotated=False)
        return gate

    def _defined(self, call: Call) -> QiskitGate:
        definition = QuantumCircuit(call.gate.qubits)
        for inner in body_of(call):
            if inner.qubits:
                definition.append(self._gate(inner), inner.qubits, copy=False)
            else:
                definition.global_phase += self._gate(inner).definition.global_phase
        # Qiskit takes shortcuts by name, which are wrong if the file's `u` is not its own.
        name, usual = f"defined_{call.gate.name}", standard_gates().get(call.gate.name)
        if usual and usual.build and usual.angles == len(call.angles) and not definition.parameters:
            fixed = not any(isinstance(angle, Free) for angle in call.angles)
            name = usual.name if fixed and Operator(usual.build(*call.angles)) == Operator(definition) else name
        gate = QiskitGate(name, call.gate.qubits, list(map(self._stand_in, call.angles)))
        gate.definition = definition
        return gate

    def _power(self, gate: QiskitGate, exponent: float) -> QiskitGate:
        is_whole = exponent == int(exponent)
        if _is_free(gate) or gate.num_qubits > MAX_MATRIX_QUBITS:
            if not is_whole:
                raise InputError(
                    f"a fractional power needs the gate's matrix: at most {MAX_MATRIX_QUBITS} qubits, and no `input`. "
                    "Scale the angle instead"
                )
            if not gate.num_qubits:
                return QuantumCircuit(global_phase=exponent * gate.definition.global_phase).to_gate()
            self._spend(abs(int(exponent)) * _size(gate, self._room))
            repeated = QuantumCircuit(gate.num_qubits)
            for _ in range(abs(int(exponent))):
                repeated.append(gate if exponent > 0 else gate.inverse(), repeated.qubits)
            return repeated.to_gate()
        # The language takes each eigenvalue's phase in (−π, π], where Qiskit scales a rotation's angle as it stands.
        diagonal, basis = schur(Operator(gate).data, output="complex")
        phases = np.angle(np.diag(diagonal))
        phases[phases < 1e-12 - np.pi] = np.pi
        matrix = basis * np.exp(1j * exponent * phases) @ basis.conj().T
        if not gate.num_qubits:
            return QuantumCircuit(global_phase=exponent * phases[0]).to_gate()
        try:
            usual = gate.power(exponent)
        except ValueError:  # a high power drifts from being unitary
            return UnitaryGate(matrix)
        return usual if np.allclose(Operator(usual).data, matrix, 0, 1e-9) else UnitaryGate(matrix)


def body_of(call: Call) -> list[Call]:
    """The calls that a defined gate makes with these angles. An opaque gate is refused."""
    if call.gate.body is None:
        raise InputError(f"gate {call.gate.name!r} has no definition; give it one, or decompose it first")
    return call.gate.body(*call.angles)


def _controlled(gate: QiskitGate, count: int, on_zero: bool) -> QiskitGate:
    """The gate under `count` controls, built from rotations so that its angles can stay free.

    Qiskit needs a gate's matrix for most controls, and a gate with a free angle has none.
    """
    circuit, on = QuantumCircuit(count + gate.num_qubits), list(range(count))

    def turn(rotate: Callable[[QiskitAngle, int], object], angle: QiskitAngle, *qubits: int) -> None:
        for half in (angle / 2, -angle / 2):
            rotate(half, qubits[-1])
            circuit.mcx(list(qubits[:-1]), qubits[-1])

    def phase(angle: QiskitAngle, qubits: list[int]) -> None:
        """Adds a phase to the state in which all these qubits are 1."""
        while angle != 0 and len(qubits) > 1:
            turn(circuit.rz, angle, *qubits)
            angle, qubits = angle / 2, qubits[:-1]
        circuit.p(angle, qubits[0])

    def add(inner: QiskitGate, qubits: list[int]) -> None:
        if inner.name == "p":
            phase(inner.params[0], on + qubits)
        elif not _is_free(inner) and qubits:
            circuit.append(inner.control(count, annotated=False), on + qubits)
        elif inner.name == "u":
            phase(inner.params[2], on + qubits)
            turn(circuit.ry, inner.params[0], *on, *qubits)
            phase(inner.params[1], on + qubits)
        else:
            phase(inner.definition.global_phase, on)
            for part in inner.definition.data:
                add(part.operation, [qubits[inner.definition.find_bit(qubit).index] for qubit in part.qubits])

    if on_zero:
        circuit.x(on)
    add(gate, list(range(count, circuit.num_qubits)))
    if on_zero:
        circuit.x(on)
    return circuit.to_gate()


def _is_free(gate: QiskitGate) -> bool:
    inner = getattr(gate, "_definition", None)
    return bool(has_parameters(gate) or (inner is not None and inner.parameters))


def _size(gate: QiskitGate, most: int) -> int:
    """The gates in a gate's definitions. The count stops once it is sure to be over `most`."""
    size, waiting = 0, [gate]
    while waiting and size <= 4 * most:
        inner = waiting.pop().definition
        for instruction in inner.data if inner is not None else ():
            size += 1
            if not instruction.is_standard_gate():
                waiting.append(instruction.operation)
    return max(1, size)
