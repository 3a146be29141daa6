"""Expands calls of gates to basic gates. A gate is expanded once for each set of angles."""

from __future__ import annotations

from .....link._errors import InputError
from ...gates import MAX_GATES, TOO_MANY_GATES, GateList, Piece, inverse_of
from ...rounding import counting
from ..from_qiskit import expand
from ..standard import add_standard
from .library import MEASURE, RESET, Call
from .modifiers import MAX_MODIFIED, GateBuilder, body_of
from .source import PlacedError, Source

# How many basic gates can be copied, or moved to other qubits, in the time that reading one token takes.
_COPIES_A_TOKEN, _MOVES_A_TOKEN = 64, 2


class Expansion:
    """Turns calls into basic gates, and remembers those of each gate that it has seen."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._builder = GateBuilder(source.work)
        self._known: dict[object, Piece] = {}

    def extend(self, gates: GateList, calls: list[Call]) -> None:
        """Adds the calls' basic gates to `gates`. An error gets its call's place in the file."""
        for call in calls:
            try:
                self._add(call, gates)
            except InputError as error:
                if isinstance(error, PlacedError) or call.at < 0:
                    raise
                raise self._source.error(call.at, str(error)) from None

    def _add(self, call: Call, gates: GateList) -> None:
        gate, angles, qubits, modifiers, _ = call
        if gate is MEASURE:
            return gates.measure(qubits)
        if gate is RESET:
            return gates.reset(qubits)
        if not qubits:  # a global phase
            return None
        if gate.build and not modifiers and add_standard(gates, gate.name, qubits, angles):
            return None
        is_controlled_turn = gate.build and modifiers == (("ctrl", 1),) and gate.name in ("p", "rx", "ry", "rz")
        if is_controlled_turn and add_standard(gates, f"c{gate.name}", qubits, angles):
            return None
        if (key := (gate, angles, modifiers)) not in self._known:
            self._known[key] = self._alone(call)
        piece, is_in_place = self._known[key], qubits == tuple(range(len(qubits)))
        self._source.spend(len(piece.gates) // (_COPIES_A_TOKEN if is_in_place else _MOVES_A_TOKEN))
        return gates.add_piece(gate.name, qubits, piece)

    def _alone(self, call: Call) -> Piece:
        if call.gate.size > MAX_MODIFIED // 2 and call.modifiers and _only_repeats(call):
            return self._repeated(call)
        with counting() as rounding:
            if not call.modifiers and not call.gate.build:
                self.extend(alone := GateList(), body_of(call))
            else:
                alone = expand(self._builder.circuit(call), self._builder.free, self._source.work)
        return Piece(alone.gates, alone.size, rounding.of_gates)

    def _repeated(self, call: Call) -> Piece:
        """Inverts and repeats a gate's basic gates, for a gate that is too long to hand to Qiskit."""
        gates, size, rounded = self._alone(call._replace(modifiers=()))
        for kind, count in call.modifiers:
            if kind == "inv" or count < 0:
                gates = inverse_of(gates)
            if (size := size * abs(int(count))) > MAX_GATES:
                raise InputError(TOO_MANY_GATES)
            gates, rounded = gates * abs(int(count)), rounded * abs(count)
        return Piece(gates, size, rounded)


def _only_repeats(call: Call) -> bool:
    return all(kind in ("inv", "pow") and count == int(count) for kind, count in call.modifiers)
