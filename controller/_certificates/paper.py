"""Certificate `paper`: the published Protocol 4. It accepts if the traps are close to the whole model."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from .._rounds.epoch import Epoch
from .fewest_rounds import HONEST_REJECTION, Array, Passes, fewest, mismatch_too_large, rounded_up
from .fixed_size import Design, FixedSize
from .goal import Goal, TooCostlyError
from .tested_sets import all_entries
from .verdict import FlipRate, Verdict

MAX_SUPPORT = 1 << 16


def wrong_acceptance(computations: Array, tests: Array, epsilon: float, gamma: float, size: int) -> Array:
    """The paper's bound on the probability of accepting a wrong estimate."""
    rate = epsilon**2 / (128 * gamma**2 * size**2)
    return np.asarray(
        2 * np.exp(-(epsilon**2) * computations / (32 * gamma**2))
        + 2 * np.exp(-rate * tests)
        + 2 * size * np.exp(-rate * computations * tests / (computations + tests))
    )


def honest_rejection(tests: Array, threshold: float, size: int, mismatch: float) -> Array:
    """The paper's bound on the probability of rejecting an honest server."""
    room = threshold - mismatch
    spread = 2 * size / np.sqrt(tests)
    gap = room - spread if mismatch else room / 2
    return np.where(spread <= room / 2, 2 * np.exp(-(gap**2) * tests / (8 * size**2)), 1.0)


class Paper(FixedSize):
    def epoch(self) -> Epoch:
        return replace(super().epoch(), count_passed=True)

    def judge(self) -> Verdict:
        pairs = list(zip(self.design.support, self._measured(), strict=False))
        distance = math.fsum(abs(p - seen) for (_, p), seen in pairs) + abs(1 - math.fsum(seen for _, seen in pairs))
        return self.within_epsilon(distance <= self.design.threshold, distance)

    def flip_rates(self) -> tuple[FlipRate, ...]:
        return self.beside_model(self._measured(), 1 / math.sqrt(self.tally.tests))

    def _measured(self) -> list[float]:
        return [1 - 2 * odd / self.tally.tests for odd in self.tally.odd]

    @classmethod
    def fewest_rounds(cls, goal: Goal, gamma: float) -> Design:
        support = all_entries(goal.model, MAX_SUPPORT.bit_length() - 1)
        if support is None or len(support) > MAX_SUPPORT:
            raise TooCostlyError(
                f"guarantee.certificate: `paper` tests the model's whole support, which is too large here "
                f'(over {MAX_SUPPORT:,} flip sets). Use certificate = "tight"'
            )
        epsilon, size = goal.epsilon, len(support)
        threshold = epsilon / (4 * gamma)
        if goal.mismatch >= threshold:
            raise mismatch_too_large(goal, threshold)
        shares = np.linspace(0.3, 0.99, 139)

        def enough(rounds: float) -> Passes:
            tests = rounds * shares
            sound = wrong_acceptance(rounds - tests, tests, epsilon, gamma, size) <= goal.delta
            return sound & (honest_rejection(tests, threshold, size, goal.mismatch) <= HONEST_REJECTION)

        rounds, (share,) = fewest(enough, gamma)
        tests, computations = rounded_up(rounds * shares[share]), rounded_up(rounds * (1 - shares[share]))
        return Design(tests + computations, test_quota=tests, support=tuple(support), threshold=threshold)
