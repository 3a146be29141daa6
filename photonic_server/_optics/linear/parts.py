"""What Perceval supplies: each gate's interferometer and heralds, and the photons of an imperfect source."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....link._public.graph import Graph
from ..quiet_import import quiet_import
from ..settings import Optics

with quiet_import("perceval"):
    import perceval

_CATALOG_NAMES = {"postselected": "postprocessed cz", "heralded": "heralded cz"}


class Pulse(NamedTuple):
    """One pulse of the source: nothing, or a photon and perhaps a second that interferes with nothing."""

    shared: float  # that the first is in the one wave packet common to all pulses, and not in one of its own
    second: float  # that it has the second, given that it is not empty
    brightness: float  # that it is not empty


class Interferometer(NamedTuple):
    """A bench's optics. Vertex v has modes 2v and 2v + 1: its rails, and after a splitter its detectors."""

    unitary: NDArray[np.complex128]  # [mode out, mode in]
    heralds: dict[int, int]  # for each other mode, the photons that go in, and that must be counted coming out


def source_pulse(optics: Optics) -> Pulse:
    """Reads a pulse's make-up from Perceval's model of the source."""
    source = perceval.Source(
        emission_probability=optics.brightness,
        indistinguishability=optics.indistinguishability,
        multiphoton_component=optics.g2,
    )
    shared = second = 0.0
    for ket, probability in source.probability_distribution(1).items():
        state = ket[0]
        second += probability * (state.n == 2)
        shared += probability * (state.n > 0 and (not source.partially_distinguishable or 0 in state.split_state()))
    return Pulse(shared / optics.brightness, second / optics.brightness, optics.brightness)


def gates(optics: Optics, graph: Graph) -> Interferometer:
    """A gate for each edge, in the graph's order, with the lower vertex as control."""
    gate = perceval.catalog[_CATALOG_NAMES[optics.gate]].build_experiment()
    gate_unitary = np.array(gate.unitary_circuit().compute_unitary())
    unitary = np.eye(2 * graph.vertices + len(gate.heralds) * len(graph.edges), dtype=np.complex128)
    heralds: dict[int, int] = {}
    for u, v in graph.edges:
        modes = [2 * u, 2 * u + 1, 2 * v, 2 * v + 1]
        for _, photons in sorted(gate.heralds.items()):
            modes.append(2 * graph.vertices + len(heralds))
            heralds[modes[-1]] = photons
        unitary[modes] = gate_unitary @ unitary[modes]
    return Interferometer(unitary, heralds)


def interferometer(optics: Optics, graph: Graph) -> Interferometer:
    """The gates, and then a splitter for each vertex, which measures it at the angle 0."""
    unitary, heralds = gates(optics, graph)
    splitter = perceval.BS.H(2 * math.asin(math.sqrt(0.5 + optics.splitter_imbalance)))
    analyser = np.array((perceval.Circuit(2) // (1, perceval.PS(-optics.phase_error)) // splitter).compute_unitary())
    for rails in unitary[: 2 * graph.vertices].reshape(graph.vertices, 2, -1):
        rails[:] = analyser @ rails
    return Interferometer(unitary, heralds)
