"""Runs a program to the list of gates that it calls, counted against the limit before any is expanded."""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import partial

from .....link._errors import InputError
from .....link._settings import shown
from ...free import Angle
from ...gates import MAX_GATES, MAX_NESTING, TOO_DEEP, TOO_MANY_GATES
from .classical import Interpreter
from .evaluator import Use
from .library import MEASURE, RESET, Call, GateType, Modifiers, library_for
from .modifiers import controls, least_size
from .names import Scope, Variable
from .pragmas import matrix_gate
from .source import QUANTINUUM, Source
from .syntax import Apply, Body, DefineGate, For, If, Jump, Node, Pragma, Statement, While
from .values import MEASURED, Qubit, Value, counted, known, real

# Names that files declare as `opaque` and take for granted. Any other opaque gate could be anything.
_UNDERSTOOD = re.compile(r"delay|u0|u|p|sx|sxdg|swap|cswap|cr[xy]|cp|csx|cu|rxx|rzz|rccx|rc3x|c[34]x|c3sqrtx|u[123]|id")
_NO_QUBITS = "this gate's range holds no qubit; a range that counts down is written like q[3:-1:0]"
_SYNONYMS = {"cnot": "cx", "toffoli": "ccx", "ccnot": "ccx", "fredkin": "cswap", "hadamard": "h"}
_NO_SUCH_GATE = (
    "check its spelling, or define it with `gate` before its use. If a program such as BQSKit wrote it, have that "
    "program compile the circuit to U3 and CNOT gates before it exports"
)
_WORK_OF_A_CALL = 24  # it takes as long as reading that many tokens


