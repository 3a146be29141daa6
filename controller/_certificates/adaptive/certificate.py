"""The certificate itself: it asks the policy for each epoch, enters it in the ledger, and stops on the radius."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from ....link._errors import InputError, LinkError
from ..._rounds.epoch import Epoch
from ..._rounds.outbox import SentJob
from ..._rounds.tally import Tally
from ..fewest_rounds import MAX_ROUNDS, Array, too_many_rounds
from ..goal import Goal, TooCostlyError
from ..interface import Certificate, Cost, Stored
from ..verdict import Ending, Evidence, Verdict
from .bound import Ledger
from .candidates import Candidates, choose_candidates
from .cost import expected_cost, reachable_radius
from .evidence import evidence_of
from .forecast import Options, Target
from .policy import WIDEST_RADIUS, OutOfReach, first_guess, next_step, options_for
from .position import Position, Step
from .residual import Residual
from .stored_step import recorded_stakes, restored_step, stored_step
from .totals import Totals, from_stored, to_stored

# Times the rounds so far: the longest forecast that is shown. One from few tests can be far too long.
_FARTHEST_SIGHT = 200
_STEADY = 0.75  # the rate from which a flip counts as a fault of the bench, and not as noise
_FEWEST_FOR_STEADY = 200  # tests, so that this is over three standard errors above a fair coin's rate


@dataclass(frozen=True, eq=False)
class State:
    """A run's epochs so far. It is replaced whole, so that Ctrl-C can neither drop an epoch nor count it twice."""

    before: Totals  # the epochs that have ended
    step: Step | None = None  # the one in progress
    tally: Tally = field(default_factory=Tally)


def empty_ledger(goal: Goal, candidates: Candidates) -> Ledger:
    """The ledger of a run with no rounds."""
    sums = np.zeros(len(goal.job.pattern.quantities) or 1)
    return Ledger(Residual.zero(len(candidates.sets)), sums, tail_is_floored=goal.terms.tail_is_floored)


def target_of(goal: Goal, ledger: Ledger) -> Target:
    """What the goal asks of a run. Raises InputError if it cannot be met even with no noise."""
    if goal.epsilon <= 0:
        raise InputError(
            f"guarantee.epsilon: rounding the angles to the run's {goal.angle_bits} bits may alone move the value by "
            f"{goal.user_radius(0):.3g}. Raise epsilon, or start a new run, which takes finer angles"
        )
    tagged = goal.terms.multi_photon * goal.job.pattern.vertices / (goal.job.pulses.filled if goal.terms.emits else 1)
    epsilon, excess = min(goal.epsilon, WIDEST_RADIUS), ledger.confidence(goal.delta)
    most_diluted = MAX_ROUNDS * epsilon**2 / (2 * excess)
    if goal.settings > most_diluted:
        raise too_many_rounds(1)
    if goal.dilution > most_diluted:
        raise TooCostlyError(
            f"guarantee.epsilon: cannot be reached within {MAX_ROUNDS:.0e} rounds: {goal.terms.name} rounds keep one "
            f"computation in 2^{goal.terms.halvings}, as an angle cannot be corrected. Use fewer vertices"
        )
    odds, bias = goal.terms.double_click_odds, goal.terms.bias
    is_one_off = goal.job.is_one_off and goal.shots == 1 and not goal.terms.is_dear
    return Target(epsilon, excess, goal.dilution, tagged, goal.cancels, odds, bias=bias, is_one_off=is_one_off)


