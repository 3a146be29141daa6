"""What each name stands for at one point of a program."""

from __future__ import annotations

import math
from dataclasses import dataclass

from .....link._errors import InputError
from .....link._settings import nearest_hint
from ...gates import MAX_QUBITS
from .values import Qubit, Value

_BUILT_IN = {"pi": math.pi, "π": math.pi, "tau": math.tau, "τ": math.tau, "euler": math.e, "ℇ": math.e}
_BUILT_IN |= {"true": True, "false": False}


@dataclass(slots=True)
class Variable:
    """A name's value and declared type. A `fixed` one cannot be given another value."""

    value: Value
    type: str = "float"
    size: int = 0  # in bits, where declared
    fixed: bool = True


class Scope(dict[str, Variable]):
    """The variables of one block, and a link to those of the block around it."""

    __slots__ = ("outer",)

    def __init__(self, outer: Scope | None = None) -> None:
        self.outer = outer

    def find(self, name: str) -> Variable | None:
        scope: Scope | None = self
        while scope is not None:
            if name in scope:
                return scope[name]
            scope = scope.outer
        return None


class Names:
    """A program's scopes, and the count of its qubits."""

    def __init__(self) -> None:
        self.qubits = 0
        self.physical = False  # qubits are named like $3, and not declared
        self.in_gate = False
        self.built_in = Scope()
        self.built_in.update({name: Variable(value) for name, value in _BUILT_IN.items()})
        self.constants = Scope(self.built_in)  # all that a gate's body sees from outside
        self.globals = self.scope = Scope(self.constants)

    def variable(self, name: str) -> Variable:
        """What the name stands for here. A name that is not in sight is refused."""
        if found := self.scope.find(name):
            return found
        if self.in_gate and (name in self.globals or name[0] == "$"):
            raise InputError(f"{name!r} cannot be used inside a gate, which sees only its arguments and each `const`")
        if name[0] == "$":
            return self._physical(name)
        visible = self.scope | ({} if self.in_gate else self.globals) | self.constants
        raise InputError(f"{name!r} is not defined; {nearest_hint(name, [*visible, 'pi'][:50])}")

    def _physical(self, name: str) -> Variable:
        if self.qubits and not self.physical:
            raise InputError(f"uses the physical qubit {name} beside declared ones; use one kind")
        if (number := int(name[1:12])) >= MAX_QUBITS:
            raise InputError(f"more than the limit of {MAX_QUBITS:,} qubits")
        self.physical, self.qubits = True, max(self.qubits, number + 1)
        self.globals[name] = Variable(Qubit(number))
        return self.globals[name]
