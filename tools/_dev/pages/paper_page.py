"""The sections of results.md."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ..._words.plotting import new_figure, render
from ..experiments import appendix, campaign, resources, robustness
from ..experiments.common import acceptance
from ..markdown import table

HEADING = (
    "# The paper's claims, simulated",
    "`make results` writes this page from seeded runs on the `qubit` back end; nothing here met real optics. "
    "[The protocol](../theory/protocol.md#the-other-protocols) defines those that VBPEC is compared with. "
    "Unless stated, the computation is a pair of vertices with the true value 0.7071, ε = 0.2 and δ = 0.05.",
)
_RATES = [step / 400 for step in (0, 1, 2, 4, 6, 8, 9, 10, 11, 12, 14, 16, 20)]
_DISTANCES = [step / 100 for step in range(15)]
_CURVE_RUNS, _CELL_RUNS, _HONEST_RUNS, _RESOURCE_RUNS = 100, 100, 2000, 1000


def _acceptance(folder: Path) -> Iterator[str]:
    panels = (
        (_RATES, robustness.against_noise(_RATES, _CURVE_RUNS), "output flip rate p", 0.025, "2p = εₜ"),
        (_DISTANCES, robustness.against_mismatch(_DISTANCES, _CURVE_RUNS), "model error (1-norm)", 0.045, "εₜ"),
    )
    with new_figure(9, 3.6) as figure:
        for axes, (places, curves, label, edge, edge_name) in zip(figure.subplots(1, 2), panels, strict=True):
            for (name, shares), style in zip(curves.items(), ("o-", "x--", "s-", "^--"), strict=False):
                axes.plot(places, shares, style, ms=4, label=name)
            axes.axvline(edge, color="grey", linestyle=":", label=edge_name)
            axes.set(xlabel=label, ylabel="share of runs accepted")
            axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.2), ncols=2)
        (folder / "acceptance.png").write_bytes(render(figure, "png"))
    yield "## Acceptance against noise and against mismatch"
    yield (
        "Verification alone (VBOE) gives up on an honest server as its noise grows. VBPEC goes on accepting for as "
        "long as its noise model is right."
    )
    yield "![Acceptance against noise, and against model error](acceptance.png)"
    yield (
        f"Each point is {_CURVE_RUNS} runs against an honest server. On the left its output flips at the rate p, and "
        "the model says so. VBOE cancels nothing: under `paper` it gives up at 2p = ε_t, and under `tight`, planned "
        f"with no mismatch, at the first failed trap. On the right the model says {robustness.MODEL_RATE:.0%} and "
        "the server flips more often."
    )


def _forty_nine(_: Path) -> Iterator[str]:
    yield "## An output that flips 49% of the time"
    yield "Here δ = 10⁻⁶."
    rows = []
    for name, results in robustness.nearly_random_output(5).items():
        estimates = ", ".join(f"{result.estimate:.3f}" for result in results if result.accepted)
        rows.append((name, f"{results[0].rounds:,}", f"{sum(r.accepted for r in results)} of 5", estimates or "none"))
    yield table(("protocol", "rounds", "accepted", "estimates"), rows)


def _hidden(_: Path) -> Iterator[str]:
    yield "## The paper's last appendix"
    yield (
        "For one noisy qubit q = (1 − p, −p)/(1 − 2p); for global dephasing over d flip sets "
        "q = (d − p, −p, …, −p)/(d(1 − p)). At p = 0.2 our inverse differs from these by at most "
        f"{max(appendix.closed_form_errors(0.2).values()):.0e}, on up to 6 qubits."
    )
    traps, unverified, verified = appendix.hidden_deviation(20)
    yield (
        f"The `hidden` attack runs on a line of {appendix.VERTICES} vertices with the true value 1, under global "
        f"dephasing of {appendix.DEPHASING}, with η = {appendix.ETA}. A client that cancelled the noise in its traps "
        "and compared their mean with 1 would accept it."
    )
    rows = [
        ("mean of the corrected traps", f"{traps.mean():.4f}, where {1 - appendix.EPSILON / 4} passes"),
        ("the trap that hides it", f"{traps.min():.2f}"),
        (f"the lowest of the other {len(traps) - 1} traps", f"{np.sort(traps)[1]:.2f}"),
        ("the estimate that this client would accept", f"{unverified.estimate:.2f}"),
        ("VBPEC runs accepted", f"{sum(result.accepted for result in verified)} of {len(verified)}"),
    ]
    yield table(("", "measured"), rows)


def _attacks(_: Path) -> Iterator[str]:
    strengths = {name: campaign.find_strengths(name) for name in ("tight", "paper")}
    campaigns = {name: campaign.campaign(name, chosen, _CELL_RUNS) for name, chosen in strengths.items()}
    campaigns["tight, deficit removed"] = campaign.campaign_without_deficit(strengths["tight"], _CELL_RUNS)
    yield "## Attacks"
    yield (
        "The model flips the first vertex 10% of the time, and `tight` is planned with a mismatch of 0.08, which lets "
        "an attacker come closer to the radius. For each attack a bisection finds the strength at which half of the "
        f"runs are accepted. It then runs {_CELL_RUNS} times at each of {len(campaign.MULTIPLES)} strengths, from "
        f"{campaign.MULTIPLES[0]:g} to {campaign.MULTIPLES[-1]:g} times that edge, capped at the attack's strongest. "
        "`selective_loss` has no edge, as it biases nothing. A run is wrong if it is accepted with the true value "
        "outside its radius. The limits are Clopper-Pearson's, each at 99%."
    )
    yield campaign.campaign_table(campaigns, "certificate", "wrong at the worst strength")


def _honest(_: Path) -> Iterator[str]:
    yield "## Honest servers"
    yield f"The planner aims at 99%. Each row is {_HONEST_RUNS:,} runs; the lines have ε = 0.1 and δ = 10⁻⁶."
    jobs = robustness.honest_jobs().items()
    yield table(("job", "accepted"), ((name, f"{acceptance(job, _HONEST_RUNS):.2%}") for name, job in jobs))
    yield (
        f"Next, the estimates of {_RESOURCE_RUNS:,} runs at ε = 0.3 stand beside those of the paper's ideal resource, "
        "which is computed from a dense state vector. The p-value is that of a Kolmogorov-Smirnov test."
    )
    rows = []
    for protocol, certificate, resource in resources.CASES:
        real, ideal = resources.real_and_ideal(protocol, certificate, _RESOURCE_RUNS)
        spreads = (f"{values.mean():.4f} ± {values.std():.4f}" for values in (real, ideal))
        name = f"{protocol}, {certificate}" if resource == "SDPEC" else protocol
        rows.append((name, resource, *spreads, f"{resources.agreement(real, ideal):.2f}"))
    yield table(("protocol", "resource", "ours (mean ± deviation)", "ideal", "p-value"), rows)


SECTIONS = (_acceptance, _forty_nine, _hidden, _attacks, _honest)
