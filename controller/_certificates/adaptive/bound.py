"""The sums over epochs, and the radius that they certify."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ....link._public.noise import FlipSet
from ..._rounds.tally import Tally
from ..fewest_rounds import Array, Numbers
from .cancellation import Cancellation
from .residual import Indices, Residual

_LEAST_CLEAR_ERRORS = 2.5  # standard errors below 0, from which a rate is charged for


class Charges(NamedTuple):
    """What an epoch adds to the radius's numerator, apart from the noise that it leaves."""

    a: Array  # for each round
    s: Array  # through the margin in p̃, s/2 for each failed trap. NaN where λ is too large for the proof
    tagged: Array  # h, for each pulse that is expected to hold several photons


def exposure_cost(size: Numbers) -> Array:
    """κ: the most that a round whose secrets are known can move the sums, in units of λγ, with K sets tested."""
    return np.asarray(np.maximum(2, 1 + 2 * np.sqrt(size - 1)))


def charges(weight: Numbers, tau: Numbers, gamma: Numbers, size: Numbers, settings: int) -> Charges:
    """The charges for λ, τ, γ, K and G·2^k. Those may be arrays, so that a policy can compare many at once."""
    stake = np.multiply(weight, gamma)
    x = stake * np.maximum(settings / (1 - tau), 4 * size / tau)
    with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
        phi = 1 / (2 * (1 - x / 3))
        # s is the smaller root of (φτ/2)·s² − slope·s + constant, in the form that keeps its digits.
        slope, constant = tau / 2 - 4 * phi * stake, 8 * phi * stake**2 * size / tau
        s = 2 * constant / (slope + np.sqrt(slope**2 - 2 * phi * tau * constant))
        kappa = exposure_cost(size)
        tagged = stake * kappa * np.expm1(x + stake) / (x + stake)
    return Charges(phi * stake**2 * settings / (1 - tau), np.where((x < 3) & (s > 0), s, np.nan), tagged)


@lru_cache(maxsize=4)
def epoch_charges(weight: float, tau: float, gamma: float, size: int, settings: int) -> tuple[float, ...]:
    """`charges` for one choice, which the policy and the ledger both ask for."""
    return tuple(map(float, charges(weight, tau, gamma, size, settings)))


def most_exposure(weighted_gamma: float, vertices: int, more_pulses: int, candidates: int) -> float:
    """A bound on Σ h·pulses over epochs that are known only by Σ λnγ, and by their pulses beyond one a qubit.

    Any epoch has x < 3 and x ≥ 5λγ, which bounds h over λγ. A server may have asked for all those further pulses in
    the epoch with the largest λγ.
    """
    most_stake = 3 / 5
    each = float(exposure_cost(candidates)) * math.expm1(3 + most_stake) / (3 + most_stake)
    return each * (vertices * weighted_gamma + most_stake * max(0, more_pulses)) if weighted_gamma else 0.0


def double_click_charge(tagged: Numbers, tau: Numbers, odds: float) -> Array:
    """ν, for each test with a double click, from h, τ and q. NaN where λ is too large; 0 with no q."""
    if not odds:
        return np.zeros(np.shape(tagged))
    share = np.divide(tagged, odds * tau)
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.where(share < 1, -np.log1p(-share), np.nan)


def untested_weight(weight: float, seen: Array) -> float:
    """The tail, λn·(1 − Σ p̃): flips outside Λ, which are not cancelled and may have done anything."""
    return weight - math.fsum(seen.tolist())


def rates_below_zero(rates: Sequence[float], error: float) -> float:
    """The summed sizes of the measured rates that are further below 0 than the lowest of so many is by chance."""
    clear = max(_LEAST_CLEAR_ERRORS, math.sqrt(2 * math.log(len(rates)))) * error
    return -sum(rate for rate in rates if rate < -clear)


@dataclass(frozen=True, eq=False)
class Stakes:
    """What is fixed before an epoch that counts towards the interval."""

    weight: float  # λ
    tau: float
    tested: Indices  # Λ
    cancellation: Cancellation


@dataclass(frozen=True, eq=False)
class Ledger:
    """The sums over a run's epochs, from which its estimates and its radius follow."""

    residual: Residual
    sums: Array  # T times the estimate, for each quantity
    weight: float = 0.0  # T
    charged: float = 0.0  # the numerator, but for the logarithm and the residual
    tail: float = 0.0  # the part of that which is for flips outside Λ
    tail_is_floored: bool = False  # whether rates below 0 must not shrink the radius
    below_zero: float = 0.0  # if so, Σ λnγ times the sizes of the rates that are clearly below 0
    by_value: Array = field(default_factory=lambda: np.zeros(1))  # what each quantity is charged beside `charged`

    def after(
        self,
        stakes: Stakes,
        tally: Tally,
        sets: Sequence[FlipSet],
        settings: int,
        tagged: float,
        double_click_odds: float = 0.0,
    ) -> Ledger:
        """Adds an epoch whose tally watched `sets`.

        `settings` is G·2^k, `tagged` is p₂ times the pulses emitted during it, and `double_click_odds` is q.
        """
        weight, tau, tested, gamma = stakes.weight, stakes.tau, stakes.tested, stakes.cancellation.gamma
        a, s, each_tagged = epoch_charges(weight, tau, gamma, len(tested), settings)
        each_doubled = float(double_click_charge(each_tagged, tau, double_click_odds))
        if math.isnan(s + each_doubled) or not 0 < tau < 1 or sets[tested[0]] or (tested[1:] <= tested[:-1]).any():
            raise ValueError("the proof does not cover these settings")
        rounds, failed = tally.rounds, tally.failed
        odd = np.array([tally.odd[index] for index in tested.tolist()])
        characters = failed - 2.0 * odd  # Σ χ_P(S) of failed traps
        seen = -2 * weight * characters / tau - s * failed / (2 * gamma * len(tested))  # λn·p̃
        seen[0] += weight * rounds
        tail = gamma * untested_weight(weight * rounds, seen)
        return Ledger(
            self.residual.after(stakes.cancellation, sets, tested, seen, weight * rounds),
            self.sums + weight * gamma * settings / (1 - tau) * np.array(tally.sums or tally.signed_sum),
            self.weight + weight * rounds,
            self.charged + a * rounds + tail + tagged * each_tagged + each_doubled * tally.doubled_tests,
            self.tail + tail,
            self.tail_is_floored,
            self.below_zero,
            self.by_value,
        )

    @property
    def due(self) -> float:
        """What all are charged. Where rates can be below 0, the tail is the sum of their sizes, not their net sum."""
        if not self.tail_is_floored:
            return self.charged
        above_zero = max(self.tail + self.below_zero, 0.0)
        return self.charged - self.tail + above_zero + self.below_zero

    def confidence(self, delta: float) -> float:
        """The price of δ, shared between both sides of every quantity."""
        return math.log(2 * len(self.sums)) - math.log(delta)

    def radii(self, delta: float) -> Array:
        """The certified radius of each quantity, for values between −1 and 1."""
        numerators = self.confidence(delta) + self.due + self.residual.norm + self.by_value
        return np.full(self.sums.shape, numerators / self.weight if self.weight else math.inf)

    def radius(self, delta: float) -> float:
        """The largest of them."""
        return float(self.radii(delta).max())

    @property
    def estimates(self) -> Array:
        return self.sums / (self.weight or 1)
