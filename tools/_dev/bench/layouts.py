"""How long ordinary small jobs take to give a certified value, under `minimal` and under `compact`."""

from __future__ import annotations

import math
import time
from functools import partial
from pathlib import Path

import numpy as np

from ....controller import Job, make_job
from ....controller._files.toml import read_toml
from ..._forecast.conditions import likely_plan
from ..._labs.simulated import run_simulated
from ..experiments.common import ROOT
from ..markdown import table
from .measure import best_seconds

SMALL_JOBS = ROOT / "tests/controller/compiler/small"
_SEEDS = 5
_MOST_ROUNDS = 2_000_000  # a job that is forecast to take more is timed for a tenth as many


def small_job(path: Path, layout: str) -> Job:
    """One of `SMALL_JOBS` in that layout, with 0.5% flips a vertex, at ε = 0.1 under `adaptive`."""
    asked = {**read_toml(path).table("computation").values, "circuit": path.with_suffix(".qasm"), "layout": layout}
    return make_job(asked, {"per_vertex": 0.005}, {"certificate": "adaptive"})


def layout_times() -> str:
    """Milliseconds to compile, and then to plan and run. "≈" marks the forecast rounds at the measured pace."""
    rows = [(path.stem, *_times(path)) for path in sorted(SMALL_JOBS.glob("*.toml"))]
    return table(("job", "compiling, `compact`", "`minimal`", "running, `compact`", "`minimal`"), rows)


def _times(path: Path) -> list[str]:
    compilers = [partial(small_job, path, layout) for layout in ("compact", "minimal")]
    jobs = [compile_it() for compile_it in compilers]
    forecasts = [likely_plan(job).rounds or math.inf for job in jobs]
    # The layouts take turns, so that a busy moment cannot favour one of them.
    turns = [[_seconds(*each, seed) for each in zip(jobs, forecasts, strict=True)] for seed in range(_SEEDS)]
    running = [_shown(*each) for each in zip(np.median(turns, axis=0), forecasts, strict=True)]
    return [*(f"{1e3 * seconds:,.0f}" for seconds in best_seconds(compilers)), *running]


def _seconds(job: Job, forecast: float, seed: int) -> float:
    if forecast == math.inf:
        return math.inf
    is_cut = forecast > _MOST_ROUNDS
    if is_cut:
        job = job.with_guarantee(max_rounds=_MOST_ROUNDS // 10)
    started = time.perf_counter()
    result = run_simulated(job, seed)
    assert result.accepted or is_cut
    return (time.perf_counter() - started) * (forecast / result.rounds if is_cut else 1)


def _shown(seconds: float, forecast: float) -> str:
    if seconds == math.inf:
        return "out of reach"
    return f"≈ {1e3 * seconds:.0e}" if forecast > _MOST_ROUNDS else f"{1e3 * seconds:,.0f}"
