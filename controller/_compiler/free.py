"""Numbers that depend on a circuit's free parameters.

The compiler carries them along without their values, so the graph that it builds cannot depend on those.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Mapping

from ...link._errors import InputError


class Free:
    """A parameter, given by its name, or a function of such numbers.

    It equals no other number, so it never cancels.
    """

    __slots__ = ("arguments", "function")

    def __init__(self, function: Callable[..., float] | str, *arguments: Angle) -> None:
        self.function = function  # or the parameter's name
        self.arguments = arguments

    def __add__(self, other: Angle) -> Free:
        return Free(operator.add, self, other)

    __radd__ = __add__

    def __sub__(self, other: Angle) -> Free:
        return Free(operator.sub, self, other)

    def __neg__(self) -> Free:
        return Free(operator.neg, self)

    def __truediv__(self, other: float) -> Free:
        return Free(operator.truediv, self, other)


Angle = float | Free


class Values:
    """One value for each parameter, and the numbers that follow from them."""

    def __init__(self, parameters: Mapping[str, float]) -> None:
        self._parameters = parameters
        self._known: dict[Free, float] = {}

    def of(self, number: Angle) -> float:
        """The number's value. Each part of it is worked out once, however many numbers share that part.

        Raises:
            InputError: It is not a finite real number.
        """
        if not isinstance(number, Free):
            return number
        waiting = [number]  # a long circuit nests sums too deeply for recursion
        while waiting:
            last = waiting[-1]
            if last in self._known:
                waiting.pop()
            elif missing := [part for part in last.arguments if isinstance(part, Free) and part not in self._known]:
                waiting += missing
            else:
                self._known[last] = self._compute(last)
        return self._known[number]

    def _compute(self, number: Free) -> float:
        """The value of a number whose arguments are all known."""
        if isinstance(number.function, str):
            return self._parameters[number.function]
        arguments = [self._known[part] if isinstance(part, Free) else part for part in number.arguments]
        try:
            value = float(number.function(*arguments))
        except InputError:
            raise
        except (ArithmeticError, ValueError, TypeError, RuntimeError):
            value = math.nan
        if not math.isfinite(value):
            raise InputError("with these values an angle is not a finite real number; is there a division by zero?")
        return value
