"""The tables of adaptive-results.md, in order. Its text states their settings, and must change with them."""

from __future__ import annotations

from collections.abc import Iterator

from ..experiments import adaptive_campaign, adaptive_rounds, many_values, spare_photons
from ..experiments.adaptive_rounds import ROWS, median_rounds, row_job
from ..experiments.campaign import campaign_table
from ..markdown import table

_RUNS, _RUNS_OF_LARGE, _CELL_RUNS, _CONTROL_RUNS, _LASER_RUNS = 41, 9, 100, 20, 50


def _rounds() -> Iterator[str]:
    rows = []
    for row in ROWS:
        job, tight = row_job(row), adaptive_rounds.tight_with_exact_model(row)
        measured = median_rounds(job, _RUNS if row.vertices < 50 else _RUNS_OF_LARGE)
        modelled = adaptive_rounds.rehearsed_rounds(job, _RUNS)
        rows.append((row.name, f"{measured:,.0f}", f"{modelled:,.0f}", f"{tight:,}" if tight else ""))
    yield table(("vertices, flips", "`adaptive`", "rehearsed", "`tight`"), rows)
    yield table(
        ("graph, flips of each edge", "`adaptive`", "`calibrate`, then `tight`"),
        (
            (name, f"{median_rounds(job, _RUNS):,.0f}", f"{adaptive_rounds.calibrate_then_tight(job, 5):,.0f}")
            for name, job in adaptive_rounds.edge_jobs().items()
        ),
    )
    pairs = {row.name: adaptive_rounds.resumed_and_fresh(row_job(row), _RUNS_OF_LARGE) for row in ROWS[:4] + ROWS[6:8]}
    yield table(
        ("vertices, flips", "in all, with `resume`", "fresh", "ratio"),
        ((name, f"{both:,.0f}", f"{fresh:,.0f}", f"{both / fresh:.2f}") for name, (both, fresh) in pairs.items()),
    )


def _attacks() -> Iterator[str]:
    campaigns = {"as it is": adaptive_campaign.campaign(_CELL_RUNS)}
    for term, removed in adaptive_campaign.REMOVALS.items():
        with removed():
            campaigns[f"without its {term}"] = adaptive_campaign.campaign(_CONTROL_RUNS)
    yield campaign_table(campaigns, "radius")


def _spare_photons() -> Iterator[str]:
    campaigns = {"as it is": spare_photons.campaign(_LASER_RUNS)}
    with spare_photons.without_the_charge():
        campaigns["without the charge"] = spare_photons.campaign(_LASER_RUNS // 10)
    yield campaign_table(campaigns, "radius")
    campaigns = {"as it is": spare_photons.sharp_campaign(_CELL_RUNS)}
    with spare_photons.with_a_fifth_of_the_charge():
        campaigns["with a fifth of the charge"] = spare_photons.sharp_campaign(4 * _CELL_RUNS)
    yield campaign_table(campaigns, "radius")


def _many_values() -> Iterator[str]:
    cases = {
        "a scan of 8 points, against 8 runs": many_values.scan_against_separate(_RUNS),
        "Z on each of four qubits, against Z on one": many_values.four_qubits_against_one(_RUNS),
    }
    yield table(
        ("", "rounds", "against", "ratio"),
        ((name, f"{ours:,.0f}", f"{other:,.0f}", f"{ours / other:.2f}") for name, (ours, other) in cases.items()),
    )
    yield campaign_table({"as it is": many_values.campaign(_CELL_RUNS)}, "radius")
    runs = (many_values.vqe(seed) for seed in range(1, 6))
    yield table(
        ("energy found", "exact energy at its last point", "calls", "rounds", "seconds"),
        ((f"{r.reported:.4f}", f"{r.true:.4f}", r.calls, f"{r.rounds:,}", f"{r.seconds:.1f}") for r in runs),
    )


SECTIONS = (_rounds, _attacks, _spare_photons, _many_values)
