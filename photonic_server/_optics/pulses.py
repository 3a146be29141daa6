"""Pulses from the client's source, on the Gaussian back end. Every probability is a vacuum overlap."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .dual_rail import Qubit, analyser, encoder, losses
from .settings import Optics
from .strawberry import Gates, ops, run_gates

_RAILS, _HERALD = (0, 1), 2
_WEAKEST_PUMP = 1e-7  # an ideal source is the limit of a heralded one
_STEP = 1e-4


class Clicks(NamedTuple):
    """The chances that neither detector clicks, that only one does, and that both do."""

    none: float
    zero: float
    one: float
    both: float


def clicks(optics: Optics, qubit: Qubit, radians: float) -> Clicks:
    """What the detectors say of one pulse sent straight to a measurement at this angle."""
    path = [*encoder(qubit, _RAILS), *losses(optics.transmission, _RAILS), *analyser(optics, radians, _RAILS)]
    empty = _emptiness(optics, [*path, *losses((optics.detector_efficiency,) * 2, _RAILS)])
    calm = 1 - optics.dark_count
    none, not_zero, not_one = empty([0, 1]) * calm**2, empty([0]) * calm, empty([1]) * calm
    return Clicks(none, not_one - none, not_zero - none, 1 - not_zero - not_one + none)


def arrival_probability(optics: Optics, qubit: Qubit) -> float:
    """That some light reaches the server, whose herald then passes one photon."""
    arrives = 1 - clicks(replace(optics, detector_efficiency=1.0, dark_count=0.0), qubit, 0.0).none
    return 1.0 if arrives > 1 - 10 * _WEAKEST_PUMP else arrives


def multi_photon_share(optics: Optics) -> float:
    """Of the non-empty pulses that leave the client. A server could keep their spare photons."""
    if optics.source == "ideal":
        return 0.0
    # Behind an attenuator that stops the share h, a pulse is empty with probability Σ p(n) hⁿ.
    empty = [_emptiness(optics, losses((1 - k * _STEP, 1.0), _RAILS))([0]) for k in range(3)]
    single = (4 * empty[1] - 3 * empty[0] - empty[2]) / (2 * _STEP)
    return min(1.0, max(0.0, 1 - single / max(1 - empty[0], 1e-300)))


def _emptiness(optics: Optics, path: Gates) -> Callable[[list[int]], float]:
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
