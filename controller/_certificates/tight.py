"""Certificate `tight`: the radius grows with every flip that the model predicts and the traps do not find.

docs/theory/protocol.md proves the bound, with the same symbols.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from .fewest_rounds import TEST_SHARES, Array, Numbers, Passes, fewest, mismatch_too_large, rounded_up
from .fixed_size import Design, FixedSize, accepted_if
from .goal import Goal, TooCostlyError
from .tested_sets import heaviest_sets
from .verdict import FlipRate, Verdict


def tight_radius(
    rounds: float, tau: Numbers, gamma: float, size: Numbers, failed: Numbers, unseen: Numbers, delta: float
) -> Array:
    """The certified radius. `size` is K, the flip sets tested, and `unseen` is the deficit plus the tail."""
    log = math.log(3 / delta)
    deviating = np.minimum(1, 2 * (failed + log + np.sqrt(log * log + 2 * failed * log)) / (rounds * tau))
    variance = gamma**2 * (1 / (1 - tau) + 8 * size * deviating / tau)
    largest = gamma * np.maximum(1 / (1 - tau), 4 * size / tau)
    return np.asarray(2 * gamma * unseen + np.sqrt(2 * variance * log / rounds) + largest * log / (3 * rounds))


def deficit(model: list[float], measured: list[float]) -> float:
    """The sum of the amounts by which the measured rates fall short of the model's."""
    return math.fsum(max(0.0, expected - seen) for expected, seen in zip(model, measured, strict=False))


class Tight(FixedSize):
    rests_on = "The proof of `tight`, which has not been peer reviewed, is right."

    def judge(self) -> Verdict:
        goal, tally, gamma, tau = self.goal, self.tally, self.inverse.gamma, self.design.test_probability
        model = [p for _, p in self.design.support]
        shortfall, tail = deficit(model, self._measured()), max(0.0, 1 - math.fsum(model))
        scaled = tight_radius(tally.rounds, tau, gamma, len(model), tally.failed, shortfall + tail, goal.delta)
        radius = goal.user_radius(float(scaled))
        estimate = goal.user_estimate(gamma * tally.signed_sum / (tally.rounds * (1 - tau)))
        ending = accepted_if(radius <= goal.job.guarantee.epsilon)
        return Verdict(ending, estimate, radius, goal.interval(estimate, radius), shortfall)

    def flip_rates(self) -> tuple[FlipRate, ...]:
        return self.beside_model(self._measured(), self.tally.rate_error(self._expected_tests))

    def _measured(self) -> list[float]:
        return self.tally.rates(self.watched, self._expected_tests)

    @property
    def _expected_tests(self) -> float:
        return self.design.rounds * self.design.test_probability

    @classmethod
    def fewest_rounds(cls, goal: Goal, gamma: float) -> Design:
        most_tail = (goal.epsilon / gamma - goal.mismatch) / 2
        if most_tail <= 0:
            raise mismatch_too_large(goal, goal.epsilon / gamma)
        entries = heaviest_sets(goal.model, most_tail)
        weights = np.array([p for _, p in entries])
        counts = _sizes_worth_trying(weights)[:, np.newaxis]
        sizes, tails = counts.astype(np.float64), np.maximum(0, 1 - np.cumsum(weights))[counts - 1]
        if tails[-1] >= most_tail:
            raise TooCostlyError(
                f"guarantee.epsilon: cannot be reached: the noise is spread so widely that its {len(entries):,} "
                f"likeliest flip sets leave {tails[-1, 0]:.3g} of it untested, which alone exceeds ε at "
                f"γ = {gamma:.3g}. Raise epsilon, lower the noise, or use fewer vertices"
            )
        deviating = min(1.0, 1 - goal.model.quiet + goal.mismatch / 2)
        # Just past the 99th percentile of a sum of K positive parts of normal errors, with its skew (Cornish-Fisher).
        spread = np.maximum(2.8, 0.399 * sizes + 1.45 * np.sqrt(sizes) + 0.7)
        epsilon, mismatch = goal.epsilon, goal.mismatch

        def accepted(rounds: float) -> Passes:
            tests = rounds * TEST_SHARES
            failed = tests * deviating / 2
            # Where few traps fail, their number is Poisson's, with a heavier tail than a normal's.
            scatter = np.sqrt(failed + (deviating > 0))
            unseen = mismatch / 2 + (2 * spread * scatter + (deviating > 0) * sizes / 2) / tests + tails
            return (
                tight_radius(rounds, TEST_SHARES, gamma, sizes, failed + 2.5 * scatter, unseen, goal.delta) <= epsilon
            )

        rounds, (size, share) = fewest(accepted, gamma)
        return Design(rounded_up(rounds), float(TEST_SHARES[share]), support=tuple(entries[: counts[size, 0]]))


def _sizes_worth_trying(weights: Array) -> NDArray[np.int64]:
    """A geometric grid of K, and each K after which the weights drop most."""
    grid = np.geomspace(1, len(weights), 48).round().astype(int)
    drops = np.argsort(weights[1:] / np.maximum(weights[:-1], 1e-300), kind="stable")[:8] + 1
    return np.array(sorted({*grid.tolist(), *drops.tolist()}))
