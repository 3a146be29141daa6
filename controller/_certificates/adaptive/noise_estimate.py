"""What the test rounds so far say of the server's flips. It steers the policy, and certifies nothing."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..._rounds.tally import Tally
from ..fewest_rounds import Array
from .candidates import FAMILIES, GUESSED, SINGLE, Candidates

_FORGETTING = 0.5  # a test's weight falls as this power of the run's length
_RECENT_FAILURES = 80  # the failed traps before the last epoch that the total rate remembers
_WARINESS = 2.0  # after a change, old tests weigh as much as the new ones; after each further one, so many times more
_CHANGES_FOLLOWED = 2  # sudden changes, as of a cheat who starts and stops, before the noise counts as restless
_BELIES_THE_GUESS = 0.7  # of its share of quiet rounds: with fewer in the first epoch, the job's [noise] is dropped

# A family counts once its common rate is this many standard errors above 0. Single flips need least proof.
_PROOF = np.full(FAMILIES, 2.5)
_PROOF[[SINGLE, GUESSED]] = 0.0


@dataclass(frozen=True, eq=False)
class NoiseEstimate:
    """The measured rate of each candidate flip set, with old tests counting for less."""

    rates: Array  # by candidate
    tests: float = 0.0  # that they rest on, with old ones discounted
    recent_tests: float = 0.0  # that their total rests on. It is known sooner, and so can follow a drift
    changes: int = 0  # epochs that contradicted those before

    @property
    def noisy(self) -> float:
        """ρ, the share of rounds with flips. It allows for one failed trap more, as a few tests may have seen none."""
        return min(1.0, 1 - float(self.rates[0]) + 2 / (self.tests + 1))

    @property
    def error(self) -> float:
        """One standard error of each rate."""
        return math.sqrt(2 * self.noisy / self.tests) if self.tests else math.inf

    @property
    def restless(self) -> bool:
        """Whether the noise keeps changing. It is then not worth chasing: its average serves better."""
        return self.changes > _CHANGES_FOLLOWED

    def after(self, tally: Tally, rounds_before: int) -> NoiseEstimate:
        """The estimate with an epoch's tests added."""
        if not tally.tests:
            return self
        rates = (4 * np.array(tally.odd, np.float64) - 2 * tally.failed) / tally.tests
        rates[0] += 1
        kept = self.tests * (1 - tally.rounds / (rounds_before + tally.rounds + self.tests)) ** _FORGETTING
        changed = bool(kept) and self._has_changed(NoiseEstimate(rates, tally.tests))
        if changed:
            kept = min(kept, tally.tests * _WARINESS ** min(self.changes, 20))
            if not rounds_before and rates[0] < _BELIES_THE_GUESS * self.rates[0]:
                return NoiseEstimate(rates, tally.tests, tally.tests)
        recent = kept if self.restless else min(self.recent_tests, _RECENT_FAILURES * 2 / self.noisy)
        quiet = (recent * self.rates[0] + tally.tests * rates[0]) / (recent + tally.tests)
        rates = (kept * self.rates + tally.tests * rates) / (kept + tally.tests)
        if rates[0] < 1:
            rates *= (1 - quiet) / (1 - rates[0])
            rates[0] = quiet
        return NoiseEstimate(rates, kept + tally.tests, recent + tally.tests, self.changes + changed)

    def _has_changed(self, latest: NoiseEstimate) -> bool:
        error = math.sqrt(2 * max(self.noisy, latest.noisy) * (1 / self.tests + 1 / latest.tests))
        gaps = np.abs(latest.rates - self.rates) / error
        return bool(gaps[1:].max() > beyond_chance(len(gaps)))

    def likeliest(self, candidates: Candidates) -> Array:
        """Each rate, drawn towards that of its family by as much as their scatter is mere statistics."""
        family, shape, variance = candidates.family, candidates.shape, self.error**2

        def by_family(values: Array) -> Array:
            return np.bincount(family, values, FAMILIES).astype(np.float64, copy=False)

        # A few strong flips in a faint family are taken as measured, and left out of its common rate.
        usual, strong = np.ones(len(family)), self.error * beyond_chance(len(family))
        for _ in range(2):
            norm = by_family(usual * shape**2) + 1e-300
            scale = by_family(usual * shape * self.rates) / norm
            scale *= scale > _PROOF * np.sqrt(variance / norm)
            common = scale[family] * shape
            gaps = self.rates - common
            usual = (gaps < strong).astype(np.float64)
            if usual.all():
                break
        members = np.maximum(by_family(usual), 1)
        scatter = np.maximum(0, by_family(usual * gaps**2) / members - variance * (1 + 2 * np.sqrt(2 / members)))
        trust = np.maximum(1 - usual, (scatter / (scatter + variance))[family])
        rates: Array = np.maximum(0, common + trust * gaps)
        rates[0] = self.rates[0]
        return rates


def beyond_chance(count: int) -> float:
    """In standard errors: a gap that none of so many candidates is likely to show by chance."""
    return math.sqrt(2 * math.log(count)) + 1
