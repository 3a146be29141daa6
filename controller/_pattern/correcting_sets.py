"""Finds a gflow or a Pauli flow in the XY plane: for each vertex, a set of vertices that corrects its outcome.

X on a set, with Z on each vertex that has an odd number of neighbours in it, leaves a graph state as it is. The set
corrects vertex u if that flips u's outcome and no earlier one. So it holds only later vertices, and those measured in
X or Y, whose basis X does not change. We work back from the outputs, by Gauss-Jordan elimination modulo 2.
"""

from __future__ import annotations

import heapq
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from ...link._errors import InputError

Neighbours = Sequence[Sequence[int]]

_MOST_STEPS = 600_000_000  # entries looked at, which takes some tens of seconds


class Targets(NamedTuple):
    """The vertices that take an X, and those that take a Z, when one vertex gives the outcome 1."""

    x: tuple[int, ...]
    z: tuple[int, ...]


class _Sum(NamedTuple):
    members: set[int]
    flipped: set[int]  # the vertices, of those not yet placed, whose outcomes this set flips


def find_targets(
    neighbours: Neighbours, inputs: Collection[int], outputs: Sequence[int], paulis: Mapping[int, str]
) -> dict[int, Targets]:
    """What each vertex's outcome corrects. The vertices that no set can correct are left out.

    Where there is a choice, higher numbers are measured later, and a set holds vertices that are measured soon.

    Raises:
        InputError: If the search would take too long.
    """
    search, found = _Search(neighbours, outputs, paulis), {}
    for vertex in sorted({*outputs, *paulis}.difference(inputs), reverse=True):
        search.allow(vertex)
    while search.ready:
        vertex = -heapq.heappop(search.ready)
        members = search.place(vertex)
        flipped = {vertex}
        for member in members:
            flipped.symmetric_difference_update(search.flipped_by(member))
        found[vertex] = Targets(tuple(sorted(members.difference(paulis))), tuple(sorted(flipped)))
        if vertex not in inputs and vertex not in paulis:
            search.allow(vertex)
    return found


class _Search:
    """All that the sets allowed so far can flip, as a reduced basis: each sum alone flips its own pivot."""

    def __init__(self, neighbours: Neighbours, outputs: Sequence[int], paulis: Mapping[int, str]) -> None:
        self.ready: list[int] = []  # a heap of the vertices, negated, that some set flips alone
        self._neighbours = neighbours
        self._paulis = paulis
        self._placed = {vertex: rank for rank, vertex in enumerate(sorted(outputs, reverse=True))}  # 0 is the last
        self._sums: dict[int, _Sum] = {}  # by pivot
        self._steps = 0

    def flipped_by(self, member: int) -> Sequence[int]:
        """The outcomes that one member of a set flips: its neighbours', and its own if it is measured in Y."""
        around = self._neighbours[member]
        return (*around, member) if self._paulis.get(member) == "Y" else around

    def allow(self, member: int) -> None:
        """Lets the sets hold one more vertex."""
        new = _Sum({member}, {u for u in self.flipped_by(member) if u not in self._placed})
        for pivot in [u for u in new.flipped if u in self._sums]:
            self._add(new, self._sums[pivot])
        if not new.flipped:
            self._shorten(new)
            return
        pivot = max(new.flipped)
        changed = [other for other, each in self._sums.items() if pivot in each.flipped]
        for other in changed:
            self._add(self._sums[other], new)
        self._count(len(self._sums))
        self._sums[pivot] = new
        for other in (pivot, *changed):
            if len(self._sums[other].flipped) == 1:
                heapq.heappush(self.ready, -other)

    def place(self, vertex: int) -> set[int]:
        """Puts a ready vertex before all those placed so far, and returns the set that corrects it."""
        members = self._sums.pop(vertex).members
        self._shorten(_Sum(members, set()))
        self._placed[vertex] = len(self._placed)
        return members

    def _shorten(self, idle: _Sum) -> None:
        """Uses a set that flips nothing to take its last-measured member out of all others, which keeps them small."""
        if later := [member for member in idle.members if member in self._placed]:
            last = min(later, key=self._placed.__getitem__)
            self._count(len(self._sums))
            for each in [each for each in self._sums.values() if last in each.members]:
                self._add(each, idle)

    def _add(self, total: _Sum, part: _Sum) -> None:
        total.members.symmetric_difference_update(part.members)
        total.flipped.symmetric_difference_update(part.flipped)
        self._count(len(part.members) + len(part.flipped))

    def _count(self, steps: int) -> None:
        self._steps += steps
        if self._steps > _MOST_STEPS:
            raise InputError("the pattern has no causal flow, and is too large to search for another kind; shorten it")
