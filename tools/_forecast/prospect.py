"""How a run under one certificate is expected to end, after how many rounds, and with which promises kept."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial
from itertools import islice, repeat
from statistics import pstdev
from typing import Any

from ...controller import InputError, Job, Plan
from ...controller._certificates.fewest_rounds import MAX_ROUNDS, rounded_up
from ...controller._certificates.goal import Expected
from ...controller._certificates.interface import Cost
from ...controller._certificates.plan import certificate_of, plan_for, without_limit
from ...controller._certificates.verdict import Ending
from ...controller._runs.promises import Broken, Facts, broken_promises
from .conditions import Conditions
from .rehearsal import Outcome, rehearsals

TOO_LOSSY = "too_lossy"  # an ending beside those of a run's result: the client gives up on the server's loss

_FEW_REHEARSALS, _MANY_REHEARSALS = 7, 32  # the first if they all end alike and none comes near ε, else the second
_NEAR = 1.2  # times ε
_LIKELY = 0.9  # the share of rehearsals that must finish, for a plain yes
# The planner's formula is smooth, so it stands if the rehearsals are this close.
_AGREEMENT = 1.3
# Rehearsals come that close while γ and the untested flips' share of ε are below these, and max_rounds is far off.
_MILD_GAMMA, _MILD_TAIL, _ROOM_UNDER_MAX_ROUNDS = 1.4, 0.25, 2
_RADIUS_STEP = 1.15  # by which a radius grows until it is within reach
# A rehearsal's work grows with the graph, to about a second for thousands of vertices. So a large one gets few.
_MOST_VERTICES_IN_FULL, _REHEARSALS_IF_LARGE, _RADIUS_STEP_IF_LARGE = 500, 2, 2.0


class Prospect:
    """A job's run in a lab with these conditions. Making one raises InputError where the run would be refused.

    Attributes:
        planned: The job's plan, whose formula has been told of the conditions. The run's own plan may be given, to be
            used if the conditions are those that the job expects.
        has_fixed_rounds: Whether its certificate fixes the rounds beforehand.
        is_large: Whether its graph is so large that it gets few rehearsals, and few changes are tried.

    A chip's default limit is left out, so that a run which would pass it can be told what to allow.
    """

    def __init__(self, job: Job, conditions: Conditions, planned: Plan | None = None) -> None:
        self.job, self.conditions, self.terms = job, conditions, conditions.equipment.terms_for(job)
        vertices, flips, tries = job.pattern.vertices, conditions.flips, conditions.tries_a_round
        loses_more = self.terms.multi_photon and tries != 1 / job.pulses.filled
        expected = None
        if loses_more or conditions.double_clicks or not flips.are(job.noise):
            expected = Expected(partial(flips.mean_rates, vertices), vertices * tries, conditions.double_clicks)
        if not planned or (expected and certificate_of(planned).stops_any_time):
            planned = plan_for(job, self.terms, conditions.equipment.angle_bits, expected)
        if self.terms.shots_are_paid and not job.guarantee.max_rounds:
            planned = without_limit(planned)
        self.planned, self.goal = planned, certificate_of(planned).goal
        self.has_fixed_rounds = not certificate_of(planned).stops_any_time
        self.is_too_lossy = conditions.is_too_lossy(self.terms)
        self.is_large = vertices > _MOST_VERTICES_IN_FULL
        self._outcomes_so_far: list[Outcome] = []
        self._variants: dict[tuple[tuple[str, Any], ...], Prospect] = {}

    def with_guarantee(self, **keys: Any) -> Prospect:
        """The same run with these keys of `[guarantee]` changed. Its errors do not name the job's file."""
        changed = tuple((key, value) for key, value in keys.items() if value != getattr(self.job.guarantee, key))
        if changed and changed not in self._variants:
            job = replace(self.job, file="", guarantee=replace(self.job.guarantee, **keys))
            self._variants[changed] = Prospect(job, self.conditions)
        return self._variants[changed] if changed else self

    @property
    def cost(self) -> Cost:
        """What the planner's formula expects."""
        return certificate_of(self.planned).cost

    @property
    def _needs_rehearsing(self) -> bool:
        """Whether the run may go otherwise than its planner's formula says. Rehearsing takes far longer."""
        job, flips, goal, cost = self.job, self.conditions.flips, self.goal, self.cost
        if self.has_fixed_rounds:
            return self.planned.verified and bool(cost.rounds) and not flips.are(goal.model)
        is_learnt_at_once = flips.are(job.noise) or (flips.are_steady and not job.noise.entries)
        has_floor = self.terms.multi_photon or self.terms.bias or self.conditions.double_clicks or cost.is_out_of_reach
        is_mild = cost.gamma < _MILD_GAMMA and cost.untested < _MILD_TAIL * goal.epsilon and goal.cancels
        has_room = _ROOM_UNDER_MAX_ROUNDS * cost.rounds < goal.most_rounds
        return (
            bool(has_floor)
            or goal.shots > 1
            or self.terms.sends_jobs
            or not (is_learnt_at_once and is_mild and has_room)
        )

    @cached_property
    def _more_outcomes(self) -> Iterator[Outcome]:
        if self._needs_rehearsing:
            return rehearsals(self.planned, self.conditions)
        return repeat(Outcome(Ending.ACCEPTED, self.cost.rounds, self.planned.test_share, self.planned.gamma))

    def _first_outcomes(self, count: int) -> list[Outcome]:
        count = min(count, _REHEARSALS_IF_LARGE) if self.is_large else count
        self._outcomes_so_far += islice(self._more_outcomes, max(0, count - len(self._outcomes_so_far)))
        return self._outcomes_so_far[:count]

    def quick_rounds(self, count: int) -> int | None:
        """The rounds of the first rehearsal; None unless the first `count` are all accepted."""
        accepted = (self._first_outcomes(each + 1)[each].accepted for each in range(1 if self.is_large else count))
        return None if self.is_too_lossy or not all(accepted) else self._outcomes_so_far[0].rounds

    @cached_property
    def outcomes(self) -> list[Outcome]:
        """Enough of them to tell how likely the run is to finish."""
        few, epsilon = self._first_outcomes(_FEW_REHEARSALS), self.job.guarantee.epsilon
        far_off = all(not each.accepted and not 1 < (each.radius or 0) / epsilon < _NEAR for each in few)
        if far_off or all(each.accepted for each in few):
            return few
        return _with_near_miss(self._first_outcomes(_MANY_REHEARSALS), epsilon)

    @cached_property
    def typical(self) -> Outcome:
        """The outcome of median length, among those that were accepted if any was."""
        outcomes = [outcome for outcome in self.outcomes if outcome.accepted] or self.outcomes
        return sorted(outcomes, key=lambda outcome: outcome.rounds)[len(outcomes) // 2]

    @property
    def chance(self) -> float:
        """The share of runs that are expected to be accepted."""
        if self.is_too_lossy:
            return 0.0
        return sum(outcome.accepted for outcome in self.outcomes) / len(self.outcomes)

    @property
    def is_reachable(self) -> bool:
        """Whether the run may be accepted."""
        return self.chance > 0

    @property
    def is_likely(self) -> bool:
        """Whether the run can be counted on to be accepted."""
        return self.chance >= _LIKELY

    @property
    def ending(self) -> str:
        """As a run's result has it, or TOO_LOSSY. It is "accepted" wherever that may happen."""
        return TOO_LOSSY if self.is_too_lossy and self.typical.accepted else self.typical.ending.value

    @property
    def rounds(self) -> int:
        """The rounds until the run ends, however it does, if the client bears the loss."""
        formula, rehearsed = self.cost.rounds, self.typical.rounds
        if self.has_fixed_rounds or self.ending == Ending.OUT_OF_ROUNDS:
            return rehearsed
        # Rehearsals of many shots a round hardly scatter, and they know what learning costs.
        is_close = self.goal.shots == 1 and 1 / _AGREEMENT <= formula / max(1, rehearsed) <= _AGREEMENT
        if self.typical.accepted and self.planned.reachable and is_close:
            return formula
        return int(min(rounded_up(rehearsed), self.goal.most_rounds, MAX_ROUNDS))

    @property
    def shots(self) -> int:
        """Those of all its rounds."""
        return self.rounds * self.goal.shots

    @property
    def gamma(self) -> float:
        """The weight of the cancellation."""
        return self.typical.gamma if self.typical.accepted and not self.planned.reachable else self.planned.gamma

    @property
    def test_share(self) -> float:
        """The share of the rounds that are tests."""
        return self.planned.test_share if self.planned.reachable else self.typical.test_share

    @cached_property
    def flip_share(self) -> float:
        """The share of rounds that have flips."""
        vertices = self.job.pattern.vertices
        return round(1 - float(self.conditions.flips.mean_rates(vertices, ((),))[0]), 12) if vertices else 0.0

    def broken_after(self, rounds: int) -> Broken:
        """Why a run of so many rounds would not be secure or blind, by the rules that judge its result."""
        lab = self.conditions
        pulses = round(rounds * self.job.pattern.vertices * lab.tries_a_round)
        facts = Facts(self.terms, pulses, rounds, lab.multi_photon, lab.reported_share, lab.equipment.exposes_secrets)
        return broken_promises(self.job, facts)

    @cached_property
    def broken(self) -> Broken:
        """The same, for the rounds that are expected."""
        return self.broken_after(self.rounds)

    @property
    def is_secure(self) -> bool:
        """As the run's result would have it."""
        return self.planned.verified and not self.broken.security

    @property
    def is_blind(self) -> bool:
        """As the run's result would have it."""
        return not self.broken.blindness

    @cached_property
    def reachable_radius(self) -> float | None:
        """Where ε is not reached, the smallest radius that rehearsals do reach; None if none says anything."""
        outcome = self.typical
        if outcome.accepted or self.is_too_lossy:
            return None
        radius: float | None = outcome.radius or self.job.guarantee.epsilon
        if outcome.ending is Ending.OUT_OF_REACH:
            radius = outcome.reachable_radius
        step = _RADIUS_STEP_IF_LARGE if self.is_large else _RADIUS_STEP
        while radius and (radius := float(f"{radius * step:.2g}")) < self.job.pattern.weight:
            with suppress(InputError):
                if self.with_guarantee(epsilon=radius).quick_rounds(count=3):
                    return radius
        return None


def _with_near_miss(outcomes: list[Outcome], epsilon: float) -> list[Outcome]:
    """If all fail, but the best by less than their radii scatter, it counts as accepted: some real run would be."""
    best, *others = sorted(outcomes, key=lambda outcome: outcome.radius or math.inf)
    radii = [outcome.radius for outcome in outcomes if outcome.radius and not outcome.accepted]
    if len(radii) < len(outcomes) or not epsilon < min(radii) < epsilon + pstdev(radii):
        return outcomes
    return [best._replace(ending=Ending.ACCEPTED), *others] if best.ending is not Ending.OUT_OF_REACH else outcomes