class Program(Interpreter):
    """An OpenQASM program as it runs: it defines gates, and collects each call of one."""

    def __init__(self, source: Source) -> None:
        super().__init__(source)
        self._library = library_for(source)
        self._gates: dict[str, GateType] = {}  # defined or used so far
        self._calls: list[Call] = []
        self._size = 0

    def run(self, statements: list[Statement]) -> list[Call]:
        """Runs the next statements of the file, and returns the calls that they make."""
        self._calls = []
        if jump := self.run_all(statements):
            raise self.stray(jump)
        return self._calls

    def execute(self, statement: Statement) -> Jump | None:
        if type(statement) is Apply:
            self._apply(statement)
        elif isinstance(statement, DefineGate):
            self._define(statement)
        elif isinstance(statement, Pragma):
            if gate := matrix_gate(statement, self.source):
                self._add(gate, (), statement.operands, ())
        else:
            return self.execute_classical(statement)
        return None

    def measure(self, operand: Node) -> Value:
        return [MEASURED] * count if (count := self._mark(MEASURE, (operand,))) > 1 else MEASURED

    def _mark(self, kind: GateType, operands: tuple[Node, ...]) -> int:
        """Records a measurement or a reset, and returns how many qubits it has."""
        if self.in_gate:
            raise InputError(f"a gate cannot hold a `{kind.name}`")
        qubits = tuple(qubit for operand in operands for qubit in self._register(self.value(operand, Use.WHOLE)))
        self._calls.append(Call(kind, (), qubits, (), self.at))
        return len(qubits)

    def _register(self, value: Value) -> list[int]:
        items = value if isinstance(value, list) else [value]
        self.source.spend(len(items) // 2)
        qubits = [item.number for item in items if isinstance(item, Qubit)]
        if len(qubits) < len(items):
            raise InputError("has a bit or a number where a qubit is due")
        return qubits

    def _is_gate(self, name: str) -> bool:
        return not (name in ("reset", "barrier") or name in self.routines or (name == "delay" and self.source.is_three))

    def _apply(self, statement: Apply) -> None:
        _, name, nodes, operands, written = statement
        if (gate := self._gates.get(name)) is None:
            if not self._is_gate(name):
                return self._apply_other(statement)
            gate = self._gate(name)
        if len(nodes) != gate.angles:
            raise InputError(
                f"`{name}` takes {counted(gate.angles, 'angle')}, not {len(nodes)}{_comma_hint(nodes, gate)}"
            )
        angles = tuple([real(self.value(node, Use.REAL)) for node in nodes])
        modifiers = tuple([self._modifier(kind, node) for kind, node in written])
        if name == "gphase" and gate is self._library[name]:  # its other operands change nothing
            operands = operands[: controls(modifiers)]
        elif name == "id" and self.source.from_qibo and not modifiers:  # Qibo's takes any number of qubits
            operands = operands[:1]
        return self._add(gate, angles, operands, modifiers)

    def _apply_other(self, statement: Apply) -> None:
        _, name, nodes, operands, modifiers = statement
        if modifiers:
            raise InputError(f"`{modifiers[0][0]} @` applies only to a gate, which `{name}` is not")
        if name == "reset":
            self._mark(RESET, operands)
        elif self.call_routine(name, nodes + operands) is None:
            for operand in operands:
                self.value(operand, Use.WHOLE)

    def _modifier(self, kind: str, node: Node) -> tuple[str, float]:
        if kind == "pow" and not abs(power := known(self.value(node, Use.REAL))) < 1e15:
            raise InputError(f"the power {power:g} is past the limit of 1e15")
        if kind != "pow" and (power := self.whole(node)) < 1:
            raise InputError(f"`{kind}` needs at least one control")
        return kind, power

    def _add(self, gate: GateType, angles: tuple[Angle, ...], operands: tuple[Node, ...], modifiers: Modifiers) -> None:
        wanted = gate.qubits + controls(modifiers) if modifiers else gate.qubits
        if len(operands) != wanted:
            raise InputError(f"`{gate.name}` takes {counted(wanted, 'qubit')} here, not {len(operands)}")
        values = [self.value(operand, Use.WHOLE) for operand in operands]
        single = tuple([value.number for value in values if type(value) is Qubit])
        rows = [single] if len(single) == wanted else self._broadcast(values)
        self._size += len(rows) * (least_size(gate, modifiers) if modifiers else gate.size)
        if self._size > MAX_GATES:
            raise InputError(TOO_MANY_GATES)
        for qubits in rows:
            if wanted > 1 and len(set(qubits)) < wanted:
                raise InputError(f"`{gate.name}` is given one qubit twice")
            self._calls.append(Call(gate, angles, qubits, modifiers, self.at))

    def _broadcast(self, values: list[Value]) -> list[tuple[int, ...]]:
        """The qubits of each call that a gate on registers stands for: their first ones, then their second, …"""
        lengths = {len(value) for value in values if isinstance(value, list)}
        if len(lengths) > 1:
            raise InputError(f"has registers of different sizes: {' and '.join(map(str, sorted(lengths)))}")
        if not (length := max(lengths, default=1)):
            raise InputError(_NO_QUBITS)
        columns = [self._register(value) * (1 if isinstance(value, list) else length) for value in values]
        return list(zip(*columns, strict=True))

    def _gate(self, name: str) -> GateType:
        if name not in self._gates:
            if name not in self._library:
                # A name that only looks alike is another gate, as `iswap` is to `sqisw`.
                meant = _SYNONYMS.get(name.lower(), name.lower())
                same = next((known for known in (*self._gates, *self._library) if known.lower() == meant), None)
                hint = f"did you mean {same!r}?" if same else _NO_SUCH_GATE
                if name in ("U1q", "RZZ", "ZZ", "Rxxyyzz"):
                    hint = f'is `include "{QUANTINUUM[0]}";` missing?'
                raise InputError(f"gate {shown(name)} is not defined; {hint}")
            self._gates[name] = self._library[name]
        return self._gates[name]

    def _define(self, statement: DefineGate) -> None:
        _, name, angles, qubits, body = statement
        size = depth = 0
        for call, certain in _calls_in(body) if body else ():
            if self._is_gate(call.name):
                try:
                    inner = self._gate(call.name)
                except InputError as error:
                    raise self.source.error(call.at, str(error)) from None
                size, depth = size + certain * inner.size, max(depth, inner.depth)
        if name in self._gates or not self._is_gate(name):
            raise InputError(f"gate {name!r} is defined twice, or used before its definition")
        if size > MAX_GATES or depth >= MAX_NESTING:
            raise InputError(f"gate {name!r} {TOO_MANY_GATES if size > MAX_GATES else TOO_DEEP}")
        run = partial(self._run_gate, statement, body) if body else None
        gate = GateType(name, len(angles), len(qubits), body=run, size=max(1, size), depth=depth + 1)
        usual = self._library.get(name) if not body and _UNDERSTOOD.fullmatch(name) else None
        self._gates[name] = usual if usual and (usual.angles, usual.qubits) == (gate.angles, gate.qubits) else gate

    def _run_gate(self, definition: DefineGate, body: Body, *angles: Angle) -> list[Call]:
        self.source.spend(_WORK_OF_A_CALL)
        scope = Scope(self.constants)
        scope.update(zip(definition.angles, map(Variable, angles), strict=True))
        scope.update((name, Variable(Qubit(number))) for number, name in enumerate(definition.qubits))
        size, self._calls, self._size, self.in_gate = self._size, [], 0, True
        if jump := self.run_body(body, scope):
            raise self.stray(jump)
        self._size, self.in_gate = size, False
        return self._calls


def _calls_in(body: Body, certain: bool = True) -> Iterator[tuple[Apply, bool]]:
    """Each call in a body, and whether it is sure to be made, as one inside a loop or an `if` is not."""
    for statement in body.statements:
        if isinstance(statement, Apply):
            yield statement, certain
        elif isinstance(statement, For | While | If):
            yield from _calls_in(statement.body, False)
            if isinstance(statement, If) and statement.otherwise:
                yield from _calls_in(statement.otherwise, False)


def _comma_hint(nodes: tuple[Node, ...], gate: GateType) -> str:
    """A hint at a decimal comma, where a gate has too many angles and none of them has a decimal point."""

    def has_fraction(node: Node) -> bool:
        return bool(node.number % 1) or any(map(has_fraction, node.parts))

    suspect = 0 < gate.angles < len(nodes) <= 2 * gate.angles and not any(map(has_fraction, nodes))
    return "; is that a decimal comma? Write 0.25, not 0,25" if suspect else ""
