"""A measuring client's clicks in light of several photons, as a table over all its bases.

Detectors that stay dark are described by a 2 × 2 operator on a vertex's rails: the chance that they would have caught
a photon in each state. A source need only say how likely it is that no photon is caught, for any such operator on each
vertex. Differences of those chances then give every pattern of clicks.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...link._public.graph import Graph
from ...link._public.noise import NoiseModel
from .settings import Optics
from .tables import Complexes, Reals, along_axes, equator_terms, flips_giving, pole_terms, sampled_states, trap_of

# From a list of operators, the chance that nothing is caught, with an axis over that list for each vertex.
Silence = Callable[[Complexes], Reals]

_PATTERNS = 3  # of a vertex's clicks: detector 0 alone, detector 1 alone, and both
_X, _Y, _Z = range(3)


class AnalyserTable(NamedTuple):
    """A slot's chance of each pattern in which every vertex clicks."""

    terms: Reals  # an axis for each vertex, over the terms of its detector 0's state; then one for each one's pattern
    harmonics: int


class Tests(NamedTuple):
    """What a client's test rounds will meet."""

    share: float  # of the slots, those in which every vertex clicks
    flips: NoiseModel
    double_clicks: float  # of the rounds, those with one on some vertex


def analyser_table(optics: Optics, silence: Silence, harmonics: int) -> AnalyserTable:
    """The table for a source whose light has met all loss but the weaker detector's own."""
    states, to_terms = sampled_states(harmonics)
    zero, one = _catching(optics, states)
    every = np.stack([np.zeros_like(zero), zero, one, zero + one], 1).reshape(-1, 2, 2)
    rows = every.round(12).reshape(-1, 4).view(float)  # many are the same, and need be asked only once
    _, firsts, places = np.unique(rows, return_index=True, return_inverse=True, axis=0)
    calm = 1 - optics.dark_count
    # Each pattern, from the chances that nothing is asked, that detector 0 is dark, that 1 is, and that both are.
    signs = np.array([[0, 0, 1, -1], [0, 1, 0, -1], [1, -1, -1, 1]]) * [1, calm, calm, calm**2]
    chosen = np.eye(len(firsts))[places.reshape(len(states), 4)]
    to_table = np.einsum("ts,pq,sqk->tpk", to_terms, signs, chosen).reshape(-1, len(firsts))
    chances = silence(every[firsts])
    vertices = chances.ndim
    terms = along_axes([to_table] * vertices, chances).reshape((len(states), _PATTERNS) * vertices)
    order = *range(0, 2 * vertices, 2), *range(1, 2 * vertices, 2)
    return AnalyserTable(np.ascontiguousarray(terms.transpose(order)), harmonics)


def _catching(optics: Optics, states: Complexes) -> tuple[Complexes, Complexes]:
    """The operators of detector 0 and of detector 1, for each state. To measure Z, the splitter is left out."""
    near, far = math.sqrt(0.5 - optics.splitter_imbalance), math.sqrt(0.5 + optics.splitter_imbalance)
    flawed = states[:-2] * [near, far * np.exp(1j * optics.phase_error)] * math.sqrt(2)
    kets = np.vstack([flawed, states[-2:]])
    zero = np.einsum("sa,sb->sab", kets, kets.conj())
    return zero, (1 - optics.detector_mismatch) * (np.eye(2) - zero)


def expected_tests(table: AnalyserTable, graph: Graph) -> Tests:
    """Averages over every trap, and over the client's swaps of its detectors. A double click is a coin's toss."""
    vertices = graph.vertices
    equator = (equator_terms(quarters * math.pi / 2, table.harmonics) for quarters in (0, 2, 1, 3))
    bases = np.array([*equator, *pole_terms(table.harmonics)])  # X, Y and Z, each as it is and then swapped
    chances = along_axes([bases] * vertices, table.terms)
    patterns = tuple(range(vertices, 2 * vertices))
    success = chances.sum(patterns, keepdims=True)
    given = chances / success

    def trap_mean(subset: int) -> float:
        inside, odd, sign = trap_of(graph, subset)
        read = np.logical_or(inside, odd)
        swaps = [np.array([[0.5, -0.5 if counts else 0.5]]) for counts in read]
        results = [np.array([[1.0, -1.0, 0.0] if counts else [1.0, 1.0, 1.0]]) for counts in read]
        return sign * float(along_axes([*swaps, *results], given[measured(subset)]).sum())

    def measured(subset: int) -> tuple[slice, ...]:
        inside, odd, _ = trap_of(graph, subset)
        axes = ((_Y if is_odd else _X) if is_inside else _Z for is_inside, is_odd in zip(inside, odd, strict=True))
        return tuple(slice(2 * axis, 2 * axis + 2) for axis in axes)

    single = given[(..., *[slice(2)] * vertices)].sum(patterns)
    traps = [measured(subset) for subset in range(1 << vertices)]
    slots, singles = (float(np.mean([each[trap].mean() for trap in traps])) for each in (1 / success, single))
    return Tests(1 / slots, flips_giving(trap_mean, vertices), max(0.0, round(1 - singles, 9)))
