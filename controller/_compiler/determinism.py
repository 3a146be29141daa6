"""Whether a pattern's corrections make its output the same whatever its measurements give.

An outcome of 1 at a vertex acts as a product of Paulis: one that swaps that vertex's two outcomes, and each correction
that the outcome switches on. The outcome changes nothing if that product leaves the graph state as it is, apart from
Paulis that are being measured anyway. This is linear algebra modulo 2, and asks for no kind of flow.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple

from .._pattern.span import Span
from .rotations import tidy

# For each plane: the Paulis that it measures at angles 0 and π/2, and the one that swaps its outcomes.
_PLANES = {"XY": "XYZ", "YZ": "ZYX", "XZ": "ZXY"}


class Correction(NamedTuple):
    """A Pauli on a vertex, applied before it is measured if the outcomes of `domain` add up to an odd number."""

    letter: str
    vertex: int
    domain: Collection[int]


def uncorrected_vertex(
    neighbours: Mapping[int, Collection[int]], bases: Mapping[int, tuple[str, float]], corrections: Iterable[Correction]
) -> int | None:
    """A vertex whose outcome may change the output, or None if every branch of outcomes gives the same state.

    Args:
        neighbours: The graph. All its vertices start in |+⟩.
        bases: Each measured vertex's plane, and its angle over π.
        corrections: Those that the pattern makes once all its edges are in place.
    """

    def as_z(paulis: Iterable[tuple[str, int]]) -> set[int]:
        """Where Z must act to do the same to the graph state, on which an X equals a Z on each neighbour."""
        vertices: set[int] = set()
        for letter, vertex in paulis:
            if letter != "X":
                vertices ^= {vertex}
            if letter != "Z":
                vertices.symmetric_difference_update(neighbours[vertex])
        return vertices

    effects = defaultdict[int, list[tuple[str, int]]](list)
    for letter, vertex, domain in corrections:
        for earlier in domain:
            effects[earlier].append((letter, vertex))
    harmless = Span[set[int]](max)  # the products of the measured Paulis
    for vertex, (plane, angle) in bases.items():
        quarters = 2 * tidy(angle)
        if quarters.is_integer():
            harmless.add(as_z([(_PLANES[plane][int(quarters) % 2], vertex)]))
    for vertex, (plane, _) in bases.items():
        if harmless.remainder(as_z([(_PLANES[plane][2], vertex), *effects[vertex]])):
            return vertex
    return None
