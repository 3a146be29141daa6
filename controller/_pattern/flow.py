"""How each random outcome is corrected, and an order of measurement that keeps few qubits alive.

An outcome 1 at a vertex is undone by X on some later vertices and Z on others. A *flow* is such a rule for every
vertex but the outputs. In a *causal* flow the X goes to one neighbour. `correcting_sets.py` finds the other kinds.
"""

from __future__ import annotations

import heapq
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from ...link._errors import InputError
from ...link._public.graph import Edge, Graph, neighbour_lists
from .correcting_sets import Neighbours, Targets, find_targets


@dataclass(frozen=True)
class Flow:
    """The corrections and the order of a pattern.

    Attributes:
        targets: For each vertex but the outputs, the later vertices that its outcome corrects.
        order: Every vertex, as it is measured.
        causal: Whether each outcome gives X to one neighbour, and Z to that one's other neighbours.
        uses_paulis: Whether it holds only because some vertices are measured in X or Y. If not, the flow follows from
            the graph alone.
    """

    targets: Mapping[int, Targets]
    order: tuple[int, ...]
    causal: bool
    uses_paulis: bool = False


def find_flow(
    vertices: int,
    edges: tuple[Edge, ...],
    inputs: Sequence[int],
    outputs: Sequence[int],
    find_paulis: Callable[[], Mapping[int, str]],
) -> Flow:
    """A causal flow, or else a gflow, or else a Pauli flow.

    Only for the last is `find_paulis` called, to name the vertices that count as measured in "X" or "Y".

    Raises:
        InputError: If there is none.
    """
    neighbours, measured = neighbour_lists(vertices, edges), vertices - len(outputs)
    if len(successor := _successors(neighbours, set(inputs), outputs)) >= measured:
        targets = {v: Targets((to,), tuple(u for u in neighbours[to] if u != v)) for v, to in successor.items()}
        return Flow(targets, _narrowest_order(edges, neighbours, targets), causal=True)
    targets = find_targets(neighbours, set(inputs), outputs, {})
    paulis = find_paulis() if len(targets) < measured else {}
    if paulis:
        targets = find_targets(neighbours, set(inputs), outputs, paulis)
    if stuck := sorted(set(range(vertices)).difference(targets, outputs)):
        listed = ", ".join(map(str, stuck[:8])) + (", ..." if len(stuck) > 8 else "")
        raise InputError(
            "the pattern has no causal flow, gflow or Pauli flow: no set of vertices can correct the measurement of "
            f"vertex {listed}. Change the edges or add outputs, so that each vertex has a path of its own towards an "
            "output"
        )
    return Flow(targets, _narrowest_order(edges, neighbours, targets), causal=False, uses_paulis=bool(paulis))


def _successors(neighbours: Neighbours, inputs: set[int], outputs: Sequence[int]) -> dict[int, int]:
    """The neighbour that takes each vertex's X correction, for the vertices that can have one.

    It works back from the outputs: a settled vertex with one unsettled neighbour is that neighbour's successor.
    """
    settled = set(outputs)
    unsettled_around = [sum(u not in settled for u in around) for around in neighbours]
    successor: dict[int, int] = {}
    candidates = sorted(outputs)
    while candidates:
        vertex = candidates.pop()
        if vertex in inputs or unsettled_around[vertex] != 1:
            continue
        before = next(u for u in neighbours[vertex] if u not in settled)
        successor[before] = vertex
        settled.add(before)
        candidates.append(before)
        for u in neighbours[before]:
            unsettled_around[u] -= 1
            if u in settled and unsettled_around[u] == 1:
                candidates.append(u)
    return successor


def _narrowest_order(
    edges: tuple[Edge, ...], neighbours: Neighbours, targets: Mapping[int, Targets]
) -> tuple[int, ...]:
    orders = [_order(neighbours, targets, thrifty) for thrifty in (False, True)]
    return min(orders, key=lambda order: Graph(edges, order).width)


def _order(neighbours: Neighbours, targets: Mapping[int, Targets], thrifty: bool) -> tuple[int, ...]:
    """An order that the flow allows: lowest number first or, if `thrifty`, fewest new qubits first."""
    count = len(neighbours)
    corrected = {vertex: x + z for vertex, (x, z) in targets.items()}
    waits_for = [0] * count
    for later in corrected.values():
        for u in later:
            waits_for[u] += 1
    new_qubits = [(len(around) + 1) * thrifty for around in neighbours]
    ready = sorted((new_qubits[v], v) for v in range(count) if not waits_for[v])
    joined: set[int] = set()
    order: dict[int, None] = {}
    while ready:
        _, vertex = heapq.heappop(ready)
        if vertex in order:
            continue
        order[vertex] = None
        changed = []
        for joining in (vertex, *neighbours[vertex]) if thrifty else ():
            if joining not in joined:
                joined.add(joining)
                for u in (joining, *neighbours[joining]):
                    new_qubits[u] -= 1
                    changed.append(u)
        for u in corrected.get(vertex, ()):
            waits_for[u] -= 1
            changed.append(u)
        for u in changed:
            if not waits_for[u] and u not in order:
                heapq.heappush(ready, (new_qubits[u], u))
    return tuple(order)
