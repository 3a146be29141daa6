"""A minimal graph as a pattern. Each output is measured in X, Y or Z as it is, with no vertex to choose among them."""

from __future__ import annotations

from collections.abc import Sequence

from ...._pattern.bits import bits_of
from ...._pattern.pattern import Pattern, Term
from ...free import Values
from ...observables import Observable
from ...rotations import tidied, tidy
from ..readout import Bases, Basis, Layout
from .graph_state import GraphState
from .paulis import Frame, Pauli
from .reduction import Sum, mapped


class DirectShape(Layout):
    """A layout with no inputs, in which an output's angle is the one that measures X."""

    def pattern(self, observable: Observable, values: Values) -> Pattern:
        """The pattern for one observable, at one set of parameters."""
        angles = [tidy(values.of(angle)) for angle in self.angles]
        terms = []
        for factors, coefficient in observable.terms.items():
            turned, in_z = self._reading(dict(factors), values)
            if len(observable.terms) == 1:  # a lone term's angles become the pattern's own
                angles, turned = [turned.get(vertex, angle) for vertex, angle in enumerate(angles)], {}
            readout = tuple(self.outputs[qubit] for qubit, _ in factors)
            terms.append(Term(coefficient, readout, tuple(turned.items()), in_z))
        outputs = tuple(self.outputs)
        return Pattern(tuple(self.edges), (), outputs, tuple(angles), tuple(terms), observable.constant, free=self.free)

    def changes(self, basis: Basis, values: Values) -> Bases:
        """The outputs that a basis does not name are measured in X."""
        turned, in_z = self._reading(basis, values)
        angles = {vertex: tidy(values.of(self.angles[vertex])) for vertex in self.free if vertex not in in_z}
        return tuple(sorted((angles | turned).items())), in_z

    def _reading(self, basis: Basis, values: Values) -> tuple[dict[int, float], tuple[int, ...]]:
        """The angles of the outputs that are measured in Y, and the outputs that are measured in Z."""
        in_y, in_z = (sorted(self.outputs[qubit] for qubit in basis if basis[qubit] == letter) for letter in "YZ")
        return {vertex: tidy(values.of(self.angles[vertex]) + 0.5) for vertex in in_y}, tuple(in_z)


def shape_of(graph: GraphState) -> DirectShape:
    """Numbers the vertices as the circuit reaches them, and the outputs last."""
    qubits = graph.outputs.bit_count()
    listed = list(graph.around)
    number = {vertex: index for index, vertex in enumerate(listed[qubits:] + listed[:qubits])}
    pairs = ((number[u], number[v]) for u in number for v in bits_of(graph.around[u]))
    # Measuring at φ gives a bit 1 the phase e^(−iφ).
    angles = [tidied(-(graph.angles.get(vertex, 0.0) + graph.quarters[vertex] / 2)) for vertex in number]
    return DirectShape(sorted((u, v) for u, v in pairs if u < v), (), range(len(number) - qubits, len(number)), angles)


def observables_of(graph: GraphState, sums: Sequence[Sum]) -> list[Observable]:
    """What to measure on the outputs, after the gates that made the graph smaller."""
    frame = Frame(graph.outputs.bit_count())
    for axis, quarters in graph.turns:
        frame.turn(axis, -quarters)
    return [
        Observable({_factors(pauli): c for pauli, c in each.items() if pauli != Pauli()}, each.get(Pauli(), 0.0))
        for each in mapped(sums, frame.image)
    ]


def _factors(pauli: Pauli) -> tuple[tuple[int, str], ...]:
    qubits = sorted(bits_of(pauli.x | pauli.z))
    return tuple((qubit, "IXZY"[(pauli.x >> qubit & 1) + 2 * (pauli.z >> qubit & 1)]) for qubit in qubits)
