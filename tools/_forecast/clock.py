"""From a run's rounds to its settings, its slots and its time on a bench."""

from __future__ import annotations

from typing import NamedTuple

from ...link._settings import Settings
from ...photonic_server._optics.heralds import Pace
from .conditions import MOST_TRIES
from .prospect import Prospect

_MOST_HALVINGS = 300  # so that 2^r stays a float


class Clock(NamedTuple):
    """How fast a bench is, as far as that is known."""

    slot_rate: float | None = None  # slots a second
    settling_time: float | None = None  # seconds for the client's device to take a new setting


def read_clock(slot_rate: float | None, settling_time: float | None) -> Clock:
    """The clock that a user gave, checked."""
    given = Settings({"slot_rate": slot_rate, "settling_time": settling_time})
    return Clock(
        None if slot_rate is None else given.number("slot_rate", None, 1e-9, 1e15),
        None if settling_time is None else given.number("settling_time", None, 0, 1e9),
    )


class Effort(NamedTuple):
    """What a run takes of a bench."""

    settings: float  # of the client's device. A source is set for every slot, and an analyser waits through them
    slots: float
    seconds: float | None  # None if nothing is known of the clock


def effort_of(run: Prospect, clock: Clock) -> Effort:
    """The effort of the run's expected rounds. Sending a qubit again takes as long as a slot does."""
    survival, arrival = (max(share, 1 / MOST_TRIES) for share in run.conditions.odds)
    complete: float = run.rounds  # rounds whose photons all come
    if not run.planned.verified:  # with no tests, only the computations that are kept count as rounds
        complete *= 2.0 ** min(run.terms.halvings, _MOST_HALVINGS)
    if run.terms.heralds:
        return _effort_with_heralds(run, complete / survival, clock)
    slots = complete * run.goal.shots / survival
    settings = complete if run.terms.waits_for_light else slots
    if run.terms.shots_per_setting > 1:
        return Effort(settings, slots, _seconds_by_price(run, settings, slots, clock))
    waiting, settling = slots / clock.slot_rate if clock.slot_rate else 0.0, settings * (clock.settling_time or 0)
    return Effort(settings, slots, None if clock == Clock() else (waiting + settling) / arrival)


def _seconds_by_price(run: Prospect, settings: float, slots: float, clock: Clock) -> float | None:
    """The lab has said what a setting costs in shots, so the time of either gives that of the other."""
    ratio = run.goal.shots / run.terms.shots_per_setting  # of the time in shots to that in settings
    waiting = slots / clock.slot_rate if clock.slot_rate else None
    each = clock.settling_time if clock.settling_time is not None else run.conditions.equipment.round_seconds or None
    if each is None:
        return waiting and waiting * (1 + 1 / ratio)
    return settings * each + (settings * each * ratio if waiting is None else waiting)


def _effort_with_heralds(run: Prospect, rounds: float, clock: Clock) -> Effort:
    """Each qubit takes a setting, and a slot is an attempt at its herald. A node's own clock needs no option."""
    pace, settings = run.conditions.pace or Pace(attempts=1.0), rounds * run.job.pattern.vertices
    slots, each = settings * pace.attempts, 1 / clock.slot_rate if clock.slot_rate else pace.attempt_seconds
    seconds = slots * (each or 0) + settings * (clock.settling_time or 0) + rounds * pace.talking_seconds
    return Effort(settings, slots, None if each is None and clock == Clock() else seconds)
