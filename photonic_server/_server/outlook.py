"""What an honest run should meet on a simulated machine, worked out and not sampled."""

from __future__ import annotations

from dataclasses import dataclass

from ...link._public.graph import Graph
from ...link._public.job import PublicJob
from ...link._public.noise import NoiseModel, merged_model
from ...link._wire.messages import Odds
from .._backends.measured.from_table import TabledLight
from .._optics import closed_forms
from .._optics.heralds import Pace, Programme, click_odds, node_flips, node_pace
from .._optics.settings import Optics
from .catalogue import DUAL_RAIL

_NEGLIGIBLE = 1e-9


@dataclass(frozen=True)
class Outlook:
    """What an honest run should meet.

    Attributes:
        odds: The share of slots that become rounds, and that of pulses that are not sent again. For a client that
            measures, a slot becomes a round if every vertex clicks.
        flips: Those of the optics, and those of `[simulator.noise]`.
        passive: Whether the server has no quantum memory.
        measures: Whether the client measures. Its mock analyser then always says that it can give double clicks.
        double_clicks: The share of its test rounds with a double click on some vertex.
        multi_photon_share: For a client that prepares: of its pulses that are not empty, those of several photons.
        pace: For a client that steers: the attempts and the time that its qubits take.
    """

    odds: Odds
    flips: NoiseModel
    passive: bool
    measures: bool = False
    double_clicks: float = 0.0
    multi_photon_share: float = 0.0
    pace: Pace | None = None


def outlook_of(backend: str, optics: Optics, job: PublicJob, noise: NoiseModel, *, passive: bool) -> Outlook:
    """For a client that prepares. `noise` is the flips that the machine applies beside those of its optics."""
    graph, odds, own, several = job.graph, Odds(), NoiseModel(), 0.0
    if backend in DUAL_RAIL:
        odds, several = closed_forms.dual_rail_odds(optics, graph), closed_forms.several_share(optics)
        own = NoiseModel(tuple(closed_forms.dual_rail_flips(optics, graph)))
    elif backend == "gkp":
        own = NoiseModel(tuple(closed_forms.gkp_flips(optics, graph)))
    elif backend == "linear":
        from .._optics.linear.click_table import click_table
        from .._optics.linear.traps import flip_model

        table = click_table(optics, graph)
        odds, own, several = Odds(table.success), flip_model(table, graph), table.multi_photon
    if passive:
        odds = Odds(odds.survival * odds.arrival**graph.vertices * 0.5 ** (graph.vertices - len(job.outputs)))
    return Outlook(odds, _together(own, noise), passive, multi_photon_share=several)


def measured_outlook(tabled: type[TabledLight] | None, optics: Optics, graph: Graph, noise: NoiseModel) -> Outlook:
    """The same for a client that measures: from the back end's table, or else for one photon a vertex."""
    if tabled:
        share, own, doubles = tabled.derive(optics, graph)[1]
    else:
        each = closed_forms.analyser_odds(optics)
        share = closed_forms.made_share(optics, graph) * (each.click * each.seen) ** graph.vertices
        own = NoiseModel(tuple(closed_forms.analyser_flips(optics, graph)))
        doubles = 1 - (1 - each.double) ** graph.vertices
    return Outlook(Odds(share), _together(own, noise), passive=False, measures=True, double_clicks=doubles)


def steered_outlook(backend: str, optics: Optics, graph: Graph, noise: NoiseModel, programme: Programme) -> Outlook:
    """The same for a client that steers. A lost photon costs it time, and no round."""
    odds, own = click_odds(optics), NoiseModel(tuple(node_flips(optics, graph, programme)))
    pace = node_pace(optics, programme) if backend == "node" else Pace(1 / odds.click)
    doubles = 1 - (1 - odds.double) ** graph.vertices
    return Outlook(Odds(), _together(own, noise), passive=False, double_clicks=doubles, pace=pace)


def _together(own: NoiseModel, noise: NoiseModel) -> NoiseModel:
    """Two models taken as independent flips, which is right to first order."""
    entries = [(flips, p) for flips, p in own.entries if p > _NEGLIGIBLE]
    return merged_model([*entries, *noise.entries], own.exclusive and not noise.entries) if entries else noise
