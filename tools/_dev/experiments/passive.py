"""Passive servers: reference values from whole runs, certified lines, and an attack campaign. Prints Markdown."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from ....controller import Job, make_job
from ....controller._rounds.kernel import Kernel
from ....controller._runs.calibration.survey import TrapSurvey
from ....link._wire.planes import unpack_numbers, unpack_planes
from ..._forecast.planning import plan as forecast_of
from ..._labs.ideal import ideal_value
from ..._labs.simulated import run_simulated
from ..markdown import table
from .adaptive_campaign import AIMED, REMOVALS
from .campaign import ATTACKS, DELTA, Cell, campaign_table, cell_of
from .common import TIGHT, Table, flipping, line, pair_job, run_survey

LINES = {2: line(0.25, 0.5), 3: line(0.25, 0.5, 0.25)}
OPTICS = {"indistinguishability": 0.92, "g2": 0.01, "transmission": 0.5}

# From Perceval 1.3.1's own simulator: the success, and each trap's failure rate, where bit v of its place is vertex v.
REFERENCE = {
    ("postselected", 2): (0.03055, [0, 0.0839, 0.0839, 0.0831]),
    ("postselected", 3): (0.001895, [0, 0.0913, 0.1439, 0.1437, 0.0806, 0.1719, 0.1434, 0.1432]),
    ("heralded", 2): (0.004638, [0, 0.0573, 0.0573, 0.0815]),
}

# Each attack's settings at a strength from 0 to 1.
PASSIVE_ATTACKS: dict[str, Callable[[float], Table]] = {
    **ATTACKS,
    **AIMED,
    "unselected": lambda strength: {"rate": strength},
    "invented": lambda strength: {"rate": strength},
    "picked": lambda strength: {"rate": strength},
    "copied": lambda strength: {"rate": strength},
    "withheld": lambda strength: {"rate": 0.9 * strength},
    "false_angles": lambda strength: {"rate": strength},
}
STRENGTHS = (0.05, 0.15, 0.4, 1.0)


def line_job(gate: str, vertices: int, **guarantee: object) -> Job:
    return make_job(LINES[vertices], None, TIGHT | guarantee, {"backend": "linear", "optics": OPTICS | {"gate": gate}})


class TrapCounts(TrapSurvey):
    """Test rounds alone, with the passes of each trap counted as well as its failures."""

    def __init__(self, vertices: int, rounds: int) -> None:
        super().__init__(vertices, None, rounds)
        self._counts = np.zeros((2, 1 << vertices))  # passed, and failed

    def observe(self, kernel: Kernel) -> None:
        live = kernel.planes("LIVE")[0]
        some = np.flatnonzero(live)
        kept, failed = (unpack_planes(plane[some], 8 * len(some)) for plane in (live, kernel.planes("RESULT")[0]))
        traps = unpack_numbers(kernel.planes("SUBSET")[:, some], 8 * len(some))
        np.add.at(self._counts, (failed[kept].astype(int), traps[kept]), 1)

    @property
    def success(self) -> float:
        """The share of slots with a click on every qubit, before the selection on outcomes."""
        return self.tally.rounds / (self.tally.rounds + self.tally.voided) * (1 << self._vertices - 1)

    @property
    def failures(self) -> list[float]:
        return list(self._counts[1] / self._counts.sum(0))


def trap_survey(gate: str, vertices: int, rounds: int) -> TrapCounts:
    survey = TrapCounts(vertices, rounds)
    run_survey(survey, line_job(gate, vertices))
    return survey


def campaign(certificate: str, runs: int, strengths: tuple[float, ...] = STRENGTHS) -> list[Cell]:
    cells = []
    limits = {"max_rounds": 30_000} if certificate == "adaptive" else {"mismatch": 0.08}
    for kind, settings in PASSIVE_ATTACKS.items():
        for strength in strengths:
            server = {"passive": True, "attack": {"kind": kind, **settings(strength)}}
            job = pair_job(flipping(0, 0.1), server, certificate=certificate, delta=DELTA, **limits)
            cells.append(cell_of(kind, strength, job, runs))
    return cells


def _reference_table() -> str:
    rows = []
    for (gate, vertices), (success, failures) in REFERENCE.items():
        rounds = 400_000
        found = trap_survey(gate, vertices, rounds)
        errors = [math.sqrt(p * (1 - p) * 2**vertices / rounds) for p in failures[1:]]
        worst = max(np.abs(np.subtract(found.failures, failures)[1:]) / errors)
        rows.append((f"{gate}, {vertices}", f"{success:.4g}", f"{found.success:.4g}", f"{worst:.1f}"))
    return table(("gate, line", "success", "found", "worst, in standard errors"), rows)


def _certified_table() -> str:
    rows = []
    for vertices in LINES:
        job = line_job("postselected", vertices, certificate="adaptive")
        result = run_simulated(job, 1)
        plain = run_simulated(line_job("postselected", vertices, protocol="uboe", epsilon=0.02), 1)
        values = (
            f"{ideal_value(job.pattern):.3f}",
            f"{plain.estimate:.3f}",
            f"{result.estimate:.3f} ± {result.radius:.3f}",
        )
        slots = f"{result.slots:.2e}", f"{forecast_of(job).slots:.2e}"
        rows.append((str(vertices), *values, f"{result.rounds:,}", *slots))
    return table(("vertices", "ideal", "uncorrected", "certified", "rounds", "slots", "slots by `plan`"), rows)


def _campaign_table() -> str:
    campaigns = {f"`{certificate}`": campaign(certificate, 40) for certificate in ("adaptive", "tight")}
    with REMOVALS["residual"]():
        campaigns["`adaptive` without its residual"] = campaign("adaptive", 10)
    return campaign_table(campaigns, "certificate")


if __name__ == "__main__":
    for section in (_reference_table, _certified_table, _campaign_table):
        print(section(), end="\n\n", flush=True)
