"""Parses statements. Version 2 is read as version 3 with fewer keywords; the rest are free for use as names."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from ...gates import MID_CIRCUIT
from .expressions import TYPES, ExpressionParser
from .source import END, Source
from .syntax import (
    OMITTED,
    Apply,
    Assign,
    Body,
    Declare,
    DefineGate,
    DefineRoutine,
    For,
    If,
    Jump,
    Node,
    Pragma,
    Statement,
    Type,
    While,
)

_PULSES = "describes pulses, and only gates can be run; remove it, or write the operation as a `gate`"
_CANNOT_RUN = {
    **{word: f"`{word}` {_PULSES}" for word in ("defcal", "defcalgrammar", "cal")},
    "extern": "`extern` calls a program outside the circuit, which cannot be run; write its result into the file",
    "kernel": "`kernel` calls a program outside the circuit, which cannot be run; write its result into the file",
    "switch": f"{MID_CIRCUIT}: it has a `switch`; where the choice is known beforehand, use `if`",
    "end": "`end` is not supported; remove it and what follows",
}
_MODIFIERS = ("ctrl", "negctrl", "inv", "pow")
_UPDATES = ("+=", "-=", "*=", "/=", "%=", "**=", "&=", "|=", "^=", "<<=", ">>=")
_ALWAYS = Node("number", number=1)


class StatementParser(ExpressionParser):
    """Reads statements, choosing how by each one's first token."""

    def __init__(self, source: Source) -> None:
        super().__init__(source)
        self._keywords: dict[str, Callable[[int], Statement | None]] = {
            ";": lambda at: self.need(";"),
            "OPENQASM": self._version,
            "if": self._if,
            "measure": self._measure,
            **dict.fromkeys(("qreg", "creg"), self._register),
            **dict.fromkeys(("gate", "opaque"), self._gate),
        }
        if source.is_three:
            self._keywords |= {
                "def": self._routine,
                "for": self._for,
                "while": self._while,
                "let": self._alias,
                **dict.fromkeys(("box", "{"), self._box),
                **dict.fromkeys(("break", "continue", "return"), self._jump),
                **dict.fromkeys((*TYPES, "complex", "const", "input", "output", "duration", "stretch"), self._declare),
                **dict.fromkeys(_CANNOT_RUN, lambda at: self.fail(_CANNOT_RUN[self.tokens[at]])),
            }

    def statements(self, end: str) -> Iterator[Statement]:
        """Reads statements up to the token `end`, which is left unread."""
        while self.tokens[self.at] not in (end, END):
            if statement := self._statement():
                yield statement

    def _statement(self) -> Statement | None:
        return self._keywords.get(self.tokens[self.at], self._apply)(self.at)

    def _body(self) -> Body:
        start = self.at
        self.nest(1)
        if self.take("{"):
            statements = list(self.statements("}"))
            self.need("}")
        else:
            statements = [statement] if (statement := self._statement()) else []
        self.nest(-1)
        return Body(statements, self.at - start + 4)

    def _apply(self, at: int) -> Statement:
        tokens, modifiers = self.tokens, []
        if tokens[at].startswith("#pragma"):
            self.at += 1
            return Pragma(at, " ".join(tokens[at].split()[1:]), self._operands())
        if self.source.is_three:
            while tokens[self.at] in _MODIFIERS:
                kind = self.name()
                argument = self.enclosed(self.expression, "(", ")")
                if len(argument) > (kind != "inv") or (kind == "pow" and not argument):
                    self.fail(f"`{kind}` has the wrong number of arguments; write decimals as 0.5, not 0,5")
                modifiers.append((kind, argument[0] if argument else _ALWAYS))
                self.need("@")
            if tokens[at] != "delay" and tokens[at + 1 : at + 2] and tokens[at + 1] in ("[", "=", *_UPDATES):
                return self._assign(at)
        name = self.name()
        if name == "delay" and self.take("["):
            self.skip_to("]")
        return Apply(at, name, self.enclosed(self.expression, "(", ")"), self._operands(), tuple(modifiers))

    def _operands(self) -> tuple[Node, ...]:
        operands = self.listed(self.operand, ";")
        self.need(";")
        return operands

    def _value(self) -> Node:
        value = OMITTED if self.tokens[self.at] == ";" else self.expression()
        self.need(";")
        return value

    def _assign(self, at: int) -> Assign:
        target = self.operand()
        sign = self.tokens[self.at]
        self.need(sign if sign in _UPDATES else "=")
        return Assign(at, target, self._value() if sign == "=" else Node(sign[:-1], (target, self._value())))

    def _version(self, at: int) -> None:
        self.at += 1
        if self.tokens[self.at].partition(".")[0] not in ("2", "3"):
            self.unexpected("version 2.0 or 3.0")
        self.at += 1
        self.need(";")

    def _measure(self, at: int) -> Assign:
        self.at += 1
        value = Node("measure", (self.operand(),))
        target = self.operand() if self.take("->") else OMITTED
        self.need(";")
        return Assign(at, target, value)

    def _register(self, at: int) -> Declare:
        kind, name, size = "qubit" if self.name() == "qreg" else "bit", self.name(), self.size()
        self.need(";")
        return Declare(at, Type(kind, size), name)

    def _declare(self, at: int) -> Declare | None:
        role = self.name() if self.tokens[at] in ("const", "input", "output") else ""
        if self.tokens[self.at] in ("duration", "stretch"):
            self.skip_to(";")
            return None
        untyped = role == "const" and self.tokens[self.at + 1 : self.at + 2] == ["="]  # as in early drafts
        declared, name = Type("float") if untyped else self.type(), self.name()
        if declared.size is OMITTED:  # early drafts wrote `qubit q[2]`
            declared = declared._replace(size=self.size())
        if self.tokens[self.at] != ";":
            self.need("=")
        return Declare(at, declared, name, self._value(), role)

    def _alias(self, at: int) -> Declare:
        self.at += 1
        name = self.name()
        self.need("=")
        return Declare(at, Type("let"), name, self._value())

    def _gate(self, at: int) -> DefineGate:
        opaque, name = self.name() == "opaque", self.name()
        angles, qubits = self.enclosed(self.name, "(", ")"), self.listed(self.name, "{", ";")
        if len({*angles, *qubits}) < len(angles) + len(qubits):
            self.fail(f"gate {name!r} names an argument twice")
        if not opaque and self.tokens[self.at] != "{":
            self.unexpected("`{`")
        return DefineGate(at, name, angles, qubits, None if opaque else self._body())

    def _routine(self, at: int) -> DefineRoutine:
        self.at += 1
        name, arguments = self.name(), self.enclosed(self._argument, "(", ")")
        returns = self.type() if self.take("->") else None
        if self.tokens[self.at] != "{":
            self.unexpected("`{`")
        return DefineRoutine(at, name, arguments, returns, self._body())

    def _argument(self) -> tuple[Type, str]:
        if self.tokens[self.at] in ("qreg", "creg"):
            kind, name = "qubit" if self.name() == "qreg" else "bit", self.name()
            return Type(kind, self.size()), name
        if self.tokens[self.at] in ("readonly", "mutable"):
            self.at += 1
        return self.type(), self.name()

    def _for(self, at: int) -> For:
        self.at += 1
        declared, name = self.type() if self.tokens[self.at] in TYPES else Type("int"), self.name()
        self.need("in")
        if self.take("["):
            values = self.index()
            self.need("]")
        else:
            values = self.expression() if self.tokens[self.at] == "{" else self.operand()
        return For(at, declared, name, values, self._body())

    def _condition(self) -> Node:
        self.at += 1
        self.need("(")
        condition = self.expression()
        self.need(")")
        return condition

    def _while(self, at: int) -> While:
        return While(at, self._condition(), self._body())

    def _if(self, at: int) -> If:
        return If(at, self._condition(), self._body(), self._body() if self.take("else") else None)

    def _box(self, at: int) -> If:
        if self.take("box") and self.take("["):
            self.skip_to("]")
        return If(at, _ALWAYS, self._body(), None)

    def _jump(self, at: int) -> Jump:
        return Jump(at, self.name(), self._value())
