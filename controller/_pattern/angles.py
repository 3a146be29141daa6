"""The angle grid: how many bits a job needs, how its angles are rounded to them, and what that may cost."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from ...link._errors import InputError
from ...link._limits import MAX_ANGLE_BITS, MIN_ANGLE_BITS
from .pattern import Pattern, all_terms

TOLERANCE = 1e-10  # over π: what a printed π/4 may be off by
MOST_FINE_BITS = 30  # of an angle with its fraction. Half of such a step exceeds TOLERANCE, so the grid stays exact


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


def choose_grid(
    pattern: Pattern, asked_bits: int | None, epsilon: float, *, conceal: bool, resolved_bits: int, negligible: float
) -> tuple[int, float, Dither]:
    """The bits of an angle, how far rounding to them may move the value, and how it is done.

    That distance and `epsilon` are for an observable of weight 1. Unless bits are asked for, it takes the fewest for
    which the distance is within ε/20 and `negligible`, or the lab's `resolved_bits` if those are fewer.

    With `conceal`, angles on an asked grid are charged too where that is affordable, so that the number of rounds does
    not tell the server that they are on it. Rounds draw for the rounding exactly when it is charged, so their timing
    tells no more.
    """

    def charge(bits: int) -> float:
        return 0.0 if on_grid(_all_angles(pattern), bits) else budget(pattern.vertices, bits)

    grids = range(MIN_ANGLE_BITS, MAX_ANGLE_BITS + 1)
    fitting = next((bits for bits in grids if charge(bits) <= min(epsilon / 20, negligible)), MAX_ANGLE_BITS)
    bits = asked_bits or max(MIN_ANGLE_BITS, min(fitting, resolved_bits))
    worst = budget(pattern.vertices, bits)
    rounding = worst if conceal and asked_bits and worst <= epsilon / 2 else charge(bits)
    if rounding >= epsilon:
        where, fix = "computation.angle_bits", "Use fewer vertices"
        if not asked_bits and bits < fitting:
            where = f"the device or the server resolves {resolved_bits} bits"
        elif charge(fitting) < epsilon:
            fix = f"Set angle_bits = {fitting} or leave it out"
        raise InputError(
            f"{where}: some angles are off the {bits}-bit grid, and rounding {pattern.vertices} of them may move the "
            f"result by {rounding * pattern.weight:.3g}, which ε cannot absorb. {fix}, or raise epsilon"
        )
    return bits, rounding, dither_for(pattern.vertices, bits) if rounding else NEAREST
