"""Back end `gkp`: finite squeezing as a noise model over ideal logical measurements.

Every mode starts with Gaussian shifts in both quadratures. A CZ adds each mode's position shift to the
other's momentum, and a momentum shift nearer to an odd multiple of √π than to an even one flips the bit.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from ...link._wire.planes import Planes, pack_planes
from .._optics.strawberry import ops, run_gates
from .backend import Setup
from .qubit import QubitBackend


@lru_cache(maxsize=16)
def derive_shifts(squeezing_db: float) -> tuple[float, float]:
    """The deviation of a mode's own shifts at ħ = 1, and the share of its position that a CZ passes on."""
    squeezed = (ops.Squeezed(squeezing_db * math.log(10) / 20), (0,))
    state = run_gates("gaussian", 2, [squeezed, (ops.CZgate(1), (0, 1))])
    position, other_momentum = 0, 3
    covariance = state.cov()[position] / state.hbar
    return math.sqrt(covariance[position]), float(covariance[other_momentum] / covariance[position])


class GkpBackend(QubitBackend):
    """Ideal logical qubits, whose bits flip when a mode's Gaussian shifts grow too large."""

    _name = "gkp"

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._deviation, self._coupling = derive_shifts(setup._optics.squeezing_db)
        graph = setup.graph
        self._last_reader = {u: vertex for vertex in graph.order for u in graph.neighbours[vertex]}

    def begin(self, rounds: int) -> None:
        super().begin(rounds)
        self._positions: dict[int, NDArray[np.float32]] = {}

    def measure_several(self, vertices: Sequence[int], angles: Planes) -> tuple[Planes, Planes | None]:
        bits, _ = super().measure_several(vertices, angles)
        for plane, vertex in zip(bits, vertices, strict=True):
            plane ^= self._flips(vertex)
        return bits, None

    def _flips(self, vertex: int) -> Planes:
        momentum = self._normal()
        # One draw serves all of a mode's neighbours, which is what correlates their flips.
        for u in self.setup.graph.neighbours[vertex]:
            if u not in self._positions:
                self._positions[u] = self._normal()
            momentum += self._coupling * self._positions[u]
            if self._last_reader[u] == vertex:
                del self._positions[u]
        nearest = np.rint(momentum * (self._deviation / math.sqrt(math.pi))).astype(np.int32)
        return pack_planes(nearest & 1)

    def _normal(self) -> NDArray[np.float32]:
        return self.setup.random.standard_normal(self.rounds, np.float32)
