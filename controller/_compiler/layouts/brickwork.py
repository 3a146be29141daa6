"""The `brickwork` layout: one fixed graph for each width and depth, so that only angles hold the circuit.

A layer gives every row four vertices, and joins alternate pairs of rows with two CZ gates. On a pair
it applies CZ · Rx(d) Rz(c) · CZ · Rx(b) Rz(a), with four angles a row. With d = 0 the CZs cancel.
With π/2 added to the control's c and the target's b, and the target's d = −π/2, it ends in a CNOT.
"""

from __future__ import annotations

from dataclasses import dataclass, field

from ....link._errors import InputError
from ....link._limits import MAX_VERTICES
from ..free import Angle, Free
from ..gates import Gate
from ..rotations import IDENTITY, H, euler, rx, rz, tidied
from .readout import End, Shape
from .wires import TooLargeError, Wires


@dataclass
class _Row:
    """One row's angles so far, and the rotations that wait for a layer: about Z and X in turn, Z first."""

    angles: list[Angle] = field(default_factory=list)
    waiting: list[Angle] = field(default_factory=list)

    @property
    def layers(self) -> int:
        return len(self.angles) // 4

    def rotate(self, about_x: bool, angle: Angle) -> None:
        """Queues a rotation about X or Z."""
        if not self.waiting:
            self.waiting.append(0.0)
        if len(self.waiting) % 2 == about_x:
            self.waiting.append(0.0)
        self.waiting[-1] = tidied(self.waiting[-1] + angle)
        while self.waiting and not self.waiting[-1]:
            self.waiting.pop()

    def shorten(self) -> None:
        """Multiplies the waiting rotations out to three, unless one depends on a parameter."""
        if len(self.waiting) > 3:
            product = IDENTITY
            for index, angle in enumerate(self.waiting):
                if isinstance(angle, Free):
                    return
                product = (rx if index % 2 else rz)(angle) @ product
            self.waiting = list(euler(product))

    def take(self, count: int) -> list[Angle]:
        """A layer's four angles: the first `count` waiting rotations, and then zeros."""
        taken, rest = self.waiting[:count], self.waiting[count:]
        self.waiting = [0.0, *rest] if rest and count % 2 else rest
        return taken + [0.0] * (4 - len(taken))

    def idle(self) -> None:
        """Adds a layer whose CZ gates cancel."""
        self.angles += self.take(3)


class _Wall:
    """The rows of a brickwork, which grow as gates are applied."""

    def __init__(self, width: int, exact: bool) -> None:
        self.rows = [_Row() for _ in range(width)]
        self.row_of = list(range(width))  # by wire
        self.owes_h = [False] * width  # by wire: an H not yet applied, which turns Z rotations into X
        self._exact = exact

    def apply(self, gate: Gate) -> None:
        if gate.name == "h":
            self.owes_h[gate.qubit] ^= True
        elif gate.name == "rz":
            self.rows[self.row_of[gate.qubit]].rotate(self.owes_h[gate.qubit], gate.angle)
        else:
            self._cz(gate.qubit, gate.other)

    def drain(self, row: _Row, leave: int) -> None:
        """Adds layers with no CNOT to a row until at most `leave` rotations wait."""
        if not self._exact:
            row.shorten()
        while len(row.waiting) > leave:
            row.idle()

    def _cz(self, a: int, b: int) -> None:
        """Swaps two wires into neighbouring rows, and joins them."""
        while abs(self.row_of[a] - self.row_of[b]) > 1:
            here = self.row_of[a]
            there = here + (1 if self.row_of[b] > here else -1)
            for control, target in ((here, there), (there, here), (here, there)):
                self._cnot(control, target)
            self.row_of[self.row_of.index(there)], self.row_of[a] = here, there
        # A CZ is a CNOT onto the one wire that owes an H.
        if self.owes_h[a] == self.owes_h[b]:
            for about_x in (False, True, False):
                self.rows[self.row_of[b]].rotate(about_x, 0.5)
            self.owes_h[b] ^= True
        control, target = (b, a) if self.owes_h[a] else (a, b)
        self._cnot(self.row_of[control], self.row_of[target])

    def _cnot(self, control: int, target: int) -> None:
        """Adds the next layer that pairs these two neighbouring rows."""
        pair = self.rows[control], self.rows[target]
        self.drain(pair[0], 3)
        self.drain(pair[1], 2)
        layer = max(row.layers for row in pair)
        layer += (layer - min(control, target)) % 2
        _check_size(len(self.rows), layer + 1)
        for row, room, added in zip(pair, (3, 2), ((0, 0, 0.5, 0), (0, 0.5, 0, -0.5)), strict=True):
            while row.layers < layer:
                row.idle()
            row.angles += [angle + more for angle, more in zip(row.take(room), added, strict=True)]


def _check_size(width: int, depth: int) -> None:
    if width * (4 * depth + 2) > MAX_VERTICES:
        raise TooLargeError(
            f"a brickwork of width {width} and depth {depth:,} is over the limit of {MAX_VERTICES:,} vertices"
        )


def brickwork(wires: Wires, depth: int | None) -> Shape:
    """The wires on a brickwork of `depth` layers, or with None of as few as they need.

    Raises:
        InputError: The depth is too small, or the brickwork has too many vertices.
    """
    width = len(wires.wires)
    wall = _Wall(width, wires.exact)
    for gate in wires.gates():
        wall.apply(gate)
    for row in wall.rows:
        wall.drain(row, 0)
    needed = max((row.layers for row in wall.rows), default=0)
    if depth is not None and depth < needed:
        raise InputError(f"needs a brickwork of depth {needed}, and depth is {depth}; raise it")
    depth = needed if depth is None else depth
    _check_size(width, depth)

    columns = 4 * depth + 2
    angles: list[Angle] = [0.0] * (width * columns)
    for index, row in enumerate(wall.rows):
        angles[index : width * len(row.angles) : width] = [tidied(-angle) for angle in row.angles]
    edges = [(vertex, vertex + width) for vertex in range(width * (columns - 1))]
    for layer in range(depth):
        for column in (4 * layer + 2, 4 * layer + 4):
            edges += [(width * column + top, width * column + top + 1) for top in range(layer % 2, width - 1, 2)]
    last = width * (columns - 2)
    ends = [End(last + wall.row_of[wire], H if wall.owes_h[wire] else IDENTITY) for wire in wires.of_qubit]
    return Shape(sorted(edges), range(width), [end.last + width for end in ends], angles, ends)
