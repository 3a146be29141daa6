"""What the policy is told of a run, and what it answers."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..fewest_rounds import MAX_ROUNDS
from .bound import Stakes
from .candidates import Candidates
from .forecast import Choice, Target
from .noise_estimate import NoiseEstimate
from .residual import Indices, Residual

_WORD = 64  # rounds; whole words are the kernel's fast path
# Before any is seen, expect a double click once in so many tests, or λ would be set where the first costs a great deal.
_UNSEEN_DOUBLES, _TESTS_BEFORE_ANY = 0.25, 1000


class Step(NamedTuple):
    """The next epoch. With no stakes it only learns, from test rounds."""

    rounds: int
    stakes: Stakes | None
    rounds_to_end: float  # of the whole run, by the present forecast
    choice: Choice | None = None  # that the stakes carry out. It is not stored


@dataclass(frozen=True, eq=False)
class Position:
    """All that the policy may know of a run. With single shots, it holds nothing of a computation's result."""

    candidates: Candidates
    noise: NoiseEstimate
    residual: Residual
    tested: Indices | None  # Λ of the last epoch that had weight
    target: Target  # as it stood before the first round
    weight: float  # T, the sum of λ over the rounds so far
    charged: float  # to the radius's numerator so far, but for the logarithm and the residual
    counted: int  # all the run's rounds
    since_target: int  # those of them since ε and max_rounds were last set
    rounds_allowed: float  # that max_rounds leaves
    doubled_tests: float = 0  # tests with a double click ...
    tests: float = 0  # ... among so many
    epochs_queue: bool = False  # whether each epoch is a job that waits its turn, so that they had better be few
    is_dear: bool = False  # whether rounds cost a lab's time or money, so that a hopeless run had better end soon
    last_step: Step | None = None  # the epoch that is ending, if this process ran it

    def excess(self, epsilon: float) -> float:
        """The radius is `epsilon` once this reaches 0. It leaves out the residual that can still be repaid."""
        residual = self.residual
        is_past_repaying = residual.gamma or not self.target.cancels
        lost = residual.written_off + (float(np.abs(residual.exact).sum()) if is_past_repaying else 0)
        return self.target.excess + self.charged + lost - epsilon * self.weight

    def target_for(self, epsilon: float) -> Target:
        """The target as it now stands, for this radius.

        Settings that suit a whole run suit its end too, so the excess never counts as less than at the start.
        """
        doubled = (self.doubled_tests + _UNSEEN_DOUBLES) / max(self.tests, _TESTS_BEFORE_ANY)
        excess = max(self.target.excess, self.excess(epsilon))
        return replace(self.target, epsilon=epsilon, excess=excess, doubled=doubled)

    def step(self, rounds: float, *, rounds_to_end: float, stakes: Stakes | None = None) -> Step:
        """An epoch of about so many rounds, within those that are allowed."""
        whole = int(min(_WORD * math.ceil(min(rounds, MAX_ROUNDS) / _WORD), self.rounds_allowed))
        return Step(whole, stakes, min(max(whole, rounds_to_end), self.rounds_allowed))
