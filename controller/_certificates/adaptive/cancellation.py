"""The signed measures c that an epoch can draw its flips from.

Probabilities are rounded to whole numbers of 2^−PRECISION first, and c is then worked out from those numbers. So the
residual is told exactly what the kernel draws.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ....link._public.noise import FlipSet
from ..._rounds.sampler import Choice, Sampler
from ..fewest_rounds import Array

PRECISION = 20
_WHOLE = 1 << PRECISION


@dataclass(frozen=True, eq=False)
class OnSpan:
    """Any c on the span of a few flip sets. Entry i is for the XOR of the sets that the bits of i select."""

    gamma: float
    sampler: Sampler
    basis: tuple[FlipSet, ...]
    measure: Array


@dataclass(frozen=True, eq=False)
class Geometric:
    """The inverse of the signed table m, as a geometric series that is cut short."""

    gamma: float
    sampler: Sampler
    table: Array  # m, with one entry for each candidate flip set; the first is ∅
    cut: float  # at least the 1-norm of the difference that cutting the series makes


Cancellation = OnSpan | Geometric


def on_span(basis: tuple[FlipSet, ...], wanted: Array) -> OnSpan:
    """The cancellation nearest to the measure `wanted` that the kernel can draw from."""
    gamma, shares = float(np.abs(wanted).sum()), _whole_shares(wanted)
    sampler = Sampler((Choice(shares, basis, by_bits=True),), precision=PRECISION)
    return OnSpan(gamma, sampler, basis, shares * (gamma / _WHOLE))


def geometric(sets: Sequence[FlipSet], wanted: Array, most_cut: float) -> Geometric:
    """The inverse of the table `wanted`, cut short at a cost of `most_cut` at most.

    `wanted` must be larger at ∅ than the sizes of its other entries together. It is never normalised.
    """
    quiet, others = float(wanted[0]), np.flatnonzero(wanted[1:]) + 1
    ratio = math.floor(np.abs(wanted[others]).sum() / quiet * _WHOLE) / _WHOLE
    if not (quiet > 0 and ratio < 1):
        raise ValueError("this table has no geometric inverse")
    table, gamma = np.zeros_like(wanted), 1 / (quiet * (1 - ratio))
    table[0] = quiet
    if not ratio:
        return Geometric(gamma, Sampler(), table, 0.0)
    shares = _whole_shares(wanted[others])
    table[others] = shares * (ratio * quiet / _WHOLE)
    # The last step takes the probability of all later ones: that much is misplaced, and as much is missing.
    steps = max(1, math.ceil(math.log(most_cut / (2 * gamma)) / math.log(ratio)) - 1)
    sampler = Sampler((Choice(shares, [sets[index] for index in others.tolist()]),), (ratio,) * steps, PRECISION)
    return Geometric(gamma, sampler, table, 2 * gamma * ratio ** (steps + 1))


def _whole_shares(values: Array) -> Array:
    """Signed whole numbers whose sizes add up to 2^PRECISION. The last is never 0, which the kernel cannot draw."""
    running = np.abs(values).cumsum()
    edges = np.minimum(np.rint(running * (_WHOLE / running[-1])), _WHOLE - 1)
    edges[-1] = _WHOLE
    edges[1:] -= edges[:-1].copy()
    return np.asarray(np.copysign(edges, values))
