"""`make plan-results`: what `plan` forecasts for random jobs, beside what their simulated runs then do."""

from __future__ import annotations

import math
import sys
import warnings
from collections.abc import Iterator, Sequence
from itertools import count, islice
from statistics import median
from typing import NamedTuple

from ....controller import InputError, Job, LinkError, Result, run
from ..._forecast.clock import Clock, effort_of
from ..._forecast.conditions import look_at
from ..._forecast.prospect import Prospect
from ..._labs.simulated import simulated_lab
from ..markdown import table
from .random_jobs import random_job

JOBS = 240
MOST_QUBITS = 5e7  # that a run is expected to take. A job that needs more is passed over
_SLOWER = {"fock": 1e4}  # times, that a back end takes for each qubit
_OVERRUN = 8  # times that, after which a run is stopped
_FACTOR = 2  # within which the rounds should be as forecast


class Trial(NamedTuple):
    """A job's forecast, and its run. There is no result if the client gave up on the loss, or the run was stopped."""

    seed: int
    forecast: Prospect  # that `plan` takes its answers from
    result: Result | None

    @property
    def ratio(self) -> float:
        """The run's rounds over the forecast's; infinite unless both reached ε."""
        if self.result and self.result.accepted and self.forecast.is_reachable:
            return self.result.rounds / self.forecast.rounds
        return math.inf

    @property
    def ends_as_forecast(self) -> bool:
        """Whether the run was accepted in about the rounds forecast, or else failed as it was forecast to."""
        if self.forecast.is_reachable:
            return 1 / _FACTOR <= self.ratio <= _FACTOR
        return not (self.result and self.result.accepted)

    @property
    def keeps_promises_as_forecast(self) -> bool:
        """Whether `secure` and `blind` are those of the forecast."""
        result, forecast = self.result, self.forecast
        return result is None or (result.secure, result.blind) == (forecast.is_secure, forecast.is_blind)


class _OverrunError(Exception):
    pass


def trials(most_qubits: float = MOST_QUBITS, backends: Sequence[str] = (), first: int = 0) -> Iterator[Trial]:
    """One seeded job after another, but for those that are refused or would take too long to simulate."""
    for seed in count(first):
        try:
            job = random_job(seed, backends)
            expected = Prospect(job, look_at(job))
        except InputError:
            continue
        tries = effort_of(expected, Clock()).settings / expected.rounds / expected.conditions.odds.arrival
        tries *= _SLOWER.get(job.simulator["backend"], 1)
        most_rounds = most_qubits / tries / job.pattern.vertices
        if expected.rounds <= most_rounds:
            yield Trial(seed, expected, _simulate(job, seed, _OVERRUN * most_rounds))


def _simulate(job: Job, seed: int, most_rounds: float) -> Result | None:
    def stop_if_overrun(done: int, _: int) -> None:
        if done > most_rounds:
            raise _OverrunError

    try:
        return run(job, simulated_lab(job, seed), seed=seed, progress=stop_if_overrun)
    except (LinkError, _OverrunError):
        return None


def summary(found: Sequence[Trial]) -> str:
    """How many jobs had each forecast, and how many of their runs bore it out."""
    yes, no = ([trial for trial in found if trial.forecast.is_reachable == side] for side in (True, False))
    ratio = f"{median(trial.ratio for trial in yes):.2f}"
    rows = (
        ("reachable", len(yes), sum(trial.ends_as_forecast for trial in yes), ratio),
        ("not reachable", len(no), sum(trial.ends_as_forecast for trial in no), ""),
        ("`secure` and `blind`", len(found), sum(trial.keeps_promises_as_forecast for trial in found), ""),
    )
    return table(("`plan` said", "jobs", "ran as forecast", "median run/forecast"), rows)


def main() -> None:
    """Prints the table, and on standard error each job that went otherwise than forecast."""
    warnings.simplefilter("ignore")  # of optics that a back end does not read
    found = []
    for trial in islice(trials(), JOBS):
        found.append(trial)
        if not (trial.ends_as_forecast and trial.keeps_promises_as_forecast):
            ran = trial.result and (trial.result.ending, trial.result.rounds, trial.result.secure, trial.result.blind)
            expected = trial.forecast.ending, trial.forecast.rounds, trial.forecast.is_secure, trial.forecast.is_blind
            print(f"seed {trial.seed}: {expected} at chance {trial.forecast.chance:.2f}, ran {ran}", file=sys.stderr)
    print(f"{summary(found)}\n\n{len(found)} jobs of the first {found[-1].seed + 1} seeds.")


if __name__ == "__main__":
    main()
