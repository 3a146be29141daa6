"""What a run on a chip takes in its provider's terms, and whether it is refused for that."""

from __future__ import annotations

import math
from typing import NamedTuple

from ...controller._certificates.goal import UNASKED_SHOTS
from ...controller._runs.spending import too_many_shots
from ...link._limits import MAX_BATCH_QUBITS
from .clock import Clock, effort_of
from .prospect import Prospect

MORE_LIKELY_THAN_NOT = 0.5  # the chance of finishing below which a run is taken not to finish
_ROOM = 2  # the factor within which two rehearsals tell of all


class Bill(NamedTuple):
    """The seconds are by the provider's own estimate, and at most; both are None if it has none."""

    jobs: int
    settings: int
    shots: int
    seconds: float | None
    most_seconds: float | None


def shots_sent(run: Prospect) -> float:
    """All of them, with those of computations that are not kept."""
    return effort_of(run, Clock()).settings * run.goal.shots


def bill_of(run: Prospect) -> Bill | None:
    """None unless the run is on one of our labs on a chip. No job holds rounds of two epochs."""
    if not (chip := run.conditions.chip):
        return None
    settings = math.ceil(effort_of(run, Clock()).settings)
    limits = chip.job_rounds, chip.job_shots // run.goal.shots, MAX_BATCH_QUBITS // run.job.pattern.vertices
    in_a_job = max(1, min(*limits, run.conditions.lab.batch or settings))
    jobs, shots = sum(-(-rounds // in_a_job) for rounds in run.typical.epochs or (settings,)), settings * run.goal.shots
    if not chip.tariff:
        return Bill(jobs, settings, shots, None, None)
    return Bill(jobs, settings, shots, chip.tariff.seconds(jobs, shots), chip.tariff.seconds(jobs, shots, settings))


def refusal(run: Prospect) -> str:
    """Why the run would be refused before its first job, as a clause; empty if it would not."""
    if not (run.terms.shots_are_paid and run.job.pattern.weight):
        return ""
    if run.planned.verified and 0 < (run.quick_rounds(count=2) or 0) * run.goal.shots < UNASKED_SHOTS / _ROOM:
        return ""  # with no need for all the rehearsals, which would slow an optimiser's many calls
    limit, likely = run.job.guarantee.max_rounds or 0, as_if_allowed(run)
    if likely.chance < MORE_LIKELY_THAN_NOT:
        instead = f". A radius of {run.reachable_radius:g} is within reach" if run.reachable_radius else ""
        return f"it is forecast not to reach ε = {run.job.guarantee.epsilon:g} on this machine{instead}"
    shots = shots_sent(likely) if likely is run else max(shots_sent(likely), limit + 1)
    return too_many_shots(run.goal, shots, lambda more: run.with_guarantee(max_rounds=more).quick_rounds(count=2))


def as_if_allowed(run: Prospect) -> Prospect:
    """The run itself if it should finish, or else the same with no limit."""
    return run if run.chance >= MORE_LIKELY_THAN_NOT else run.with_guarantee(max_rounds=None)
