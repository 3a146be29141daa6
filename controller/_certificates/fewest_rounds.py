"""The search that the planners share: the fewest rounds at which a bound is met."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from .goal import Goal, TooCostlyError

MAX_ROUNDS = 1e15
HONEST_REJECTION = 0.01

# Shares that end in few binary digits, so that the kernel's coin is exact and cheap.
TEST_SHARES = np.array([*range(32, 1024, 32), 1008, 1016, 1020, 1022, 1023]) / 1024

Array = NDArray[np.float64]
Numbers = float | Array  # a bound is worked out for one run, or for many candidates at once
Passes = np.bool_ | NDArray[np.bool_]


def fewest(enough: Callable[[float], Passes], gamma: float) -> tuple[float, tuple[int, ...]]:
    """The least rounds at which any candidate is `enough`, and that candidate's index."""
    low, high = 1.0, MAX_ROUNDS
    if not np.any(enough(high)):
        raise too_many_rounds(gamma)
    while high > 1.0001 * low:
        middle = math.sqrt(low * high)
        low, high = (low, middle) if np.any(enough(middle)) else (middle, high)
    return high, tuple(np.argwhere(np.asarray(enough(high)))[0].tolist())


def rounded_up(rounds: float) -> int:
    """The rounds, rounded up to three digits, so that N does not spell out the observable's weight."""
    whole = math.ceil(rounds)
    unit: int = 10 ** max(0, len(str(whole)) - 3)
    return -(-whole // unit) * unit


def too_many_rounds(gamma: float) -> TooCostlyError:
    return TooCostlyError(
        f"guarantee.epsilon: cannot be reached within {MAX_ROUNDS:.0e} rounds at γ = {gamma:.4g}. "
        "Rounds grow as (γ/ε)²: raise epsilon, or lower the noise"
    )


def mismatch_too_large(goal: Goal, limit: float) -> TooCostlyError:
    return TooCostlyError(
        f"guarantee.mismatch: the guarantee cannot be reached: a mismatch of {goal.mismatch:g} uses up all the "
        f"room, which is {limit:.3g}. Raise epsilon, or lower mismatch by calibrating for longer"
    )
