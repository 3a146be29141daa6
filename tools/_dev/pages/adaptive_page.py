"""The sections of adaptive-results.md."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

from ..experiments import adaptive_campaign, adaptive_rounds, many_values, spare_photons
from ..experiments.adaptive_rounds import ROWS, median_rounds, row_job
from ..experiments.campaign import DELTA, campaign_table
from ..markdown import table

HEADING = (
    "# Certificate `adaptive`, simulated",
    "`make results ONLY=adaptive` writes this page from seeded runs, on the `qubit` back end unless stated; "
    "nothing here met real optics.",
)
_RUNS, _RUNS_OF_LARGE, _CELL_RUNS, _CONTROL_RUNS, _LASER_RUNS = 41, 9, 100, 20, 50


def _rounds(_: Path) -> Iterator[str]:
    yield "## Rounds"
    yield (
        "Lines of vertices with independent flips, to ε = 0.1 at δ = 10⁻⁶. `adaptive` is given no `[noise]`, and its "
        f"figure is the median of {_RUNS} runs, or of {_RUNS_OF_LARGE} past 50 vertices. The next column is the same "
        "policy on the statistical model that it was tuned on. `tight` is given the exact model, where there is one."
    )
    rows = []
    for row in ROWS:
        job, tight = row_job(row), adaptive_rounds.tight_with_exact_model(row)
        measured = median_rounds(job, _RUNS if row.vertices < 50 else _RUNS_OF_LARGE)
        modelled = adaptive_rounds.rehearsed_rounds(job, _RUNS)
        rows.append((row.name, f"{measured:,.0f}", f"{modelled:,.0f}", f"{tight:,}" if tight else ""))
    yield table(("vertices, flips", "`adaptive`", "on the model", "`tight`"), rows)
    yield "Where both ends of each edge flip together, and neither side is given a model:"
    yield table(
        ("graph, flips of each edge", "`adaptive`", "`calibrate`, then `tight`"),
        (
            (name, f"{median_rounds(job, _RUNS):,.0f}", f"{adaptive_rounds.calibrate_then_tight(job, 5):,.0f}")
            for name, job in adaptive_rounds.edge_jobs().items()
        ),
    )
    yield f"Going on from ε = 0.1 to 0.05 with `resume`, beside a fresh run to 0.05 (medians of {_RUNS_OF_LARGE}):"
    pairs = {row.name: adaptive_rounds.resumed_and_fresh(row_job(row), _RUNS_OF_LARGE) for row in ROWS[:4] + ROWS[6:8]}
    yield table(
        ("vertices, flips", "in all, with `resume`", "fresh", "ratio"),
        ((name, f"{both:,.0f}", f"{fresh:,.0f}", f"{both / fresh:.2f}") for name, (both, fresh) in pairs.items()),
    )


def _attacks(_: Path) -> Iterator[str]:
    campaigns = {"as it is": adaptive_campaign.campaign(_CELL_RUNS)}
    for term, removed in adaptive_campaign.REMOVALS.items():
        with removed():
            campaigns[f"without its {term}"] = adaptive_campaign.campaign(_CONTROL_RUNS)
    yield "## Attacks"
    yield (
        f"[Every attack](../reference/simulator.md#simulatorattack) on single photons, "
        f"at {len(adaptive_campaign.STRENGTHS)} "
        "strengths, on a pair of vertices (with the exact residual) and on a line of 11 (with the bound). On the line, "
        "`untested` flips five vertices together, which no list of flip sets holds. The first vertex also flips 10% of "
        f"the time. Runs aim at ε = 0.2 with δ = {DELTA}, and end at {adaptive_campaign.MAX_ROUNDS:,} rounds. A run is "
        "wrong if its interval left out the true value at the end of any epoch. The limits are Clopper-Pearson's, each "
        "at 99%. The last two rows leave a term out of the radius, to show that the campaign can fail."
    )
    yield campaign_table(campaigns, "radius")


def _spare_photons(_: Path) -> Iterator[str]:
    campaigns = {"as it is": spare_photons.campaign(_LASER_RUNS)}
    with spare_photons.without_the_charge():
        campaigns["without the charge"] = spare_photons.campaign(_LASER_RUNS // 10)
    yield "## Spare photons"
    yield (
        "The attack `spare_photons` on a pair of vertices and the `photonic` back end, with the laser truly declared "
        f"in `[source]`. There are {len(spare_photons.CASES)} cases, with mean photon numbers from 0.05 to 1 and "
        f"servers that spend more or fewer pulses. Runs aim at ε = 0.3 with δ = {DELTA}, and end at 2,000 rounds."
    )
    yield campaign_table(campaigns, "radius")
    campaigns = {"as it is": spare_photons.sharp_campaign(_CELL_RUNS)}
    with spare_photons.with_a_fifth_of_the_charge():
        campaigns["with a fifth of the charge"] = spare_photons.sharp_campaign(4 * _CELL_RUNS)
    yield (
        "A sharper test has one vertex at π/16, and a server that learns the whole state of each pulse of several "
        f"photons and forces those computations to −1. Here p₂ = {spare_photons.SHARP_SHARE}, "
        f"ε = {spare_photons.SHARP_EPSILON} and δ = {spare_photons.SHARP_DELTA}."
    )
    yield campaign_table(campaigns, "radius")


def _many_values(_: Path) -> Iterator[str]:
    yield "## Several values"
    yield f"With 1% flips on each vertex and no model, to ε = 0.1 at δ = 10⁻⁶ (medians of {_RUNS}):"
    cases = {
        "a scan of 8 points, against 8 runs": many_values.scan_against_separate(_RUNS),
        "Z on each of four qubits, against Z on one": many_values.four_qubits_against_one(_RUNS),
    }
    yield table(
        ("", "rounds", "against", "ratio"),
        ((name, f"{ours:,.0f}", f"{other:,.0f}", f"{ours / other:.2f}") for name, (ours, other) in cases.items()),
    )
    yield (
        f"Next, six values a run against eight attacks at two strengths, with δ = {DELTA}. A run is wrong if any of "
        "its intervals is."
    )
    yield campaign_table({"as it is": many_values.campaign(_CELL_RUNS)}, "radius")
    yield (
        "Last, `qiskit_algorithms.VQE` with COBYLA on the Estimator at its default precision, for the H₂ of the "
        "[tutorial](../start/tutorial.md), whose ground energy is −1.8573 hartree. "
        "Flips drift between 0.5% and 1.5% a vertex."
    )
    runs = (many_values.vqe(seed) for seed in range(1, 6))
    yield table(
        ("energy found", "exact energy at its last point", "calls", "rounds", "seconds"),
        ((f"{r.reported:.4f}", f"{r.true:.4f}", r.calls, f"{r.rounds:,}", f"{r.seconds:.1f}") for r in runs),
    )


SECTIONS = (_rounds, _attacks, _spare_photons, _many_values)
