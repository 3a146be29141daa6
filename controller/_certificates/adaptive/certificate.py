"""The certificate itself: it asks the policy for each epoch, enters it in the ledger, and stops on the radius."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from ....link._errors import InputError, LinkError
from ..._rounds.epoch import Epoch
from ..._rounds.tally import Tally
from ..fewest_rounds import MAX_ROUNDS, too_many_rounds
from ..goal import Goal, TooCostlyError
from ..interface import Certificate, Cost, Stored
from ..verdict import Ending, Evidence, Verdict
from .bound import Ledger
from .candidates import Candidates, choose_candidates
from .cost import expected_cost, reachable_radius
from .evidence import evidence_of
from .forecast import Target
from .policy import WIDEST_RADIUS, OutOfReach, first_guess, next_step
from .position import Position, Step
from .record import Record, from_stored, to_stored
from .residual import Residual

# Times the rounds so far: the longest forecast that is shown. One from few tests can be far too long.
_FARTHEST_SIGHT = 200
_STEADY = 0.75  # the rate from which a flip counts as a fault of the bench, and not as noise
_FEWEST_FOR_STEADY = 200  # tests, so that this is over three standard errors above a fair coin's rate


@dataclass(frozen=True, eq=False)
class _State:
    """A run's epochs so far. It is replaced whole, so that Ctrl-C can neither drop an epoch nor count it twice."""

    before: Record  # the epochs that have ended
    step: Step | None = None  # the one in progress
    tally: Tally = field(default_factory=Tally)


def _target(goal: Goal, ledger: Ledger) -> Target:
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
            f"computation in 2^{goal.terms.halvings}, as a vertex cannot be corrected. Use fewer vertices"
        )
    return Target(
        epsilon, excess, goal.dilution, tagged, goal.cancels, goal.terms.double_click_odds, bias=goal.terms.bias
    )


