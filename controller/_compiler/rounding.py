"""The one running bound on all that the compiler rounds, drops or cannot check.

Any step may add to it, however deep, so it is kept in a context variable. A result that is cached must keep its own
bound, from `counting`, and add that again each time it is used.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

# Of a number's size: allows for some tens of floating-point operations on it, in all the steps that follow.
ARITHMETIC = 4e-15


@dataclass(slots=True)
class Rounding:
    """How far what is compiled may be from what was asked for.

    Attributes:
        of_gates: The operator norm of the difference of the two circuits, up to a global phase.
        of_terms: The summed sizes of the changes to an observable's coefficients.
    """

    of_gates: float = 0.0
    of_terms: float = 0.0

    def __add__(self, other: Rounding) -> Rounding:
        return Rounding(self.of_gates + other.of_gates, self.of_terms + other.of_terms)

    def shift(self, weight: float) -> float:
        """The most that it moves the value of an observable whose coefficients' sizes sum to `weight`."""
        return 2 * weight * self.of_gates + self.of_terms


_running: ContextVar[Rounding] = ContextVar("rounding")


@contextmanager
def counting() -> Iterator[Rounding]:
    """A new bound, which takes all that is charged in this block in place of any outer one."""
    token = _running.set(own := Rounding())
    try:
        yield own
    finally:
        _running.reset(token)


def charge(of_gates: float = 0.0, of_terms: float = 0.0) -> None:
    """Adds to the running bound, if one is being counted."""
    if (running := _running.get(None)) is not None:
        running.of_gates += of_gates
        running.of_terms += of_terms
