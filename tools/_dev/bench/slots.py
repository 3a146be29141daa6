"""A passive server's slots: their cost beside an interactive round, and the memory of a run as they grow."""

from __future__ import annotations

import json
import time

import numpy as np

from ....controller import Job, make_job
from ..._labs.simulated import run_simulated
from ..experiments.common import EXAMPLES, Table, line
from ..markdown import table
from .measure import VBPEC, in_process_of_its_own, typical_ratio, with_rounds

_SLOTS = 8_000_000


def _nanoseconds(job: Job, rounds: int) -> float:
    planned = with_rounds(job, rounds)
    started = time.perf_counter()
    result = run_simulated(planned)
    return 1e9 * (time.perf_counter() - started) / result.slots


def slots() -> str:
    return f"{_costs()}\n\n{_memory()}"


def _costs() -> str:
    rows = []
    graphs = {f"line of {count}": line(*[0.25] * count) for count in (2, 3, 5)}
    graphs["line of 5, all outputs"] = {**graphs["line of 5"], "inputs": [*range(5)], "outputs": [*range(5)]}
    for name, graph in graphs.items():
        pattern = make_job(graph).pattern
        selected = 0.5 ** (pattern.vertices - len(pattern.outputs))
        servers: list[tuple[Table, float]] = [
            ({}, 1.0),
            ({"passive": True}, selected),
            ({"backend": "linear"}, selected / 9 ** (pattern.vertices - 1)),
        ]
        runs = [(make_job(graph, simulator=server), round(_SLOTS * kept)) for server, kept in servers]
        # The sides take turns, so that a busy moment cannot favour one of them.
        interactive, *passive = np.transpose([[_nanoseconds(*run) for run in runs] for _ in range(15)])
        rows.append((name, f"{interactive.min():.1f}", *(typical_ratio(each, interactive) for each in passive)))
    return table(("graph", "ns a round", "a slot of `qubit`, in rounds", "a slot of `linear`"), rows)


def _memory() -> str:
    rows = []
    for epsilon in (0.2, 0.007):
        done = in_process_of_its_own(*VBPEC, "run", EXAMPLES / "linear.toml", "--epsilon", epsilon, "--json")
        rows.append((f"{json.loads(done.output)['slots']:.1e}", f"{done.megabytes:.0f}"))
    return table(("slots of `examples/linear.toml`", "peak MB"), rows)