@dataclass(eq=False)
class Adaptive(Certificate):
    """A run of epochs, each set up from the tests of those before, that stops once its radius is ε."""

    stops_any_time = True
    rests_on = "The proof of `adaptive`, which has not been peer reviewed, is right."

    goal: Goal
    candidates: Candidates
    _target: Target
    _state: _State
    _since: int = 0  # the rounds that were done when the target was set
    _gave_up: OutOfReach | None = None
    _added_up: tuple[_State, Record] | None = None

    @classmethod
    def plan(cls, goal: Goal) -> Self:
        candidates = choose_candidates(goal.job.pattern.graph, goal.job.noise)
        sums = np.zeros(len(goal.job.pattern.quantities) or 1)
        ledger = Ledger(Residual.zero(len(candidates.sets)), sums, tail_is_floored=goal.terms.tail_is_floored)
        target = _target(goal, ledger)
        return cls(goal, candidates, target, _State(Record(ledger, first_guess(candidates, target))))

    @classmethod
    def restore(cls, goal: Goal, stored: Stored) -> Self:
        candidates = choose_candidates(goal.job.pattern.graph, goal.job.noise, tuple(map(tuple, stored["flip_sets"])))
        gave_up = None if stored["reachable"] is None else OutOfReach(stored["reachable"])
        record = from_stored(stored["record"], goal.job.pattern.vertices)
        return cls(goal, candidates, _target(goal, record.ledger), _State(record), stored["since"], gave_up)

    def stored(self) -> Stored:
        """The run's record. An epoch may end after any batch, so the one in progress is stored as ended."""
        return {
            "flip_sets": self.candidates.sets,
            "record": to_stored(self._now),
            "since": self._since,
            "reachable": self._gave_up and self._gave_up.reachable,
        }

    def fresh(self) -> Self:
        if self.counted:
            return self.plan(self.goal)
        return replace(self, _state=_State(self._state.before))

    def aimed_at(self, goal: Goal) -> Self:
        return replace(self, goal=goal, _target=_target(goal, self._now.ledger), _since=self.counted, _gave_up=None)

    def under(self, goal: Goal) -> Self:
        record = self._now.charged_again(self.goal.terms, goal.terms)
        return replace(self, goal=goal, _target=_target(goal, record.ledger), _state=_State(record))

    @property
    def pulses(self) -> int:
        return self._now.total.pulses

    @cached_property
    def cost(self) -> Cost:
        return expected_cost(self.goal, self.candidates, self._target)

    @property
    def _now(self) -> Record:
        """The record, with the epoch in progress added."""
        state = self._state
        if state.step is None:
            return state.before
        if self._added_up is None or self._added_up[0] is not state:
            record = state.before.after(state.step.stakes, state.tally, self.candidates.sets, self.goal)
            self._added_up = state, record
        return self._added_up[1]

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
        total = self._now.total
        if total.has_impossible_rate or (total.double_clicks and not self.goal.terms.double_click_odds):
            return Ending.CLIENT_FAULT
        # A radius of NaN fails this test, as it must.
        if self.goal.user_radius(self._now.ledger.radius(self.goal.delta)) <= self.goal.job.guarantee.epsilon:
            return Ending.ACCEPTED
        if self._gave_up:
            return Ending.OUT_OF_REACH
        return Ending.INTERRUPTED if self._rounds_allowed > 0 else Ending.OUT_OF_ROUNDS

    @property
    def _rounds_allowed(self) -> float:
        spent = self._now.total.pulses // self.goal.job.pattern.vertices if self._limits_shots else self.counted
        return (self.goal.job.guarantee.max_rounds or math.inf) - spent

    @property
    def _limits_shots(self) -> bool:
        """Whether void rounds count against `max_rounds` too."""
        return self.goal.terms.shots_are_paid and self.goal.job.guarantee.max_rounds is not None

    def next_epoch(self) -> Epoch | None:
        if self.finished:
            return None
        now = self._now
        target, total = self._target, now.total
        if self.goal.terms.is_dear and total.tests and not self._state.before.total.rounds:
            self._require_no_steady_flip(total)
        if total.rounds:  # by the pulses that a round has really taken
            target = replace(target, tagged=self.goal.terms.multi_photon * total.pulses / total.rounds)
        position = Position(
            self.candidates,
            now.noise,
            now.ledger.residual,
            now.tested,
            target,
            now.ledger.weight,
            now.ledger.due,
            counted=self.counted,
            since_target=self.counted - self._since,
            rounds_allowed=self._rounds_allowed,
            doubled_tests=total.doubled_tests,
            tests=total.tests,
            epochs_queue=self.goal.terms.shots_are_paid,
            is_dear=self.goal.terms.is_dear,
        )
        step = next_step(position)
        if isinstance(step, OutOfReach):
            self._gave_up = step
            return None
        self._state = _State(now, step, Tally(odd=(0,) * len(self.candidates.sets)))
        # Waiting for the last few rounds that a lossy server voids would take many small batches.
        epoch = Epoch(step.rounds, 1.0, watched=self.candidates.sets, enough=step.rounds - step.rounds // 8)
        if self._limits_shots:
            epoch = replace(epoch, most_pulses=int(position.rounds_allowed) * self.goal.job.pattern.vertices)
        if not step.stakes:
            return epoch
        return replace(epoch, test_probability=step.stakes.tau, cancellation=step.stakes.cancellation.sampler)

    def _require_no_steady_flip(self, first: Tally) -> None:
        """Stops after the first epoch if some bits are nearly always wrong, and the job's [noise] has not said so."""
        quiet, *rates = first.rates(self.candidates.sets, first.tests)
        worst = 1 + int(np.argmax(rates))
        is_steady = rates[worst - 1] > _STEADY and abs(quiet) < 1 - _STEADY and first.tests >= _FEWEST_FOR_STEADY
        if is_steady and self.candidates.guess[worst] < 1 / 2:
            place = " and ".join(f"vertex {vertex}" for vertex in self.candidates.sets[worst])
            raise LinkError(
                f"{place} gave the wrong bit in nearly every test. Suspect the wrong `pair`, a phase that is off by π, "
                "or swapped detectors. Mend that and start a new run; or resume this one, which cancels the fault at "
                "many times the rounds"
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
        ledger, radius, weight = now.ledger, now.ledger.radius(goal.delta), now.ledger.weight or 1
        error = math.sqrt(now.variance) / weight if ledger.weight else 1.0  # with no computation yet, the whole range
        values = [goal.value(index, scaled, radius, error) for index, scaled in enumerate(ledger.estimates.tolist())]
        return Verdict(
            self._ending,
            goal.user_estimate(float(ledger.estimates[0])),
            goal.user_radius(radius) if radius < math.inf else None,
            values[0].interval,
            ledger.residual.norm / weight,
            self._gave_up and reachable_radius(goal, self._gave_up),
            tuple(values[: len(goal.job.pattern.quantities)]),
        )

    def evidence(self) -> Evidence:
        return evidence_of(self._now, self.goal, self.candidates, accepted=self._ending is Ending.ACCEPTED)