@dataclass(eq=False)
class Adaptive(Certificate):
    """A run of epochs, each set up from the tests of those before, that stops once its radius is ε."""

    stops_any_time = True
    rests_on = "The proof of `adaptive`, which has not been peer reviewed, is right."

    goal: Goal
    candidates: Candidates
    _target: Target
    _state: State
    _since: int = 0  # the rounds that were done when the target was set
    _gave_up: OutOfReach | None = None
    _added_up: tuple[State, Totals] | None = None

    @classmethod
    def plan(cls, goal: Goal) -> Self:
        candidates = choose_candidates(goal.job.pattern.graph, goal.job.noise)
        ledger = empty_ledger(goal, candidates)
        target = target_of(goal, ledger)
        return cls(goal, candidates, target, State(Totals(ledger, first_guess(candidates, target))))

    @classmethod
    def restore(cls, goal: Goal, stored: Stored) -> Self:
        candidates = choose_candidates(goal.job.pattern.graph, goal.job.noise, tuple(map(tuple, stored["flip_sets"])))
        gave_up = None if stored["reachable"] is None else OutOfReach(stored["reachable"])
        totals = from_stored(stored["record"], goal.job.pattern.vertices)
        return cls(goal, candidates, target_of(goal, totals.ledger), State(totals), stored["since"], gave_up)

    def stored(self) -> Stored:
        """The run's totals. An epoch may end after any batch, so the one in progress is stored as ended."""
        return {
            "flip_sets": self.candidates.sets,
            "record": to_stored(self._now),
            "since": self._since,
            "reachable": self._gave_up and self._gave_up.reachable,
        }

    def fresh(self) -> Self:
        if self.counted:
            return self.plan(self.goal)
        return replace(self, _state=State(self._state.before))

    def aimed_at(self, goal: Goal) -> Self:
        return replace(self, goal=goal, _target=target_of(goal, self._now.ledger), _since=self.counted, _gave_up=None)

    def under(self, goal: Goal) -> Self:
        totals = self._now.charged_again(self.goal.terms, goal.terms)
        return replace(self, goal=goal, _target=target_of(goal, totals.ledger), _state=State(totals))

    @property
    def pulses(self) -> int:
        return self._now.total.pulses

    @cached_property
    def cost(self) -> Cost:
        return expected_cost(self.goal, self.candidates, self._target, self._options_for)

    def _options_for(self, rates: Array) -> Options:
        return options_for(self.candidates, rates, self._target)

    @property
    def _now(self) -> Totals:
        """The totals, with the epoch in progress added."""
        state = self._state
        if state.step is None:
            return state.before
        if self._added_up is None or self._added_up[0] is not state:
            self._added_up = state, self._with_epoch(state, state.step)
        return self._added_up[1]

    def _with_epoch(self, state: State, step: Step) -> Totals:
        return state.before.after(step.stakes, state.tally, self.candidates.sets, self.goal)

    @property
    def counted(self) -> int:
        return self._state.before.total.rounds + self._state.tally.rounds

    @property
    def charges_pulses(self) -> bool:
        return self.goal.terms.multi_photon > 0 or self._limits_shots

    @property
    def finished(self) -> bool:
        return self._ending is not Ending.INTERRUPTED

    @property
    def _ending(self) -> Ending:
        if self._now.has_impossible_rate or (self._now.total.double_clicks and not self.goal.terms.double_click_odds):
            return Ending.CLIENT_FAULT
        # A radius of NaN fails this test, as it must.
        if self._largest_radius <= self.goal.job.guarantee.epsilon:
            return Ending.ACCEPTED
        if self._gave_up:
            return Ending.OUT_OF_REACH
        return Ending.INTERRUPTED if self._rounds_allowed > 0 else Ending.OUT_OF_ROUNDS

    @property
    def _largest_radius(self) -> float:
        """In the user's units."""
        goal, ledger = self.goal, self._now.ledger
        if len(ledger.by_value) == 1:  # all have one scaled radius
            return goal.user_radius(ledger.radius(goal.delta))
        return float(np.max([goal.user_radius(radius, i) for i, radius in enumerate(ledger.radii(goal.delta))]))

    @property
    def _rounds_allowed(self) -> float:
        goal, limit = self.goal, self.goal.limit
        if limit and self._limits_shots:
            return (limit - self._now.total.pulses // goal.job.pattern.vertices) // goal.shots
        return (limit or math.inf) - self.counted

    @property
    def _limits_shots(self) -> bool:
        """Whether void rounds count against the limit too."""
        return self.goal.terms.shots_are_paid and self.goal.limit is not None

    def next_epoch(self) -> Epoch | None:
        if self.finished:
            return None
        position = self._position()
        step = self._begin_epoch(position)
        if isinstance(step, OutOfReach):
            self._gave_up = step
            return None
        # Waiting for the last few rounds that a lossy server voids would take many small batches.
        epoch = replace(self._epoch_of(step), enough=step.rounds - step.rounds // 8)
        if not self._limits_shots:
            return epoch
        most_shots = int(position.rounds_allowed) * self.goal.shots
        return replace(epoch, most_pulses=most_shots * self.goal.job.pattern.vertices)

    def _epoch_of(self, step: Step) -> Epoch:
        epoch = Epoch(step.rounds, 1.0, watched=self.candidates.sets)
        if not step.stakes:
            return epoch
        return replace(epoch, test_probability=step.stakes.tau, cancellation=step.stakes.cancellation.sampler)

    def epoch_settings(self) -> Stored:
        return stored_step(self._state.step) if self._state.step else {}

    def recorded_settings(self) -> Stored:
        return recorded_stakes(self._state.step and self._state.step.stakes, self.candidates.sets)

    def epoch_for(self, job: SentJob) -> Epoch:
        step = restored_step(job.epoch)._replace(rounds=job.rounds)
        self._begin(step, job.epoch)
        return self._epoch_of(step)

    def _begin(self, step: Step, settings: Stored) -> None:
        """Ends the epoch in progress, and begins one with these settings."""
        self._state = State(self._now, step, Tally(odd=(0,) * len(self.candidates.sets)))

    def _position(self) -> Position:
        now = self._now
        target, total = self._target, now.total
        if total.rounds:  # by the pulses that a round has really taken
            target = replace(target, tagged=self.goal.terms.multi_photon * total.pulses / total.rounds)
        return Position(
            self.candidates,
            now.noise,
            now.ledger.residual,
            now.tested,
            target,
            now.ledger.weight,
            now.ledger.due + float(now.ledger.by_value.max()),
            counted=self.counted,
            since_target=self.counted - self._since,
            rounds_allowed=self._rounds_allowed,
            doubled_tests=total.doubled_tests,
            tests=total.tests,
            epochs_queue=self.goal.terms.shots_are_paid,
            is_dear=self.goal.terms.is_dear,
            last_step=self._state.step,
        )

    def _begin_epoch(self, position: Position) -> Step | OutOfReach:
        """Ends the epoch in progress, and begins the one that the policy wants."""
        first = self._now.total
        if self.goal.terms.is_dear and first.tests >= _FEWEST_FOR_STEADY and not self._state.before.total.rounds:
            self._require_no_steady_flip(first.rates(self.candidates.sets, first.tests))
        if isinstance(step := next_step(position), Step):
            self._begin(step, {})
        return step

    def _require_no_steady_flip(self, rates: Sequence[float]) -> None:
        """Stops the run if some bits are nearly always wrong, and the job's [noise] has not said so."""
        worst = 1 + int(np.argmax(rates[1:]))
        if rates[worst] > _STEADY and abs(rates[0]) < 1 - _STEADY and self.candidates.guess[worst] < 1 / 2:
            place = " and ".join(f"vertex {vertex}" for vertex in self.candidates.sets[worst])
            raise LinkError(
                f"{place} gave the wrong bit in nearly every test. Suspect the wrong `pair`, a phase that is off by π, "
                "or swapped detectors. Mend that and start a new run; or resume this one, which cancels the fault but "
                "may take many times the rounds"
            )

    def take(self, tally: Tally) -> None:
        if tally != self._state.tally:
            self._state = replace(self._state, tally=tally)

    def progress(self, counted: int) -> tuple[int, int]:
        before, step = self._state.before.total.rounds, self._state.step
        ahead = (
            min(step.rounds_to_end, max(self.cost.rounds, _FARTHEST_SIGHT * max(before, step.rounds))) if step else 0
        )
        return before + counted, before + max(counted, round(ahead))

    def verdict(self) -> Verdict:
        now, goal = self._now, self.goal
        ledger, weight = now.ledger, now.ledger.weight or 1
        error = math.sqrt(now.variance) / weight if ledger.weight else 1.0  # with no computation yet, the whole range
        figures = zip(ledger.estimates.tolist(), ledger.radii(goal.delta).tolist(), strict=True)
        values = [goal.value(index, scaled, radius, error) for index, (scaled, radius) in enumerate(figures)]
        return Verdict(
            self._ending,
            goal.user_estimate(float(ledger.estimates[0])),
            self._largest_radius if self._largest_radius < math.inf else None,
            values[0].interval,
            ledger.residual.norm / weight,
            self._gave_up and reachable_radius(goal, self._gave_up),
            tuple(values[: len(goal.job.pattern.quantities)]),
        )

    def evidence(self) -> Evidence:
        return evidence_of(self._now, self.goal, self.candidates, accepted=self._ending is Ending.ACCEPTED)
