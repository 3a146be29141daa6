"""Which vertices can be measured in one exchange with the server."""

from __future__ import annotations

from collections.abc import Collection

from ....link._public.graph import Graph
from ....link._public.stages import stages_of
from ..._pattern.pattern import Corrections

Layers = tuple[tuple[int, ...], ...]

_WIDEST = 8  # so that the angles of a largest batch fit a frame


def layers_of(graph: Graph, by_sets: Corrections | None = None, firsts: Collection[int] = ()) -> Layers:
    """The order of measurement, cut so that no angle depends on an outcome of its own layer.

    `by_sets` has the corrections of a pattern with no causal flow. They follow from the same facts as its order does.
    Each vertex of `firsts` begins a layer.
    """
    sources = [{*x, *z} for x, z in zip(*by_sets, strict=True)] if by_sets else _causal_sources(graph)
    layers: list[list[int]] = []
    for vertex in graph.order:
        if not layers or vertex in firsts or not sources[vertex].isdisjoint(layers[-1]) or len(layers[-1]) == _WIDEST:
            layers.append([])
        layers[-1].append(vertex)
    return tuple(map(tuple, layers))


def staged_layers(
    graph: Graph, by_sets: Corrections | None, memory: int | None
) -> list[tuple[tuple[int, ...], Layers]]:
    """For each stage of a round on that memory, the vertices that it delivers and the layers that it measures."""
    stages = {stage.measured[0]: stage for stage in stages_of(graph, memory)}
    found: list[tuple[tuple[int, ...], list[tuple[int, ...]]]] = []
    for layer in layers_of(graph, by_sets, stages):
        if layer[0] in stages:
            found.append((stages[layer[0]].delivered, []))
        found[-1][1].append(layer)
    return [(delivered, tuple(layers)) for delivered, layers in found]


def _causal_sources(graph: Graph) -> list[set[int]]:
    """For each vertex, those that might correct it under any causal flow with this order.

    It goes by the public graph alone, and so tells the server nothing. An outcome corrects the vertex's successor in
    the flow, and that one's neighbours. In any flow, a vertex is measured before its successor, and is the first of
    that successor's neighbours.
    """
    place = {vertex: index for index, vertex in enumerate(graph.order)}
    sources: list[set[int]] = [set() for _ in graph.order]
    for successor, around in enumerate(graph.neighbours):
        first = min((successor, *around), key=place.__getitem__)
        if first != successor:
            for corrected in (successor, *around):
                sources[corrected].add(first)
    return sources
