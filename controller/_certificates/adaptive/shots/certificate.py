"""Certificate `adaptive` for rounds of many shots. Its stop depends on the results, so no server may be told of it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self, cast

import numpy as np

from .....link._errors import InputError, LinkError
from ...._rounds.kernel import Kernel
from ...._rounds.kernel.many_shots import ShotKernel
from ...._rounds.shot_means import Cells
from ...._rounds.tally import Tally
from ...diagnosis import miswiring
from ...fewest_rounds import Array
from ...goal import Goal
from ...interface import Stored
from ...verdict import FlipRate
from ..bound import Stakes
from ..candidates import Candidates, choose_candidates
from ..certificate import Adaptive, State, empty_ledger, target_of
from ..forecast import Options
from ..policy import OutOfReach
from ..position import Position, Step
from ..shots_bound import Bet, Design
from .estimate import ShotEstimate
from .options import cheapest_shots, known_options, tests_every_set
from .policy import next_bet
from .totals import ShotEpoch, ShotTotals

_CLEAR_ERROR = 0.05  # of the rates, below which a fault in the wiring cannot be mistaken


def _design_of(goal: Goal, candidates: Candidates) -> Design:
    pattern = goal.job.pattern
    return Design(pattern.vertices, candidates.sets, Cells.of(pattern), goal.settings, goal.terms.dilution)


def with_cheapest_shots(goal: Goal, fewest: int = 1) -> Goal:
    """The goal with the number of shots a round that suits it and its lab."""
    if goal.terms.most_shots == 1:
        return goal
    candidates = choose_candidates(goal.job.pattern.graph, goal.job.noise)
    target = target_of(goal, empty_ledger(goal, candidates))
    return replace(goal, shots=cheapest_shots(goal, _design_of(goal, candidates), candidates, target, fewest))


@dataclass(frozen=True, eq=False, kw_only=True)
class _ShotState(State):
    epoch: ShotEpoch


@dataclass(eq=False)
class ManyShots(Adaptive):
    """Its rounds come from `observe` alone. A batch that was counted and never shown to it was never looked at."""

    rests_on = (
        "The proof of `adaptive` for many shots a round, which has not been peer reviewed, is right. No shot's state "
        "depends on its round's bases or on earlier results, so a chip resets its qubits between shots. No source "
        "can tell when the run stops, as that depends on the results."
    )

    _is_new: bool = False  # whether its first round was in this process

    @classmethod
    def plan(cls, goal: Goal) -> Self:
        candidates = choose_candidates(goal.job.pattern.graph, goal.job.noise)
        design, ledger = _design_of(goal, candidates), empty_ledger(goal, candidates)
        estimate, every_set = (
            ShotEstimate.guessed(design, candidates.guess),
            tests_every_set(design, cancels=goal.cancels),
        )
        totals = ShotTotals(ledger, estimate.noise, estimate=estimate, every_set=every_set)
        return cls(goal, candidates, target_of(goal, ledger), State(totals), _is_new=True)

    @classmethod
    def restore(cls, goal: Goal, stored: Stored) -> Self:
        run, totals = super().restore(goal, stored), stored["record"]
        estimate = ShotEstimate.restore(totals["estimate"])
        totals = ShotTotals(**vars(run._state.before), estimate=estimate, every_set=totals["every_set"])
        return replace(run, _state=State(totals), _is_new=not totals.total.rounds)

    def aimed_at(self, goal: Goal) -> Self:
        return super().aimed_at(with_cheapest_shots(goal, fewest=2))

    def under(self, goal: Goal) -> Self:
        if goal.terms.most_shots == 1:
            raise InputError(
                "the run began with many shots a round, so it needs an analyser that takes them, and no server on the "
                "link. Go on with the first lab, or start a new run"
            )
        return super().under(replace(goal, shots=min(goal.shots, goal.terms.most_shots)))

    @cached_property
    def design(self) -> Design:
        """What is fixed for all its epochs."""
        return _design_of(self.goal, self.candidates)

    def _options_for(self, rates: Array) -> Options:
        return known_options(self.design, self.candidates, rates, self._target, self.goal.shots)

    def _with_epoch(self, state: State, step: Step) -> ShotTotals:
        return cast(ShotTotals, state.before).after_shots(cast(_ShotState, state).epoch, state.tally, self.goal)

    def _begin_epoch(self, position: Position) -> Step | OutOfReach:
        now = cast(ShotTotals, self._now)
        if self.goal.terms.is_dear and self._is_new and now.noise.error < _CLEAR_ERROR:
            self._require_right_wiring(now)
        shots = now.total.shots / max(1, now.total.rounds)  # so that a double click that is yet to be seen is one shot
        position = replace(position, doubled_tests=shots * now.estimate.all_unknown, tests=shots * now.total.tests)
        found = next_bet(position, self.design, now.estimate, self.goal.shots)
        if isinstance(found, OutOfReach):
            return found
        step, bet = found
        self._state = _ShotState(now, step, epoch=ShotEpoch.begin(bet))
        return step

    def epoch_settings(self) -> Stored:
        return {**super().epoch_settings(), **self._guesses}

    def recorded_settings(self) -> Stored:
        return {**super().recorded_settings(), **self._guesses}

    @property
    def _guesses(self) -> Stored:
        return {"predicted": self.epoch.bet.predicted.tolist(), "guesses": self.epoch.bet.guesses.tolist()}

    def _begin(self, step: Step, settings: Stored) -> None:
        guesses = (np.array(settings[name], np.float64) for name in ("predicted", "guesses"))
        bet = Bet(self.design, cast(Stakes, step.stakes), *guesses)
        self._state = _ShotState(self._now, step, epoch=ShotEpoch.begin(bet))

    def _require_right_wiring(self, now: ShotTotals) -> None:
        """Such faults could be cancelled, but at a cost of hours that turning a plate would spare."""
        rates = now.noise.rates.tolist()
        self._require_no_steady_flip(rates)
        flips = [
            FlipRate(flips, 0.0, rate, now.noise.error) for flips, rate in zip(self.design.sets, rates, strict=True)
        ]
        if self.goal.terms.is_real and now.every_set and (fault := miswiring(self.goal.job.pattern.graph, flips)):
            raise LinkError(
                f"the tests show rates of flips far below 0. {fault} Mend that and start a new run; or resume this "
                "one, which cancels the fault but may take many times the rounds"
            )

    def observe(self, kernel: Kernel) -> None:
        if isinstance(kernel, ShotKernel) and (means := kernel.means):
            counts = kernel.tally(with_odd=False)
            tally = self._state.tally + Tally(means.rounds, shots=means.shots, double_clicks=means.double_clicks)
            tally = replace(
                tally, uncancelled_sums=counts.uncancelled_sums, uncancelled_rounds=counts.uncancelled_rounds
            )
            self.take_epoch(self.epoch.added(means), tally)

    @property
    def epoch(self) -> ShotEpoch:
        """The one in progress."""
        return cast(_ShotState, self._state).epoch

    def take_epoch(self, epoch: ShotEpoch, tally: Tally) -> None:
        """Takes the sums and the counts of the epoch in progress, in one step."""
        tally = replace(tally, tests=epoch.seen.tests, failed=round(epoch.seen.failed))
        self._state = replace(cast(_ShotState, self._state), epoch=epoch, tally=tally)

    def take(self, tally: Tally) -> None:
        super().take(replace(self._state.tally, voided=tally.voided, pulses=tally.pulses))
