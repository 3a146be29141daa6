"""A down-conversion source of entangled pairs, with its emission of several pairs, on the Gaussian back end."""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from .analyser import AnalyserTable, analyser_table
from .settings import Optics
from .strawberry import Gates, ops, run_gates
from .tables import Complexes, Reals

_MODES = 4  # vertex v has the rails 2v and 2v + 1
_NEGLIGIBLE = 1e-13  # beside the chance of one pair, that of so many that their harmonic is left out


def pair_table(optics: Optics) -> AnalyserTable:
    """Two squeezers make |00⟩ + |11⟩, and a fixed Hadamard on the second photon makes that the graph state."""
    each = 1 - math.sqrt(1 - optics.pair_probability)  # the chance that one squeezer emits, which is tanh² r
    squeezer = ops.S2gate(math.atanh(math.sqrt(each)))
    hadamard: Gates = [(ops.Rgate(math.pi), (3,)), (ops.BSgate(math.pi / 4, 0), (2, 3))]
    shares = np.tile(optics.transmission, 2) * optics.detector_efficiency
    losses = [(ops.LossChannel(share), (mode,)) for mode, share in enumerate(shares)]
    state = run_gates("gaussian", _MODES, [(squeezer, (0, 2)), (squeezer, (1, 3)), *hadamard, *losses])
    excess = state.cov() / state.hbar - np.eye(2 * _MODES) / 2
    return analyser_table(optics, partial(_silence, excess), math.ceil(math.log(_NEGLIGIBLE, each)))


def _silence(excess: Reals, operators: Complexes) -> Reals:
    """The overlap with the vacuum of what the detectors catch. `excess` is the covariance, less the vacuum's."""
    caught = np.zeros((len(operators), len(operators), _MODES, _MODES), np.complex128)
    caught[..., :2, :2], caught[..., 2:, 2:] = operators[:, np.newaxis], operators
    on_quadratures = np.block([[caught.real, -caught.imag], [caught.imag, caught.real]])
    return np.asarray(np.linalg.det(np.eye(2 * _MODES) + on_quadratures @ excess) ** -0.5)
