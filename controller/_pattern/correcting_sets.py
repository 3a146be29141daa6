"""Finds a gflow or a Pauli flow in the XY plane: for each vertex, a set of vertices that corrects its outcome.

X on a set, with Z on each vertex that has an odd number of neighbours in it, leaves a graph state as it is. The set
corrects vertex u if that flips u's outcome and no earlier one. So it holds only later vertices, and those measured in
X or Y, whose basis X does not change. We work back from the outputs, by Gauss-Jordan elimination modulo 2.
"""

from __future__ import annotations

import heapq
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ...link._errors import InputError
from .bits import bits_of, mask_of

Neighbours = Sequence[Sequence[int]]

_MOST_VERTICES = 30_000  # the sets then take 300 MB at worst
_MOST_STEPS = 20_000_000  # sets looked at, which takes some tens of seconds
_TOO_LARGE = "the pattern has no causal flow, and is too large to search for another kind; shorten it"


class SearchTooLongError(InputError):
    """A pattern may have a flow, but is too large to search for one."""


class Targets(NamedTuple):
    """The vertices that take an X, and those that take a Z, when one vertex gives the outcome 1."""

    x: tuple[int, ...]
    z: tuple[int, ...]


@dataclass(slots=True)
class _Sum:
    """A set of vertices, and those not yet placed whose outcomes it flips, each as the bits of an integer."""

    members: int
    flipped: int


def find_targets(
    neighbours: Neighbours, inputs: Collection[int], outputs: Sequence[int], paulis: Mapping[int, str]
) -> dict[int, Targets]:
    """What each vertex's outcome corrects. The vertices that no set can correct are left out.

    Where there is a choice, higher numbers are measured later, and a set holds vertices that are measured soon.

    Raises:
        SearchTooLongError: If the search would take too long.
    """
    if len(neighbours) > _MOST_VERTICES:
        raise SearchTooLongError(_TOO_LARGE)
    search, found = _Search(neighbours, outputs, paulis), {}
    any_time = mask_of(paulis)
    for vertex in (*sorted(paulis), *sorted(outputs, reverse=True)):
        if vertex not in inputs:
            search.allow(vertex)
    while search.ready:
        vertex = -heapq.heappop(search.ready)
        members, flipped = search.place(vertex), 1 << vertex
        for member in bits_of(members):
            flipped ^= search.flipped_by[member]
        found[vertex] = Targets(tuple(bits_of(members & ~any_time)), tuple(bits_of(flipped)))
        search.count(members.bit_count() + flipped.bit_count())
        if vertex not in inputs and vertex not in paulis:
            search.allow(vertex)
    return found


class _Search:
    """All that the sets allowed so far can flip, as a reduced basis.

    Each sum has a pivot: the highest vertex that it flips, which no other sum flips.

    Attributes:
        ready: A heap of the vertices, negated, that some set flips alone.
        flipped_by: For each allowed member, the outcomes that it flips: its neighbours', and its own if it is a Y.
    """

    def __init__(self, neighbours: Neighbours, outputs: Sequence[int], paulis: Mapping[int, str]) -> None:
        self.ready: list[int] = []
        self.flipped_by: dict[int, int] = {}
        self._neighbours = neighbours
        self._paulis = paulis
        self._rank = {vertex: rank for rank, vertex in enumerate(sorted(outputs, reverse=True))}  # 0 is measured last
        self._placed = mask_of(outputs)
        self._sums: dict[int, _Sum] = {}  # by pivot
        self._pivots = 0
        self._with_placed: dict[int, _Sum] = {}  # the sums that may hold a placed vertex
        self._steps = 0

    def allow(self, member: int) -> None:
        """Lets the sets hold one more vertex."""
        self.flipped_by[member] = mask_of(self._neighbours[member]) | (self._paulis.get(member) == "Y") << member
        new = _Sum(1 << member, self.flipped_by[member] & ~self._placed)
        for pivot in bits_of(new.flipped & self._pivots):
            self._add(new, self._sums[pivot])
        if not new.flipped:
            self._shorten(new.members)
            return
        pivot = new.flipped.bit_length() - 1
        higher, bit = self._pivots >> pivot << pivot, 1 << pivot
        self.count(higher.bit_count())
        changed = [other for other in bits_of(higher) if self._sums[other].flipped & bit]
        for other in changed:
            self._add(self._sums[other], new)
        self._sums[pivot] = new
        self._pivots |= bit
        for other in (pivot, *changed):
            if self._sums[other].members & self._placed:
                self._with_placed[other] = self._sums[other]
            if self._sums[other].flipped == 1 << other:
                heapq.heappush(self.ready, -other)

    def place(self, vertex: int) -> int:
        """Puts a ready vertex before all those placed so far, and returns the set that corrects it."""
        members = self._sums.pop(vertex).members
        self._pivots ^= 1 << vertex
        self._with_placed.pop(vertex, None)
        self._shorten(members)
        self._rank[vertex] = len(self._rank)
        self._placed |= 1 << vertex
        return members

    def count(self, steps: int) -> None:
        """Adds to the work done, and gives up when that is too much."""
        self._steps += steps
        if self._steps > _MOST_STEPS:
            raise SearchTooLongError(_TOO_LARGE)

    def _shorten(self, idle: int) -> None:
        """Uses a set that flips nothing to take its last-measured member out of the others, which keeps them small."""
        if later := idle & self._placed:
            last = 1 << min(bits_of(later), key=self._rank.__getitem__)
            self.count(len(self._with_placed))
            for each in self._with_placed.values():
                if each.members & last:
                    each.members ^= idle

    def _add(self, total: _Sum, part: _Sum) -> None:
        total.members ^= part.members
        total.flipped ^= part.flipped
        self.count(1)
