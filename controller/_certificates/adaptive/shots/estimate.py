"""What the rounds so far say of the flips, the values, and how far a round's mean strays. It certifies nothing."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...._rounds.shot_means import ShotMeans
from ...fewest_rounds import Array
from ...interface import Stored
from ..noise_estimate import NoiseEstimate, beyond_chance
from ..shots_bound import Bet, Design

_BINS = 16
BIN_TOPS = np.arange(1, _BINS + 1) / _BINS
_EPOCHS_REMEMBERED = 3  # the most that earlier rounds weigh in the spread, beside the latest epoch's
_ROUNDS_REMEMBERED = 16  # the same for a cell's result, in rounds, if the latest epoch had fewer
_MOST_CHARACTERS = 1 << 22  # worked out at once


def by_size(sizes: Array) -> Array:
    """The sum of the squares of some sizes from 0 to 1, in each of the bins that end at BIN_TOPS."""
    return np.bincount(np.minimum(sizes * _BINS, _BINS - 1).astype(np.intp), sizes**2, _BINS).astype(np.float64)


class Seen(NamedTuple):
    """An epoch's sums that the policy needs. Each size is a share of the most that it could be."""

    tests: int
    failed: float  # Σ of each test's share of failed shots
    unknown: float  # Σ U
    characters: Array  # Σ d·χ_P(S), for every candidate
    squares: float  # Σ d²
    test_sizes: Array  # d⁺, by size
    results: Array  # by cell, Σ γ·2^r·mean ...
    counts: Array  # ... over so many rounds
    computation_sizes: Array  # |X| + AU, by size
    gain_squares: Array  # Σ X², by value

    @classmethod
    def nothing(cls, design: Design) -> Seen:
        sets, cells, values = len(design.sets), len(design.cells.value), design.cells.values
        return cls(0, 0.0, 0.0, np.zeros(sets), 0.0, *map(np.zeros, (_BINS, cells, cells, _BINS, values)))

    def added(self, bet: Bet, means: ShotMeans) -> Seen:
        """The sums, with some more rounds."""
        design, gamma, cells = bet.design, bet.stakes.cancellation.gamma, len(self.counts)
        (surprises, unknown), gains = bet.surprises(means), bet.gains(means)
        step = max(1, _MOST_CHARACTERS // len(design.sets))
        parts = (slice(first, first + step) for first in range(0, len(surprises), step))
        sizes = (np.abs(gains) + bet.scale * means.unknown) * (1 - bet.stakes.tau) / design.most_gain(gamma)
        return Seen(
            self.tests + len(surprises),
            self.failed + float(means.failed @ means.traps.any(1)),
            self.unknown + float(means.tests_unknown.sum()),
            sum(
                (surprises[part] @ design.characters(means.traps[part], slice(None)) for part in parts), self.characters
            ),
            self.squares + float(surprises @ surprises),
            self.test_sizes + by_size(np.abs(surprises) + unknown / 2),
            self.results + np.bincount(means.cell, gamma * design.one_kept_in * means.mean, cells),
            self.counts + np.bincount(means.cell, minlength=cells),
            self.computation_sizes + by_size(sizes),
            self.gain_squares + np.bincount(design.cells.value[means.cell], gains**2, design.cells.values),
        )


@dataclass(frozen=True, eq=False)
class ShotEstimate:
    """The guesses for the next epoch, with old rounds counting for less, and the whole run's rates.

    Attributes:
        rates: By candidate. Any may be below 0.
        variance: Of each of them; 0 before any test.
        results: By cell, the sum of its recent results ...
        counts: ... and their number.
        test_sizes: The mean square of d⁺, by size, in recent epochs that had guesses to go by ...
        computation_sizes: ... the same for a computation ...
        sized: ... and the tests that these rest on.
        all_rates: The sum of the rates that each test of the run gives.
        all_squares: Σ d², over the run.
        all_unknown: Σ U, over the run.
    """

    rates: Array
    variance: float
    results: Array
    counts: Array
    test_sizes: Array
    computation_sizes: Array
    sized: float
    all_rates: Array
    all_squares: float
    all_unknown: float

    @classmethod
    def guessed(cls, design: Design, rates: Array) -> ShotEstimate:
        """Before any round, from the job's `[noise]`."""
        cells, sizes = np.zeros(len(design.cells.value)), np.zeros(_BINS)
        return cls(rates, 0.0, cells, cells, sizes, sizes, 0.0, np.zeros_like(rates), 0.0, 0.0)

    @classmethod
    def restore(cls, stored: Stored) -> ShotEstimate:
        """The estimate whose fields were stored as JSON."""
        arrays = {name: np.array(value, np.float64) for name, value in stored.items() if isinstance(value, list)}
        return cls(**{**stored, **arrays})

    @property
    def noise(self) -> NoiseEstimate:
        """The rates, with the number of single shots that would give them as well."""
        noisy = min(1.0, max(1 - float(self.rates[0]), math.sqrt(self.variance)))
        return NoiseEstimate(self.rates, 2 * noisy / self.variance if self.variance else 0.0)

    def guesses(self, variance: float) -> Array:
        """v: each cell's mean result, drawn towards 0 if it rests on few rounds of this variance."""
        return np.asarray(np.clip(self.results / (self.counts + 2 * variance), -1, 1))

    def after(self, bet: Bet, seen: Seen, shots: int) -> ShotEstimate:
        """The estimate with an epoch added, whose rounds had about so many shots."""
        kept = np.minimum(1, np.maximum(seen.counts, _ROUNDS_REMEMBERED) / np.maximum(self.counts, 1))
        new = replace(self, results=kept * self.results + seen.results, counts=kept * self.counts + seen.counts)
        if not seen.tests:
            return new
        rates = -2 * seen.characters / seen.tests
        rates[bet.stakes.tested] += bet.rates
        new = replace(
            new._with_rates(rates, 4 * (seen.squares + shots**-2) / seen.tests**2),  # as if one more shot had failed
            all_rates=self.all_rates + seen.tests * rates,
            all_squares=self.all_squares + seen.squares,
            all_unknown=self.all_unknown + seen.unknown,
        )
        if not (self.variance and seen.counts.any()):  # the first epoch's sizes are mostly those of its bad guesses
            return new
        earlier = min(self.sized, _EPOCHS_REMEMBERED * seen.tests)
        share = seen.tests / (earlier + seen.tests)
        return replace(
            new,
            test_sizes=(1 - share) * self.test_sizes + share * seen.test_sizes / seen.tests,
            computation_sizes=(1 - share) * self.computation_sizes + share * seen.computation_sizes / seen.counts.sum(),
            sized=earlier + seen.tests,
        )

    def _with_rates(self, rates: Array, variance: float) -> ShotEstimate:
        """Weighs the new rates against the old by their errors. If they disagree, the old ones' error is raised."""
        if not self.variance:
            return replace(self, rates=rates, variance=variance)
        gap = float(np.abs(rates - self.rates).max()) / beyond_chance(len(rates))
        old = max(self.variance, gap**2 - variance)
        share = old / (old + variance)
        return replace(self, rates=self.rates + share * (rates - self.rates), variance=share * variance)
