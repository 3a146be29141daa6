"""An epoch's settings as JSON holds them: to count a provider's job after a crash, and for the record of rounds."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ....link._public.noise import FlipSet
from ..._rounds.sampler import Choice, Sampler
from ..interface import Stored
from .bound import Stakes
from .cancellation import Cancellation, Geometric, OnSpan
from .position import Step
from .totals import to_stored


def stored_step(step: Step) -> Stored:
    """The step, for JSON."""
    stakes = step.stakes and to_stored(step.stakes)
    return {"rounds": step.rounds, "stakes": stakes, "rounds_to_end": step.rounds_to_end}


def recorded_stakes(stakes: Stakes | None, sets: Sequence[FlipSet]) -> Stored:
    """The stakes as the record has them. The cancellation is given by the very numbers that the kernel draws from."""
    if stakes is None:
        return {"weight": 0.0, "test_probability": 1.0}
    drawn = stakes.cancellation
    (choice,), go_on = drawn.sampler.choices or [Choice(())], drawn.sampler.go_on
    weights = np.asarray(choice.weights, np.int64).tolist()
    series = {"sets": choice.sets, "ratio": max(go_on, default=0.0), "steps": len(go_on)}
    return {
        "weight": stakes.weight,
        "test_probability": stakes.tau,
        "tested": [sets[index] for index in stakes.tested.tolist()],
        "gamma": drawn.gamma,
        "cancellation": {"weights": weights} | ({"span": choice.sets} if isinstance(drawn, OnSpan) else series),
    }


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
