"""What `plan` says of an adaptive run before it begins: a forecast, and the noise that it assumes."""

from __future__ import annotations

import math

from ..fewest_rounds import rounded_up
from ..goal import Goal
from ..interface import Cost
from .bound import epoch_charges
from .candidates import Candidates
from .forecast import Task
from .policy import OutOfReach, forecast, options_for

_SOURCE_SHARE = 0.3  # of ε, that a plan suggests spending on pulses of several photons


def expected_cost(goal: Goal, candidates: Candidates, task: Task) -> Cost:
    expected = forecast(options_for(candidates, candidates.guess, task), task)
    noise = "the job's [noise]" if goal.job.noise.entries else "no noise at all, as the job has no [noise]"
    if goal.multi_photon:
        noise += ", and the job's [source] with no loss"
    if isinstance(expected, OutOfReach):
        radius = reachable_radius(goal, expected)
        instead = "" if radius is None else f"; a radius of {radius:.2g} is not"
        note = f"With {noise}, ε is out of reach and the run would give up{instead}."
        return Cost(expected.rounds, test_share=1.0, gamma=1.0, support_size=0, note=note)
    note = f"The rounds are a forecast, which assumes {noise}."
    if expected.rounds > (goal.job.guarantee.max_rounds or math.inf):
        note += " They are more than max_rounds allows, so expect an interval wider than ε."
    size = len(expected.tested)
    _, _, each_tagged = epoch_charges(expected.weight, expected.tau, expected.gamma, size, task.dilution)
    bearable = _SOURCE_SHARE * task.epsilon * expected.weight / each_tagged
    return Cost(rounded_up(expected.rounds), expected.tau, expected.gamma, size, note, bearable)


def reachable_radius(goal: Goal, gave_up: OutOfReach) -> float | None:
    """A radius that is within reach, in the user's units. None if it would say nothing of the value."""
    return goal.user_radius(gave_up.reachable) if gave_up.reachable < 1 else None
