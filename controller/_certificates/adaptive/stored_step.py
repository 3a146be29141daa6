"""An epoch's settings as JSON holds them, so that a job which was drawn under them can be counted after a crash."""

from __future__ import annotations

import numpy as np

from ..._rounds.sampler import Choice, Sampler
from ..interface import Stored
from .bound import Stakes
from .cancellation import Cancellation, Geometric, OnSpan
from .position import Step
from .record import to_stored


def stored_step(step: Step) -> Stored:
    """The step, for JSON."""
    return step._asdict() | {"stakes": step.stakes and to_stored(step.stakes)}


def restored_step(stored: Stored) -> Step:
    """The step that was stored."""
    stakes = stored["stakes"]
    if stakes:
        tested, cancellation = np.array(stakes["tested"]), _cancellation(stakes["cancellation"])
        stakes = Stakes(stakes["weight"], stakes["tau"], tested, cancellation)
    return Step(stored["rounds"], stakes, stored["rounds_to_end"])


def _cancellation(stored: Stored) -> Cancellation:
    drawn = stored["sampler"]
    choices = tuple(
        Choice(np.array(each["weights"], np.float64), tuple(map(tuple, each["sets"])), each["by_bits"])
        for each in drawn["choices"]
    )
    sampler = Sampler(choices, tuple(drawn["go_on"]), drawn["precision"])
    if "basis" in stored:
        basis = tuple(map(tuple, stored["basis"]))
        return OnSpan(stored["gamma"], sampler, basis, np.array(stored["measure"], np.float64))
    return Geometric(stored["gamma"], sampler, np.array(stored["table"], np.float64), stored["cut"])
