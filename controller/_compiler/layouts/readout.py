"""How a wire's last two angles choose X, Y or Z, so that the graph never depends on the observable."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple, Protocol

from ....link._public.graph import Edge
from ..._pattern.pattern import Changes, Pattern, Term
from ..free import Angle, Free, Values
from ..observables import Observable
from ..rotations import Matrix, pauli_angles, tidy

Basis = dict[int, str]  # a letter by qubit
Bases = tuple[Changes, tuple[int, ...]]  # a term's own angles, and the outputs that it measures in Z
Measuring = Callable[[Basis, Values], Bases]


class End(NamedTuple):
    """A qubit's last vertex, the output that follows it, and the gate still owed after the first."""

    last: int
    output: int
    after: Matrix


class Layout(Protocol):
    """A circuit laid out: one graph for all values of its parameters. Its observables name output i as qubit i."""

    @property
    def edges(self) -> Sequence[Edge]: ...

    @property
    def inputs(self) -> Sequence[int]: ...

    @property
    def outputs(self) -> Sequence[int]: ...

    @property
    def angles(self) -> Sequence[Angle]: ...

    def pattern(self, observable: Observable, parameters: Mapping[str, float]) -> Pattern:
        """The pattern for one observable, at one set of parameters."""

    def measuring(self) -> Measuring:
        """A function that says how a basis, at some parameters, differs from the pattern of a constant."""


class Shape(NamedTuple):
    """A layout with a vertex after each wire, and so with one graph for all observables on its qubits."""

    edges: Sequence[Edge]
    inputs: Sequence[int]
    angles: Sequence[Angle]
    ends: Sequence[End]  # one a wire, in the order of the outputs

    @property
    def outputs(self) -> tuple[int, ...]:
        return tuple(end.output for end in self.ends)

    def pattern(self, observable: Observable, parameters: Mapping[str, float]) -> Pattern:
        """The pattern for one observable, at one set of parameters."""
        values = Values(parameters)
        angles = [tidy(values.of(angle)) if isinstance(angle, Free) else angle for angle in self.angles]
        return _with_readout(self, angles, observable)

    def measuring(self) -> Measuring:
        """The qubits that a basis does not name are measured in Z."""
        free = [vertex for vertex, angle in enumerate(self.angles) if isinstance(angle, Free)]
        turns = [{letter: pauli_angles(letter, end.after) for letter in "XYZ"} for end in self.ends]
        last_wire = {end.last: wire for wire, end in enumerate(self.ends)}

        def changes(basis: Basis, values: Values) -> Bases:
            angles = {vertex: tidy(values.of(self.angles[vertex])) for vertex in free}
            for wire in {last_wire[vertex] for vertex in free if vertex in last_wire} | set(basis):
                end, letter = self.ends[wire], basis.get(wire, "Z")
                if letter != "Z" or end.last in angles:
                    angles[end.last] = tidy(values.of(self.angles[end.last]) - turns[wire][letter][0])
                if letter != "Z":
                    angles[end.output] = turns[wire][letter][1]
            return tuple(sorted(angles.items())), ()

        return changes


def _with_readout(shape: Shape, angles: list[float], observable: Observable) -> Pattern:
    """The pattern with a term for each of the observable's, which sets the last two angles of its wires."""
    edges, inputs, _, ends = shape
    choices = []
    for last, output, after in ends:
        pairs = {letter: pauli_angles(letter, after) for letter in "XYZ"}
        choices.append({letter: ((last, tidy(angles[last] - a)), (output, b)) for letter, (a, b) in pairs.items()})
    base = list(angles)
    # A lone term's bases become the pattern's own, and the qubits that no term names are measured in Z.
    lone = dict(next(iter(observable.terms))) if len(observable.terms) == 1 else {}
    for qubit, choice in enumerate(choices):
        for vertex, angle in choice[lone.get(qubit, "Z")]:
            base[vertex] = angle
    terms = tuple(
        Term(
            coefficient,
            tuple(ends[qubit].output for qubit, _ in factors),
            tuple(pair for qubit, letter in factors if not lone and letter != "Z" for pair in choices[qubit][letter]),
        )
        for factors, coefficient in observable.terms.items()
    )
    return Pattern(tuple(edges), tuple(inputs), shape.outputs, tuple(base), terms, observable.constant)
