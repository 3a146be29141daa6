"""A PUB's runs, and their results in Qiskit's form."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import chain, zip_longest

import numpy as np
from numpy.typing import NDArray
from qiskit.primitives import DataBin, PubResult
from qiskit.primitives.containers.estimator_pub import EstimatorPub

from ...controller import InputError, Job, Lab, Plan, Result, VbpecError
from ...controller._certificates.goal import UNASKED_SHOTS
from ...controller._runs.spending import refuse, too_many_shots
from .._forecast.bill import as_if_allowed, refusal, shots_sent
from .._forecast.conditions import likely_plan, look_at
from .._forecast.prospect import Prospect
from .splitting import Piece


class ShortOfPrecisionError(VbpecError):
    """A PUB ended short of its precision. Like any error of a call, it holds what `Call.so_far` gives."""

    exit_status = 3


@dataclass
class Run:
    """One run of a PUB, before it begins."""

    pieces: Sequence[Piece]
    job: Job
    seed: int | None
    planned: Plan | None = field(default=None, init=False)

    def plan_for(self, lab: Lab | None) -> None:
        """Plans it for what the lab is likely to be, as another job may be using the lab now."""
        with suppress(InputError):  # it is refused in its turn, once the PUBs before it have their results
            self.planned = likely_plan(self.job, lab)


@dataclass
class PubRuns:
    """A PUB, its runs, and the results of those that have ended or been cut short."""

    pub: EstimatorPub
    runs: list[Run]
    delta: float  # of all its runs together
    max_rounds: int | None  # the same
    results: list[Result] = field(default_factory=list)

    @property
    def rounds(self) -> int:
        return sum(result.rounds for result in self.results)

    @property
    def spent(self) -> int:
        """What counts against `max_rounds`: its rounds; or where they are paid for, all the shots that were sent."""
        ended = zip(self.runs, self.results, strict=False)
        return sum(
            result.pulses // max(1, each.job.pattern.vertices) if result.terms.shots_are_paid else result.rounds
            for each, result in ended
        )

    def forecast(self, beyond: int = 0) -> int:
        """The rounds that its runs are expected to take, leaving out the first `beyond` of them."""
        rounds = sum(each.planned.rounds or 0 for each in self.runs[beyond:] if each.planned)
        return min(rounds, self.max_rounds or rounds)

    def limit_the_shots(self, lab: Lab) -> float:
        """Gives the shots that its runs should take on a chip, and puts them under one limit.

        Raises:
            InputError: If one of them would be refused, or all together are too many.
        """
        shots = 0.0
        for job in (each.job for each in self.runs if each.job.pattern.weight):
            ahead = Prospect(job, look_at(job, lab))
            shots += shots_sent(as_if_allowed(ahead))
            refuse(refusal(ahead) or too_many_shots(ahead.goal, shots))
        self.max_rounds = self.max_rounds or UNASKED_SHOTS
        return shots

    def next_job(self) -> Job | Plan:
        """The next run may take all the rounds that are left."""
        coming = self.runs[len(self.results)]
        if not (self.max_rounds and self.spent):
            return coming.planned or coming.job
        if self.spent >= self.max_rounds:
            raise ShortOfPrecisionError("SHORT OF ε: max_rounds was reached before every value had its turn.")
        return replace(coming.job, guarantee=replace(coming.job.guarantee, max_rounds=self.max_rounds - self.spent))

    def intervals(self) -> NDArray[np.float64]:
        """The PUB's shape, by low and high. A value whose run has not begun, or certifies nothing, may be anything."""
        intervals: list[tuple[float, float]] = []
        for each, result in zip_longest(self.runs, self.results):
            known = [value.interval for value in result.values] if result else []
            intervals += known or [(-np.inf, np.inf)] * len(each.pieces)
        return self._means(intervals, columns=2)

    def pub_result(self) -> PubResult:
        values = [value for result in self.results for value in result.values]
        means = self._means([(value.estimate, value.standard_error, value.radius) for value in values], columns=3)
        evs, stds, radii = (means[..., column].copy() for column in range(3))
        metadata = {"target_precision": self.pub.precision, "circuit_metadata": self.pub.circuit.metadata}
        metadata["secure"] = all(result.secure for result in self.results)
        metadata["blind"] = all(result.blind for result in self.results)
        if self.results:
            metadata |= {"rounds": self.rounds, "delta": self.delta, "results": tuple(self.results)}
            metadata["shots"] = sum(result.shots for result in self.results)
        if len(self.results) == 1:
            metadata["result"] = self.results[0]
        return PubResult(DataBin(evs=evs, stds=stds, radii=radii, shape=self.pub.shape), metadata)

    def _means(self, figures: Sequence[Sequence[float | None]], columns: int) -> NDArray[np.float64]:
        """From a row of figures for each piece, to one for each of the PUB's values."""
        pieces = list(chain.from_iterable(each.pieces for each in self.runs))
        shares, places = np.array([piece.share for piece in pieces]), np.array([piece.place for piece in pieces], int)
        means = np.zeros((math.prod(self.pub.shape), columns))
        np.add.at(means, places, shares[:, None] * np.array(figures, np.float64).reshape(-1, columns))
        return means.reshape(*self.pub.shape, columns)
