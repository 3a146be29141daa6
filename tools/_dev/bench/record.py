"""What it costs to keep a record of a run's rounds, and to verify one."""

from __future__ import annotations

import json
import tempfile
import time
from dataclasses import replace
from functools import partial
from pathlib import Path

from ....controller import Job, make_job, run
from ....controller._certificates.plan import certificate_of
from ..._forecast.conditions import likely_plan
from ..._labs.simulated import simulated_lab
from ..experiments.common import Table, line
from ..markdown import table
from .measure import VBPEC, best_seconds, example, in_process_of_its_own

_PACE = 100_000  # rounds a second
_ROUNDS, _BATCH, _ANGLE_BITS = 2_000_000, 4096, 16
_SERVERS: dict[str, Table] = {
    "interactive": {},
    "interactive, half the qubits lost": {"backend": "photonic", "optics": {"transmission": 0.5}},
    "passive": {"passive": True},
    "measured": {"client": "measures"},
    "steered": {"client": "steers"},
}


def _line_of_5(server: Table, epsilon: float, rounds: int) -> Job:
    """Its angles are off the grid, which is as fine as a real lab's."""
    computation = {**line(*[0.123] * 5), "angle_bits": _ANGLE_BITS}
    guarantee = {"epsilon": epsilon, "max_rounds": rounds}
    return make_job(computation, None, guarantee, {**server, "noise": {"per_vertex": 0.005}})


def _paced_run(job: Job, parent: str, *, record: bool) -> None:
    """Each batch also waits as long as it would take a bench."""
    waited_for = 0

    def wait(counted: int, _: int) -> None:
        nonlocal waited_for
        time.sleep((counted - waited_for) / _PACE)
        waited_for = counted

    batch = round(_BATCH / certificate_of(likely_plan(job)).goal.terms.survival)  # slots, for about as many rounds
    lab = replace(simulated_lab(job, 1), batch=batch)
    run(job, lab, out=tempfile.mkdtemp(dir=parent), record=record, seed=1, progress=wait)


def recording() -> str:
    """The time that a record adds, as a share of that which the rounds take at 100,000 a second."""
    jobs = {f"line of 5, {name}": _line_of_5(server, 0.005, _ROUNDS) for name, server in _SERVERS.items()}
    for name in ("grid2x10", "grid4x25"):
        job = replace(example(name), angle_bits=_ANGLE_BITS)
        jobs[f"{name}, interactive"] = job.with_guarantee(certificate="adaptive", epsilon=0.01, max_rounds=_ROUNDS)
    rows = []
    for name, job in jobs.items():
        with tempfile.TemporaryDirectory() as parent:
            _paced_run(job.with_guarantee(max_rounds=_BATCH), parent, record=True)  # imports the back end
            with_one, without = best_seconds(
                [partial(_paced_run, job, parent, record=keeps) for keeps in (True, False)], 1
            )
        rows.append((name, f"{(with_one - without) * _PACE / _ROUNDS:.1%}"))
    return table(("rounds", "added by the record"), rows)


def verifying() -> str:
    """The time and the memory that `vbpec verify` takes."""
    rows = []
    for name, rounds in (("interactive", 10**6), *((name, 10**7) for name in ("interactive", "measured", "steered"))):
        with tempfile.TemporaryDirectory() as folder:
            job = _line_of_5(_SERVERS[name], 0.001, rounds)
            run(job, simulated_lab(job, 1), out=folder, record=True, seed=1)
            size = sum(piece.stat().st_size for piece in Path(folder, "record").iterdir())
            seconds, megabytes, printed = in_process_of_its_own(*VBPEC, "verify", folder, "--json")
        found = json.loads(printed)
        assert found["agrees"], found
        rows.append((name, f"{found['rounds']:,}", f"{size / 1e6:.0f}", f"{seconds:.1f}", f"{megabytes:.0f}"))
    return table(("kind", "rounds", "record, MB", "seconds", "peak memory, MB"), rows)
