"""The `minimal` layout: a vertex for each non-Clifford rotation that can change the observables, and few besides.

`reduction.py` finds those rotations, `graph_state.py` makes their graph, `thinning.py` takes edges out of it, and
`shape.py` says how to measure it. No step looks at a parameter's value or draws a random number.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import NamedTuple

from .....link._limits import MAX_EDGES
from ...._pattern.pattern import Pattern
from ...free import Free
from ...gates import Gate
from ...observables import Observable
from ..compact import compact
from ..light_cone import Cone
from ..readout import Layout
from ..wires import TooLargeError, simplify
from .graph_state import GraphState, graph_of
from .reduction import OutOfBudgetError, Sum, reduce
from .shape import observables_of, shape_of
from .thinning import thinned

__all__ = ["OutOfBudgetError", "minimal"]

# Work is bounded by counts and never by a clock, so that a circuit gives one graph on every machine.
_MOST_ROTATIONS = 20_000  # comparing each with all the others takes 25 MB
_MOST_BUILDING_STEPS = 5_000_000  # a few seconds
_MOST_THINNING_STEPS = 400_000  # under a second
_THINNING_STEPS_A_PAIR = 100  # of vertices, which gives a graph of 20 vertices some tens of descents
_MOST_COMPARED_EDGES = 2000  # finding an order for each of many larger graphs would take too long
_EDGES_A_LIVE_QUBIT = 2  # a live qubit doubles a simulation's time, and a real server must store it


class _Built(NamedTuple):
    graph: GraphState
    sums: list[Sum]


def minimal(cone: Cone, observables: Sequence[Observable]) -> tuple[Layout, Sequence[Observable]]:
    """The cheapest graph that we can find for observables on a light cone's wires, and what to measure on it.

    It tries the gates as they are, the gates with runs on one qubit multiplied out, and the graph of `pruned`.

    Raises:
        OutOfBudgetError: The circuit is too large to try any but the last.
    """
    circuits = [[*(Gate("h", wire) for wire in range(cone.wires)), *cone.gates]]
    pruned = None
    with suppress(TooLargeError):
        wires = simplify(cone.wires, cone.gates)
        pruned = compact(wires)
        if not wires.exact:  # otherwise it has merged only what the rotations will
            circuits.append(list(wires.gates()))
    graph, sums = _fewest_vertices(cone.wires, circuits, observables)
    if pruned is not None and len(pruned.angles) < len(graph.around):
        return pruned, observables
    if (graph := _thinnest(graph)).edge_count > MAX_EDGES:
        raise OutOfBudgetError(f"more than {MAX_EDGES:,} edges")
    shape = shape_of(graph)
    if pruned is not None and len(pruned.angles) == len(shape.angles) and _cost(pruned) < _cost(shape):
        return pruned, observables
    return shape, observables_of(graph, sums)


def _fewest_vertices(qubits: int, circuits: Iterable[list[Gate]], observables: Sequence[Observable]) -> _Built:
    """The smallest graph of some equal circuits. One is built only if it has fewer rotations than those before it."""
    built, refusals, fewest = list[_Built](), list[OutOfBudgetError](), math.inf
    for gates in circuits:
        try:
            reduced = reduce(qubits, gates, observables, _MOST_ROTATIONS)
            if len(reduced.rotations) < fewest:
                fewest = len(reduced.rotations)
                built.append(_Built(graph_of(reduced, _MOST_BUILDING_STEPS), reduced.sums))
        except OutOfBudgetError as error:
            refusals.append(error)
    if not built:
        raise refusals[0]
    return min(built, key=lambda each: len(each.graph.around))


def _thinnest(graph: GraphState) -> GraphState:
    """The cheapest of the equal graphs that thinning finds."""
    steps = min(_MOST_THINNING_STEPS, _THINNING_STEPS_A_PAIR * len(graph.around) ** 2)
    distinct = list({tuple(each.around.values()): each for each in thinned(graph, steps)}.values())
    distinct.sort(key=lambda each: each.edge_count)
    compared = distinct[: _MOST_COMPARED_EDGES // max(1, distinct[0].edge_count)]
    return min(compared, key=lambda each: _cost(shape_of(each))) if len(compared) > 1 else distinct[0]


def _cost(shape: Layout) -> int:
    """Edges and live qubits together, for graphs with as many vertices."""
    angles = tuple(0.0 if isinstance(angle, Free) else angle for angle in shape.angles)
    graph = Pattern(tuple(shape.edges), tuple(shape.inputs), tuple(shape.outputs), angles, (), free=shape.free).graph
    return len(shape.edges) + _EDGES_A_LIVE_QUBIT * graph.width
