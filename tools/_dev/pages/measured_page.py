"""The tables of measured-results.md, in order. Its text states their settings, and must change with them."""

from __future__ import annotations

from collections.abc import Iterator

from ..._labs.ideal import ideal_value
from ..._labs.simulated import run_simulated
from ..experiments import measured
from ..experiments.adaptive_campaign import REMOVALS
from ..experiments.adaptive_rounds import median_rounds
from ..experiments.campaign import campaign_table
from ..markdown import table

_RUNS, _CELL_RUNS, _CONTROL_RUNS, _BRIGHT_RUNS = 9, 44, 4, 50
_SLOTS_AN_HOUR = 80e6 * 3600


def _real_sources() -> Iterator[str]:
    rows = []
    for name, (_computation, server) in measured.REAL_SOURCES.items():
        job = measured.real_job(name)
        result = run_simulated(job, 1)
        preparing = measured.slots_if_preparing(name) if server["backend"] == "linear" else None
        rows.append((
            name,
            f"{ideal_value(job.pattern):.3f}",
            f"{result.estimate:.3f} ± {result.radius:.3f}",
            "yes" if result.secure and result.blind else "no",
            f"{result.settings:,}",
            _hours(result.slots),
            f"{preparing:.1e}, {_hours(preparing)}" if preparing else "",
        ))  # fmt: skip
    heading = "source, vertices", "ideal", "certified", "secure and blind", "settings", "hours"
    yield table((*heading, "preparing: settings, hours"), rows)


def _hours(slots: float) -> str:
    return f"{float(f'{slots / _SLOTS_AN_HOUR:.2g}'):,g}"


def _rounds() -> Iterator[str]:
    rows = []
    for row in measured.ROWS:
        found = [median_rounds(measured.row_job(row, share), _RUNS) for share in measured.DOUBLE_CLICKS]
        cells = (f"{rounds:,.0f} ({rounds / target:.2f})" for rounds, target in zip(found, row.targets, strict=True))
        rows.append((f"{row.vertices}, {100 * row.flips:g}%", *cells))
    yield table(("vertices, flips", *(f"{share:g}" for share in measured.DOUBLE_CLICKS)), rows)


def _attacks() -> Iterator[str]:
    campaigns = {"every attack": measured.campaign(_CELL_RUNS)}
    with REMOVALS["residual"]():
        campaigns["every attack, without the residual"] = measured.campaign(_CONTROL_RUNS)
    campaigns["bright pulses"] = measured.bright_campaign(_BRIGHT_RUNS)
    for fault, made in measured.FAULTS.items():
        with made():
            campaigns[f"bright pulses, {fault}"] = measured.bright_campaign(_BRIGHT_RUNS)
    yield campaign_table(campaigns, "campaign")


SECTIONS = (_real_sources, _rounds, _attacks)
