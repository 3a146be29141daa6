"""The flip sets whose rates a run measures. Their list is fixed for the run, which keeps its state bounded."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from ....link._public.graph import Graph
from ....link._public.noise import FlipSet, NoiseModel
from ..fewest_rounds import Array
from ..tested_sets import likely_rates, local_flip_sets

_SETS_A_VERTEX = 64  # counting so many costs about a tenth of a round
_PRODUCTS_A_VERTEX = 16
_MOST_GENERATED = 1 << 15

# Sets of one family tend to have like rates, so many faint ones can be measured together.
NO_FLIP, SINGLE, EDGE, LOCAL, GUESSED, GUESSED_PRODUCT, PAIR, LARGER = range(8)
FAMILIES = LARGER + 1


@dataclass(frozen=True, eq=False)
class Candidates:
    """The flip sets that a run counts failed traps for, and what is known of them beforehand."""

    sets: tuple[FlipSet, ...]  # distinct, with ∅ first
    vertices: int
    family: NDArray[np.intp]
    guess: Array  # each set's rate by the job's [noise]
    shape: Array  # within a family, rates are expected in proportion to this


def choose_candidates(graph: Graph, model: NoiseModel, sets: tuple[FlipSet, ...] | None = None) -> Candidates:
    """Takes the model's sets, the graph's local ones, and all up to the largest cheap size; or else those given."""
    count = graph.vertices
    guess = likely_rates(model, min(_PRODUCTS_A_VERTEX * count, _MOST_GENERATED))
    family = dict.fromkeys(local_flip_sets(graph), LOCAL) | dict.fromkeys(graph.edges, EDGE)
    family |= {(vertex,): SINGLE for vertex in range(count)} | dict.fromkeys(guess, GUESSED_PRODUCT)
    family |= {flips: GUESSED for flips, _ in model.entries} | {(): NO_FLIP}
    if sets is None:
        listed, room = dict.fromkeys(family), min(_SETS_A_VERTEX * count, _MOST_GENERATED) - count - 1
        for size in range(2, count + 1):
            if (room := room - math.comb(count, size)) < 0:
                break
            listed |= dict.fromkeys(combinations(range(count), size))
        sets = tuple(listed)
    families = np.array([family.get(flips, PAIR if len(flips) == 2 else LARGER) for flips in sets])
    guessed = np.array([guess.get(flips, 0.0) for flips in sets])
    shape = np.where((families == GUESSED) | (families == GUESSED_PRODUCT), guessed, 1.0)
    return Candidates(sets, count, families, guessed, shape)
