"""The sections of measured-results.md."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

from ..._labs.ideal import ideal_value
from ..._labs.simulated import run_simulated
from ..experiments import measured
from ..experiments.adaptive_campaign import REMOVALS
from ..experiments.adaptive_rounds import median_rounds
from ..experiments.campaign import DELTA, campaign_table
from ..markdown import table

HEADING = (
    "# A client that measures, simulated",
    "`make measured-results` writes this page from seeded runs; nothing here met real optics.",
)
_RUNS, _CELL_RUNS, _CONTROL_RUNS, _BRIGHT_RUNS = 9, 44, 4, 50
_SLOTS_AN_HOUR = 80e6 * 3600


def _real_sources(_: Path) -> Iterator[str]:
    yield "## Real sources"
    yield (
        "Lines of vertices, to ε = 0.1 at δ = 10⁻⁶, one run each. `linear` is a quantum dot with indistinguishability "
        "0.94 and g2 0.007, behind post-selected gates. `pairs` has a pair probability of 0.01. Each photon's "
        "transmission is 0.08. Hours are at 80 million slots a second, and leave out the time to change a setting. The "
        "last column is the forecast for a client that prepares with the same dot. It needs a setting for every slot, "
        "and its result would be neither secure nor blind. `examples/h2_pairs.toml` is a scan of H₂ on the same "
        "`pairs`."
    )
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


def _rounds(_: Path) -> Iterator[str]:
    yield "## Rounds"
    yield (
        f"Lines with independent flips on `qubit`, to ε = 0.1 at δ = 10⁻⁶ with no `[noise]` (medians of {_RUNS}). In "
        "brackets is the ratio to what the formulas give if the flips are known. Each column has another share of a "
        "vertex's clicks that are double."
    )
    rows = []
    for row in measured.ROWS:
        found = [median_rounds(measured.row_job(row, share), _RUNS) for share in measured.DOUBLE_CLICKS]
        cells = (f"{rounds:,.0f} ({rounds / target:.2f})" for rounds, target in zip(found, row.targets, strict=True))
        rows.append((f"{row.vertices}, {100 * row.flips:g}%", *cells))
    yield table(("vertices, flips", *(f"{share:g}" for share in measured.DOUBLE_CLICKS)), rows)


def _attacks(_: Path) -> Iterator[str]:
    campaigns = {"every attack": measured.campaign(_CELL_RUNS)}
    with REMOVALS["residual"]():
        campaigns["every attack, without the residual"] = measured.campaign(_CONTROL_RUNS)
    campaigns["bright pulses"] = measured.bright_campaign(_BRIGHT_RUNS)
    for fault, made in measured.FAULTS.items():
        with made():
            campaigns[f"bright pulses, {fault}"] = measured.bright_campaign(_BRIGHT_RUNS)
    yield "## Attacks"
    yield (
        "[Every attack that applies](../reference/simulator.md#simulatorattack), at four strengths, "
        "on a pair of vertices whose "
        "first also flips 10% of the time. The sources are `qubit`, and `pairs` with detectors that differ by 10%. "
        f"Runs aim at ε = {measured.EPSILON} with δ = {DELTA}, and end at {measured.MAX_ROUNDS:,} rounds. The last "
        f"three rows are `bright_pulses` at its defaults, on a perfect source and to ε = {measured.BRIGHT_EPSILON}. "
        "Runs are counted [as for `adaptive`](adaptive-results.md#attacks). "
        "Three rows leave out a protection, as controls."
    )
    yield campaign_table(campaigns, "campaign")


SECTIONS = (_real_sources, _rounds, _attacks)
