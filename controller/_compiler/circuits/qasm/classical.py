"""Runs a program's classical part: loops, choices and subroutines, all known before any round."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterable, Sequence

from .....link._errors import InputError
from ...gates import MAX_GATES, MAX_NESTING, TOO_DEEP, TOO_MANY_GATES
from .evaluator import use_for
from .names import Scope, Variable
from .source import PlacedError, Source
from .syntax import OMITTED, Assign, Body, Declare, DefineRoutine, For, If, Jump, Node, Statement, Type, While
from .values import MEASURED, Value, converted, counted
from .variables import Variables

TOO_INTRICATE = "an expression is nested too deeply, or has too many terms; split it"


class Interpreter(Variables):
    """Runs statements in order, and carries out the classical ones. A subclass carries out the gates."""

    def __init__(self, source: Source) -> None:
        super().__init__(source)
        self.routines: dict[str, DefineRoutine] = {}
        self._depth = 0
        self._returns: Type | None = None
        self._result: Value = MEASURED

    @abstractmethod
    def execute(self, statement: Statement) -> Jump | None: ...

    def run_all(self, statements: list[Statement]) -> Jump | None:
        """Runs the statements until one jumps, and returns that jump. An error gets its statement's place."""
        for statement in statements:
            self.at = statement.at
            try:
                if jump := self.execute(statement):
                    return jump
            except PlacedError:
                raise
            except InputError as error:
                raise self.source.error(statement.at, str(error)) from None
            except RecursionError:
                raise self.source.error(statement.at, TOO_INTRICATE) from None
        return None

    def run_body(self, body: Body, scope: Scope) -> Jump | None:
        """Runs a block in a scope of its own, and returns the jump that left it early, if any."""
        self.source.spend(body.work)
        if self._depth > MAX_NESTING:
            raise InputError(TOO_DEEP)
        outer, at, self.scope = self.scope, self.at, scope
        self._depth += 1
        jump = self.run_all(body.statements)
        self._depth -= 1
        self.scope, self.at = outer, at
        return jump

    def execute_classical(self, statement: Statement) -> Jump | None:
        """Runs a statement that is no gate, and returns the jump that it made, if any."""
        match statement:
            case Declare():
                self.declare(statement)
            case Assign(_, target, value):
                self.assign(target, value)
            case For():
                return self._loop(statement.body, self._rounds(statement))
            case While(_, condition, body):
                return self._loop(body, (Scope(self.scope) for _ in iter(lambda: self.holds(condition), False)))
            case If(_, condition, body, otherwise):
                chosen = body if self.holds(condition) else otherwise
                return self.run_body(chosen, Scope(self.scope)) if chosen else None
            case DefineRoutine():
                if self.routines.setdefault(statement.name, statement) is not statement:
                    raise InputError(f"{statement.name!r} is already defined")
            case Jump(_, _, value):
                if value is not OMITTED:
                    self._result = self.new_variable(self._returns or Type("float"), value).value
                return statement
        return None

    def call_routine(self, name: str, arguments: tuple[Node, ...]) -> Value | None:
        if (routine := self.routines.get(name)) is None:
            return None
        if len(arguments) != len(routine.arguments):
            raise InputError(f"`{name}` takes {counted(len(routine.arguments), 'argument')}, not {len(arguments)}")
        scope = Scope(self.constants if self.in_gate else self.globals)
        for (declared, inner), argument in zip(routine.arguments, arguments, strict=True):
            if declared.name == "qubit" or declared.shape:
                scope[inner] = Variable(self.value(argument, use_for(declared.name)), declared.name)
            else:
                scope[inner] = self.new_variable(declared, argument)
        outer, self._returns = self._returns, routine.returns
        jump = self.run_body(routine.body, scope)
        self._returns = outer
        if jump and jump.kind != "return":
            raise self.stray(jump)
        return self._result if jump and jump.value is not OMITTED else MEASURED

    def stray(self, jump: Jump) -> PlacedError:
        """The error for a `break`, `continue` or `return` that has nothing to leave."""
        home = "subroutine" if jump.kind == "return" else "loop"
        return self.source.error(jump.at, f"`{jump.kind}` stands outside a {home}")

    def _rounds(self, loop: For) -> Iterable[Scope]:
        """A scope for each turn of the loop, with the counter set."""
        is_range = loop.values.kind == "range"
        values: Sequence[Value] | Value
        values = self.steps(loop.values) if is_range else self.value(loop.values, use_for(loop.type.name))
        if not isinstance(values, list | range):
            raise InputError("a loop needs a range such as [0:3], a set such as {1, 4}, or an array")
        if len(values[: MAX_GATES + 1]) > MAX_GATES:
            raise InputError(TOO_MANY_GATES)
        kind = loop.type.name
        for value in values[:]:
            scope = Scope(self.scope)
            scope[loop.name] = Variable(value if is_range and "int" in kind else converted(value, kind, 0), kind)
            yield scope

    def _loop(self, body: Body, scopes: Iterable[Scope]) -> Jump | None:
        for scope in scopes:
            if (jump := self.run_body(body, scope)) and jump.kind != "continue":
                return jump if jump.kind == "return" else None
        return None
