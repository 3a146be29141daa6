"""Every attack against `adaptive`, counting the runs whose interval ever left out the true value."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import AbstractContextManager
from unittest.mock import patch

from ....controller import make_job
from ....controller._certificates.adaptive import bound
from ....controller._certificates.adaptive.residual import Residual
from .campaign import ATTACKS, DELTA, Cell, cell_of
from .common import PAIR, Table, flipping, line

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


def campaign(runs: int, only: str = "") -> list[Cell]:
    """So many runs of each attack whose name starts with `only`."""
    cells = []
    guarantee = {"certificate": "adaptive", "epsilon": 0.2, "delta": DELTA, "max_rounds": MAX_ROUNDS}
    for graph, computation in GRAPHS.items():
        for strength in STRENGTHS:
            tables = {kind: {"kind": kind, **settings(strength)} for kind, settings in (ATTACKS | AIMED).items()}
            if computation is not PAIR:
                del tables["hidden"]  # it needs noise on every flip set
                tables["untested"] = {"kind": "flips", "vertices": _NEVER_TESTED, "rate": strength / 2}
            for kind, attack in tables.items():
                if (name := f"{kind}, {graph}").startswith(only):
                    job = make_job(computation, flipping(0, 0.1), guarantee, {"attack": attack})
                    cells.append(cell_of(name, strength, job, runs))
    return cells
