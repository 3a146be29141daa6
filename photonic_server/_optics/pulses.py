"""Pulses from the client's source, on the Gaussian back end. Every probability is a vacuum overlap."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .dual_rail import Qubit, analyser, encoder, losses
from .settings import Optics
from .strawberry import Gates, ops, run_gates

_RAILS, _HERALD = (0, 1), 2
_WEAKEST_PUMP = 1e-7  # an ideal source is the limit of a heralded one
_STEP = 1e-4


def arrival_probability(optics: Optics, qubit: Qubit) -> float:
    """That some light reaches the server, whose herald then passes one photon."""
    path = [*encoder(qubit, _RAILS), *losses(optics.transmission, _RAILS), *analyser(optics, 0.0, _RAILS)]
    arrives = 1 - emptiness(optics, path)([0, 1])
    return 1.0 if arrives > 1 - 10 * _WEAKEST_PUMP else arrives


def multi_photon_share(optics: Optics) -> float:
    """Of the non-empty pulses that leave the client. A server could keep their spare photons."""
    if optics.source == "ideal":
        return 0.0
    # Behind an attenuator that stops the share h, a pulse is empty with probability Σ p(n) hⁿ.
    empty = [emptiness(optics, losses((1 - k * _STEP, 1.0), _RAILS))([0]) for k in range(3)]
    single = (4 * empty[1] - 3 * empty[0] - empty[2]) / (2 * _STEP)
    return min(1.0, max(0.0, 1 - single / max(1 - empty[0], 1e-300)))


def emptiness(optics: Optics, path: Gates) -> Callable[[list[int]], float]:
    """For a pulse that took the path: the probability that the given rails hold no photon."""
    if optics.source == "weak_coherent":
        state = run_gates("gaussian", 2, [(ops.Coherent(math.sqrt(optics.mean_photons)), (0,)), *path])
        return lambda rails: _vacuum_overlap(state, rails)
    ideal = optics.source == "ideal"
    pairs = _WEAKEST_PUMP if ideal else optics.mean_photons
    pump = (ops.S2gate(math.asinh(math.sqrt(pairs))), (0, _HERALD))
    herald = (ops.LossChannel(1.0 if ideal else optics.herald_efficiency), (_HERALD,))
    state = run_gates("gaussian", 3, [pump, herald, *path])
    heralded = 1 - _vacuum_overlap(state, [_HERALD])
    return lambda rails: (_vacuum_overlap(state, rails) - _vacuum_overlap(state, [*rails, _HERALD])) / heralded


def _vacuum_overlap(state: Any, modes: list[int]) -> float:
    mean, covariance = state.reduced_gaussian(modes)
    spread = covariance + np.eye(len(mean)) * state.hbar / 2
    return float(np.exp(-mean @ np.linalg.solve(spread, mean) / 2) / np.sqrt(np.linalg.det(spread / state.hbar)))
