"""What every certificate does: it plans a run, sets each epoch, takes the counts, and gives a verdict."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar, NamedTuple, Self

from ...link._errors import InputError
from .._rounds.schedule import Schedule
from .goal import Goal
from .verdict import Evidence, Verdict

Stored = Mapping[str, Any]  # as JSON holds it


class Cost(NamedTuple):
    """What a plan expects of the run."""

    rounds: int
    test_share: float
    gamma: float
    support_size: int
    note: str = ""  # where the rounds are not fixed, what they rest on
    bearable: float = 0.0  # the pulses of several photons, for each counted round, that ε has room for
    untested: float = 0.0  # the share of rounds whose flips are in no tested set
    is_out_of_reach: bool = False  # no number of rounds will do; `rounds` are then the fewest before a run gives up
    reachable_radius: float | None = None  # one that is within reach then, in the user's units


class Certificate(Schedule, ABC):
    """The state of one run. It is made by `plan` or `restore`, and does no I/O."""

    verified: ClassVar[bool] = True  # it has tests, and does not trust the server
    # It has a verdict after every batch. So that none can be taken back, its rounds must be saved before any look.
    stops_any_time: ClassVar[bool] = False
    wrong_means: ClassVar[str] = "the true value lies outside this interval"
    rests_on: ClassVar[str] = ""  # an assumption of its own, as a sentence
    not_counted: ClassVar[str] = ""  # an error that the radius leaves out

    goal: Goal

    @classmethod
    @abstractmethod
    def plan(cls, goal: Goal) -> Self:
        """Plans a new run. Raises InputError for a goal that cannot be met."""

    @classmethod
    @abstractmethod
    def restore(cls, goal: Goal, stored: Stored) -> Self:
        """The run that gave `stored`, as it stood then."""

    @abstractmethod
    def stored(self) -> Stored:
        """The run's state, for its folder. It is counts and settings only: never a key, a pad or a round."""

    @abstractmethod
    def recorded_settings(self) -> Stored:
        """The settings of the epoch in progress, as docs/reference/record.md lists them."""

    @abstractmethod
    def fresh(self) -> Self:
        """The same plan with no rounds done."""

    def aimed_at(self, goal: Goal) -> Self:
        """The same run, to go on with another ε or another limit on its rounds."""
        raise InputError(
            "the run's rounds were fixed before it began, so its epsilon and max_rounds cannot change. "
            'Only a run with certificate = "adaptive" can go on to a new target'
        )

    def under(self, goal: Goal) -> Self:
        """The same run under other terms that share its bound. Its earlier rounds are charged by those too."""
        if self.verified and goal.terms.needs_adaptive:
            raise InputError(f"the run's certificate cannot change, and {goal.terms.needs_adaptive}, in a new run")
        self.goal = goal
        return self

    @property
    @abstractmethod
    def pulses(self) -> int:
        """The pulses that it has spent."""

    @property
    @abstractmethod
    def cost(self) -> Cost:
        """What the plan expects of the run."""

    @property
    @abstractmethod
    def counted(self) -> int:
        """The rounds that it has taken."""

    @property
    @abstractmethod
    def finished(self) -> bool:
        """Whether the run needs no more rounds."""

    @abstractmethod
    def verdict(self) -> Verdict:
        """How the run has ended, and what it certifies."""

    @abstractmethod
    def evidence(self) -> Evidence:
        """The counts and rates behind the verdict."""
