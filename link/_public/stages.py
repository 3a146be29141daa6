"""How a round is cut into stages, for a server that cannot hold the whole graph. Both sides follow this one rule."""

from __future__ import annotations

from typing import NamedTuple

from .._errors import InputError
from .graph import Graph


class Stage(NamedTuple):
    """Some qubits are delivered, and then some vertices are measured."""

    delivered: tuple[int, ...]  # ascending
    measured: tuple[int, ...]  # in the graph's order


def require_memory(graph: Graph, memory: int | None) -> None:
    """Refuses a memory that is too small for the graph's order of measuring. None holds any graph."""
    if memory is not None and memory < graph.width:
        raise InputError(
            f"the server's memory of {memory} is too small for this graph: its order of measuring needs a memory of "
            f"{graph.width} qubits"
        )


def stages_of(graph: Graph, memory: int | None) -> tuple[Stage, ...]:
    """Each stage fills the memory with the qubits that are needed soonest, and then measures as far as it can.

    A vertex can be measured once it and all its neighbours have been delivered.
    """
    require_memory(graph, memory)
    queue: dict[int, None] = {}  # the qubits, in the order in which they are needed
    needed = []  # for each place in the order of measuring, how many of the queue must have come
    for vertex in graph.order:
        queue |= dict.fromkeys((vertex, *graph.neighbours[vertex]))
        needed.append(len(queue))
    coming, stages, delivered, measured = list(queue), [], 0, 0
    while measured < graph.vertices:
        filled, reached = min(graph.vertices, measured + (memory or graph.vertices)), measured
        while reached < graph.vertices and needed[reached] <= filled:
            reached += 1
        stages.append(Stage(tuple(sorted(coming[delivered:filled])), graph.order[measured:reached]))
        delivered, measured = filled, reached
    return tuple(stages)
