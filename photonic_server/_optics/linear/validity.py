"""The graphs that linear-optical gates can make, and that can be simulated."""

from __future__ import annotations

from ....link._errors import InputError
from ....link._public.graph import Edge, Graph

MAX_VERTICES = 6
MAX_MEASURED_VERTICES = 5  # a measuring client's table has 21 entries a vertex, where the other has 14
MAX_PHOTONS = 9


def require_valid(graph: Graph, gate: str, *, measures: bool = False) -> None:
    """Refuses a graph that this kind of gate cannot make, or that is too large to simulate."""
    if gate == "postselected" and (edge := closing_edge(graph)):
        raise InputError(
            f"edge {list(edge)} closes a cycle, and post-selected gates are valid only on graphs with none: photons "
            "that each move one step round a cycle still give one click a qubit, so failed gates would pass for good "
            'ones. Use gate = "heralded", or a graph that is a tree'
        )
    photons = graph.vertices + 2 * len(graph.edges) * (gate == "heralded")
    most = MAX_MEASURED_VERTICES if measures else MAX_VERTICES
    if graph.vertices > most or photons > MAX_PHOTONS:
        raise InputError(
            f"back end `linear` simulates at most {most} vertices and {MAX_PHOTONS} photons, and this graph "
            f"has {graph.vertices} vertices and needs {photons} photons with {gate} gates"
        )


def closing_edge(graph: Graph) -> Edge | None:
    """The first edge that closes a cycle, if any does."""
    parent = list(range(graph.vertices))

    def root(vertex: int) -> int:
        while parent[vertex] != vertex:
            parent[vertex] = parent[parent[vertex]]
            vertex = parent[vertex]
        return vertex

    for u, v in graph.edges:
        if root(u) == root(v):
            return u, v
        parent[root(u)] = root(v)
    return None
