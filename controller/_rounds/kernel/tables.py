"""Turns a pattern and an epoch's settings into the read-only tables that the C kernel uses (client_job)."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ....cext._client import ffi, lib
from ....cext._memory import Pointer
from ....link._public.noise import FlipSet
from ....link._wire.planes import flatten_sets
from ..._pattern.angles import Dither, to_grid
from ..._pattern.keeping import fewest_halvings, most_halvings, signed_vertices
from ..._pattern.pattern import Corrections, Pattern, Term, term_vertices
from ..._pattern.settings import Way
from ..epoch import Epoch
from ..sampler import Choice, Sampler

CERTAIN = 1 << lib.SAMPLER_PRECISION


class Tables:
    """Owns the arrays that `fields`, some of client_job's, point into."""

    def __init__(self) -> None:
        self.arrays: list[NDArray[np.generic]] = []
        self.fields: dict[str, object] = {}

    def _lend(self, values: ArrayLike, kind: str) -> Pointer:
        self.arrays.append(np.ascontiguousarray(values, kind))
        lent: Pointer = ffi.from_buffer(f"{kind}_t[]", self.arrays[-1])
        return lent

    def _sets(self, sets: Iterable[Sequence[int]]) -> dict[str, object]:
        start, items = flatten_sets(sets)
        return {"count": len(start) - 1, "start": self._lend(start, "uint32"), "items": self._lend(items, "uint32")}

    def _sampler(self, sampler: Sampler) -> dict[str, object]:
        choices = sampler.choices
        if not choices and not sampler.go_on:
            return {"choice_count": 0, "steps": 0}
        weights = [np.asarray(choice.weights, np.float64) for choice in choices]
        shapes = [(len(choice.weights), choice.by_bits) for choice in choices]
        return {
            "choice_count": len(choices),
            "choices": ffi.cast("sampler_choice *", self._lend(shapes, "uint32")),
            "thresholds": self._lend(np.concatenate([[], *map(_thresholds, weights)]), "uint64"),
            "negative": self._lend(np.concatenate([np.zeros(0, bool), *(each < 0 for each in weights)]), "uint8"),
            "sets": self._sets(flips for choice in choices for flips in choice.sets),
            "steps": len(sampler.go_on),
            "go_on": self._lend([round(p * CERTAIN) for p in sampler.go_on], "uint64"),
            "unused_bits": lib.SAMPLER_PRECISION - sampler.precision,
        }


class PatternTables(Tables):
    """The secret computation, which is the same in every epoch."""

    def __init__(self, pattern: Pattern, sources: Corrections, bits: int, dither: Dither) -> None:
        super().__init__()
        fine_bits = bits + dither.fraction_bits
        terms = [term for term in pattern.terms if term.coefficient and not pattern.quantities] or [Term(1.0, ())]
        tail = {vertex: place for place, vertex in enumerate(term_vertices(pattern))}
        changes = change_table(pattern, terms, tail, fine_bits)
        for row, term in zip(changes, terms, strict=True):
            row[[tail[vertex] for vertex in term.readout]] |= 1 << lib.CHANGE_READOUT
        self.fields = {
            "vertices": pattern.vertices,
            "angle_bits": bits,
            "fraction_bits": dither.fraction_bits,
            "own_bits": dither.own_bits,
            "angles": self._lend([to_grid(angle, fine_bits) for angle in pattern.angles_over_pi], "uint32"),
            "neighbours": self._sets(pattern.graph.neighbours),
            "sources": self._sets(
                [*(u | lib.CORRECTS_X for u in x), *(u | lib.CORRECTS_Z for u in z)]
                for x, z in zip(*sources, strict=True)
            ),
            "tail_size": len(tail),
            "tail": self._lend(list(tail), "uint32"),
            "term_changes": self._lend(changes, "uint32"),
            "terms": self._sampler(Sampler((Choice([term.coefficient for term in terms]),))),
        }


class KeepingTables(Tables):
    """Each vertex's rule (client_keep_bit), such that one measured computation in 2^`halvings` is kept."""

    def __init__(self, pattern: Pattern, halvings: int) -> None:
        super().__init__()
        rules = np.zeros(pattern.vertices, np.uint8)
        if halvings == most_halvings(pattern):
            rules[:] = 1 << lib.KEEP_NEEDS_BIT_0
            rules[list(pattern.outputs)] = 0
        elif halvings == fewest_halvings(pattern):
            rules[list(signed_vertices(pattern))] = 1 << lib.KEEP_NEEDS_NO_X
        else:
            raise ValueError(f"no rule keeps one of this pattern's computations in 2^{halvings}")
        self.rules = self._lend(rules, "uint8")


class EpochTables(Tables):
    def __init__(self, epoch: Epoch) -> None:
        super().__init__()
        self.fields = {
            "cancellation": self._sampler(epoch.cancellation),
            "colours": self._sampler(epoch.colours),
            "test_probability": round(epoch.test_probability * CERTAIN),
            "test_quota": epoch.test_quota,
            "total_rounds": epoch.rounds,
            "count_passed": epoch.count_passed,
        }


class WatchedTables(Tables):
    """Apart from the other settings, as one long list may serve many epochs."""

    def __init__(self, watched: tuple[FlipSet, ...]) -> None:
        super().__init__()
        self.watched = watched
        self.fields = {"watched": self._sets(watched)}


def change_table(
    pattern: Pattern, bases: Sequence[Term | Way], column: Mapping[int, int], fine_bits: int
) -> NDArray[np.uint32]:
    """A row for each term or way: how it changes the basis of the vertex in each column (client_change_bit)."""
    own = {vertex: to_grid(pattern.angles_over_pi[vertex], fine_bits) for vertex in column}
    changes = np.zeros((len(bases), len(column)), np.uint32)
    for row, each in zip(changes, bases, strict=True):
        for vertex, angle in each.angles_over_pi:
            row[column[vertex]] = (to_grid(angle, fine_bits) ^ own[vertex]) << lib.CHANGE_ANGLE
        for vertex in each.in_z:
            row[column[vertex]] |= 1 << lib.CHANGE_IN_Z
    return changes


def _thresholds(weights: NDArray[np.float64]) -> NDArray[np.float64]:
    sums: NDArray[np.float64] = np.abs(weights)
    sums.cumsum(out=sums)
    sums /= sums[-1]
    sums *= CERTAIN
    np.minimum(np.rint(sums, out=sums), CERTAIN - 1, out=sums)
    return sums[:-1]
