"""The protocols with no tests. Their radius is Hoeffding's, for a server that is trusted to follow the model."""

from __future__ import annotations

import numpy as np

from .fewest_rounds import fewest, rounded_up
from .fixed_size import Design, FixedSize
from .goal import Goal
from .inverse import Inverse, extrapolate
from .verdict import Verdict


class Unverified(FixedSize):
    verified = False
    rests_on = "The server is honest, and has just the noise that the protocol cancels. Nothing tests this."

    def judge(self) -> Verdict:
        return self.within_epsilon(True)

    @classmethod
    def fewest_rounds(cls, goal: Goal, gamma: float) -> Design:
        rounds, _ = fewest(lambda n: 2 * np.exp(-n * (goal.epsilon / gamma) ** 2 / 2) <= goal.delta, gamma)
        return Design(rounded_up(rounds))


class Extrapolated(Unverified):
    not_counted = "extrapolation's own bias"

    @classmethod
    def invert(cls, goal: Goal) -> Inverse:
        return extrapolate(goal.job.noise, goal.job.guarantee.extrapolation_order)
