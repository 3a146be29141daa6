"""What a round costs under `adaptive`, policy included, and whether its memory grows."""

from __future__ import annotations

import json
from dataclasses import replace
from functools import partial

from ..._forecast.conditions import likely_plan
from ..._labs.simulated import run_simulated
from ..experiments.common import EXAMPLES
from ..markdown import table
from .measure import VBPEC, example, in_process_of_its_own, seconds_in_turn, typical_ratio, with_rounds

# Each ε takes a little over a million rounds.
_EPSILONS = {"line5": 0.012, "grid2x10": 0.02, "grid4x25": 0.08}


def adaptive_rounds() -> str:
    rows = []
    for name, epsilon in _EPSILONS.items():
        job = example(name)
        adaptive = likely_plan(replace(job, guarantee=replace(job.guarantee, certificate="adaptive", epsilon=epsilon)))
        rounds = run_simulated(adaptive, 1).rounds
        plans = adaptive, with_rounds(job, rounds)
        ours, tight = seconds_in_turn([partial(run_simulated, planned, 1) for planned in plans], 25)
        costs = (f"{1e9 * seconds.min() / rounds:,.0f}" for seconds in (ours, tight))
        rows.append((name, f"{rounds:,}", *costs, typical_ratio(ours, tight)))
    return table(("job", "rounds", "`adaptive`, ns a round", "`tight`", "ratio"), rows)


def adaptive_memory() -> str:
    command = (*VBPEC, "run", EXAMPLES / "line5.toml", "--certificate", "adaptive", "--seed", 1, "--json")
    runs = [in_process_of_its_own(*command, "--epsilon", epsilon) for epsilon in (0.012, 0.0012)]
    return table(
        ("rounds of line5", "peak MB"), ((f"{json.loads(r.output)['rounds']:,}", f"{r.megabytes:.1f}") for r in runs)
    )
