"""Photon numbers, losses and errors in closed form, so that a plan need not load an optics engine."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

from ...link._public.graph import Graph
from ...link._public.light import Light, emitter_several
from ...link._public.noise import Entry
from ...link._wire.messages import Odds
from .settings import Optics


class PulseOdds(NamedTuple):
    """The chances that matter of one pulse from a client's source."""

    multi_photon: float = 0.0  # p₂: that a pulse leaves the client with several photons
    arrival: float = 1.0  # that some of it reaches the server, on the lossier rail


def pulse_odds(optics: Optics) -> PulseOdds:
    """Of the source that `optics.source` names."""
    mean, herald, transmission = optics.mean_photons, optics.herald_efficiency, min(optics.transmission)
    several = Light(optics.source, mean, herald).multi_photon
    if optics.source == "ideal":
        return PulseOdds(several, transmission)
    if optics.source == "weak_coherent":
        return PulseOdds(several, -math.expm1(-mean * transmission))

    def seen(efficiency: float) -> float:
        """That a detector sees any of a thermal number of photons."""
        return mean * efficiency / (1 + mean * efficiency)

    both = seen(herald) + seen(transmission) - seen(herald + transmission - herald * transmission)
    return PulseOdds(several, both / seen(herald))


def several_share(optics: Optics) -> float:
    """Of that source's pulses that are not empty, those of several photons."""
    lossless = pulse_odds(replace(optics, transmission=(1.0, 1.0)))
    return lossless.multi_photon / lossless.arrival


def dot_pulse_odds(optics: Optics) -> PulseOdds:
    """Of back end `linear`'s source, a single emitter."""
    return PulseOdds(emitter_several(optics.g2, optics.brightness), optics.brightness * min(optics.transmission))


def _lone_clicks(optics: Optics) -> tuple[float, float]:
    """That a photon's own detector fires alone, and that the other does."""
    calm = 1 - optics.dark_count
    silent = (1 - optics.detector_efficiency) * calm
    return (1 - silent) * calm, silent * optics.dark_count


def dual_rail_odds(optics: Optics, graph: Graph) -> Odds:
    """Back ends `photonic` and `fock`, in a computation round."""
    mean = sum(optics.transmission) / 2
    kept = sum(_lone_clicks(optics)) ** graph.vertices * optics.gate_success ** len(graph.edges)
    return Odds(kept, pulse_odds(replace(optics, transmission=(mean, mean))).arrival)


def dual_rail_flips(optics: Optics, graph: Graph) -> list[Entry]:
    """Their errors as independent flips, to first order."""
    (first, second), (right, wrong) = optics.transmission, _lone_clicks(optics)
    balance = math.sqrt(1 - 4 * optics.splitter_imbalance**2) * 2 * math.sqrt(first * second) / (first + second)
    visibility = balance * (right - wrong) / (right + wrong)
    # A CZ's excess phase is a ZZ turn, and a Z turn of each end that adds to the measurement's own error.
    excess = optics.cz_phase_error / 2
    turns = [optics.phase_error - excess * len(around) for around in graph.neighbours]
    singles = [((vertex,), min(0.999, (1 - visibility * math.cos(turn)) / 2)) for vertex, turn in enumerate(turns)]
    return [*singles, *((edge, math.sin(excess / 2) ** 2) for edge in graph.edges)]


class AnalyserOdds(NamedTuple):
    """The chances that matter of one photon on its way to a measuring client's two detectors."""

    click: float  # that either clicks, if both were the better one
    lost: float  # given such a click, that it was a dark count alone
    seen: float  # given such a click, that there still is one with the weaker detector as it is
    double: float  # given a click, that both click
    random: float  # given a click, that the result is a coin's: of a double click, or of a dark count alone


def analyser_odds(optics: Optics) -> AnalyserOdds:
    """For a photon that is as likely to go to one detector as to the other."""
    dark = optics.dark_count
    best = sum(optics.transmission) / 2 * optics.detector_efficiency
    mean, either = best * (1 - optics.detector_mismatch / 2), dark * (2 - dark)
    if_equal, click = (found + (1 - found) * either for found in (best, mean))
    double = mean * dark + (1 - mean) * dark**2
    return AnalyserOdds(if_equal, 1 - best / if_equal, click / if_equal, double / click, 1 - mean * (1 - dark) / click)


def made_share(optics: Optics, graph: Graph) -> float:
    """The share of slots in which back end `photonic` makes a graph state: no pulse is empty, and no gate fails."""
    filled = pulse_odds(replace(optics, transmission=(1.0, 1.0))).arrival
    return filled**graph.vertices * optics.gate_success ** len(graph.edges)


def analyser_flips(optics: Optics, graph: Graph) -> list[Entry]:
    """The errors of one photon a vertex that a client measures, as independent flips, to first order."""
    entries = dual_rail_flips(replace(optics, detector_efficiency=1.0, dark_count=0.0), graph)
    # A random result is X, Y or Z on the photon, each a quarter of the time. X is a flip of all its neighbours.
    each = analyser_odds(optics).random / 4
    for vertex, around in enumerate(graph.neighbours):
        entries += [((vertex,), each), (around, each), ((vertex, *around), each)]
    return entries


def gkp_flips(optics: Optics, graph: Graph) -> list[Entry]:
    """Back end `gkp`'s, as though they were independent."""
    twice_variance = 10 ** (-optics.squeezing_db / 10)
    reach = (math.sqrt(math.pi / 4 / (twice_variance * (1 + len(around)))) for around in graph.neighbours)
    return [((vertex,), min(0.49, math.erfc(x))) for vertex, x in enumerate(reach)]
