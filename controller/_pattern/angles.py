"""The angle grid: how many bits a job needs, how its angles are rounded to them, and what that may cost."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from ...link._limits import MAX_ANGLE_BITS, MIN_ANGLE_BITS
from .pattern import Pattern, all_terms

TOLERANCE = 1e-10  # over π: what a printed π/4 may be off by
MOST_FINE_BITS = 30  # of an angle with its fraction. Half of such a step exceeds TOLERANCE, so the grid stays exact
ROUNDING_SHARE = 1 / 20  # of ε, that a grid which the job does not name may cost

_GRIDS = range(MIN_ANGLE_BITS, MAX_ANGLE_BITS + 1)


class Dither(NamedTuple):
    """How each round rounds the angles at random: it adds a secret part of a step to each, and rounds down.

    Attributes:
        fraction_bits: The bits of that part, and those that an angle keeps below the grid's step.
        own_bits: How many of its top bits are drawn for each vertex. The vertices share the others, which is quicker.
    """

    fraction_bits: int
    own_bits: int


NEAREST = Dither(0, 0)  # every round takes the nearest step


def on_grid(angles_over_pi: Iterable[float], bits: int) -> bool:
    step = 2.0 ** (1 - bits)
    return all(abs(math.remainder(angle, step)) <= TOLERANCE for angle in angles_over_pi)


def to_grid(angle_over_pi: float, bits: int) -> int:
    return round(angle_over_pi % 2 * (1 << (bits - 1))) % (1 << bits)


def _all_angles(pattern: Pattern) -> Iterator[float]:
    yield from pattern.angles_over_pi
    for term in all_terms(pattern):
        yield from (angle for _, angle in term.angles_over_pi)


def dither_for(vertices: int, bits: int) -> Dither:
    """The fewest secret bits for which the last two terms of `budget` are within a half and a sixth of its first."""
    fraction_bits = min(bits + 2, MOST_FINE_BITS - bits)
    return Dither(fraction_bits, min(fraction_bits, math.ceil(math.log2(2 * vertices) / 2)))


def budget(vertices: int, bits: int) -> float:
    """R, the most that rounding any angles at random can move a value between −1 and 1.

    docs/theory/protocol.md proves it.
    """
    step, dither = math.tau / (1 << bits), dither_for(vertices, bits)
    each_alone = vertices * step**2 / 8
    by_shared_bits = (vertices * step / (1 << dither.own_bits)) ** 2 / 8
    by_cut_fractions = vertices * step / (2 << dither.fraction_bits)
    return each_alone + by_shared_bits + by_cut_fractions


def coarsest_grid(pattern: Pattern) -> int | None:
    """The fewest bits on whose grid all the pattern's angles lie; None if they lie on none."""
    return next((bits for bits in _GRIDS if on_grid(_all_angles(pattern), bits)), None)


def fewest_bits(vertices: int, most_rounding: float) -> int:
    """The coarsest grid on which rounding any angles moves a value between −1 and 1 by that much at most."""
    return next((bits for bits in _GRIDS if budget(vertices, bits) <= most_rounding), MAX_ANGLE_BITS)


def rounding_on(pattern: Pattern, bits: int, epsilon: float, *, is_named: bool, conceal: bool) -> tuple[float, Dither]:
    """How far rounding to this grid may move the value, and how it is done. That and `epsilon` are for weight 1.

    Unless the job has named the grid, this follows from the sizes alone, so that it tells the server nothing of the
    angles. On a named grid, angles that lie on it cost nothing, unless the job must `conceal` that and can afford to.
    Rounds draw for the rounding exactly when it is charged, so their timing tells no more.
    """
    worst = budget(pattern.vertices, bits)
    is_free = is_named and not (conceal and worst <= epsilon / 2) and on_grid(_all_angles(pattern), bits)
    return (0.0, NEAREST) if is_free else (worst, dither_for(pattern.vertices, bits))
