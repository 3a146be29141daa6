"""All that a run remembers of its rounds: a few counts, however many rounds there are."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from operator import add
from typing import Any, TypeVar

from ...link._public.noise import FlipSet

# By Hoeffding's bound, chance puts a rate so many standard errors below 0 once in 4e10 times.
IMPOSSIBLE_ERRORS = 7.0
_LISTS = ("odd", "sums", "uncancelled_sums", "uncancelled_rounds")

Count = TypeVar("Count", int, float)


def added(first: tuple[Count, ...], second: tuple[Count, ...]) -> tuple[Count, ...]:
    """Adds two lists of counts, entry by entry. An empty one stands for all 0."""
    return tuple(map(add, first, second)) or second or first


@dataclass(frozen=True)
class Tally:
    """The counts of an epoch, or of a whole run."""

    rounds: int = 0
    tests: int = 0
    failed: int = 0
    voided: int = 0
    signed_sum: int = 0  # of sign times result, over the computation rounds
    odd: tuple[int, ...] = ()  # one for each watched flip set; see client_job.count_passed
    pulses: int = 0  # every one that the device was told to emit or to measure, those of void rounds too
    sums: tuple[float, ...] = ()  # with several quantities, a signed sum for each. An epoch's start from 0
    double_clicks: int = 0  # measured rounds with one on any vertex ...
    doubled_tests: int = 0  # ... and the tests among them. Only those may steer a run
    shots: int = 0  # where a round has many. `double_clicks` then counts shots, and `failed` adds up shares of rounds
    # For each value: the sum of its results in the computations that drew no cancelling flip, and how many those are.
    uncancelled_sums: tuple[float, ...] = ()
    uncancelled_rounds: tuple[int, ...] = ()

    @classmethod
    def restore(cls, counts: Mapping[str, Any]) -> Tally:
        """The tally that was `stored`, after a trip through JSON."""
        return cls(**{**counts, **{name: tuple(counts.get(name, ())) for name in _LISTS}})

    def stored(self) -> dict[str, Any]:
        """The counts that are not 0, for JSON."""
        return {name: count for name, count in vars(self).items() if count}

    def __add__(self, other: Tally) -> Tally:
        pairs = ((name, own, getattr(other, name)) for name, own in vars(self).items())
        return Tally.restore({name: added(own, more) if name in _LISTS else own + more for name, own, more in pairs})

    @property
    def computations(self) -> int:
        return self.rounds - self.tests

    def rates(self, watched: Sequence[FlipSet], tests: float) -> list[float]:
        """p̃: how often exactly each watched set was flipped, by the traps that failed among so many tests."""
        pairs = zip(watched, self.odd, strict=True)
        return [(not flips) - 2 * (self.failed - 2 * odd) / tests for flips, odd in pairs]

    def rate_error(self, tests: float) -> float:
        """One standard error of each of those rates."""
        return 2 * math.sqrt(max(self.failed, 1)) / tests

    @property
    def has_impossible_rate(self) -> bool:
        """Whether some rate is further below 0 than chance allows, if the first watched set is that of no flips."""
        if not self.tests:
            return False
        rarest = min(self.tests - 2 * self.failed, 2 * (2 * min(self.odd[1:], default=self.failed) - self.failed))
        return rarest / self.tests < -IMPOSSIBLE_ERRORS * self.rate_error(self.tests)
