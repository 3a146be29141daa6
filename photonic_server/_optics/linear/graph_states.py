"""The light that a linear-optical bench sends to a client that measures. Its own photons all start in |+⟩."""

from __future__ import annotations

from functools import partial

import numpy as np

from ....link._public.graph import Graph
from ..analyser import AnalyserTable, analyser_table
from ..settings import Optics
from ..tables import Complexes, Reals
from .parts import Interferometer, Pulse, gates, source_pulse
from .photons import herald_probes, mean_weight, reaching
from .validity import require_valid

_HARMONICS = 2  # a vertex's rails are coherent only in its own pulse, which holds two photons at most


def graph_state_table(optics: Optics, graph: Graph) -> AnalyserTable:
    """The table of a measuring client's clicks, in the slots in which every herald is right."""
    require_valid(graph, optics.gate, measures=True)
    return analyser_table(optics, partial(_silence, optics, gates(optics, graph), source_pulse(optics)), _HARMONICS)


def _silence(optics: Optics, bench: Interferometer, pulse: Pulse, operators: Complexes) -> Reals:
    """The chance that the heralds are right and that nothing is caught, for every choice of an operator a vertex."""
    reach = reaching(optics, bench)
    rails = len(reach) - len(bench.heralds)
    vertices, ancillas = rails // 2, [mode for mode, photons in bench.heralds.items() if photons]
    photons = np.hstack([(reach[:, 0:rails:2] + reach[:, 1:rails:2]) / np.sqrt(2), reach[:, ancillas]])
    weights, factors = herald_probes(list(bench.heralds.values()))
    factors = factors * (1 - optics.dark_count * (1 - weights)).prod(1)

    # Between two photons: their overlap, less what the heralds' weights and each vertex's operator take from it.
    at_heralds, at_vertices = photons[rails:], photons[:rails].reshape(vertices, 2, -1)
    left = np.eye(photons.shape[1])[..., np.newaxis]
    left = left - np.einsum("di,pd,dj->ijp", at_heralds.conj(), 1 - weights, at_heralds)
    first, *others = np.einsum("vai,kab,vbj->vijk", at_vertices.conj(), operators, at_vertices)
    for taken in others:
        left = left[..., np.newaxis, :] - np.expand_dims(taken, (*range(2, left.ndim - 1), -1))
    # The first vertex's operators go one at a time, which bounds the memory.
    spread = tuple(range(2, left.ndim))
    grams = (left - np.expand_dims(first[..., k], spread) for k in range(len(operators)))
    return np.array([mean_weight(pulse, gram) @ factors for gram in grams])
