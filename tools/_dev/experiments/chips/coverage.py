"""How often an interval is wrong, at δ = 0.05, under noise that no simple model of flips describes."""

from __future__ import annotations

import time

import numpy as np

from .....controller import run
from ...._labs.chips import qiskit_lab
from .machines import DISTURBED, Rows, line_job, uncorrected

_RUNS = 100


def coverage() -> Rows:
    yield "noise", "error, uncorrected", "mean error", "accepted", "wrong", "mean shots", "seconds"
    planned = line_job(3, epsilon=0.1, delta=0.05)
    for index, (kind, make) in enumerate(DISTURBED.items()):
        lab, started = qiskit_lab(make(index)), time.process_time()
        results = [run(planned, lab, out=False, seed=index * _RUNS + seed) for seed in range(_RUNS)]
        intervals = np.array([result.interval for result in results])
        wrong = np.count_nonzero((intervals[:, 0] > 0.5**0.5) | (intervals[:, 1] < 0.5**0.5))
        errors = intervals.mean(1) - 0.5**0.5
        yield (
            kind,
            f"{uncorrected(line_job(3, epsilon=0.02), lab) - 0.5**0.5:+.3f}",
            f"{errors.mean():+.3f} ± {errors.std() / _RUNS**0.5:.3f}",
            sum(result.accepted for result in results),
            wrong,
            f"{np.mean([result.shots for result in results]):,.0f}",
            f"{time.process_time() - started:.0f}",
        )
