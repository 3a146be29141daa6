"""Every attack, at strengths around the one where runs stop being accepted."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple
from unittest.mock import patch

from scipy.stats import beta

from ....controller import Job, Result
from ....controller._certificates import tight
from ..._labs.ideal import ideal_value
from ..markdown import table
from .common import Table, acceptance, flipping, pair_job, repeat

DELTA = 0.05
MULTIPLES = (0.5, 0.75, 0.9, 1.0, 1.1, 1.25, 1.5, 2.0, 3.0, 4.0)  # of the edge's strength

# Each attack's settings at a strength from 0 to 1.
ATTACKS: dict[str, Callable[[float], Table]] = {
    "flips": lambda strength: {"rate": strength / 2},
    "moved": lambda strength: {"rate": strength, "vertices": [0, 1]},
    "burst": lambda strength: {"length": strength / 2},
    "drift": lambda strength: {"rate": strength},
    "random": lambda strength: {"rate": strength},
    "early": lambda strength: {"rate": strength, "vertices": [0]},
    "rotation": lambda strength: {"angle": math.asin(math.sqrt(strength))},
    "selective_loss": lambda strength: {"rate": strength},
    "misreported": lambda strength: {"factor": 1 + 4 * strength},
    "hidden": lambda strength: {"eta": 0.4 * strength},
}


class Cell(NamedTuple):
    """The runs of one attack at one strength."""

    kind: str
    strength: float
    runs: int
    accepted: int
    wrong: int  # certified an interval that leaves out the true value


def cell_of(name: str, strength: float, job: Job, runs: int, truths: Sequence[float] = ()) -> Cell:
    """Runs the job so many times, and counts the accepted runs and the wrong ones. Several values need `truths`."""
    results, truths = repeat(job, runs), truths or [ideal_value(job.pattern)]
    wrong = sum(_is_wrong(result, truths) for result in results)
    return Cell(name, strength, runs, sum(result.accepted for result in results), wrong)


def _is_wrong(result: Result, truths: Sequence[float]) -> bool:
    """Whether any interval that the run showed, even midway or on an abort, leaves out its true value."""
    shown = [((low, high), truths[0]) for _, low, high in result.brackets]
    shown += [(value.interval, truths[index]) for index, value in enumerate(result.values)]
    if result.interval:
        shown.append((result.interval, truths[0]))
    return any(not low - 1e-12 <= truth <= high + 1e-12 for (low, high), truth in shown)


def _attacked(certificate: str, kind: str, strength: float) -> Job:
    # Room for a mismatch lets an attacker come much closer to the radius, so it is the harder case.
    room = 0.08 if certificate == "tight" else 0.0
    server = {"attack": {"kind": kind, **ATTACKS[kind](strength)}}
    return pair_job(flipping(0, 0.1), server, certificate=certificate, mismatch=room, delta=DELTA)


def find_strengths(certificate: str) -> list[tuple[str, float]]:
    """For each attack, strengths around the one at which half of the runs are accepted."""
    found = []
    for kind in ATTACKS:
        low, high = 0.0, 1.0
        for _ in range(7):
            middle = (low + high) / 2
            low, high = (middle, high) if acceptance(_attacked(certificate, kind, middle), 3) > 0.5 else (low, middle)
        # Strengths are capped at 1; the nudge keeps their jobs, and so their seeds, distinct.
        found += [(kind, min(multiple * high, 1 - 1e-6 / multiple)) for multiple in MULTIPLES]
    return found


def campaign(certificate: str, strengths: list[tuple[str, float]], runs: int) -> list[Cell]:
    """So many runs of each attack at each of its strengths."""
    return [cell_of(kind, strength, _attacked(certificate, kind, strength), runs) for kind, strength in strengths]


def campaign_without_deficit(strengths: list[tuple[str, float]], runs: int) -> list[Cell]:
    """The control: the same runs, judged by a certificate that is broken on purpose."""
    with patch.object(tight, "deficit", lambda *_: 0.0):
        return campaign("tight", strengths, runs)


def wrong_rate_limits(cells: list[Cell]) -> tuple[float, float]:
    """Clopper and Pearson's lower and upper limits, each at 99%."""
    wrong, runs = sum(cell.wrong for cell in cells), sum(cell.runs for cell in cells)
    lower = beta.ppf(0.01, wrong, runs - wrong + 1) if wrong else 0.0
    return float(lower), float(beta.ppf(0.99, wrong + 1, runs - wrong) if wrong < runs else 1.0)


def campaign_table(
    campaigns: Mapping[str, list[Cell]], named_by: str, worst: str = "wrong under the worst attack"
) -> str:
    """A row for each campaign, under a first column headed `named_by`."""
    heading = named_by, "runs", "accepted", "wrong", "rate of wrong", worst
    return table(heading, (_campaign_row(name, cells) for name, cells in campaigns.items()))


def _campaign_row(name: str, cells: list[Cell]) -> tuple[str, ...]:
    counts = (f"{sum(getattr(cell, field) for cell in cells):,}" for field in ("runs", "accepted", "wrong"))
    worst = max(cells, key=lambda cell: cell.wrong)
    limits = "{:.4f} to {:.4f}".format(*wrong_rate_limits(cells))
    return name, *counts, limits, f"{worst.wrong} of {worst.runs}" + f" (`{worst.kind}`)" * bool(worst.wrong)
