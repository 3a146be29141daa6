"""Refuses a run on a chip that would waste its shots, or take more than its user has agreed to."""

from __future__ import annotations

import sys
from collections.abc import Callable

from ...link._errors import InputError
from .._certificates.fewest_rounds import MAX_ROUNDS, rounded_up
from .._certificates.goal import UNASKED_SHOTS, Goal
from .._certificates.plan import Plan, certificate_of

_ROOM = (2, 4, 8)  # times a forecast. It is not sure, and a run with more room takes more shots a round


def too_many_shots(goal: Goal, shots: float, is_enough: Callable[[int], object] = bool) -> str:
    """Why a run that is forecast to take so many shots is refused; empty if it is not.

    A limit that is simply too small does not refuse a run within the million, so that a machine can be tried out.
    `is_enough` tells whether the run would finish under the limit that is suggested.
    """
    limit = goal.job.guarantee.max_rounds
    if not goal.terms.shots_are_paid or shots <= max(UNASKED_SHOTS, limit or 0):
        return ""
    allowed = f"max_rounds allows {limit:,}" if limit else f"a run on a chip takes {UNASKED_SHOTS:,} at most by default"
    shots = min(shots, sys.float_info.max)
    limits = [rounded_up(min(room * shots, MAX_ROUNDS)) for room in _ROOM]
    enough = next(filter(is_enough, limits), limits[0])
    return f"it should take about {shots:.2g} shots, and {allowed}. To spend those, set max_rounds = {enough}"


def refuse(cause: str) -> None:
    """Raises InputError if there is a `cause` not to run."""
    if cause:
        raise InputError(f"the run is refused, and no job was sent: {cause}")


def require_worth_sending(planned: Plan) -> None:
    """Judges by the plan's own formula, which knows no noise but the job's."""
    certificate = certificate_of(planned)
    goal = certificate.goal
    if goal.terms.shots_are_paid:
        shots = certificate.cost.rounds * (goal.shots if planned.verified else goal.terms.dilution)
        refuse("ε is out of reach" if certificate.cost.is_out_of_reach else too_many_shots(goal, shots))
