"""How a run under one certificate is expected to end, and after how many rounds."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property, partial
from itertools import islice
from typing import Any, NamedTuple

from ....controller import InputError, Job, Result
from ....controller._certificates.fewest_rounds import MAX_ROUNDS, rounded_up
from ....controller._certificates.goal import Expected
from ....controller._certificates.plan import begin, plan_for
from ....controller._certificates.verdict import Ending
from ....controller._job.job import naming
from ....controller._rounds.kinds.passive import PassiveRounds
from .conditions import MOST_TRIES, Conditions
from .rehearsal import rehearsals

TOO_LOSSY = "too_lossy"  # an ending beside those of a run's result: the client gives up on the server's loss
SLOT_RATES, SETTLING_TIMES = (1e-9, 1e15), (0, 1e9)  # the least and the most that a Clock may have

_FEW_REHEARSALS, _MANY_REHEARSALS = 7, 32  # the first if they all end alike and none comes near ε, else the second
_NEAR = 1.2  # times ε
_LIKELY = 0.9  # the share of rehearsals that must finish, for a plain yes
# The planner's formula is smooth and is what `controller.plan` gives, so it stands if the rehearsals are this close.
_AGREEMENT = 1.3
_RADIUS_STEP = 1.15  # by which a radius grows until it is within reach


class Clock(NamedTuple):
    """How fast a bench is, as far as that is known."""

    slot_rate: float | None = None  # slots a second
    settling_time: float | None = None  # seconds for the client's device to take a new setting


class Prospect:
    """A job's run in a lab with these conditions. Making one raises InputError where the run would be refused.

    Attributes:
        planned: The job's plan, whose formula has been told of the conditions.
    """

    def __init__(self, job: Job, conditions: Conditions, certificate: str | None = None) -> None:
        self.job, self.conditions = job, conditions
        vertices = job.pattern.vertices
        expected = Expected(partial(conditions.flips.mean_rates, vertices), vertices * conditions.tries_a_round)
        self.planned = plan_for(job, certificate, conditions.measuring, None if self._is_as_planned else expected)
        epoch = begin(self.planned).next_epoch() if conditions.is_passive else None
        if epoch and (reason := PassiveRounds.cannot_play(epoch)):
            with naming(job.file):
                raise InputError(f"guarantee.certificate: {reason}")
        self._rehearsed: list[Result] = []
        self._rehearsals = rehearsals(self.planned, conditions)

    @property
    def _is_as_planned(self) -> bool:
        """Whether the job's own `[noise]` and `[source]` say all that bears on its rounds."""
        job, conditions = self.job, self.conditions
        more_pulses = job.pulses.multi_photon and conditions.tries_a_round != 1 / job.pulses.filled
        return conditions.flips.are(job.noise) and not more_pulses

    @property
    def has_fixed_rounds(self) -> bool:
        """Whether the certificate fixes the rounds beforehand."""
        return not (self.job.pattern.weight and begin(self.planned).stops_any_time)

    def _results(self, count: int) -> list[Result]:
        self._rehearsed += islice(self._rehearsals, max(0, count - len(self._rehearsed)))
        return self._rehearsed[:count]

    def first_if_accepted(self, count: int = 1) -> Result | None:
        """A quick look: the first rehearsal, if the first `count` are all accepted."""
        if self.conditions.is_too_lossy or not all(self._results(each + 1)[each].accepted for each in range(count)):
            return None
        return self._rehearsed[0]

    @cached_property
    def results(self) -> list[Result]:
        """Enough rehearsals to tell how likely the run is to finish."""
        few = self._results(_FEW_REHEARSALS)
        far_off = all(not each.accepted and not 1 < (each.radius or 0) / each.epsilon < _NEAR for each in few)
        return few if far_off or all(each.accepted for each in few) else self._results(_MANY_REHEARSALS)

    @cached_property
    def typical(self) -> Result:
        """The rehearsal of median length, among those that were accepted if any was."""
        results = [result for result in self.results if result.accepted] or self.results
        return sorted(results, key=lambda result: result.rounds)[len(results) // 2]

    @property
    def chance(self) -> float:
        """The share of runs that are expected to be accepted."""
        if self.conditions.is_too_lossy:
            return 0.0
        return sum(result.accepted for result in self.results) / len(self.results)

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
        return TOO_LOSSY if self.conditions.is_too_lossy and self.typical.accepted else self.typical.ending

    @property
    def rounds(self) -> int:
        """The rounds until the run ends, however it does, if the client bears the loss."""
        formula, rehearsed = self.planned.rounds, self.typical.rounds
        if self.has_fixed_rounds or self.ending == Ending.OUT_OF_ROUNDS:
            return rehearsed
        if self.typical.accepted and self.planned.reachable and 1 / _AGREEMENT <= formula / rehearsed <= _AGREEMENT:
            return formula
        return min(rounded_up(rehearsed), self.job.guarantee.max_rounds or int(MAX_ROUNDS))

    @property
    def gamma(self) -> float:
        """The weight of the cancellation."""
        return self.typical.gamma if self.typical.accepted and not self.planned.reachable else self.planned.gamma

    @property
    def test_share(self) -> float:
        """The share of the rounds that are tests."""
        typical = self.typical
        return self.planned.test_share if self.planned.reachable else typical.test_rounds / max(1, typical.rounds)

    @cached_property
    def flip_share(self) -> float:
        """The share of rounds that have flips."""
        vertices = self.job.pattern.vertices
        share = 1 - float(self.conditions.flips.mean_rates(vertices, ((),))[0]) if vertices else 0.0
        return round(share, 12)

    @property
    def slots(self) -> float:
        """The tries at a round in the whole run."""
        return self._begun / max(self.conditions.odds.survival, 1 / MOST_TRIES)

    @property
    def settings(self) -> float:
        """How often the device is set. A source is set for every slot, and an analyser waits through those."""
        return self._begun if self.conditions.measuring else self.slots

    @property
    def _begun(self) -> float:
        """The rounds whose photons all come. With no tests, a client that measures counts only those that it keeps."""
        pattern, counts_kept = self.job.pattern, self.conditions.measuring and not self.planned.verified
        return self.rounds * 2.0 ** min(pattern.vertices - len(pattern.outputs), 300) if counts_kept else self.rounds

    def seconds(self, clock: Clock) -> float | None:
        """The time on a bench; None if nothing is known of its clock. Sending a qubit again takes a slot's time."""
        if clock == Clock():
            return None
        waiting = self.slots / clock.slot_rate if clock.slot_rate else 0.0
        settling = self.settings * (clock.settling_time or 0)
        return (waiting + settling) / max(self.conditions.odds.arrival, 1 / MOST_TRIES)

    def with_guarantee(self, **keys: Any) -> Prospect:
        """The same run with these keys of `[guarantee]` changed."""
        guarantee = replace(self.job.guarantee, **keys)
        return Prospect(replace(self.job, guarantee=guarantee), self.conditions)

    @cached_property
    def reachable_radius(self) -> float | None:
        """Where ε is out of reach, the smallest radius that rehearsals do reach; None if none says anything."""
        if self.typical.accepted or self.conditions.is_too_lossy:
            return None
        for radius in self._radii_worth_trying():
            try:
                if self.with_guarantee(epsilon=radius).first_if_accepted(count=3):
                    return radius
            except InputError:
                continue
        return None

    def _radii_worth_trying(self) -> Iterator[float]:
        result = self.typical
        radius = result.reachable_radius if result.ending == Ending.OUT_OF_REACH else result.radius or result.epsilon
        while radius and radius < self.job.pattern.weight:
            yield (radius := float(f"{radius * _RADIUS_STEP:.2g}"))
