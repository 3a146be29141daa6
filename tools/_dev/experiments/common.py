"""The small jobs that the experiments share, and seeded repetition."""

from __future__ import annotations

import zlib
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from ....controller import Job, Result, make_job
from ....controller._job.job import job_tables
from ....controller._pattern.angles import on_grid
from ....controller._rounds.kernel.secrets import choose_secrets
from ....controller._rounds.schedule import Schedule
from ....controller._rounds.usage import Usage
from ....controller._runs.loop import run_epochs
from ..._forecast.conditions import likely_plan
from ..._labs.simulated import run_simulated, simulated_lab

Table = Mapping[str, Any]

ROOT = Path(__file__).resolve().parents[3]
EXAMPLES = ROOT / "examples"
ADAPTIVE = {"certificate": "adaptive"}
TIGHT = {"certificate": "tight"}


def line(*angles_over_pi: float) -> Table:
    """A line of vertices, measured at these angles, from its input to its output. Multiples of π/4 get 3 bits."""
    last = len(angles_over_pi) - 1
    edges = [[vertex, vertex + 1] for vertex in range(last)]
    grid = {"angle_bits": 3} if on_grid(angles_over_pi, 3) else {}
    return {"edges": edges, "inputs": [0], "outputs": [last], "angles_over_pi": angles_over_pi, **grid}


PAIR = line(0.25, 0.5)


def flipping(vertex: int, p: float) -> Table:
    """A noise table in which one vertex flips with probability p."""
    return {"table": [{"flips": [vertex], "p": p}]}


def pair_job(noise: Table | None, simulator: Table | None = None, **guarantee: object) -> Job:
    """A small, quick job on two vertices."""
    return make_job(PAIR, noise, TIGHT | {"epsilon": 0.2, "delta": 0.05} | guarantee, simulator)


def repeat(job: Job, runs: int) -> list[Result]:
    """So many seeded runs. Each job has seeds of its own, so that no two points share their luck."""
    tables = job_tables(replace(job, angle_bits=None))  # the seeds are the same whether or not it names its grid
    planned, first = likely_plan(job), zlib.crc32(repr(tables).encode()) << 20
    return [run_simulated(planned, first + index) for index in range(runs)]


def acceptance(job: Job, runs: int) -> float:
    """The share of so many seeded runs that are accepted."""
    return sum(result.accepted for result in repeat(job, runs)) / runs


def run_survey(survey: Schedule, job: Job) -> None:
    """Runs the survey's test rounds against the job's own simulator, seeded."""
    run_epochs(survey, job, 0, simulated_lab(job, 1), choose_secrets(1, None), Usage())
