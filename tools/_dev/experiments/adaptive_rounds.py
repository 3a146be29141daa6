"""The rounds that `adaptive` takes with no model, beside `tight`. All at ε = 0.1 and δ = 10⁻⁶."""

from __future__ import annotations

import math
from itertools import islice
from statistics import median
from tempfile import TemporaryDirectory
from typing import NamedTuple

from ....controller import Job, calibrate, make_job, resume, run
from ..._forecast.conditions import likely_plan, look_at
from ..._forecast.rehearsal import rehearsals
from ..._labs.simulated import simulated_lab
from .common import ADAPTIVE, Table, line, repeat


class Row(NamedTuple):
    name: str
    vertices: int
    flips: float  # of each vertex, independently
    target: int  # the rounds of a first policy, on a statistical model
    unmodelled: Table | None = None  # the simulator's `drift` or `attack`


def _drift(period: int) -> Table:
    return {"drift": {"period": period, "swing": 0.5}}


_CHEAT = {"attack": {"kind": "flips", "rate": 0.2}}
ROWS = (
    Row("3, none", 3, 0, 14_000),
    Row("2, 5%", 2, 0.05, 31_000),
    Row("5, 1%", 5, 0.01, 31_000),
    Row("5, 3%", 5, 0.03, 85_000),
    Row("5, from 1% to 3% and back every 40,000 rounds", 5, 0.02, 51_000, _drift(40_000)),
    Row("5, 1%, and a cheat who flips the output in one round of five", 5, 0.01, 240_000, _CHEAT),
    Row("20, 0.2%", 20, 0.002, 25_000),
    Row("20, 0.6%", 20, 0.006, 190_000),
    Row("20, from 0.2% to 0.6% and back every 100,000 rounds", 20, 0.004, 125_000, _drift(100_000)),
    Row("100, 0.1%", 100, 0.001, 880_000),
    Row("52, 0.6%", 52, 0.006, 34_000_000),
)


def row_job(row: Row) -> Job:
    simulator = {"noise": {"per_vertex": row.flips}, **(row.unmodelled or {})}
    return make_job(line(*[0.25] * row.vertices), None, ADAPTIVE, simulator)


def median_rounds(job: Job, runs: int) -> float:
    return median(result.rounds if result.accepted else float("inf") for result in repeat(job, runs))


def rehearsed_rounds(job: Job, runs: int) -> float:
    """The median rounds on the statistics of flips and traps alone, as `plan` rehearses a run."""
    outcomes = islice(rehearsals(likely_plan(job), look_at(job)), runs)
    return median(outcome.rounds if outcome.accepted else math.inf for outcome in outcomes)


def tight_with_exact_model(row: Row) -> int | None:
    """None where no model is exact."""
    if row.unmodelled:
        return None
    return _fixed_rounds(make_job(line(*[0.25] * row.vertices), {"per_vertex": row.flips}))


def _fixed_rounds(job: Job) -> int:
    return likely_plan(job.with_guarantee(certificate="tight")).rounds or 0


def edge_jobs() -> dict[str, Job]:
    """Both ends of an edge flip together."""
    rungs = [[vertex, vertex + 1] for vertex in range(4, 20, 4)]
    grid = {"edges": [[v, v + 2] for v in range(18)] + rungs, "inputs": [0, 1], "outputs": [18, 19]}
    cases = {
        "5-line, 1%": (line(*[0.25] * 5), 0.01),
        "2×10 grid, 0.2%": (grid | {"angles_over_pi": [0.25] * 20, "angle_bits": 3}, 0.002),
    }
    return {
        name: make_job(
            graph, None, ADAPTIVE, {"noise": {"independent": [{"flips": e, "p": p} for e in graph["edges"]]}}
        )
        for name, (graph, p) in cases.items()
    }


def calibrate_then_tight(job: Job, runs: int) -> float:
    """The median of the calibration's rounds and the plan's together."""
    found = (calibrate(job, simulated_lab(job, seed), seed=seed) for seed in range(runs))
    return median(each.rounds + _fixed_rounds(each.applied_to(job)) for each in found)


def resumed_and_fresh(job: Job, runs: int) -> tuple[float, float]:
    """The median rounds in all to ε = 0.05: by way of 0.1, and straight."""
    totals = []
    for seed in range(runs):
        with TemporaryDirectory() as folder:
            lab = simulated_lab(job, seed)
            run(job, lab, out=folder, seed=seed)
            totals.append(resume(folder, lab, epsilon=0.05).rounds)
    return median(totals), median_rounds(job.with_guarantee(epsilon=0.05), runs)
