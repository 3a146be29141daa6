"""A computation as a measurement pattern. Its graph is public; its angles and terms are the secret."""

from __future__ import annotations

import math
from collections.abc import Collection
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from ...link._public.graph import Edge, Graph
from .flow import Flow, find_flow

MAX_TERMS = 40_000  # room for a projector on 15 qubits
MAX_QUANTITIES = 4096
PAULI_TOLERANCE = 1e-10  # over π: what a printed π/2 may be off by

Changes = tuple[tuple[int, float], ...]  # (vertex, angle over π) pairs


@dataclass(frozen=True)
class Term:
    """One summand of the observable.

    Attributes:
        coefficient: What the term's mean is multiplied by.
        readout: The outputs whose parity is the term's result.
        angles_over_pi: (vertex, angle over π) pairs that replace the pattern's own in this term's rounds.
        in_z: The outputs that this term's rounds measure in Z, whatever their angles, in ascending order.
    """

    coefficient: float
    readout: tuple[int, ...]
    angles_over_pi: Changes = ()
    in_z: tuple[int, ...] = ()


@dataclass(frozen=True)
class Quantity:
    """One value of a run that has several: an observable at one set of parameters.

    Attributes:
        observable: Its name, for the user.
        parameters: (name, value) pairs.
        terms: The summands that must be measured.
        constant: What is added to them.
        setting: Quantities with one number here share their rounds.
    """

    observable: str
    parameters: tuple[tuple[str, float], ...]
    terms: tuple[Term, ...]
    constant: float
    setting: int

    @cached_property
    def weight(self) -> float:
        """The sum of the coefficients' sizes."""
        return sum(abs(term.coefficient) for term in self.terms)


@dataclass(frozen=True)
class Pattern:
    """A computation as a graph state, and the bases in which its qubits are measured.

    Every vertex starts in |+⟩, and each edge is a CZ. Measuring at φ gives bit 0 for |0⟩ + e^{iφ}|1⟩. A term may
    measure an output in Z instead. The value is `constant` plus the mean of each term.

    Attributes:
        edges: Pairs of vertices, which are numbered from 0.
        inputs: Vertices that no X correction may fall on.
        outputs: The vertices that a term may read. The outcome of every other vertex is corrected for.
        angles_over_pi: φ/π for each vertex.
        terms: The summands of the observable; with several quantities, those of the first.
        constant: What is added to the terms.
        quantities: Each value of a run that has several, and otherwise empty.
        free: Vertices whose angles follow from parameters. The flow never takes one for a measurement of X or Y, so
            the order of measurement does not depend on the parameters' values.
        rounded_by: The most by which compiling has moved any value; None if the pattern was not compiled.
    """

    edges: tuple[Edge, ...]
    inputs: tuple[int, ...]
    outputs: tuple[int, ...]
    angles_over_pi: tuple[float, ...] = field(repr=False)
    terms: tuple[Term, ...] = field(repr=False)
    constant: float = field(default=0.0, repr=False)
    quantities: tuple[Quantity, ...] = field(default=(), repr=False)
    free: tuple[int, ...] = field(default=(), repr=False)
    rounded_by: float | None = field(default=None, repr=False, compare=False)

    @property
    def vertices(self) -> int:
        """How many there are."""
        return len(self.angles_over_pi)

    @cached_property
    def weight(self) -> float:
        """C, the sum of the coefficients' sizes; with several quantities, the largest."""
        own = sum(abs(term.coefficient) for term in self.terms)
        return max((quantity.weight for quantity in self.quantities), default=own)

    @cached_property
    def _flow(self) -> Flow:
        return find_flow(self.vertices, self.edges, self.inputs, self.outputs, lambda: _paulis(self))

    @cached_property
    def graph(self) -> Graph:
        """What the server is told: the edges and the order of measurement.

        Raises:
            InputError: If the pattern has no flow, so that its value would depend on random outcomes.
        """
        # Sorted, so that the order in which the edges were listed tells the server nothing.
        return Graph(tuple(sorted((min(edge), max(edge)) for edge in self.edges)), self._flow.order)


class Corrections(NamedTuple):
    """For each vertex, the earlier vertices whose decoded bits add up to its s_X, and those for its s_Z.

    A vertex is measured at (−1)^s_X·φ + π·s_Z. An output measured in Z has s_X added to its bit. No list holds
    an output.
    """

    x: tuple[tuple[int, ...], ...]
    z: tuple[tuple[int, ...], ...]


def corrections(pattern: Pattern) -> Corrections:
    """How the outcomes of earlier measurements change later ones, in the order of `pattern.graph`."""
    x, z = ([list[int]() for _ in range(pattern.vertices)] for _ in "xz")
    for vertex, targets in sorted(pattern._flow.targets.items()):
        for sources, later in ((x, targets.x), (z, targets.z)):
            for target in later:
                sources[target].append(vertex)
    return Corrections(tuple(map(tuple, x)), tuple(map(tuple, z)))


def has_causal_flow(pattern: Pattern) -> bool:
    """Whether each outcome gives X to one neighbour, and Z to that one's other neighbours."""
    return pattern._flow.causal


def order_shows_paulis(pattern: Pattern) -> bool:
    """Whether the order rests on some angles being multiples of π/2, and so may tell the server which."""
    return pattern._flow.uses_paulis


def all_terms(pattern: Pattern) -> list[Term]:
    """The terms of every quantity."""
    return [term for quantity in pattern.quantities for term in quantity.terms] or list(pattern.terms)


def term_vertices(pattern: Pattern) -> list[int]:
    """The vertices whose angle, basis or place in the read-out may differ between terms, in ascending order.

    The kernel's work may depend on this list. For a compiled circuit it follows from the graph and from where the
    parameters are, and not from the terms.
    """
    return sorted(_basis_vertices(pattern).union(_changed(all_terms(pattern))))


def varied_vertices(pattern: Pattern) -> list[int]:
    """The vertices whose angle or basis may differ between the rounds of several quantities, in ascending order.

    If any qubit's basis varies, all are listed, or the time that the kernel takes would tell how many do.
    """
    terms = [term for term in all_terms(pattern) if term.coefficient]
    named = _changed(terms)
    return sorted(named if named.isdisjoint(pattern.outputs) else named | _basis_vertices(pattern))


def _changed(terms: Collection[Term]) -> set[int]:
    return {vertex for term in terms for vertex, _ in term.angles_over_pi}.union(*(term.in_z for term in terms))


def _basis_vertices(pattern: Pattern) -> set[int]:
    """Where a layout chooses X, Y or Z: the outputs, and in a causal flow the vertex before each."""
    outputs, flow = set(pattern.outputs), pattern._flow
    return outputs | {vertex for vertex, targets in flow.targets.items() if flow.causal and targets.x[0] in outputs}


def _paulis(pattern: Pattern) -> dict[int, str]:
    """The vertices, outputs apart, that every term measures in X or every term in Y, up to a sign."""

    def letter(angle: float) -> str:
        fits = (name for name, at in (("X", 0), ("Y", 0.5)) if abs(math.remainder(angle - at, 1)) <= PAULI_TOLERANCE)
        return next(fits, "")

    letters = [letter(angle) for angle in pattern.angles_over_pi]
    for vertex, angle in {change for term in all_terms(pattern) for change in term.angles_over_pi}:
        if letter(angle) != letters[vertex]:
            letters[vertex] = ""
    never = {*pattern.outputs, *pattern.free}
    return {vertex: name for vertex, name in enumerate(letters) if name and vertex not in never}
