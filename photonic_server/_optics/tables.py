"""What tables of click probabilities share. Each has an axis for each vertex, over a few terms of its state.

A state at the angle x on the equator has the terms 1, cos x, sin x, cos 2x, sin 2x and so on, up to some harmonic,
and then two that are 0. Those last two are 1 for |0⟩ and for |1⟩, whose other terms are 0.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import reduce

import numpy as np
from numpy.typing import NDArray

from ...link._public.graph import Graph
from ...link._public.noise import NoiseModel, merged_model

Reals = NDArray[np.float64]
Complexes = NDArray[np.complex128]


def equator_terms(x: float, harmonics: int = 2) -> Reals:
    """The terms of a state on the equator."""
    return np.array([1, *(wave(k * x) for k in range(1, harmonics + 1) for wave in (math.cos, math.sin)), 0, 0])


def pole_terms(harmonics: int = 2) -> Reals:
    """The terms of |0⟩, and those of |1⟩."""
    return np.eye(2 * harmonics + 3)[-2:]


def sampled_states(harmonics: int = 2) -> tuple[Complexes, Reals]:
    """Just enough states to fix a table, with the poles last; and the matrix from values at those states to terms."""
    phases = np.arange(2 * harmonics + 1) * (2 * math.pi / (2 * harmonics + 1))
    states = np.array([*([1, np.exp(1j * x)] / np.sqrt(2) for x in phases), [1, 0], [0, 1]], np.complex128)
    terms = np.array([*(equator_terms(x, harmonics) for x in phases), *pole_terms(harmonics)], np.float64)
    return states, np.linalg.inv(terms).astype(np.float64)


def along_axes(matrices: Sequence[Reals], tensor: Reals) -> Reals:
    """Applies a matrix to each of the first axes."""
    for axis, matrix in enumerate(matrices):
        tensor = np.moveaxis(np.tensordot(matrix, tensor, (1, axis)), 0, axis)
    return tensor


def trap_of(graph: Graph, subset: int) -> tuple[list[int], list[int], int]:
    """Describes the trap on the vertices whose bits are set.

    Returns whether each vertex is inside, whether it has an odd number of neighbours inside, and the parity's sign.
    """
    inside = [subset >> vertex & 1 for vertex in range(graph.vertices)]
    odd = [sum(inside[u] for u in around) % 2 for around in graph.neighbours]
    halves = sum(inside[u] & inside[v] for u, v in graph.edges) + int(np.dot(inside, odd)) // 2
    return inside, odd, 1 - 2 * (halves % 2)


def flips_giving(trap_mean: Callable[[int], float], vertices: int) -> NoiseModel:
    """The flips that give every trap its mean, which is 1 less twice its failure rate."""
    sets = range(1 << vertices)
    hadamard = reduce(np.kron, [np.array([[0.5, 0.5], [0.5, -0.5]])] * vertices)
    rates = (hadamard @ [trap_mean(subset) for subset in sets]).round(9)
    flips = (tuple(vertex for vertex in range(vertices) if subset >> vertex & 1) for subset in sets)
    return merged_model(zip(flips, rates.tolist(), strict=True), exclusive=True)
