"""The optical circuit of a dual-rail qubit, as Strawberry Fields gates. A photon in rail k is |k⟩."""

from __future__ import annotations

import cmath
import math

from .settings import Optics
from .strawberry import Gates, ops

Rails = tuple[int, int]
Qubit = tuple[complex, complex]


def encoder(qubit: Qubit, rails: Rails) -> Gates:
    """Splits the light in rail 0 into this state."""
    zero, one = qubit
    return [
        (ops.BSgate(math.atan2(abs(one), abs(zero)), 0), rails),
        (ops.Rgate(cmath.phase(one) - cmath.phase(zero)), rails[1:]),
    ]


def losses(shares: tuple[float, float], rails: Rails) -> Gates:
    """Lets these shares of the light through, one for each rail."""
    return [(ops.LossChannel(share), (rail,)) for share, rail in zip(shares, rails, strict=True)]


def controlled_z(optics: Optics, first: Rails, second: Rails) -> Gates:
    """An idealised gate: a cross-Kerr phase between the two 1-rails."""
    return [(ops.CKgate(math.pi + optics.cz_phase_error), (first[1], second[1]))]


def analyser(optics: Optics, radians: float, rails: Rails) -> Gates:
    """Sends |+⟩ at this angle to the detector on rail 0, and its opposite to that on rail 1."""
    return [
        (ops.Rgate(-radians - optics.phase_error), rails[1:]),
        (ops.BSgate(-math.asin(math.sqrt(0.5 + optics.splitter_imbalance)), 0), rails),
    ]
