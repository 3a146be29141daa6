"""Fewer edges for a graph, by moves that keep its vertices and its values.

The parity of a hub's neighbours is fixed, so any vertex may be joined to them all for nothing. The parity of a bare
output's neighbours can be read at that output, so a gate on the outputs can join it to an output, or to another such.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice
from typing import NamedTuple

from ...._pattern.bits import bits_of
from .graph_state import GraphState, in_z

_KICKS = 3  # moves made blindly between two descents: enough to leave a dip, and few enough to stay near the best
_STRIDE = 0.6180339887498949  # the golden ratio spreads the kicks over the moves with no random numbers


class _Move(NamedTuple):
    """A change that toggles each edge between two sets, or inside `left` if `right` is None."""

    left: int
    right: int | None
    make: Callable[[], None]


def thinned(graph: GraphState, most_steps: int) -> Iterator[GraphState]:
    """Equal graphs, each with as few edges as any before it. A step is a look at one vertex's neighbours."""
    best, steps, place = None, 0, 0.0
    while True:
        steps += _descend(graph, most_steps - steps)
        _part_outputs(graph)
        if best is None or graph.edge_count <= best.edge_count:
            yield (best := graph)
        graph = best.copy()
        for _ in range(_KICKS):
            if steps >= most_steps or not (count := sum(1 for _ in _moves(graph))):
                return
            steps, place = steps + count + len(graph.around), (place + _STRIDE) % 1
            next(islice(_moves(graph), int(place * count), None)).make()


def _descend(graph: GraphState, most_steps: int) -> int:
    """Makes every move that removes edges, until none does, and returns the steps taken."""
    steps, improved = 0, True
    while improved:
        improved = False
        for left, right, make in _moves(graph):
            if (steps := steps + (left | (right or 0)).bit_count() + 1) >= most_steps:
                return steps
            if _ends_added(graph, left, right) < 0:
                make()
                improved = True
    return steps


def _moves(graph: GraphState) -> Iterator[_Move]:
    """The moves that may remove edges. Each is worked out only when asked for, as making one changes the next."""
    around, bare = graph.around, graph.bare_outputs
    for output in bare:
        string, parity = graph.reach(output)
        yield _Move(parity, None, partial(graph.turn_outputs, string))
        for other in bits_of(graph.outputs ^ 1 << output):
            own = graph.reach(output)
            yield _Move(own[1], 1 << other, partial(graph.join_by_gate, own, in_z(1 << other)))
            if other < output and other not in graph.angles:
                own, its = graph.reach(output), graph.reach(other)
                yield _Move(own[1], its[1], partial(graph.join_by_gate, own, its))
    for hub in bits_of(graph.hubs):
        near = 0
        for neighbour in bits_of(around[hub]):
            others = around[neighbour] ^ 1 << hub
            near |= others
            yield _Move(others, around[hub], partial(graph.join_by_hub, hub, others))
        for vertex in bits_of(near):
            yield _Move(1 << vertex, around[hub], partial(graph.join_by_hub, hub, 1 << vertex))


def _ends_added(graph: GraphState, left: int, right: int | None) -> int:
    """Twice the edges that a move adds. Those between outputs do not count, as they are removed in the end."""
    added = 0
    for vertex in bits_of(left | (right or 0)):
        bit = 1 << vertex
        toggled = left ^ bit if right is None else (right if left & bit else 0) ^ (left if right & bit else 0)
        if graph.outputs & bit:
            toggled &= ~graph.outputs
        added += toggled.bit_count() - 2 * (toggled & graph.around[vertex]).bit_count()
    return added


def _part_outputs(graph: GraphState) -> None:
    """Removes the edges between outputs, which are gates that the observables can take."""
    for output in bits_of(graph.outputs):
        if others := graph.around[output] & graph.outputs:
            graph.join_by_gate(in_z(1 << output), in_z(others))
