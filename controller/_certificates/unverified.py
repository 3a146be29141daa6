"""The protocols with no tests. Their radius is Hoeffding's, for a server that is trusted to follow the model."""

from __future__ import annotations

import math

import numpy as np

from .fewest_rounds import fewest, rounded_up
from .fixed_size import Design, FixedSize
from .goal import Goal, TooCostlyError
from .inverse import Inverse, extrapolate
from .verdict import Ending, Verdict


class Unverified(FixedSize):
    verified = False
    rests_on = "The server is honest, and has just the noise that the protocol cancels. Nothing tests this."

    def judge(self) -> Verdict:
        goal, gamma = self.goal, self.inverse.gamma
        scaled = gamma * (math.sqrt(2 * math.log(2 / goal.delta) / self.tally.rounds) + goal.terms.bias)
        if scaled <= goal.epsilon or not goal.terms.bias:
            return self.within_epsilon(True)
        # The lab stated its bias only after the rounds were fixed.
        estimate, radius = self.mean(self.tally), goal.user_radius(scaled)
        return Verdict(Ending.OUT_OF_REACH, estimate, radius, goal.interval(estimate, radius))

    @classmethod
    def fewest_rounds(cls, goal: Goal, gamma: float) -> Design:
        if (room := goal.epsilon / gamma - goal.terms.bias) <= 0:
            floor = goal.user_radius(gamma * goal.terms.bias)
            raise TooCostlyError(
                f"guarantee.epsilon: the analyser's basis_error alone costs {floor:.3g}; raise epsilon"
            )
        rounds, _ = fewest(lambda n: 2 * np.exp(-n * room**2 / 2) <= goal.delta, gamma)
        return Design(rounded_up(rounds))


class Extrapolated(Unverified):
    not_counted = "extrapolation's own bias"

    @classmethod
    def invert(cls, goal: Goal) -> Inverse:
        return extrapolate(goal.job.noise, goal.job.guarantee.extrapolation_order)
