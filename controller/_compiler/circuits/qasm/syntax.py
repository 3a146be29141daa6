"""The parts of a parsed program. `at` is the index of a statement's first token."""

from __future__ import annotations

from typing import NamedTuple


class Node(NamedTuple):
    """An expression. `kind` is an operator, or number, name, bits, call, index, range, set, measure or omitted."""

    kind: str
    parts: tuple[Node, ...] = ()
    text: str = ""
    number: float = 0


OMITTED = Node("omitted")


class Type(NamedTuple):
    name: str
    size: Node = OMITTED  # in bits or qubits
    shape: tuple[Node, ...] = ()  # of an array of this type


class Body(NamedTuple):
    statements: list[Statement]
    work: int  # of running it once


class Apply(NamedTuple):
    """A call of a gate or a subroutine, or one of reset, barrier and delay."""

    at: int
    name: str
    angles: tuple[Node, ...]
    operands: tuple[Node, ...]
    modifiers: tuple[tuple[str, Node], ...] = ()


class Declare(NamedTuple):
    at: int
    type: Type
    name: str
    value: Node = OMITTED
    role: str = ""  # const, input or output


class Assign(NamedTuple):
    at: int
    target: Node  # omitted for a measurement whose result is not kept
    value: Node


class DefineGate(NamedTuple):
    at: int
    name: str
    angles: tuple[str, ...]
    qubits: tuple[str, ...]
    body: Body | None  # None if opaque


class DefineRoutine(NamedTuple):
    at: int
    name: str
    arguments: tuple[tuple[Type, str], ...]
    returns: Type | None
    body: Body


class For(NamedTuple):
    at: int
    type: Type
    name: str
    values: Node
    body: Body


class While(NamedTuple):
    at: int
    condition: Node
    body: Body


class If(NamedTuple):
    at: int
    condition: Node
    body: Body
    otherwise: Body | None


class Jump(NamedTuple):
    at: int
    kind: str  # break, continue or return
    value: Node


class Pragma(NamedTuple):
    at: int
    text: str
    operands: tuple[Node, ...]


Statement = Apply | Declare | Assign | DefineGate | DefineRoutine | For | While | If | Jump | Pragma
