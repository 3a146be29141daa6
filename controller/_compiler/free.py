"""Numbers that depend on a circuit's free parameters.

The compiler carries them along without their values, so the graph that it builds cannot depend on those.
"""

from __future__ import annotations

import operator
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import repeat
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...link._errors import InputError
from .rounding import ARITHMETIC, charge
from .work import Work

Column = NDArray[np.float64]  # a number's value at each set of parameters

_STEPS_ON_A_COLUMN = 0.02  # for each value, where numpy works out all at once
_SCANNING = "working out each angle at each set of parameters; split the scan, or merge its rotations"


class Free:
    """A parameter, given by its name, or a function of such numbers.

    It equals no other number, so it never cancels. `steps` is the work of calling the function once.
    """

    __slots__ = ("arguments", "function", "steps")

    def __init__(self, function: Callable[..., Any] | str, *arguments: Angle, steps: float = 0.3) -> None:
        self.function = function  # or the parameter's name
        self.arguments = arguments
        self.steps = _STEPS_ON_A_COLUMN if function in _TAKE_COLUMNS else steps

    def __add__(self, other: Angle) -> Free:
        return Free(_merged, self, other)

    __radd__ = __add__

    def __sub__(self, other: Angle) -> Free:
        return Free(_merged, self, -other)

    def __neg__(self) -> Free:
        return Free(operator.neg, self)

    def __mul__(self, other: float) -> Free:
        return Free(operator.mul, self, other)

    def __truediv__(self, other: float) -> Free:
        return Free(operator.truediv, self, other)


Angle = float | Free


def _merged(first: Column, second: Column) -> Column:
    """The compiler's own sum of two angles, which may lose the small one's last digits."""
    total = first + second
    charge(ARITHMETIC * float(np.abs(total).max()))
    return total


_TAKE_COLUMNS = {_merged, operator.add, operator.sub, operator.mul, operator.truediv, operator.neg}


class Values(dict[Free, float]):
    """The values of some free numbers, at one set of parameters."""

    def of(self, number: Angle) -> float:
        return self[number] if isinstance(number, Free) else number


def values_at(numbers: Iterable[Angle], sets: Sequence[Mapping[str, float]]) -> Iterator[Values]:
    """The numbers' values at each set of parameters. Each part is worked out once, for all the sets together.

    Raises:
        InputError: One is not a finite real number, or there is too much to work out.
    """
    wanted = [number for number in numbers if isinstance(number, Free)]
    order = _parts_first(wanted)
    Work().spend(len(sets) * sum(number.steps for number in order), _SCANNING)
    uses = Counter([*wanted, *(part for number in order for part in number.arguments if isinstance(part, Free))])
    known: dict[Free, Column] = {}
    with np.errstate(all="ignore"):
        for number in order:
            known[number] = _column(number, known, sets)
            for part in number.arguments:
                if isinstance(part, Free):
                    uses[part] -= 1
                    if not uses[part]:
                        del known[part]
    table = np.array([known[number] for number in wanted]).reshape(len(wanted), len(sets))
    charge(ARITHMETIC * float(np.abs(table).max(axis=1).sum()))
    return (Values(zip(wanted, row.tolist(), strict=True)) for row in table.T)


def _parts_first(numbers: list[Free]) -> list[Free]:
    """The numbers and all their parts, each after its own. A long circuit nests sums too deeply for recursion."""
    order: dict[Free, None] = {}
    waiting = numbers[::-1]
    while waiting:
        parts = (part for part in waiting[-1].arguments if isinstance(part, Free) and part not in order)
        if (missing := next(parts, None)) is None:
            order[waiting.pop()] = None
        else:
            waiting.append(missing)
    return list(order)


def _column(number: Free, known: Mapping[Free, Column], sets: Sequence[Mapping[str, float]]) -> Column:
    """The values of a number whose parts are all known."""
    function = number.function
    if isinstance(function, str):
        return np.array([parameters[function] for parameters in sets], np.float64)
    if function in _TAKE_COLUMNS:
        column: Column = function(*[known[part] if isinstance(part, Free) else part for part in number.arguments])
    else:
        lists = [known[part].tolist() if isinstance(part, Free) else repeat(part) for part in number.arguments]
        try:
            column = np.fromiter(map(function, *lists), np.float64, len(sets))
        except InputError:
            raise
        except (ArithmeticError, ValueError, TypeError, RuntimeError):
            column = np.array([np.nan])
    if not np.isfinite(column).all():
        raise InputError("with these values an angle is not a finite real number; is there a division by zero?")
    return column
