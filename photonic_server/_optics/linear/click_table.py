"""The probability of each pattern of clicks, for any prepared states and any measurement angles.

Weigh each photon that reaches detector d by z_d. The mean product of those weights is a permanent with a row for
each photon. z = 0 asks that a detector stays dark and z = 1 ignores it, so differences of such means give clicks.

A phase on a qubit's rail passes through valid gates, so only x = θ − δ matters of a vertex's state and angle. A pulse
holds two photons at most, so a probability is a sum of products of one term a vertex:

    1, cos x, sin x, cos 2x, sin 2x    for a state on the equator, and 0 for a dummy
    [it is |0⟩], [it is |1⟩]
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache, reduce
from itertools import combinations, product

import numpy as np
from numpy.typing import NDArray

from ....link._errors import InputError
from ....link._public.graph import Graph
from ..settings import Optics
from .parts import Interferometer, Pulse, interferometer, source_pulse
from .validity import require_valid

Reals = NDArray[np.float64]
Complexes = NDArray[np.complex128]

RAREST = 1e-8  # below this, the differences have too few digits left, and no run would end

_PHASES = np.arange(5) * (2 * math.pi / 5)
_STATES = np.array([*([1, np.exp(1j * x)] / np.sqrt(2) for x in _PHASES), [1, 0], [0, 1]], np.complex128)
_SPANNING = [0, 1, 5, 6]  # every density matrix is a linear combination of these states'
_DENSITIES = np.einsum("sa,sb->sab", _STATES, _STATES.conj()).reshape(-1, 4)
_FROM_SPANNING = (_DENSITIES @ np.linalg.inv(_DENSITIES[_SPANNING])).real

# For a qubit's two detectors: their weights z, and the sign that those take in each bit's probability.
_QUBIT_PROBES = (((1, 0), (1, 0)), ((0, 1), (0, 1)), ((0, 0), (-1, -1)))
_MOST_MAGNIFIED = 4096  # by which counting the heralds' photons may multiply rounding errors


def equator_terms(x: float) -> Reals:
    """A vertex's seven terms, where its state is x radians past its measurement angle."""
    return np.array([1, math.cos(x), math.sin(x), math.cos(2 * x), math.sin(2 * x), 0, 0])


POLE_TERMS = np.eye(7)[5:]
_TO_TERMS = np.linalg.inv(np.array([*map(equator_terms, _PHASES), *POLE_TERMS]))


def along_axes(matrices: Sequence[Reals], tensor: Reals) -> Reals:
    """Applies a matrix to each of the first axes."""
    for axis, matrix in enumerate(matrices):
        tensor = np.moveaxis(np.tensordot(matrix, tensor, (1, axis)), 0, axis)
    return tensor


@dataclass(frozen=True)
class ClickTable:
    """A bench's chances of each outcome, and the share of its source's pulses that hold a second photon."""

    terms: Reals  # an axis of terms for each vertex, then one of outcomes, in which bit v is vertex v's
    multi_photon: float

    @property
    def success(self) -> float:
        """That each qubit gives one click and the heralds are right, in a computation round."""
        return float(self.terms[(0,) * (self.terms.ndim - 1)].sum())

    @property
    def ceiling(self) -> float:
        """No states succeed more often than this."""
        kinds = np.array([1 - POLE_TERMS.sum(0), *POLE_TERMS])
        return min(1.0, float(along_axes([kinds] * (self.terms.ndim - 1), np.abs(self.terms.sum(-1))).max()))


