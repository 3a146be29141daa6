"""The tables of steered-results.md, in order. Its text states their settings, and must change with them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from ....controller import load_job
from ..experiments import steered
from ..experiments.adaptive_campaign import REMOVALS
from ..experiments.adaptive_rounds import median_rounds
from ..experiments.campaign import campaign_table
from ..experiments.common import ROOT
from ..markdown import table

_RUNS, _CELL_RUNS, _CONTROL_RUNS, _AIMED_RUNS = 15, 44, 8, 50
_FLIPS = {"noise": {"per_vertex": 0.005}}
_HOURS = {"an hour": 1, "a day": 24, "a month": 720, "any time": float("inf")}


def _small_jobs() -> Iterator[str]:
    rows = []
    for path in sorted(ROOT.glob("tests/controller/compiler/small/*.toml")):
        job = replace(load_job(path), file="")
        servers = _FLIPS, _FLIPS | steered.STEERS | {"memory": 5}
        prepared, steering = (median_rounds(replace(job, simulator=server), _RUNS) for server in servers)
        graph = job.pattern.graph
        rounds = f"{prepared:,.0f}", f"{steering:,.0f}", f"{steering / prepared:.2f}"
        rows.append((f"`{path.stem}`", graph.vertices, graph.width, *rounds))
    yield table(("job", "vertices", "memory needed", "rounds, preparing", "steered", "ratio"), rows)


def _reach() -> Iterator[str]:
    rows = []
    for node in steered.NODES:
        for mismatch in (0.0, 0.02):
            hours = steered.hours_by_vertices(node, mismatch)
            most = (max((size for size in hours if hours[size] <= limit), default=0) for limit in _HOURS.values())
            cells = (f"{size} ({float(f'{hours[size]:.2g}'):,g})" if size else "none" for size in most)
            rows.append((f"`{node}`", f"{mismatch:.0%}", *cells))
    yield table(("node", "detector_mismatch", *(f"in {name}" for name in _HOURS)), rows)


def _attacks() -> Iterator[str]:
    campaigns = {"every attack": steered.campaign(_CELL_RUNS)}
    with REMOVALS["residual"]():
        campaigns["every attack, without the residual"] = steered.campaign(_CONTROL_RUNS)
    campaigns["probing the heralds"] = steered.probe_campaign(_AIMED_RUNS, charged=True)
    campaigns["probing the heralds, without the charge"] = steered.probe_campaign(_AIMED_RUNS, charged=False)
    campaigns["bright pulses"] = steered.bright_campaign(_AIMED_RUNS)
    with steered.without_the_charge_for_double_clicks():
        campaigns["bright pulses, without the charge"] = steered.bright_campaign(_AIMED_RUNS)
    yield campaign_table(campaigns, "campaign")


SECTIONS = (_small_jobs, _reach, _attacks)
