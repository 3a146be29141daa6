"""A simulated measured round beside an interactive one on the same graph, and the memory of a run as it grows."""

from __future__ import annotations

import json
import tempfile
import time
from pathlib import Path

import numpy as np

from ....controller import Plan, make_job
from ....controller._files.toml import toml_text
from ..._forecast.conditions import likely_plan
from ..._labs.simulated import run_simulated
from ..experiments.common import PAIR, Table, line
from ..markdown import table
from .measure import VBPEC, example, in_process_of_its_own, typical_ratio

_TURNS = 9
_CLIENTS = ("prepares", "measures")
_KERR = {"backend": "photonic", "optics": {"phase_error": 0.1, "dark_count": 1e-5, "detector_efficiency": 0.9}}


def _all_outputs(edges: list[list[int]]) -> Table:
    """A client that measures keeps one computation in 2^k, so a large graph can be run only if k is small."""
    every = list(range(1 + max(map(max, edges))))
    return {**line(*[0.25] * len(every)), "edges": edges, "inputs": every, "outputs": every, "readout": [0]}


def _nanoseconds(planned: Plan) -> float:
    started = time.process_time()
    result = run_simulated(planned)
    return 1e9 * (time.process_time() - started) / (result.rounds + result.redone_rounds)


def measured_rounds() -> str:
    """Both tables."""
    return f"{_costs()}\n\n{_memory()}"


def _costs() -> str:
    def edges(name: str) -> list[list[int]]:
        return [list(edge) for edge in example(name).pattern.edges]

    # Each graph with its server, and an ε that takes a million rounds or more; somewhat fewer on the largest.
    cases: dict[str, tuple[Table, Table, float]] = {
        "line of 2": (PAIR, {}, 0.005),
        "line of 5": (line(*[0.25] * 5), {}, 0.008),
        "line of 5, `photonic`": (line(*[0.25] * 5), _KERR, 0.01),
        "2×10 grid, all outputs": (_all_outputs(edges("grid2x10")), {}, 0.008),
        "4×25 grid, all outputs": (_all_outputs(edges("grid4x25")), {}, 0.012),
        "line of 1,000, all outputs": (_all_outputs(line(*[0] * 1000)["edges"]), {}, 0.03),
    }
    rows = []
    for name, (graph, server, epsilon) in cases.items():
        flips = {"noise": {"per_vertex": 0.002 / len(graph["angles_over_pi"])}}
        guarantee = {"certificate": "adaptive", "epsilon": epsilon}
        plans = [
            likely_plan(make_job(graph, None, guarantee, {**server, **flips, "client": client})) for client in _CLIENTS
        ]
        # The sides take turns, so that a busy moment cannot favour one of them.
        interactive, measured = np.transpose([list(map(_nanoseconds, plans)) for _ in range(_TURNS)])
        rows.append((name, f"{interactive.min():,.0f}", f"{measured.min():,.0f}", typical_ratio(measured, interactive)))
    return table(("graph", "interactive, ns a round", "measured", "ratio"), rows)


def _memory() -> str:
    server = {"backend": "pairs", "client": "measures", "optics": {"transmission": 0.08, "pair_probability": 1e-4}}
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "job.toml")
        path.write_text(toml_text({"computation": PAIR, "simulator": server}), encoding="utf-8")
        for epsilon in (0.03, 0.002):
            done = in_process_of_its_own(
                *VBPEC, "run", path, "--certificate", "adaptive", "--epsilon", epsilon, "--json"
            )
            fields = json.loads(done.output)
            rows.append((f"{fields['rounds']:,}", f"{fields['slots']:.1e}", f"{done.megabytes:.0f}"))
    return table(("rounds on `pairs`", "slots", "peak MB"), rows)
