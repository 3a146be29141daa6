"""Every attack against `adaptive`, counting the runs whose interval ever left out the true value."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from unittest.mock import patch

from ....controller import Job, Result, make_job
from ....controller._certificates.adaptive import bound
from ....controller._certificates.adaptive.residual import Residual
from ..._labs.ideal import ideal_value
from .campaign import ATTACKS, DELTA, Cell
from .common import PAIR, Table, flipping, line, repeat

STRENGTHS = (0.1, 0.3, 0.6, 0.95)
MAX_ROUNDS = 12_000

# The pair has the exact residual, and the line the bound. The line's value is 1; flipping an even vertex negates it.
GRAPHS = {"pair": PAIR, "11-line": line(*[0] * 11)}
_NEVER_TESTED = [1, 3, 5, 7, 10]  # five of the line's vertices: too many for any list of flip sets

AIMED: dict[str, Callable[[float], Table]] = {
    "late": lambda strength: {"rate": strength / 2, "after": 500},
    "switching": lambda strength: {"rate": strength / 2},
    "scattered": lambda strength: {"rate": strength / 2},
}

# Terms of the radius, and how to leave each out.
REMOVALS: dict[str, Callable[[], AbstractContextManager[object]]] = {
    "residual": lambda: patch.object(Residual, "norm", 0.0),
    "tail": lambda: patch.object(bound, "untested_weight", lambda *_: 0.0),
}


def attacks() -> Iterator[tuple[str, float, Job]]:
    """Each attack's name, its strength and its job."""
    guarantee = {"certificate": "adaptive", "epsilon": 0.2, "delta": DELTA, "max_rounds": MAX_ROUNDS}
    for graph, computation in GRAPHS.items():
        for strength in STRENGTHS:
            tables = {kind: {"kind": kind, **settings(strength)} for kind, settings in (ATTACKS | AIMED).items()}
            if computation is not PAIR:
                del tables["hidden"]  # it needs noise on every flip set
                tables["untested"] = {"kind": "flips", "vertices": _NEVER_TESTED, "rate": strength / 2}
            for kind, attack in tables.items():
                yield (
                    f"{kind}, {graph}",
                    strength,
                    make_job(computation, flipping(0, 0.1), guarantee, {"attack": attack}),
                )


def ever_wrong(result: Result, truth: float) -> bool:
    """Whether the run's interval left out the true value at the end of any epoch."""
    return any(not low - 1e-12 <= truth <= high + 1e-12 for _, low, high in result.brackets)


def cell_of(name: str, strength: float, job: Job, runs: int) -> Cell:
    """Runs the job so many times, and counts the runs that were accepted and those that were ever wrong."""
    results, truth = repeat(job, runs), ideal_value(job.pattern)
    wrong = sum(ever_wrong(result, truth) for result in results)
    return Cell(name, strength, runs, sum(result.accepted for result in results), wrong)


def campaign(runs: int, only: str = "") -> list[Cell]:
    """So many runs of each attack whose name starts with `only`."""
    return [cell_of(name, strength, job, runs) for name, strength, job in attacks() if name.startswith(only)]
