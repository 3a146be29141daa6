"""Which vertices can be measured in one exchange with the server."""

from __future__ import annotations

from ....link._public.graph import Graph

Layers = tuple[tuple[int, ...], ...]

_WIDEST = 8  # so that the angles of a largest batch fit a frame


def one_by_one(graph: Graph) -> Layers:
    return tuple((vertex,) for vertex in graph.order)


def layers_of(graph: Graph) -> Layers:
    """The order of measurement, cut so that no angle depends on an outcome of its own layer.

    It goes by the public graph alone, and so tells the server nothing. An outcome corrects the vertex's successor in
    the flow, and that one's neighbours. In any flow, a vertex is measured before its successor, and is the first of
    that successor's neighbours.
    """
    place = {vertex: index for index, vertex in enumerate(graph.order)}
    first_around = [min(around, key=place.__getitem__, default=v) for v, around in enumerate(graph.neighbours)]
    layers: list[list[int]] = []
    waiting: set[int] = set()
    for vertex in graph.order:
        if not layers or vertex in waiting or len(layers[-1]) == _WIDEST:
            layers.append([])
            waiting.clear()
        layers[-1].append(vertex)
        for successor in graph.neighbours[vertex]:
            if first_around[successor] == vertex and place[successor] > place[vertex]:
                waiting.update((successor, *graph.neighbours[successor]))
    return tuple(map(tuple, layers))
