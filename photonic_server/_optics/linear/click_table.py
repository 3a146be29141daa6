"""The probability of each pattern of clicks, for any prepared states and any measurement angles.

A phase on a qubit's rail passes through valid gates, so only x = θ − δ matters of a vertex's state and angle. A pulse
holds two photons at most, so two harmonics of x are enough; see tables.py.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache, reduce
from itertools import product

import numpy as np

from ....link._errors import InputError
from ....link._public.graph import Graph
from ..settings import Optics
from ..tables import Complexes, Reals, along_axes, pole_terms, sampled_states
from .parts import Interferometer, Pulse, interferometer, source_pulse
from .photons import filled_weight, herald_probes, mean_weight, reaching
from .validity import require_valid

RAREST = 1e-8  # below this, the differences have too few digits left, and no run would end

_STATES, _TO_TERMS = sampled_states()
_SPANNING = [0, 1, 5, 6]  # every density matrix is a linear combination of these states'
_DENSITIES = np.einsum("sa,sb->sab", _STATES, _STATES.conj()).reshape(-1, 4)
_FROM_SPANNING = (_DENSITIES @ np.linalg.inv(_DENSITIES[_SPANNING])).real

# For a qubit's two detectors: their weights z, and the sign that those take in each bit's probability.
_QUBIT_PROBES = (((1, 0), (1, 0)), ((0, 1), (0, 1)), ((0, 0), (-1, -1)))

_Photon = tuple[list[int], Complexes]  # its modes, and its amplitudes in them, with an axis of its own for its states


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
        kinds = np.array([1 - pole_terms().sum(0), *pole_terms()])
        return min(1.0, float(along_axes([kinds] * (self.terms.ndim - 1), np.abs(self.terms.sum(-1))).max()))


@lru_cache(maxsize=4)
def click_table(optics: Optics, graph: Graph) -> ClickTable:
    """Works out the table. It raises InputError for a graph that cannot be served, or that succeeds too rarely."""
    require_valid(graph, optics.gate)
    bench, pulse, vertices = interferometer(optics, graph), source_pulse(optics), graph.vertices
    herald_weights, factors = herald_probes(list(bench.heralds.values()))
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


def _mean_weight(optics: Optics, bench: Interferometer, pulse: Pulse, weights: Reals) -> Reals:
    """The mean product of weights, by each vertex's state and then by the row of `weights`: a z for each detector."""
    reach, ancillas = reaching(optics, bench), [mode for mode, photons in bench.heralds.items() if photons]
    vertices = (len(reach) - len(bench.heralds)) // 2
    # Between two input modes: what the weights take from their overlap.
    taken = np.einsum("di,pd,dj->pij", reach.conj(), 1 - weights, reach)

    def photons(states: Complexes) -> list[_Photon]:
        shapes = ([-1 if axis == v else 1 for axis in range(vertices + 1)] for v in range(vertices))
        return [([2 * v, 2 * v + 1], states.reshape(*shape, 2)) for v, shape in enumerate(shapes)]

    def overlap(first: _Photon, second: _Photon) -> Complexes:
        block = taken[:, first[0]][:, :, second[0]]
        return np.asarray((first is second) - np.einsum("...a,...ab,...b->...", first[1].conj(), block, second[1]))

    # First photons interfere. Their part is linear in each state, so four states a vertex give the rest. A fifth, with
    # no amplitude, stands for an empty pulse.
    states = np.vstack([_STATES[_SPANNING], np.zeros((int(pulse.brightness < 1), 2))])
    firsts = [*photons(states), *(([mode], np.ones(1, np.complex128)) for mode in ancillas)]
    means = mean_weight(pulse, [[overlap(a, b) for b in firsts] for a in firsts], certain=vertices)
    for vertex, own in enumerate(photons(_STATES)):
        lit, empty = np.split(means, [len(_SPANNING)], vertex)
        means = np.moveaxis(np.tensordot(_FROM_SPANNING, lit, (1, vertex)), 0, vertex)
        means *= filled_weight(pulse, overlap(own, own))
        if empty.size:
            means += (1 - pulse.brightness) * empty
    return np.asarray(means * (1 - optics.dark_count * (1 - weights)).prod(1))
