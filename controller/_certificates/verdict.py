"""What a certificate says of a run: how it ended, its values, and the counts that they rest on."""

from __future__ import annotations

from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

from ...link._public.noise import FlipSet
from .._rounds.tally import IMPOSSIBLE_ERRORS, Tally

Interval = tuple[float, float]


@dataclass(frozen=True)
class Value:
    """One of a run's several values. Their intervals all hold together, but for a probability δ."""

    observable: str
    parameters: dict[str, float]
    estimate: float | None  # None unless the run was accepted
    radius: float | None
    interval: Interval
    standard_error: float  # at most, from the computation rounds' statistics alone. It certifies nothing
    uncorrected: float | None = None  # as in the run's result


class FlipRate(NamedTuple):
    """How often exactly these vertices flipped: in the model, and by the traps, with one standard error."""

    flips: FlipSet
    model: float
    measured: float
    error: float

    @property
    def is_impossible(self) -> bool:
        """Whether it is further below 0 than chance allows. No server can cause that."""
        return self.measured < -IMPOSSIBLE_ERRORS * self.error


class Snapshot(NamedTuple):
    """The run so far. It certifies nothing, and has no estimate unless the run was accepted."""

    rounds: int
    tests: int
    failed_traps: int
    estimate: float | None


class Bracket(NamedTuple):
    """The interval, or the first of several, after so many rounds. All hold together, but for a probability δ."""

    rounds: int
    low: float
    high: float


class Ending(StrEnum):
    ACCEPTED = "accepted"
    ABORTED = "aborted"  # the server failed the test
    OUT_OF_REACH = "out_of_reach"  # the noise does not allow ε
    OUT_OF_ROUNDS = "max_rounds"
    CLIENT_FAULT = "client_fault"  # the counts are such as no server could cause
    INTERRUPTED = "interrupted"  # it has not ended yet


@dataclass(frozen=True)
class Verdict:
    """How a run ended and what it certifies, in the user's units."""

    ending: Ending
    estimate: float  # worth nothing unless accepted
    radius: float | None
    interval: Interval | None  # true whatever the ending
    statistic: float = 0.0  # how far the traps were from passing, in the certificate's own measure
    reachable: float | None = None  # where ε is out of reach, a radius that is not
    values: tuple[Value, ...] = ()  # if there are several. The estimate and the interval above are the first's


class Evidence(NamedTuple):
    """What a verdict rests on, for the result and the report."""

    total: Tally
    gamma: float
    flips: tuple[FlipRate, ...]
    history: tuple[Snapshot, ...]
    brackets: tuple[Bracket, ...] = ()
    cancels_rates_below_zero: bool = False  # so that such a rate is no fault
