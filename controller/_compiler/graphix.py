"""Reads a Graphix pattern. The observable's qubit i is the pattern's output i."""

from __future__ import annotations

import copy
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ...link._errors import InputError
from ...link._extras import needs_extra
from ...link._limits import MAX_VERTICES
from ...link._settings import Settings
from .._pattern.pattern import Pattern, has_causal_flow
from .determinism import Correction, uncorrected_vertex
from .extraction import extract_circuit
from .free import Values
from .gates import Circuit
from .layouts.compact import compact
from .layouts.readout import End, Shape
from .layouts.wires import simplify
from .observables import Observable, read_observable
from .rotations import IDENTITY, tidy
from .rounding import ARITHMETIC, counting

if TYPE_CHECKING:
    import graphix
    from graphix.optimization import StandardizedPattern

_Bases = Mapping[int, tuple[str, float]]  # a plane and an angle over π for each measured node

MAX_REWRITTEN = 2000  # nodes of a pattern that cannot run on its own graph

_COMMANDS = ("N", "E", "M", "X", "Z", "C", "T")
_LEAVE_OUT = "Pass the pattern as it was before `remove_pauli_measurements` and `shift_signals`"


def from_graphix(settings: Settings, folder: Path) -> Pattern:
    """The pattern for a `[computation]` table that holds `graphix` and an observable."""
    try:
        import graphix
    except ImportError:
        settings.fail("graphix", needs_extra("graphix"))
    given = settings.values["graphix"]
    if not isinstance(given, graphix.Pattern):
        settings.fail("graphix", f"must be a graphix.Pattern, passed from Python, not a {type(given).__name__}")
    with counting() as rounding:
        try:
            shape = _shape(given)
        except InputError as error:
            settings.fail("graphix", str(error))
        observable = read_observable(settings, Circuit(len(shape.ends), []), folder)
        pattern = _pattern(shape, observable)
    rounding.of_gates += ARITHMETIC * given.n_node
    return replace(pattern, rounded_by=rounding.shift(observable.weight))


def _pattern(shape: Shape, observable: Observable) -> Pattern:
    """The shape's pattern for this observable, with an order of measurement that is the same for all observables."""
    pattern = shape.pattern(observable, Values())
    # A Pauli flow must not rest on the angles that choose the observable.
    return pattern if has_causal_flow(pattern) else replace(pattern, free=tuple(sorted(end.last for end in shape.ends)))


def _shape(given: graphix.Pattern) -> Shape:
    """The pattern's own graph where we can run that, and otherwise one that prepares the same state."""
    if given.n_node + len(given.output_nodes) > MAX_VERTICES:
        raise InputError(f"has more than the limit of {MAX_VERTICES:,} vertices")
    if stray := next((command for command in given if command.kind.name not in _COMMANDS), None):
        raise InputError(f"has a command of the kind {stray.kind.name}, and only {', '.join(_COMMANDS)} can be run")
    try:
        # Some of Graphix's own methods rewrite a pattern, so they get a copy. The standard form has the edges first,
        # and each Clifford moved into a measurement or to the end, with the corrections that it passed rewritten.
        source = copy.deepcopy(given).to_bloch().to_standardizedpattern()
        graph = source.to_opengraph()
    except Exception as error:  # Graphix's errors have no common class
        raise InputError(f"is not a graph state with measurements: {error or type(error).__name__}") from None
    by_node = {}
    for node, measurement in graph.measurements.items():
        bloch = measurement.to_bloch()
        by_node[node] = bloch.plane.name, Settings({}).as_number(f"the angle of node {node}", bloch.angle)
    _check_corrections(source, graph.graph.adj, by_node)
    number = {node: index for index, node in enumerate(sorted(graph.graph.nodes))}
    bases = {number[node]: basis for node, basis in by_node.items()}
    edges = [(number[u], number[v]) for u, v in graph.graph.edges]
    inputs, outputs = ([number[node] for node in nodes] for nodes in (given.input_nodes, given.output_nodes))
    cliffords = (graph.output_cliffords.get(node) for node in given.output_nodes)
    owed = [IDENTITY if clifford is None else np.asarray(clifford.matrix) for clifford in cliffords]

    if all(plane == "XY" for plane, _ in bases.values()):
        ends = [End(output, gate) for output, gate in zip(outputs, owed, strict=True)]
        added = range(len(number), len(number) + len(ends))  # a vertex after each output
        angles = [tidy(bases[vertex][1]) if vertex in bases else 0.0 for vertex in range(added.stop)]
        shape = Shape([*edges, *zip(outputs, added, strict=True)], inputs, added, angles, ends)
        with suppress(InputError):
            _ = _pattern(shape, Observable({}, 0.0)).graph  # refuses a graph with no flow
            return shape
    if len(number) > MAX_REWRITTEN:
        raise InputError(f"has no flow in XY, and more than the {MAX_REWRITTEN:,} nodes that we rewrite. {_LEAVE_OUT}")
    if (gates := extract_circuit(len(number), edges, bases, outputs)) is None:
        raise InputError(f"has no flow in XY, and no equal pattern with one was found. {_LEAVE_OUT}")
    shape = compact(simplify(len(outputs), gates))
    if len(shape.angles) > MAX_VERTICES:
        raise InputError(f"has no flow in XY, and an equal pattern with one is past the limit. {_LEAVE_OUT}")
    return replace(shape, ends=[End(end.last, gate @ end.after) for end, gate in zip(shape.ends, owed, strict=True)])


def _check_corrections(source: StandardizedPattern, graph: Mapping[int, Collection[int]], bases: _Bases) -> None:
    """Refuses a pattern whose corrections do not make every branch equal the one that we run, of all outcomes 0."""
    corrections = [
        *(Correction("X", command.node, command.s_domain) for command in source.m_list),
        *(Correction("Z", command.node, command.t_domain) for command in source.m_list),
        *(Correction("X", node, domain) for node, domain in source.x_dict.items()),
        *(Correction("Z", node, domain) for node, domain in source.z_dict.items()),
    ]
    if (node := uncorrected_vertex(graph, bases, corrections)) is not None:
        raise InputError(
            "has no causal flow, gflow or Pauli flow that its corrections follow: its X and Z corrections do not make "
            f"up for the outcome of node {node}, so its output may be random. {_LEAVE_OUT}, or mend its corrections"
        )
