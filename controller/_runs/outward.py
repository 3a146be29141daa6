"""Certified figures as text. They are rounded outward, so that what is printed holds what was certified."""

from __future__ import annotations

import math
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal, localcontext

_EXACT = Context(prec=700)  # digits enough for the difference of any two floats


def _decimal(number: float) -> Decimal:
    """As Python prints it, so that 0.1 is not rounded up to 0.101."""
    return Decimal(str(number))


def _rounded(number: Decimal, width: float, rounding: str) -> Decimal:
    """To the place of the third digit of `width`."""
    place = Decimal(1).scaleb(min(0, _decimal(width).adjusted() - 2))
    return number.quantize(place, rounding, _EXACT)


def radius_text(radius: float) -> str:
    """A radius to three digits, rounded up."""
    return f"{_rounded(_decimal(radius), radius, ROUND_CEILING):f}"


def plus_or_minus(estimate: float, radius: float) -> str:
    """An interval as in "0.707 ± 0.100", widened by what rounding its centre has cost."""
    shown = _rounded(_decimal(estimate), radius, ROUND_HALF_EVEN)
    with localcontext(_EXACT):
        widened = _decimal(radius) + abs(shown - _decimal(estimate))
    return f"{shown:zf} ± {_rounded(widened, radius, ROUND_CEILING):f}"


def in_brackets(low: float, high: float) -> str:
    """An interval as in "[0.607, 0.807]", rounded outward."""
    width = high - low
    if not 1e-12 < width < math.inf:
        return f"[{low}, {high}]"
    return f"[{_rounded(_decimal(low), width, ROUND_FLOOR):zf}, {_rounded(_decimal(high), width, ROUND_CEILING):zf}]"
