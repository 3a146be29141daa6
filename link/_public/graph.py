"""The public graph: what both sides know of a computation."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

from .._limits import MAX_EDGES
from .._settings import Settings

Edge = tuple[int, int]


def neighbour_lists(vertices: int, edges: Iterable[Edge]) -> tuple[tuple[int, ...], ...]:
    """For each vertex, those that share an edge with it, in rising order."""
    found: list[list[int]] = [[] for _ in range(vertices)]
    for u, v in edges:
        found[u].append(v)
        found[v].append(u)
    return tuple(tuple(sorted(around)) for around in found)


def read_edges(settings: Settings, vertices: int, counted: str) -> tuple[Edge, ...]:
    """A table's `edges`, among so many vertices. `counted` says what those are, for a message."""
    listed = settings.items("edges")
    if len(listed) > MAX_EDGES:
        settings.fail("edges", f"has more than the limit of {MAX_EDGES:,} edges")
    edges: dict[frozenset[int], Edge] = {}
    for index, item in enumerate(listed):
        key = f"edges[{index}]"
        if any(type(end) is int and end >= vertices for end in settings.as_list(key, item)):
            settings.fail(key, f"{item} needs more than the {vertices} {counted}")
        ends = settings.as_vertices(key, item, vertices)
        if len(ends) != 2:
            settings.fail(key, f"must be a pair of vertices, not {list(ends)}")
        if frozenset(ends) in edges:
            settings.fail(key, f"{list(ends)} is listed twice")
        edges[frozenset(ends)] = (ends[0], ends[1])
    return tuple(edges.values())


@dataclass(frozen=True)
class Graph:
    """The public shape of a computation: a qubit for each vertex, and a CZ gate for each edge.

    Attributes:
        edges: Pairs of vertices, each with the lower first.
        order: Every vertex, in the order in which they are measured.
    """

    edges: tuple[Edge, ...]
    order: tuple[int, ...]

    @property
    def vertices(self) -> int:
        """How many vertices there are. They are numbered from 0."""
        return len(self.order)

    @cached_property
    def neighbours(self) -> tuple[tuple[int, ...], ...]:
        """For each vertex, those that share an edge with it, in rising order."""
        return neighbour_lists(self.vertices, self.edges)

    @cached_property
    def width(self) -> int:
        """The least memory that serves: the most qubits held, if each comes only when it or a neighbour is measured."""
        joined: set[int] = set()
        widest = 0
        for measured, vertex in enumerate(self.order):
            joined.update((vertex, *self.neighbours[vertex]))
            widest = max(widest, len(joined) - measured)
        return widest


LONE_VERTEX = Graph((), (0,))  # what an analyser expects in steered rounds, whose photons come one at a time
