"""An observable that is a constant. Its value is known with no rounds, whichever certificate was asked for."""

from __future__ import annotations

from typing import Self

from .fixed_size import Design, FixedSize
from .goal import Goal
from .inverse import NO_INVERSE, Inverse
from .verdict import Ending, Verdict


class Constant(FixedSize):
    def judge(self) -> Verdict:
        value = self.goal.job.pattern.constant
        values = tuple(self.goal.value(index, 0, 0) for index in range(len(self.goal.job.pattern.quantities)))
        radius = self.goal.user_radius(0)
        return Verdict(Ending.ACCEPTED, value, radius, self.goal.interval(value, radius), values=values)

    @classmethod
    def plan(cls, goal: Goal) -> Self:
        return cls(goal, cls.fewest_rounds(goal, 1.0), cls.invert(goal))

    def aimed_at(self, goal: Goal) -> Self:
        return self.plan(goal)

    @classmethod
    def invert(cls, goal: Goal) -> Inverse:
        return NO_INVERSE

    @classmethod
    def fewest_rounds(cls, goal: Goal, gamma: float) -> Design:
        return Design(0)
