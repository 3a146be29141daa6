"""All that a run of many shots a round remembers of its epochs. Its size does not grow with the rounds."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

from .....link._public.noise import FlipSet
from ...._rounds.shot_means import ShotMeans
from ...._rounds.tally import IMPOSSIBLE_ERRORS, Tally
from ...goal import Goal
from ..shots_bound import Bet, ShotSums
from ..totals import Totals
from .estimate import Seen, ShotEstimate


class ShotEpoch(NamedTuple):
    """An epoch's bet, and the sums of its rounds so far. One that only learns has none for the bound."""

    bet: Bet
    seen: Seen
    sums: ShotSums | None

    @classmethod
    def begin(cls, bet: Bet) -> ShotEpoch:
        return cls(bet, Seen.nothing(bet.design), bet.no_rounds() if bet.stakes.weight else None)

    def added(self, means: ShotMeans) -> ShotEpoch:
        """The epoch with some more rounds."""
        return ShotEpoch(self.bet, self.seen.added(self.bet, means), self.sums and self.bet.added(self.sums, means))


@dataclass(frozen=True, eq=False, kw_only=True)
class ShotTotals(Totals):
    """The `Totals`, with what the policy has learnt, and whether all epochs test every flip set."""

    estimate: ShotEstimate
    every_set: bool

    def after_shots(self, epoch: ShotEpoch, tally: Tally, goal: Goal) -> ShotTotals:
        """Adds an epoch, whole or cut short."""
        (bet, seen, sums), stakes = epoch, epoch.bet.stakes
        estimate = self.estimate.after(bet, seen, goal.shots)
        new = replace(self, estimate=estimate, noise=estimate.noise, total=self.total + tally)
        if sums and sums.rounds:
            ledger, weighted_gamma = (
                bet.entered(self.ledger, sums),
                stakes.weight * stakes.cancellation.gamma * sums.rounds,
            )
            new = replace(
                new,
                ledger=replace(ledger, charged=ledger.charged + goal.terms.bias * weighted_gamma),
                tested=stakes.tested,
                weighted_gamma=self.weighted_gamma + weighted_gamma,
                variance=self.variance + stakes.weight**2 * float(seen.gain_squares.max()),
            )
        return new.at_an_epochs_end(tuple(bet.design.sets), goal.delta) if tally.rounds else new

    def measured(self, sets: tuple[FlipSet, ...]) -> tuple[list[float], float]:
        """The error is over rounds, never over shots. It allows for one round more in which every shot failed."""
        tests, estimate = self.total.tests, self.estimate
        return (estimate.all_rates / tests).tolist(), 2 * math.sqrt(estimate.all_squares + 1) / tests

    @property
    def cancels_rates_below_zero(self) -> bool:
        return self.every_set

    @property
    def has_impossible_rate(self) -> bool:
        if self.every_set or not self.total.tests:
            return False
        rates, error = self.measured(())
        return min(rates) < -IMPOSSIBLE_ERRORS * error
