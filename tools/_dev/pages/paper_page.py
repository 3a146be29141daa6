"""The tables of results.md, in order. Its text states their settings, and must change with them."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..._words.plotting import new_figure, render
from ..experiments import appendix, campaign, resources, robustness
from ..experiments.common import acceptance
from ..markdown import table

_RATES = [step / 400 for step in (0, 1, 2, 4, 6, 8, 9, 10, 11, 12, 14, 16, 20)]
_DISTANCES = [step / 100 for step in range(15)]
_CURVE_RUNS, _CELL_RUNS, _HONEST_RUNS, _RESOURCE_RUNS = 100, 100, 2000, 1000


def acceptance_picture() -> bytes:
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
        return render(figure, "png")


def _forty_nine() -> Iterator[str]:
    rows = []
    for name, results in robustness.nearly_random_output(5).items():
        estimates = ", ".join(f"{result.estimate:.3f}" for result in results if result.accepted)
        rows.append((name, f"{results[0].rounds:,}", f"{sum(r.accepted for r in results)} of 5", estimates or "none"))
    yield table(("protocol", "rounds", "accepted", "estimates"), rows)


def _hidden() -> Iterator[str]:
    gaps = appendix.closed_form_errors(0.2)
    yield table(("noise", "largest difference"), ((name, f"{gap:.0e}") for name, gap in gaps.items()))
    traps, unverified, verified = appendix.hidden_deviation(20)
    rows = [
        ("mean of the corrected traps", f"{traps.mean():.4f}, where {1 - appendix.EPSILON / 4} passes"),
        ("the trap that hides it", f"{traps.min():.2f}"),
        (f"the lowest of the other {len(traps) - 1} traps", f"{np.sort(traps)[1]:.2f}"),
        ("the estimate that this client would accept", f"{unverified.estimate:.2f}"),
        ("VBPEC runs accepted", f"{sum(result.accepted for result in verified)} of {len(verified)}"),
    ]
    yield table(("", "measured"), rows)


def _attacks() -> Iterator[str]:
    strengths = {name: campaign.find_strengths(name) for name in ("tight", "paper")}
    campaigns = {name: campaign.campaign(name, chosen, _CELL_RUNS) for name, chosen in strengths.items()}
    campaigns["tight, deficit removed"] = campaign.campaign_without_deficit(strengths["tight"], _CELL_RUNS)
    yield campaign.campaign_table(campaigns, "certificate", "wrong at the worst strength")


def _honest() -> Iterator[str]:
    jobs = robustness.honest_jobs().items()
    yield table(("job", "accepted"), ((name, f"{acceptance(job, _HONEST_RUNS):.2%}") for name, job in jobs))
    rows = []
    for protocol, certificate, resource in resources.CASES:
        real, ideal = resources.real_and_ideal(protocol, certificate, _RESOURCE_RUNS)
        spreads = (f"{values.mean():.4f} ± {values.std():.4f}" for values in (real, ideal))
        name = f"{protocol}, {certificate}" if resource == "SDPEC" else protocol
        rows.append((name, resource, *spreads, f"{resources.agreement(real, ideal):.2f}"))
    yield table(("protocol", "resource", "ours (mean ± deviation)", "ideal", "p-value"), rows)


SECTIONS = (_forty_nine, _hidden, _attacks, _honest)
