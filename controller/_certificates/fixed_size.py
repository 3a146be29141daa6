"""What the certificates of one epoch share: their number of rounds is fixed before the first."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from ...link._errors import InputError
from ...link._public.noise import Entry, FlipSet, rates_alone
from .._rounds.epoch import Epoch
from .._rounds.kernel import Kernel
from .._rounds.outbox import SentJob
from .._rounds.tally import Tally
from .goal import Goal
from .interface import Certificate, Cost, Stored
from .inverse import Inverse, invert
from .verdict import Ending, Evidence, FlipRate, Snapshot, Verdict

_SNAPSHOTS = 64  # of a run's counts, for the report's convergence plot


@dataclass(frozen=True)
class Design:
    """A planner's choices. They are stored, so that a later release's planner cannot change a run that has begun."""

    rounds: int
    test_probability: float = 0.0  # each round's own coin ...
    test_quota: int = 0  # ... or an exact count
    support: tuple[Entry, ...] = ()  # Λ, the flip sets that are checked against the model
    threshold: float = 0.0  # the verdict's statistic must stay under it


def accepted_if(passed: bool) -> Ending:
    return Ending.ACCEPTED if passed else Ending.ABORTED


@dataclass
class FixedSize(Certificate):
    """A run of one epoch, which cancels the job's model and is judged at its end."""

    goal: Goal
    design: Design
    inverse: Inverse = field(compare=False)
    tally: Tally = field(default_factory=Tally)
    history: list[Tally] = field(default_factory=list)

    @classmethod
    def invert(cls, goal: Goal) -> Inverse:
        return invert(goal.model)

    @classmethod
    @abstractmethod
    def fewest_rounds(cls, goal: Goal, gamma: float) -> Design:
        """Designs the shortest run that meets the goal. It uses public values alone, and cannot affect soundness."""

    @abstractmethod
    def judge(self) -> Verdict:
        """Gives the verdict, once every round is counted."""

    def flip_rates(self) -> tuple[FlipRate, ...]:
        return ()

    @classmethod
    def plan(cls, goal: Goal) -> Self:
        if goal.job.guarantee.max_rounds and not goal.terms.shots_are_paid:
            raise InputError(
                'guarantee.max_rounds: is for certificate = "adaptive" alone; the others fix their rounds beforehand'
            )
        if goal.job.pattern.quantities:
            raise InputError(
                'guarantee.certificate: several values in one run need certificate = "adaptive", under which they '
                "share their tests"
            )
        if cls.verified and goal.terms.needs_adaptive:
            raise InputError(f"guarantee.certificate: {goal.terms.needs_adaptive}")
        inverse = cls.invert(goal)
        design = cls.fewest_rounds(goal, inverse.gamma)
        if design.test_quota and goal.terms.no_test_quota:
            raise InputError(f"guarantee.certificate: {goal.terms.no_test_quota}")
        return cls(goal, design, inverse)

    @classmethod
    def restore(cls, goal: Goal, stored: Stored) -> Self:
        support = tuple((tuple(flips), p) for flips, p in stored["budget"]["support"])
        design = Design(**stored["budget"] | {"support": support})
        history = [Tally.restore(counts) for counts in stored["history"]]
        return cls(goal, design, cls.invert(goal), Tally.restore(stored["tally"]), history)

    def stored(self) -> Stored:
        history = [then.stored() for then in self.history]
        return {"budget": vars(self.design), "tally": vars(self.tally), "history": history}

    def recorded_settings(self) -> Stored:
        design = self.design
        return {
            "test_probability": design.test_probability,
            "test_quota": design.test_quota,
            "gamma": self.inverse.gamma,
        }

    def fresh(self) -> Self:
        return replace(self, tally=Tally(), history=[])

    @property
    def cost(self) -> Cost:
        design = self.design
        test_share = design.test_probability or design.test_quota / max(1, design.rounds)
        untested = max(0.0, 1 - sum(p for _, p in design.support)) if design.support else 0.0
        return Cost(design.rounds, test_share, self.inverse.gamma, len(design.support), untested=untested)

    @property
    def counted(self) -> int:
        return self.tally.rounds

    @property
    def pulses(self) -> int:
        return self.tally.pulses

    @property
    def finished(self) -> bool:
        return self.tally.rounds == self.design.rounds

    def next_epoch(self) -> Epoch | None:
        if self.finished:
            return None
        limit, vertices = self.goal.limit, self.goal.job.pattern.vertices
        if limit and self.tally.pulses // vertices >= limit:
            raise InputError(f"the run has taken the {limit:,} shots that it may. Resume it with a larger max_rounds")
        return replace(self.epoch(), most_pulses=limit and limit * vertices)

    def epoch_for(self, job: SentJob) -> Epoch:
        return self.epoch()

    def aimed_at(self, goal: Goal) -> Self:
        if goal.terms.shots_are_paid and goal.job.guarantee.epsilon == self.goal.job.guarantee.epsilon:
            return replace(self, goal=goal)
        return super().aimed_at(goal)

    def epoch(self) -> Epoch:
        design = self.design
        tests = design.test_probability, design.test_quota
        return Epoch(design.rounds, *tests, self.inverse.sampler, watched=self.watched, so_far=self.tally)

    @cached_property
    def watched(self) -> tuple[FlipSet, ...]:
        """The flip sets that are counted: Λ, and then single flips, which only the report uses."""
        tested = [flips for flips, _ in self.design.support]
        singles = [(vertex,) for vertex in range(self.goal.job.pattern.vertices)]
        return tuple(dict.fromkeys(tested + singles)) if tested else ()

    def take(self, tally: Tally) -> None:
        self.tally = tally

    def progress(self, counted: int) -> tuple[int, int]:
        return counted, self.design.rounds

    def observe(self, kernel: Kernel) -> None:
        _extend_history(self.history, kernel)

    def verdict(self) -> Verdict:
        if not self.finished:
            raise ValueError("a run that stopped early has no certificate")
        return self.judge()

    def evidence(self) -> Evidence:
        accepted = self.verdict().ending is Ending.ACCEPTED
        history = tuple(
            Snapshot(then.rounds, then.tests, then.failed, self.mean(then) if accepted and then.computations else None)
            for then in self.history
        )
        return Evidence(self.tally, self.inverse.gamma, self.flip_rates() if self.tally.tests else (), history)

    def within_epsilon(self, accepted: bool, statistic: float = 0.0) -> Verdict:
        """The verdict of a certificate whose radius is ε if the run is accepted, and unknown if not."""
        estimate, epsilon = self.mean(self.tally), self.goal.job.guarantee.epsilon
        interval = self.goal.interval(estimate, epsilon) if accepted else None
        return Verdict(accepted_if(accepted), estimate, epsilon, interval, statistic)

    def mean(self, tally: Tally) -> float:
        """The mean of the computation rounds, with the noise cancelled, in the user's units."""
        return self.goal.user_estimate(self.inverse.gamma * tally.signed_sum / tally.computations)

    def beside_model(self, measured: list[float], error: float) -> tuple[FlipRate, ...]:
        """Each watched set's `measured` rate, beside the model's."""
        expected = dict(rates_alone(self.goal.model)) | dict(self.design.support)
        pairs = zip(self.watched, measured, strict=True)
        return tuple(FlipRate(flips, expected.get(flips, 0.0), rate, error) for flips, rate in pairs)


def _extend_history(history: list[Tally], kernel: Kernel) -> None:
    """Adds the moments that fall in the batch just counted. Which they are, and so the cost, is public."""
    total, counted = kernel.epoch.rounds, kernel.counted
    marks = [-(-total * (index + 1) // _SNAPSHOTS) for index in range(len(history), counted * _SNAPSHOTS // total)]
    if not marks:
        return
    live, test, result = (kernel.planes(name)[0].view(np.uint64) for name in ("LIVE", "TEST", "RESULT"))
    running = np.bitwise_count([live, live & test, result & test, result & ~test]).cumsum(axis=1, dtype=np.int64)
    now = kernel.tally(with_odd=False)
    words = np.searchsorted(running[0], np.array(marks) - counted + running[0, -1])
    for rounds, tests, failed, negatives in (running[:, -1:] - running[:, words]).T.tolist():
        signed_sum = now.signed_sum - (rounds - tests - 2 * negatives)
        history.append(Tally(counted - rounds, now.tests - tests, now.failed - failed, signed_sum=signed_sum))
