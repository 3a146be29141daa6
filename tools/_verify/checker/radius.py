"""The sums over a run's epochs, and the radii that they certify."""

from __future__ import annotations

import math
from collections import defaultdict

import numpy as np

from .epochs import SingleShots, characters
from .pieces import Bits, Reals, Table

Measure = dict[frozenset[int], float]  # a signed weight for each flip set
_NO_FLIP = frozenset[int]()
_SETS_AT_ONCE = 64  # whose characters are worked out together


def _size(measure: Measure) -> float:
    return math.fsum(map(abs, measure.values()))


class Residual:
    """R of adaptive-proof.md, "The residual": by how much the cancellation has missed the flips that were seen."""

    def __init__(self) -> None:
        self._exact: Measure = defaultdict(float)
        self._debt: Measure = defaultdict(float)  # D
        self._table: Measure = {}  # the last m ...
        self._gamma, self._written_off = 0.0, 0.0  # ... its γ, and B

    @property
    def norm(self) -> float:
        return _size(self._exact) + self._gamma * _size(self._debt) + self._written_off

    def add(self, cancellation: Table, gamma: float, rates: Measure, weight: float) -> None:
        """Adds an epoch, whose λn·p̃ is `rates` and whose λn is `weight`."""
        total = sum(map(abs, cancellation["weights"]))
        shares = [each / total for each in cancellation["weights"]]
        if "span" in cancellation:
            sets = [_NO_FLIP]
            for members in cancellation["span"]:
                sets += [each ^ frozenset(members) for each in sets]
            for drawn, share in zip(sets, shares, strict=True):
                for seen, rate in rates.items():
                    self._exact[drawn ^ seen] += gamma * share * rate
            self._exact[_NO_FLIP] -= weight
            return
        ratio = cancellation["ratio"]
        quiet = 1 / (gamma * (1 - ratio))  # m(∅)
        table = {
            frozenset(each): quiet * ratio * share for each, share in zip(cancellation["sets"], shares, strict=True)
        }
        table[_NO_FLIP] = quiet
        change = {each: table.get(each, 0) - self._table.get(each, 0) for each in {*table, *self._table}}
        self._written_off += self._gamma * gamma * _size(change) * _size(self._debt)
        self._written_off += 2 * gamma * ratio ** (cancellation["steps"] + 1) * _size(rates)
        for each in {*table, *rates}:
            self._debt[each] += rates.get(each, 0) - weight * table.get(each, 0)
        self._table, self._gamma = table, gamma


class FlipRates:
    """The rate of each watched flip set, by all the run's tests. No rate can truly be below 0."""

    def __init__(self, watched: list[list[int]]) -> None:
        self._watched, self._place = watched, {frozenset(each): place for place, each in enumerate(watched)}
        self._sums, self._squares, self.tests = np.zeros(len(watched)), 0.0, 0

    def add(self, epoch: SingleShots, tests: int, traps: Bits, surprises: Reals) -> None:
        """Adds so many tests. These traps failed by so much more than the epoch had predicted."""
        for members, predicted in zip(epoch.tested, epoch.predicted, strict=False):
            self._sums[self._place[frozenset(members)]] += tests * predicted
        for first in range(0, len(self._watched), _SETS_AT_ONCE):
            some = slice(first, first + _SETS_AT_ONCE)
            self._sums[some] -= 2 * characters(traps, self._watched[some]) @ surprises
        self._squares += float(surprises @ surprises)
        self.tests += tests

    def below_zero(self, errors: float, *, has_many_shots: bool) -> float:
        """The summed sizes of the rates that lie more than so many standard errors below 0."""
        error = 2 * math.sqrt(self._squares + 1 if has_many_shots else max(self._squares, 1))
        return float(-self._sums[self._sums < -errors * error].sum()) / max(1, self.tests)


class Totals:
    """The terms of the estimates and of the radii, each times T."""

    def __init__(self, values: int) -> None:
        self.weight = self.weighted_gamma = 0.0  # T, and Σ λnγ
        self.estimates, self.by_value, self.residual = np.zeros(values), np.zeros(values), Residual()
        self.statistics = self.tail = self.light = 0.0
        self._exposure = 0.0  # Σ h·pulses
        self._stated = {"multi_photon": 0.0, "bias": 0.0}

    def state(self, stated: Table) -> None:
        """Takes the lab's p₂ and its charge for `basis_error`. If either rises, the earlier epochs pay that too."""
        self.light += max(0, stated["multi_photon"] - self._stated["multi_photon"]) * self._exposure
        self.light += max(0, stated["bias"] - self._stated["bias"]) * self.weighted_gamma
        self._stated = stated

    def add(self, epoch: SingleShots, pulses: int) -> None:
        """Adds an epoch in which so many pulses were spent. One with no weight only learns."""
        self.state(epoch.about)
        if not epoch.weight:
            return
        sums, weight = epoch.sums(), epoch.weight * epoch.rounds
        self.weight += weight
        self.weighted_gamma += weight * epoch.gamma
        self.estimates += sums.estimates
        self.statistics += sums.statistics
        self.by_value += sums.by_value
        self.tail += epoch.gamma * (weight - math.fsum(sums.rates))
        self._exposure += sums.each_pulse * pulses
        self.light += (
            self._stated["multi_photon"] * sums.each_pulse * pulses + self._stated["bias"] * weight * epoch.gamma
        )
        if epoch.rounds:
            rates = dict(zip(map(frozenset, epoch.tested), sums.rates.tolist(), strict=True))
            self.residual.add(epoch.about["settings"]["cancellation"], epoch.gamma, rates, weight)

    def radii(self, delta: float, below_zero: float | None) -> Reals:
        """For values between −1 and 1. `below_zero` is None but on a chip, where it sums the negative rates."""
        tail = self.tail
        if below_zero is not None:
            charge = self.weighted_gamma * below_zero
            tail = max(tail + charge, 0) + charge
        confidence = math.log(2 * len(self.estimates) / delta)
        numerators = confidence + self.statistics + self.by_value + self.light + tail + self.residual.norm
        return numerators / self.weight if self.weight else numerators * math.inf
