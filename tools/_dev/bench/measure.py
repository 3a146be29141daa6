"""Timing and memory, in this process and in others."""

from __future__ import annotations

import os
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....controller import Job, Plan, Result, load_job
from ....controller._certificates.fixed_size import FixedSize
from ....controller._certificates.plan import begin, plan_of
from ....controller._rounds.kernel import Kernel
from ....controller._rounds.kernel.secrets import Secrets
from ..._forecast.conditions import likely_plan
from ..._labs.simulated import run_simulated
from ..experiments.common import EXAMPLES, ROOT

SCRIPTS = Path(__file__).with_name("scripts")
VBPEC = (sys.executable, "-m", "vbpec.tools")
# One thread; and bytecode is kept, as it is in any installed package.
CHILD_ENVIRONMENT = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "PYTHONDONTWRITEBYTECODE": ""}


def example(name: str) -> Job:
    """An example job on the π/4 grid, under `tight`."""
    return replace(load_job(EXAMPLES / f"{name}.toml"), angle_bits=3).with_guarantee(certificate="tight")


def peer_python(name: str) -> Path:
    """The Python of the environment that `make bench` makes for a peer."""
    return ROOT / f".venv-{name}/bin/python"


def seconds_in_turn(works: Sequence[Callable[[], object]], turns: int) -> NDArray[np.float64]:
    """A row for each work. They take turns, so that a busy moment cannot favour one of them."""
    seconds = np.empty((len(works), turns))
    for turn in range(turns):
        for index, work in enumerate(works):
            started = time.perf_counter()
            work()
            seconds[index, turn] = time.perf_counter() - started
    return seconds


def best_seconds(works: Sequence[Callable[[], object]], tries: int = 5) -> list[float]:
    return [float(each.min()) for each in seconds_in_turn(works, tries)]


def typical_ratio(these: NDArray[np.float64], those: NDArray[np.float64]) -> str:
    """The median of the turns' own ratios, with their quartiles. Two best times may be from unlike moments."""
    low, middle, high = np.percentile(these / those, [25, 50, 75])
    decimals = 2 if middle < 100 else 0
    return f"{middle:,.{decimals}f}" + (f" ({low:,.{decimals}f} to {high:,.{decimals}f})" if low < high else "")


def with_rounds(job: Job, rounds: int) -> Plan:
    """The job under `tight`, with so many rounds."""
    certificate = begin(likely_plan(job.with_guarantee(certificate="tight")))
    assert isinstance(certificate, FixedSize)
    return plan_of(replace(certificate, design=replace(certificate.design, rounds=rounds)))


def costs_in_turn(
    plans: Sequence[Plan], turns: int, count: Callable[[Result], int] = lambda result: result.rounds
) -> NDArray[np.float64]:
    """As `seconds_in_turn` for whole seeded runs, but in nanoseconds a round, or for each of what `count` counts."""
    counts = np.ones((len(plans), 1))

    def run(index: int) -> None:
        counts[index] = count(run_simulated(plans[index], 1))

    return 1e9 * seconds_in_turn([partial(run, index) for index in range(len(plans))], turns) / counts


def first_kernel(planned: Plan, secrets: Secrets) -> Kernel:
    """The kernel as it stands before a run's first batch."""
    certificate = begin(planned)
    kernel = Kernel(planned.job.pattern, planned.angle_bits, secrets, certificate.goal.dither)
    epoch = certificate.next_epoch()
    assert epoch
    kernel.start(epoch)
    return kernel


class Finished(NamedTuple):
    seconds: float
    megabytes: float
    output: str


# A child's peak memory starts at its parent's, so a small process stands between.
_WATCHER = (
    "import resource, subprocess, sys, time; t = time.perf_counter(); subprocess.run(sys.argv[1:]);"
    "print(time.perf_counter() - t, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024)"
)


def in_process_of_its_own(*command: object) -> Finished:
    arguments = [sys.executable, "-S", "-c", _WATCHER, *map(str, command)]
    done = subprocess.run(arguments, capture_output=True, text=True, env=CHILD_ENVIRONMENT, check=True)
    *printed, figures = done.stdout.splitlines()
    seconds, megabytes = map(float, figures.split())
    return Finished(seconds, megabytes, "\n".join(printed) or done.stderr)
