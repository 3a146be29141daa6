"""The angle grid: how many bits a job needs, and what rounding to them may cost."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from ...link._errors import InputError
from ...link._limits import MAX_ANGLE_BITS, MIN_ANGLE_BITS
from .pattern import Pattern, all_terms

TOLERANCE = 1e-10  # over π: what a printed π/4 may be off by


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


def choose_grid(pattern: Pattern, asked_bits: int | None, epsilon: float, conceal: bool) -> tuple[int, float]:
    """The bits of an angle and how far rounding to them may move the value.

    That and `epsilon` are for an observable of weight 1. With `conceal`, angles on an asked grid are charged too where
    that is affordable, so that the number of rounds does not tell the server that they are on it.
    """

    def worst(bits: int) -> float:
        return pattern.vertices * math.pi / (1 << bits)

    def charge(bits: int) -> float:
        return 0.0 if on_grid(_all_angles(pattern), bits) else worst(bits)

    grids = range(MIN_ANGLE_BITS, MAX_ANGLE_BITS + 1)
    fitting = next((bits for bits in grids if charge(bits) <= epsilon / 20), MAX_ANGLE_BITS)
    bits = asked_bits or fitting
    rounding = worst(bits) if conceal and asked_bits and worst(bits) <= epsilon / 2 else charge(bits)
    if rounding >= epsilon:
        fix = f"Set angle_bits = {fitting} or leave it out" if charge(fitting) < epsilon else "Use fewer vertices"
        raise InputError(
            f"computation.angle_bits: some angles are off the {bits}-bit grid, and rounding {pattern.vertices} of "
            f"them may move the result by {rounding * pattern.weight:.3g}, which ε cannot absorb. "
            f"{fix}, or raise epsilon"
        )
    return bits, rounding
