"""A network node in closed form: its clicks, how long its qubits wait, and the flips that its errors amount to."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

from ...link._public.graph import Graph
from ...link._public.noise import Entry
from .closed_forms import analyser_odds
from .settings import Optics

# For each stage of a round: the vertices that it delivers, and those that each of its exchanges measures.
Programme = Sequence[tuple[Sequence[int], Sequence[Sequence[int]]]]


class ClickOdds(NamedTuple):
    """What one photon of an entangled pair does at the analyser."""

    click: float  # that an attempt gives any
    double: float  # given a click, that both detectors fire
    second: float  # given a lone click, that it is detector 1's
    photon_second: tuple[float, ...]  # that the photon went towards detector 1, given a click on 0, on 1, and on both


def efficiencies(optics: Optics) -> tuple[float, float]:
    """Of the analyser's two detectors."""
    return optics.detector_efficiency, optics.detector_efficiency * (1 - optics.detector_mismatch)


def click_odds(optics: Optics) -> ClickOdds:
    """Half of an entangled pair goes to either detector as often, whatever the basis."""
    dark = optics.dark_count
    first, second = (dark + (1 - dark) * optics.transmission[0] * each for each in efficiencies(optics))
    # For each way that the photon went: detector 0 alone, detector 1 alone, and both.
    to_first = first * (1 - dark), (1 - first) * dark, first * dark
    to_second = (1 - second) * dark, second * (1 - dark), second * dark
    alone_0, alone_1, both = either = [one + other for one, other in zip(to_first, to_second, strict=True)]
    given = tuple(part / whole if whole else 0.0 for part, whole in zip(to_second, either, strict=True))
    return ClickOdds(min(1.0, sum(either) / 2), both / sum(either), alone_1 / (alone_0 + alone_1), given)


class Pace(NamedTuple):
    """How long a node's round takes, on average. The times are None on a back end that has no clock."""

    attempts: float  # for each herald
    attempt_seconds: float | None = None
    talking_seconds: float = 0.0  # of a round, in exchanges between client and server
    longest_wait: float | None = None  # of any qubit, from its herald to its measurement
    coherence_seconds: float | None = None  # None if it is endless


def _waits(programme: Programme) -> dict[int, tuple[int, int]]:
    """For each vertex, the heralds and the exchanges that its qubit waits through."""
    waits, heralds, exchanges = dict[int, tuple[int, int]](), 0, 0
    for delivered, layers in programme:
        for vertex in delivered:
            heralds += 1
            waits[vertex] = heralds, exchanges
        exchanges += 1  # in which the server says that it has them all
        for layer in layers:
            exchanges += 1
            waits |= {vertex: (heralds - waits[vertex][0], exchanges - waits[vertex][1]) for vertex in layer}
    return waits


def node_pace(optics: Optics, programme: Programme) -> Pace:
    """That of back end `node`, which runs one round at a time."""
    attempts, trip = 1 / click_odds(optics).click, optics.round_trip_seconds
    waits = (
        heralds * attempts * optics.attempt_seconds + trips * trip for heralds, trips in _waits(programme).values()
    )
    exchanges = 1 + sum(1 + len(layers) for _, layers in programme)
    coherence = optics.coherence_seconds if optics.coherence_seconds < math.inf else None
    return Pace(attempts, optics.attempt_seconds, exchanges * trip, max(waits), coherence)


def node_flips(optics: Optics, graph: Graph, programme: Programme) -> list[Entry]:
    """The errors as independent flips. That is exact, but that qubits which wait together dephase a little alike."""
    click, decay = click_odds(optics).click, optics.attempt_seconds / optics.coherence_seconds
    a_herald = click * math.exp(-decay) / (click - (1 - click) * math.expm1(-decay))  # the mean of exp(−t/T)
    a_trip = math.exp(-optics.round_trip_seconds / optics.coherence_seconds)
    link = (1 - analyser_odds(optics).random) * (4 * optics.link_fidelity - 1) / 3
    entries: list[Entry] = []
    for vertex, (heralds, trips) in _waits(programme).items():
        entries += [((vertex,), (1 - a_herald**heralds * a_trip**trips) / 2), ((vertex,), optics.readout_error)]
        entries += _depolarised(link, [{vertex}, set(graph.neighbours[vertex])])
    to_come = [set(around) for around in graph.neighbours]  # each vertex's partners in the gates that are left
    for vertex in graph.order if optics.gate_error else ():
        for other in sorted(to_come[vertex]):
            to_come[vertex].remove(other)
            to_come[other].remove(vertex)
            entries += _depolarised(
                1 - 16 / 15 * optics.gate_error, [{vertex}, {other}, to_come[vertex], to_come[other]]
            )
    return entries


def _depolarised(intact: float, effects: Sequence[set[int]]) -> Iterator[Entry]:
    """Flips that amount to any combination of `effects` at random, but in a share `intact` of the rounds.

    Z on a qubit flips its own bit. X flips its partners in the gates to come, and the pads make its own bit random.
    """
    each = (1 - intact ** (2 / 2 ** len(effects))) / 2
    for chosen in product(*((set(), effect) for effect in effects)):
        flips: set[int] = set()
        for effect in chosen:
            flips ^= effect
        if flips:
            yield tuple(flips), each