@lru_cache(maxsize=4)
def click_table(optics: Optics, graph: Graph) -> ClickTable:
    """Works out the table. It raises InputError for a graph that cannot be served, or that succeeds too rarely."""
    require_valid(graph, optics.gate)
    bench, pulse, vertices = interferometer(optics, graph), source_pulse(optics), graph.vertices
    herald_weights, factors = _herald_probes(list(bench.heralds.values()))
    clicks = np.zeros((1 << vertices, *[len(_STATES)] * vertices))
    for choice in product(_QUBIT_PROBES, repeat=vertices):
        qubit_weights = np.tile([z for pair, _ in choice for z in pair], (len(factors), 1))
        means = _mean_weight(optics, bench, pulse, np.hstack([qubit_weights, herald_weights])) @ factors
        signs = reduce(np.kron, (np.array(signs) for _, signs in reversed(choice)))
        for outcome in np.flatnonzero(signs):
            clicks[outcome] += signs[outcome] * means
    table = ClickTable(along_axes([_TO_TERMS] * vertices, np.moveaxis(clicks, 0, -1)), pulse.second)
    if table.success < RAREST:
        raise InputError(
            f"with these optics, fewer than one slot in {1 / RAREST:,.0f} would give a click on every qubit, which is "
            "too rare to simulate. Raise the transmission, or use fewer vertices"
        )
    return table


def _herald_probes(counts: list[int]) -> tuple[Reals, Reals]:
    """Rows of weights z, and a factor for each, whose sum asks that every herald counts its 0 or 1 photons.

    The odd part of a polynomial, at a small z, picks out one photon. Three would pass with z² of their weight, but they
    need two of the rare second photons.
    """
    small = _MOST_MAGNIFIED ** (-1 / max(1, sum(counts)))
    rows = list(product(*((small, -small) if count else (0.0,) for count in counts)))
    factors = [math.prod(1 / (2 * z) for z in row if z) for row in rows]
    return np.reshape(rows, (len(rows), len(counts))), np.array(factors)


def _mean_weight(optics: Optics, bench: Interferometer, pulse: Pulse, weights: Reals) -> Reals:
    """Indexed by each vertex's state, then by the row of `weights`, which has a z for each detector."""
    rails = bench.unitary.shape[0] - len(bench.heralds)
    vertices, ancillas = rails // 2, [mode for mode, photons in bench.heralds.items() if photons]
    survives = [*optics.transmission * vertices, *[np.mean(optics.transmission)] * len(bench.heralds)]
    reach = bench.unitary * np.sqrt(np.multiply(survives, optics.detector_efficiency))
    # Between two input modes: their overlap, less what the weights take from it.
    gram = np.eye(len(reach)) - np.einsum("di,pd,dj->pij", reach.conj(), 1 - weights, reach)

    def photons(states: Complexes) -> list[tuple[list[int], Complexes]]:
        """Each one's modes, and its amplitudes in them, with an axis of its own for its states."""
        shapes = ([-1 if axis == v else 1 for axis in range(vertices + 1)] for v in range(vertices))
        qubits = [([2 * v, 2 * v + 1], states.reshape(*shape, 2)) for v, shape in enumerate(shapes)]
        return [*qubits, *(([mode], np.ones(1, np.complex128)) for mode in ancillas)]

    def overlap(first: tuple[list[int], Complexes], second: tuple[list[int], Complexes]) -> Complexes:
        block = gram[:, first[0]][:, :, second[0]]
        return np.asarray(np.einsum("...a,...ab,...b->...", first[1].conj(), block, second[1]))

    # First photons interfere. Their part is linear in each state, so four states a vertex give the rest.
    firsts = photons(_STATES[_SPANNING])
    matrix = [[overlap(a, b) * (1 if a is b else pulse.shared) for b in firsts] for a in firsts]
    means = along_axes([_FROM_SPANNING] * vertices, _permanent(matrix).real)
    for second in photons(_STATES):
        means = means * (1 - pulse.second * (1 - overlap(second, second).real))
    return np.asarray(means * (1 - optics.dark_count * (1 - weights)).prod(1))


def _permanent(matrix: list[list[Complexes]]) -> Complexes:
    """Row by row, over the sets of columns used so far. Its entries are arrays, which broadcast."""
    minors: dict[tuple[int, ...], Complexes] = {(): np.ones((), np.complex128)}
    for size, row in enumerate(matrix, 1):
        minors = {
            used: reduce(np.add, (row[column] * minors[used[:i] + used[i + 1 :]] for i, column in enumerate(used)))
            for used in combinations(range(len(matrix)), size)
        }
    (whole,) = minors.values()
    return whole
