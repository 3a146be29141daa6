"""One-qubit algebra. Angles are over π, and matrices are right up to a phase."""

from __future__ import annotations

import cmath
import math

import numpy as np
from numpy.typing import NDArray

from .._pattern.angles import TOLERANCE
from .free import Angle, Free
from .rounding import charge

Matrix = NDArray[np.complex128]

IDENTITY: Matrix = np.eye(2, dtype=np.complex128)
H: Matrix = np.array([[1, 1], [1, -1]], np.complex128) / math.sqrt(2)
PAULIS: dict[str, Matrix] = {
    "X": np.array([[0, 1], [1, 0]], np.complex128),
    "Y": np.array([[0, -1j], [1j, 0]], np.complex128),
    "Z": np.array([[1, 0], [0, -1]], np.complex128),
}

EXACT_BITS = 8  # the finest grid that is worth staying on
GRID_STEP = 2.0 ** (1 - EXACT_BITS)


def tidy(angle: float) -> float:
    """The angle in [0, 2), and exactly on the grid if within tolerance of it, so that sums do not drift off."""
    if 0 < abs(off := math.remainder(angle, GRID_STEP)) <= TOLERANCE:
        charge(math.pi * abs(off) / 2)
        angle -= off
    return angle % 2 + 0.0


def tidied(angle: Angle) -> Angle:
    """As `tidy`, but it leaves alone an angle that depends on a parameter."""
    return angle if isinstance(angle, Free) else tidy(angle)


def rz(angle: float) -> Matrix:
    return np.array([[1, 0], [0, cmath.exp(1j * math.pi * angle)]])


def rx(angle: float) -> Matrix:
    return H @ rz(angle) @ H


def euler(unitary: Matrix) -> tuple[float, float, float]:
    """(a, b, c) such that the unitary is Rz(c) Rx(b) Rz(a)."""
    special = unitary / cmath.sqrt(unitary[0, 0] * unitary[1, 1] - unitary[0, 1] * unitary[1, 0])
    half_sum, half_gap = cmath.phase(special[1, 1]), cmath.phase(1j * special[1, 0])
    middle = 2 * math.atan2(abs(special[1, 0]), abs(special[1, 1]))
    return tidy((half_sum - half_gap) / math.pi), tidy(middle / math.pi), tidy((half_sum + half_gap) / math.pi)


def pauli_angles(letter: str, after: Matrix) -> tuple[float, float]:
    """(a, b) such that Rz(a), H and a measurement at angle b measure the Pauli as it would be after `after`."""
    seen = after.conj().T @ PAULIS[letter] @ after
    x, y, z = seen[1, 0].real, seen[1, 0].imag, seen[0, 0].real
    across = math.hypot(x, y)
    turn = math.atan2(-x, -y)
    if across <= TOLERANCE:
        charge(across)
        turn = 0.0
    return tidy(turn / math.pi), tidy(math.atan2(across, z) / math.pi)
