"""All that a run remembers of its rounds: a few counts, however many rounds there are."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from operator import add
from typing import Any

from ...link._public.noise import FlipSet

# By Hoeffding's bound, chance puts a rate so many standard errors below 0 once in 4e10 times.
IMPOSSIBLE_ERRORS = 7.0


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

    @classmethod
    def restore(cls, counts: Mapping[str, Any]) -> Tally:
        """The tally that was `stored`, after a trip through JSON."""
        return cls(**{**counts, "odd": tuple(counts.get("odd", ())), "sums": tuple(counts.get("sums", ()))})

    def stored(self) -> dict[str, Any]:
        """The counts that are not 0, for JSON."""
        return {name: count for name, count in vars(self).items() if count}

    def __add__(self, other: Tally) -> Tally:
        counts = {name: count + getattr(other, name) for name, count in vars(self).items()}
        odd, sums = tuple(map(add, self.odd, other.odd)), tuple(map(add, self.sums, other.sums))
        return replace(Tally(**counts), odd=odd or other.odd, sums=sums or other.sums or self.sums)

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
