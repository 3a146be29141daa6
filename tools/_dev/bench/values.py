"""How a run of several values grows with their number."""

from __future__ import annotations

import sys

from ..markdown import table
from .measure import in_process_of_its_own

_SCAN = (
    "import sys, time, numpy; from vbpec.tools import simulate;"
    "from vbpec.tools._dev.experiments.many_values import scan;"
    "simulate(scan([0.1])); started = time.perf_counter();"
    "result = simulate(scan(numpy.linspace(0.1, 3, int(sys.argv[1]))), 1);"
    "print(result.rounds, time.perf_counter() - started)"
)


def in_values() -> str:
    rows = []
    for count in (10, 100, 1000):
        runs = [in_process_of_its_own(sys.executable, "-c", _SCAN, count) for _ in range(3)]
        rounds, seconds = min((tuple(map(float, run.output.split())) for run in runs), key=lambda figures: figures[1])
        rows.append(
            (f"{count:,}", f"{rounds / count:,.0f}", f"{1e3 * seconds / count:.2f}", f"{runs[0].megabytes:.0f}")
        )
    return table(("points of a scan", "rounds a point", "ms a point, compiling included", "peak MB"), rows)
