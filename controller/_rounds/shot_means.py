"""What rounds of many shots give: for each round, a mean over its shots."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._pattern.pattern import Pattern, Quantity
from .._pattern.settings import settings_of

Reals = NDArray[np.float64]


def with_values(pattern: Pattern) -> Pattern:
    """The pattern in the form that has several values. There the terms that share their bases share their shots."""
    return replace(pattern, quantities=pattern.quantities or (Quantity("", (), pattern.terms, pattern.constant, 0),))


@dataclass(frozen=True, eq=False)
class Cells:
    """Each value, in each way of measuring it. A computation round gives a mean for every cell of its way.

    Attributes:
        values: J, how many values there are.
        value: The value of each cell.
        chance: The probability of each cell's way, within its setting.
        first: The first cell of each way, and then the number of cells.
    """

    values: int
    value: NDArray[np.intp]
    chance: Reals
    first: NDArray[np.intp]

    @classmethod
    def of(cls, pattern: Pattern) -> Cells:
        """Those of a pattern, in the order of its ways and then of its values."""
        pattern = with_values(pattern)
        ways = [way for setting in settings_of(pattern) for way in setting]
        served = [sorted({score.quantity for score in way.scores}) for way in ways]
        sizes = list(map(len, served))
        chance = np.repeat([way.probability for way in ways], sizes)
        return cls(len(pattern.quantities), np.concatenate(served), chance, np.cumsum([0, *sizes]))


class ShotMeans(NamedTuple):
    """Some rounds, none of them void. A shot with a double click on any vertex is *unknown*."""

    traps: NDArray[np.bool_]  # S, by test and vertex
    failed: Reals  # each test's share of shots that failed, where an unknown one counts as half
    tests_unknown: Reals  # each test's share of unknown shots
    computations: int
    cell: NDArray[np.intp]  # an entry for each cell of each computation ...
    mean: Reals  # ... with its mean of sign·y, where y is 0 in a shot that is unknown or not kept ...
    unknown: Reals  # ... and its round's share of unknown shots
    shots: int = 0  # that came, in all these rounds ...
    double_clicks: int = 0  # ... and the unknown ones among them

    @property
    def rounds(self) -> int:
        return len(self.traps) + self.computations
