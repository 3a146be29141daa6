"""The fixed rotation that makes a lab's entangled pair the graph state of two vertices."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._errors import InputError
from .._settings import Settings

Angles = NDArray[np.float64]

BELL_PAIRS = ("phi+", "phi-", "psi+", "psi-")


def bell_rotation(polar: ArrayLike, phase: ArrayLike, pair: str, pair_phase: float = 0.0) -> tuple[Angles, Angles]:
    """Turns the bases that `Analyser.measure` is given into those to set on a Bell pair.

    A Bell pair is the graph state of two vertices, but for a fixed rotation of its second photon. This turns that
    photon's basis in its place, so the bench needs no further optics.

    Args:
        polar: In radians, with a last axis for the two vertices.
        phase: The same shape.
        pair: "phi+" or "phi-" for |00⟩ ± e^{iχ}|11⟩, and "psi+" or "psi-" for |01⟩ ± e^{iχ}|10⟩. The first
            digit is vertex 0.
        pair_phase: χ, in radians.

    Returns:
        The polar angles and phases of each detector 0's state. Those of vertex 1 may be anywhere on the Bloch sphere.

    Raises:
        InputError: If the pair is unknown, or the angles are not those of two vertices.
    """
    given = Settings({"pair": pair, "pair_phase": pair_phase})
    pair = given.choice("pair", BELL_PAIRS)
    second_term = np.exp(1j * given.number("pair_phase")) * (1 if pair.endswith("+") else -1)
    polar, phase = np.array(polar, np.float64), np.array(phase, np.float64)
    if polar.shape != phase.shape or polar.shape[-1:] != (2,):
        raise InputError(f"a Bell pair has two vertices, and these angles have shapes {polar.shape} and {phase.shape}")
    zero, one = np.cos(polar[..., 1] / 2), np.exp(1j * phase[..., 1]) * np.sin(polar[..., 1] / 2)
    zero, one = zero + one, second_term * (zero - one)  # a Hadamard gate, and then the pair's phase
    if pair.startswith("psi"):
        zero, one = one, zero
    polar[..., 1] = 2 * np.arctan2(np.abs(one), np.abs(zero))
    phase[..., 1] = np.angle(one * zero.conj()) % (2 * np.pi)
    return polar, phase
