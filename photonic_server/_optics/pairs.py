"""A down-conversion source of entangled pairs, with its emission of several pairs, on the Gaussian back end."""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from ...link._public.graph import Graph
from .analyser import AnalyserTable, analyser_table
from .settings import Optics
from .strawberry import Gates, ops, run_gates
from .tables import Complexes, Reals

_MODES = 4  # vertex v has the rails 2v and 2v + 1
_NEGLIGIBLE = 1e-13  # beside the chance of one pair, that of so many that their harmonic is left out


def pair_table(optics: Optics, graph: Graph) -> AnalyserTable:
    """The table of a measuring client's clicks, on a graph of two joined vertices or of one.

    Two squeezers make |00⟩ + |11⟩, and a fixed Hadamard on the second photon makes that the graph state. For one vertex
    that photon stays behind as a herald: finding it in |0⟩ leaves the first in |+⟩.
    """
    each = 1 - math.sqrt(1 - optics.pair_probability)  # the chance that one squeezer emits, which is tanh² r
    squeezer = ops.S2gate(math.atanh(math.sqrt(each)))
    hadamard: Gates = [(ops.Rgate(math.pi), (3,)), (ops.BSgate(math.pi / 4, 0), (2, 3))]
    shares = np.tile(optics.transmission, 2) * optics.detector_efficiency
    losses = [(ops.LossChannel(share), (mode,)) for mode, share in enumerate(shares)]
    state = run_gates("gaussian", _MODES, [(squeezer, (0, 2)), (squeezer, (1, 3)), *hadamard, *losses])
    excess = state.cov() / state.hbar - np.eye(2 * _MODES) / 2
    silence = partial(_silence, excess) if graph.edges else partial(_heralded_silence, excess, optics.dark_count)
    return analyser_table(optics, silence, math.ceil(math.log(_NEGLIGIBLE, each)))


def _heralded_silence(excess: Reals, dark_count: float, operators: Complexes) -> Reals:
    """The chance that nothing of the first photon is caught, though the herald on the second one's rail 0 clicks."""
    herald = np.array([np.zeros((2, 2)), np.diag([1, 0])])  # ignored, and dark
    return np.asarray(_silence(excess, np.vstack([operators, herald]))[:-2, -2:] @ [1, dark_count - 1])


def _silence(excess: Reals, operators: Complexes) -> Reals:
    """The overlap with the vacuum of what the detectors catch. `excess` is the covariance, less the vacuum's."""
    caught = np.zeros((len(operators), len(operators), _MODES, _MODES), np.complex128)
    caught[..., :2, :2], caught[..., 2:, 2:] = operators[:, np.newaxis], operators
    on_quadratures = np.block([[caught.real, -caught.imag], [caught.imag, caught.real]])
    return np.asarray(np.linalg.det(np.eye(2 * _MODES) + on_quadratures @ excess) ** -0.5)
