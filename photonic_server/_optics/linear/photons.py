"""Imperfect photons in an interferometer.

Weigh each photon that reaches detector d by z_d. The mean product of those weights is a permanent with a row for
each photon. z = 0 asks that a detector stays dark and z = 1 ignores it, so differences of such means give clicks.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import reduce
from itertools import combinations, product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..settings import Optics
from ..tables import Complexes, Reals
from .parts import Interferometer, Pulse

_MOST_MAGNIFIED = 4096  # by which counting the heralds' photons may multiply rounding errors


def reaching(optics: Optics, bench: Interferometer) -> Complexes:
    """The amplitude that a photon is detected in each mode, from each mode in which it may start."""
    vertices = (len(bench.unitary) - len(bench.heralds)) // 2
    survives = [*optics.transmission * vertices, *[sum(optics.transmission) / 2] * len(bench.heralds)]
    return np.asarray(bench.unitary * np.sqrt(np.multiply(survives, optics.detector_efficiency)))


def herald_probes(counts: list[int]) -> tuple[Reals, Reals]:
    """Rows of weights z, and a factor for each, whose sum asks that every herald counts its 0 or 1 photons.

    The odd part of a polynomial, at a small z, picks out one photon. Three would pass with z² of their weight, but they
    need two of the rare second photons.
    """
    small = _MOST_MAGNIFIED ** (-1 / max(1, sum(counts)))
    rows = list(product(*((small, -small) if count else (0.0,) for count in counts)))
    factors = [math.prod(1 / (2 * z) for z in row if z) for row in rows]
    return np.reshape(rows, (len(rows), len(counts))), np.array(factors)


def filled_weight(pulse: Pulse, own: Complexes) -> Reals:
    """The chance that a pulse is not empty, times the mean weight of its second photon. One photon's is `own`."""
    return pulse.brightness * (1 - pulse.second * (1 - own.real))


def mean_weight(pulse: Pulse, overlaps: Sequence[Sequence[Complexes]] | Complexes, certain: int = 0) -> Reals:
    """The mean product of weights, from the weighted overlap of each two pulses' photons.

    The first `certain` pulses are taken to hold exactly one photon. The overlaps are arrays, which broadcast.
    """
    matrix: list[list[NDArray[Any]]] = []
    for i, row in enumerate(overlaps):
        filled, empty = (filled_weight(pulse, row[i]), 1 - pulse.brightness) if i >= certain else (1.0, 0.0)
        matrix.append([filled * each + empty if i == j else filled * pulse.shared * each for j, each in enumerate(row)])
    return _permanent(matrix).real


def _permanent(matrix: list[list[NDArray[Any]]]) -> Complexes:
    """The permanent, worked out row by row over the sets of columns used so far."""
    minors: dict[tuple[int, ...], Complexes] = {(): np.ones((), np.complex128)}
    for size, row in enumerate(matrix, 1):
        minors = {
            used: reduce(np.add, (row[column] * minors[used[:i] + used[i + 1 :]] for i, column in enumerate(used)))
            for used in combinations(range(len(matrix)), size)
        }
    (whole,) = minors.values()
    return whole
