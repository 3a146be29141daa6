"""How a wire's last two angles choose X, Y or Z, so that the graph never depends on the observable."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from ....link._public.graph import Edge
from ..._pattern.pattern import Changes, Pattern, Term
from ..free import Angle, Free, Values
from ..observables import Observable
from ..rotations import Matrix, pauli_angles, tidy

Basis = dict[int, str]  # a letter by qubit
Bases = tuple[Changes, tuple[int, ...]]  # a term's own angles, and the outputs that it measures in Z


class End(NamedTuple):
    """A qubit's last vertex before its output, and the gate still owed after it."""

    last: int
    after: Matrix


@dataclass(frozen=True)
class Layout(ABC):
    """A circuit laid out: one graph for all values of its parameters. Its observables name output i as qubit i."""

    edges: Sequence[Edge]
    inputs: Sequence[int]
    outputs: Sequence[int]
    angles: Sequence[Angle]

    @cached_property
    def free(self) -> tuple[int, ...]:
        """The vertices whose angles follow from parameters."""
        return tuple(vertex for vertex, angle in enumerate(self.angles) if isinstance(angle, Free))

    @abstractmethod
    def pattern(self, observable: Observable, values: Values) -> Pattern:
        """The pattern for one observable, at one set of parameters."""

    @abstractmethod
    def changes(self, basis: Basis, values: Values) -> Bases:
        """How a basis, at some parameters, differs from the pattern of a constant."""


@dataclass(frozen=True)
class Shape(Layout):
    """A layout with a vertex after each wire, and so with one graph for all observables on its qubits."""

    ends: Sequence[End]  # one a wire, in the order of the outputs

    @cached_property
    def _turns(self) -> list[dict[str, tuple[float, float]]]:
        return [{letter: pauli_angles(letter, end.after) for letter in "XYZ"} for end in self.ends]

    @cached_property
    def _free_wires(self) -> set[int]:
        return {wire for wire, end in enumerate(self.ends) if isinstance(self.angles[end.last], Free)}

    def pattern(self, observable: Observable, values: Values) -> Pattern:
        """The pattern with a term for each of the observable's, which sets the last two angles of its wires."""
        angles = [tidy(values.of(angle)) if isinstance(angle, Free) else angle for angle in self.angles]
        choices = [
            {letter: ((end.last, tidy(angles[end.last] - a)), (output, b)) for letter, (a, b) in turns.items()}
            for end, output, turns in zip(self.ends, self.outputs, self._turns, strict=True)
        ]
        # A lone term's bases become the pattern's own, and the qubits that no term names are measured in Z.
        lone = dict(next(iter(observable.terms))) if len(observable.terms) == 1 else {}
        for qubit, choice in enumerate(choices):
            for vertex, angle in choice[lone.get(qubit, "Z")]:
                angles[vertex] = angle
        terms = []
        for factors, coefficient in observable.terms.items():
            own = (pair for qubit, letter in factors if not lone and letter != "Z" for pair in choices[qubit][letter])
            terms.append(Term(coefficient, tuple(self.outputs[qubit] for qubit, _ in factors), tuple(own)))
        inputs, outputs = tuple(self.inputs), tuple(self.outputs)
        return Pattern(tuple(self.edges), inputs, outputs, tuple(angles), tuple(terms), observable.constant)

    def changes(self, basis: Basis, values: Values) -> Bases:
        """The qubits that a basis does not name are measured in Z."""
        angles = {vertex: tidy(values.of(self.angles[vertex])) for vertex in self.free}
        for wire in self._free_wires.union(basis):
            end, letter = self.ends[wire], basis.get(wire, "Z")
            if letter != "Z" or end.last in angles:
                angles[end.last] = tidy(values.of(self.angles[end.last]) - self._turns[wire][letter][0])
            if letter != "Z":
                angles[self.outputs[wire]] = self._turns[wire][letter][1]
        return tuple(sorted(angles.items())), ()
