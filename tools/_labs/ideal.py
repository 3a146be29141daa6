"""True values and exact inverses, from dense vectors. It shares no code with the round engine."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np
from numpy.typing import NDArray

from ...controller._pattern.pattern import Pattern
from ...link import NoiseModel

Values = NDArray[np.float64]


def ideal_value(pattern: Pattern, flips: Collection[int] = ()) -> float:
    """The pattern's value when each vertex of `flips` suffers a Z error. Its memory grows as 2^vertices.

    With a flow every branch computes the same, so it takes the one in which all but the outputs give 0.
    """
    bits = np.indices((2,) * pattern.vertices, sparse=True)
    value = pattern.constant
    for term in pattern.terms:
        angles = dict(enumerate(pattern.angles_over_pi)) | dict(term.angles_over_pi)
        state = np.ones((2,) * pattern.vertices, np.complex128)
        for u, v in pattern.edges:
            state *= 1 - 2 * bits[u] * bits[v]
        for vertex, angle in angles.items():
            state *= np.exp(-1j * np.pi * (angle + (vertex in flips)) * bits[vertex])
        state = state.sum(axis=tuple(set(angles) - set(pattern.outputs)), keepdims=True)
        read = np.flip(state, tuple(set(term.readout) - set(term.in_z)))
        for vertex in set(term.readout) & set(term.in_z):
            read = read * (1 - 2 * bits[vertex])
        value += term.coefficient * np.vdot(state, read).real / np.vdot(state, state).real
    return float(value)


def flip_distribution(model: NoiseModel, vertices: int) -> Values:
    """Entry i is the probability of flipping the vertices that are the bits of i."""
    places = np.arange(1 << vertices)
    spread: Values = (places == 0).astype(np.float64)
    for flips, p in model.entries:
        moved = places ^ sum(1 << vertex for vertex in flips)
        source = (places == 0) if model.exclusive else spread
        spread = spread + p * source[moved] - p * source
    return spread


def dense_inverse(model: NoiseModel, vertices: int) -> Values:
    """q, by solving the convolution as a linear system."""
    places = np.arange(1 << vertices)
    convolution = flip_distribution(model, vertices)[places[:, np.newaxis] ^ places]
    return np.linalg.solve(convolution, (places == 0).astype(np.float64)).astype(np.float64)
