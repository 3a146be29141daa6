"""What a certificate is asked for, and the way from its scaled figures back to the user's units."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...link._errors import InputError
from ...link._public.noise import FlipSet, NoiseModel
from .._job.job import Job
from .._pattern.angles import NEAREST, Dither
from .._pattern.settings import count_settings
from .._rounds.tally import Tally
from .._rounds.terms import Terms
from .verdict import Interval, Value

CANCELLING_PROTOCOLS = ("vbpec", "ubpec")
COMPILER_SHARE = 1e-3  # of ε, that every compiled job pays for what its compiler may have rounded
UNASKED_SHOTS = 1_000_000  # the most that a run on a chip takes, if it has no max_rounds
_AS_GOOD_AS_EXACT = 1e-9  # of ε: floating-point arithmetic alone loses about so much


class TooCostlyError(InputError):
    """A goal that cannot be met on this graph, though it might be on a smaller one."""


class Expected(NamedTuple):
    """What a forecast should assume of the lab, in place of the job's `[noise]` and `[source]`. No run reads it."""

    rates: Callable[[tuple[FlipSet, ...]], NDArray[np.float64]]  # how often exactly each of these sets is flipped
    pulses_a_round: float  # those of void rounds and of qubits sent again included
    double_clicks: float  # the share of rounds that have one


@dataclass(frozen=True)
class Goal:
    """A job with its angles on a grid. Certificates work on its observable scaled to lie between −1 and 1."""

    job: Job
    terms: Terms
    angle_bits: int
    rounding: float  # R, the most that rounding the angles can move the scaled value
    dither: Dither = NEAREST  # the rounding that R was worked out for
    shots: int = 1  # that a round may have
    expected: Expected | None = field(default=None, compare=False)
    is_unlimited: bool = False  # for a forecast of what a run would take if a chip's default limit did not stop it

    def __post_init__(self) -> None:
        if (rounded_by := self.job.pattern.rounded_by or 0.0) > self.compiler_charge:
            raise InputError(
                f"guarantee.epsilon: the compiler's rounding may move the value by {rounded_by:.3g}, and only ε/1000 = "
                f"{self.compiler_charge:.3g} is allowed for that. Raise epsilon, or remove what causes it: many tiny "
                "angles, huge angles or coefficients, or a matrix with few digits"
            )

    @property
    def compiler_charge(self) -> float:
        """What is added to every radius for the compiler's rounding. The true bound would tell of secret angles."""
        return 0.0 if self.job.pattern.rounded_by is None else COMPILER_SHARE * self.job.guarantee.epsilon

    @property
    def all_rounding(self) -> float:
        """The most that the grid and the compiler together can move the scaled value."""
        return self.rounding + COMPILER_SHARE * scaled_epsilon(self.job) * bool(self.compiler_charge)

    @property
    def epsilon(self) -> float:
        """The scaled radius to reach."""
        return scaled_epsilon(self.job) - self.all_rounding

    @property
    def _slack(self) -> float:
        """How far outside the compiled observable's range the true value may lie. The server never learns of it."""
        is_exact = (self.job.pattern.rounded_by or 0.0) <= _AS_GOOD_AS_EXACT * self.job.guarantee.epsilon
        return 0.0 if is_exact else self.compiler_charge

    @property
    def delta(self) -> float:
        return self.job.guarantee.delta

    @property
    def mismatch(self) -> float:
        return self.job.guarantee.mismatch

    @cached_property
    def settings(self) -> int:
        """G, the settings of the angles among which a computation round draws."""
        return count_settings(self.job.pattern)

    @cached_property
    def dilution(self) -> int:
        """G·2^r: one computation round in so many gives a result for any one of the run's values."""
        return self.settings * self.terms.dilution

    @property
    def limit(self) -> int | None:
        """The most rounds of the run; or where shots are paid for, the most of those."""
        by_default = UNASKED_SHOTS if self.terms.shots_are_paid and not self.is_unlimited else None
        return self.job.guarantee.max_rounds or by_default

    @property
    def most_rounds(self) -> float:
        """The rounds that the limit allows."""
        limit = self.limit
        return math.inf if limit is None else limit // self.shots if self.terms.shots_are_paid else limit

    @property
    def cancels(self) -> bool:
        return self.job.guarantee.protocol in CANCELLING_PROTOCOLS

    @property
    def model(self) -> NoiseModel:
        """The noise that the job's protocol expects, and cancels."""
        return self.job.noise if self.cancels else NoiseModel()

    def _scale(self, index: int) -> tuple[float, float]:
        """The constant and the weight C of one of the run's values."""
        pattern = self.job.pattern
        own = pattern.quantities[index] if pattern.quantities else pattern
        return own.constant, own.weight

    def user_estimate(self, scaled: float, index: int = 0) -> float:
        """A scaled estimate in the user's units, cut to the values that the observable can have."""
        constant, weight = self._scale(index)
        return constant + weight * min(1.0, max(-1.0, scaled))

    def uncorrected(self, tally: Tally, index: int = 0) -> float | None:
        """A value by those computations alone that drew no cancelling flip; None if there were none."""
        constant, weight = self._scale(index)
        if not weight:
            return constant
        rounds = tally.uncancelled_rounds[index] if tally.uncancelled_rounds else 0
        return self.user_estimate(tally.uncancelled_sums[index] / rounds, index) if rounds else None

    def user_radius(self, scaled: float, index: int | None = None) -> float:
        """A scaled radius in the user's units, with the rounding added. With no `index`, that of the widest value."""
        weight = self.job.pattern.weight if index is None else self._scale(index)[1]
        return weight * (scaled + self.rounding) + self.compiler_charge if weight else self._slack

    def interval(self, estimate: float, radius: float, index: int = 0) -> Interval:
        """The interval in the user's units, cut to the values that the observable can have."""
        centre, weight = self._scale(index)
        low, high = centre - weight - self._slack, centre + weight + self._slack
        return (max(low, estimate - radius), min(high, estimate + radius)) if radius < math.inf else (low, high)

    def value(self, index: int, scaled: float, scaled_radius: float, scaled_error: float = 0.0) -> Value:
        """One of the run's values, in the user's units. A run that is not accepted must withhold its estimate."""
        quantities, weight = self.job.pattern.quantities, self._scale(index)[1]
        estimate, radius = self.user_estimate(scaled, index), self.user_radius(scaled_radius, index)
        names = (quantities[index].observable, dict(quantities[index].parameters)) if quantities else ("", {})
        interval = self.interval(estimate, radius, index)
        return Value(*names, estimate, radius if radius < math.inf else None, interval, weight * scaled_error)


def scaled_epsilon(job: Job) -> float:
    """ε/C: the job's ε for its observable scaled to lie between −1 and 1."""
    return min(job.guarantee.epsilon / job.pattern.weight, 1e9)  # any more only overflows
