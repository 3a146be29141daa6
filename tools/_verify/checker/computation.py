"""The job's pattern: its graph, its values, and the ways in which a computation round can measure it."""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from .pieces import Bits, Numbers, Reals, Table

_TOLERANCE = 1e-10  # over π, within which an angle counts as lying on a grid


@dataclass
class Way:
    """One choice of bases, and what its results say of each value.

    Attributes:
        chance: The probability with which a round of its setting draws it.
        angles: φ/π, for the vertices whose angle is not the pattern's own.
        in_z: The outputs that it measures in Z.
        reads: For each value that it serves, the share and the read-out of each term. The shares' sizes add up to 1.
    """

    chance: float
    angles: dict[int, float]
    in_z: list[int]
    reads: dict[int, list[tuple[float, list[int]]]]


def _terms_of(value: Table) -> list[Table]:
    """A value's terms. A job with only a `readout` has one, of coefficient 1."""
    return list(value["terms"]) if "terms" in value else [value | {"coefficient": 1.0}]


def _angles_of(term: Table) -> dict[int, float]:
    return dict(zip(term.get("vertices", ()), term.get("angles", ()), strict=True))


def _is_multiple(angles: Reals | float, step: float) -> Bits:
    return np.asarray(np.abs(angles - step * np.round(np.divide(angles, step))) <= _TOLERANCE)


class Computation:
    """What the job's `[computation]` table asks for, on the run's grid of angles."""

    def __init__(self, table: Table, angle_bits: int, dither: Table, *, has_many_shots: bool) -> None:
        self._table, self._dither = table, dither
        self.turn, self.fine_steps = 1 << angle_bits, 1 << dither["fraction_bits"]
        self.vertices, self.edges, self.outputs = len(table["angles_over_pi"]), table["edges"], table["outputs"]
        self.neighbours: list[list[int]] = [[] for _ in range(self.vertices)]
        for u, v in self.edges:
            self.neighbours[u].append(v)
            self.neighbours[v].append(u)
        self._values = table.get("values", [table])
        self.constants = np.array([value.get("constant", 0.0) for value in self._values])
        self.weights = np.array([sum(abs(t["coefficient"]) for t in _terms_of(value)) for value in self._values])  # C
        # With one value and one shot, a round draws one term. Otherwise terms with the same bases share their rounds.
        self.draws_one_term = "values" not in table and not has_many_shots
        settings = self._settings()
        self.settings, self.ways = len(settings), [way for ways in settings for way in ways]  # G
        self._varied = {v for way in self.ways for v in (*way.angles, *way.in_z)}
        self._bases = [self._bases_of(vertex) for vertex in range(self.vertices)]

    def _settings(self) -> list[list[Way]]:
        """The ways of each setting, all in the order of their first terms."""
        settings: dict[int, dict[object, Way]] = {}
        for j, value in enumerate(self._values):
            groups: dict[object, list[Table]] = defaultdict(list)
            for place, term in enumerate(_terms_of(value)):
                if term["coefficient"]:
                    bases = tuple(_angles_of(term).items()), tuple(term.get("in_z", ()))
                    groups[place if self.draws_one_term else bases].append(term)
            for key, terms in groups.items():
                part = sum(abs(term["coefficient"]) for term in terms)
                new = Way(part / self.weights[j], _angles_of(terms[0]), terms[0].get("in_z", []), {})
                way = settings.setdefault(value.get("setting", 0), {}).setdefault(key, new)
                way.reads[j] = [(term["coefficient"] / part, term["readout"]) for term in terms]
        return [list(ways.values()) for ways in settings.values()]

    def _bases_of(self, vertex: int) -> tuple[Reals, Bits]:
        """By way: the vertex's φ/π, and whether it is measured in Z. Where all ways agree there is one entry."""
        own, ways = self._table["angles_over_pi"][vertex], self.ways if vertex in self._varied else self.ways[:1]
        return np.array([way.angles.get(vertex, own) for way in ways]), np.array([vertex in way.in_z for way in ways])

    def basis(self, vertex: int, ways: Numbers) -> tuple[Numbers, Bits]:
        """For rounds that drew these ways: φ in `fine_steps`ths of a step of the grid, and whether it is in Z."""
        angles, in_z = self._bases[vertex]
        whole_turn = self.turn * self.fine_steps
        fine = np.rint(angles % 2 * (whole_turn // 2)).astype(np.int64) % whole_turn
        return (fine[ways], in_z[ways]) if vertex in self._varied else (fine, in_z)

    def signed_vertices(self) -> list[int]:
        """Those whose angle follows from a parameter, or is no multiple of π/2 in some term."""
        terms = [term for value in self._values for term in _terms_of(value)]
        signed = set(self._table.get("free", ()))
        for vertex, own in enumerate(self._table["angles_over_pi"]):
            angles = (_angles_of(term).get(vertex, own) for term in terms if vertex not in term.get("in_z", ()))
            if not _is_multiple(np.fromiter(angles, float), 0.5).all():
                signed.add(vertex)
        return sorted(signed)

    def rounding(self) -> float:
        """R of protocol.md: the most that rounding the angles can move a value between −1 and 1."""
        size, h = self.vertices, 2 * math.pi / self.turn
        if self.fine_steps == 1:  # nothing is rounded, so every angle must lie on the grid
            is_exact = all(_is_multiple(angles[~in_z], 2 / self.turn).all() for angles, in_z in self._bases)
            return 0.0 if is_exact else math.inf
        shared = size * h / 2 ** self._dither["own_bits"]
        return float(size * h**2 / 8 + shared**2 / 8 + size * h / (2 * self.fine_steps))
