"""A circuit as wires of vertices, with all that cancels or merges taken out as it is built.

A wire starts in |+⟩. Each vertex is a Z rotation and some CZ gates, which commute; an H leads to the next.
A vertex whose rotation is free, in that it depends on a parameter, is never taken out.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache

from ....link._errors import InputError
from ....link._limits import MAX_VERTICES
from ..._pattern.angles import on_grid
from ..free import Angle, Free
from ..gates import Gate
from ..rotations import EXACT_BITS, IDENTITY, H, Matrix, euler, rz, tidied
from ..rounding import charge, counting

STRIDE = 20_000  # gates between two looks at the size
_LONGEST = 1.25 * MAX_VERTICES  # later gates may still cancel some vertices


class TooLargeError(InputError):
    """The graph would be past a limit, which a smaller layout may keep."""


@dataclass(eq=False, slots=True)
class Vertex:
    """A Z rotation by `phase` times π, and a CZ with each of its `partners`."""

    born: int  # a vertex can be measured once the next on its wire is born
    phase: Angle = 0.0
    partners: dict[Vertex, None] = field(default_factory=dict)  # ordered, so that compiling is repeatable

    @property
    def fixed_phase(self) -> float | None:
        """Its rotation, if that is all that the vertex does, and is known."""
        return None if self.partners or isinstance(self.phase, Free) else self.phase

    def turn(self, angle: Angle) -> None:
        """Adds to its rotation."""
        self.phase = tidied(self.phase + angle)


Wire = list[Vertex]


class Wires:
    """A circuit on |0…0⟩, simplified as its gates are appended.

    Attributes:
        exact: Whether rotations merge only in ways that keep their angles on a grid.
        wires: Each wire's vertices, in order.
        of_qubit: The wire that holds each qubit, as swaps only rename them.
    """

    def __init__(self, qubits: int, exact: bool) -> None:
        self.exact = exact
        self.wires = [[Vertex(0), Vertex(0)] for _ in range(qubits)]  # |0⟩ is H|+⟩
        self.of_qubit = list(range(qubits))
        self._clock = 0

    def apply_all(self, gates: list[Gate]) -> None:
        """Appends gates.

        Raises:
            TooLargeError: The wires have grown so long that only a circuit that undoes itself could still fit.
        """
        for start in range(0, len(gates), STRIDE):
            for gate in gates[start : start + STRIDE]:
                self._apply(gate)
            if sum(map(len, self.wires)) > _LONGEST:
                raise TooLargeError(f"needs more than the limit of {MAX_VERTICES:,} vertices; shorten it")

    def _apply(self, gate: Gate) -> None:
        wire = self.wires[self.of_qubit[gate.qubit]]
        if gate.name == "rz":
            wire[-1].turn(gate.angle)
        elif gate.name == "h":
            self._hadamard(wire)
        elif gate.name == "swap":
            order = self.of_qubit
            order[gate.qubit], order[gate.other] = order[gate.other], order[gate.qubit]
        else:
            a, b = wire[-1], self.wires[self.of_qubit[gate.other]][-1]
            if b in a.partners:
                del a.partners[b], b.partners[a]
            else:
                a.partners[b] = b.partners[a] = None

    def _hadamard(self, wire: Wire) -> None:
        last = wire[-1]
        if last.partners or isinstance(last.phase, Free):
            self._extend(wire)
        elif last.phase in (0.5, 1.5):  # H S H = S† H S†, and H S|+⟩ = S†|+⟩
            for before in wire[-2:-1]:
                before.turn(-last.phase)
            last.phase = 2 - last.phase
        elif last.phase in (0, 1) and len(wire) > 1:  # H H cancels, and H Z H = X
            wire.pop()
            if last.phase:
                self._absorb_x(wire)
        elif not self.exact and len(wire) > 1 and (earlier := wire[-2].fixed_phase) is not None:
            angles, rounded = _three_hadamards(earlier, last.phase)
            charge(rounded)
            self._merge(wire, *angles)
        else:
            self._extend(wire)

    def _extend(self, wire: Wire) -> None:
        self._clock += 1
        wire.append(Vertex(self._clock))

    def _absorb_x(self, wire: Wire) -> None:
        """Moves an X back through the last vertex, which reverses its rotation and leaves a Z on its neighbours."""
        last = wire[-1]
        last.phase = tidied(-last.phase)
        for neighbour in (*last.partners, *wire[-2:-1]):
            neighbour.turn(1)

    def _merge(self, wire: Wire, first: float, middle: float, final: float) -> None:
        """Multiplies out three H gates in a row, as two are enough for any rotation, and one for any state."""
        del wire[-2:]
        if wire:
            wire[-1].turn(first)
            self._extend(wire)
        else:
            wire.append(Vertex(0))  # the wire's |+⟩ is H|0⟩, on which the first rotation does nothing
        wire[-1].turn(middle)
        self._hadamard(wire)
        wire[-1].turn(final)

    def gates(self) -> Iterator[Gate]:
        """The simplified circuit, on wires that start in |+⟩."""
        home = {vertex: (index, column) for index, wire in enumerate(self.wires) for column, vertex in enumerate(wire)}
        entered = set()
        for vertex in sorted(home, key=lambda vertex: (vertex.born, home[vertex][1])):
            index, column = home[vertex]
            if column:
                yield Gate("h", index)
            yield Gate("rz", index, angle=vertex.phase)
            yield from (Gate("cz", index, home[partner][0]) for partner in vertex.partners if partner in entered)
            entered.add(vertex)

    def split_end(self, wire: Wire) -> tuple[Wire, Matrix]:
        """The wire without the last vertices that a measurement's basis can stand in for, and their gate."""
        kept, after = list(wire), IDENTITY
        while len(kept) > 1 and (phase := kept[-1].fixed_phase) is not None:
            kept.pop()
            after = after @ rz(phase) @ H
            if self.exact:
                break
        return kept, after


@lru_cache(maxsize=4096)
def _three_hadamards(before: float, last: float) -> tuple[tuple[float, float, float], float]:
    """Their Euler angles, and what finding those has rounded."""
    with counting() as rounding:
        return euler(H @ rz(last) @ H @ rz(before) @ H), rounding.of_gates


def simplify(qubits: int, gates: list[Gate]) -> Wires:
    """The gates as wires. Angles that are all on a grid stay on it; others are rounded anyway, so they merge freely.

    Raises:
        TooLargeError: The wires would have too many vertices.
    """
    wires = Wires(qubits, exact=True)
    try:
        wires.apply_all(gates)
    except TooLargeError:
        if _on_grid(wires):  # otherwise merging rotations may yet shorten it
            raise
    if not _on_grid(wires):
        wires = Wires(qubits, exact=False)
        wires.apply_all(gates)
    return wires


def _on_grid(wires: Wires) -> bool:
    phases = (vertex.phase for wire in wires.wires for vertex in wire)
    return on_grid((phase for phase in phases if not isinstance(phase, Free)), EXACT_BITS)
