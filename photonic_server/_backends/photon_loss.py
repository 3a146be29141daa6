"""What both dual-rail back ends share: pulses that do not arrive, and are asked for again."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np

from ...link._public.light import laser_several
from ...link._wire.planes import Planes, pack_planes, plane_bytes, unpack_numbers, unpack_planes
from .._optics.closed_forms import dual_rail_odds
from .._optics.pulses import arrival_probability, multi_photon_share
from .._optics.settings import Optics
from .._source.fibre import Window
from .backend import Setup
from .random_planes import PlaneRandom
from .simulated import SimulatedBackend


@lru_cache(maxsize=16)
def _derive_odds(optics: Optics) -> tuple[float, ...]:
    """The multi-photon share, then the chance of arriving on the equator, as |0⟩ and as |1⟩. Rails may be unequal."""
    return multi_photon_share(optics), *(arrival_probability(optics, qubit) for qubit in ((1, 1), (1, 0), (0, 1)))


class PhotonLossBackend(SimulatedBackend):
    """A machine whose pulses may be empty or lost, or hold spare photons."""

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        optics = setup._optics
        self.multi_photon_share, *self._arrivals = _derive_odds(optics)
        self.loses_pulses = min(self._arrivals) != 1
        self.kept_share, self.arrival_share = dual_rail_odds(optics, setup.graph)
        self._loss_random = PlaneRandom(setup.random)

    def begin(self, rounds: int) -> None:
        super().begin(rounds)
        self._counted: Planes | None = None  # until an attack first counts photons
        self._several: Planes = np.zeros((self.setup.graph.vertices, plane_bytes(rounds)), np.uint8)

    def listen(self, wanted: Planes) -> int:
        if self._counted is not None:
            self._counted &= ~wanted
        return super().listen(wanted)

    def count_photons(self) -> Planes:
        # A pulse's number is drawn when it is first asked for: Poisson, given that the pulse was not empty.
        optics = self.setup._optics
        first, second = (optics.mean_photons * share for share in optics.transmission)
        odds = [laser_several(mean) / -math.expm1(-mean) for mean in ((first + second) / 2, first, second)]
        top, pole = self._qubits[-2:]
        if self._counted is None:
            self._counted = np.zeros_like(self._several)
        fresh = self._arrived & ~self._counted
        self._several &= self._counted
        self._several |= self._coins_by_state(odds, top, pole) & fresh
        self._counted |= fresh
        return self._several.copy()

    def measure_spare(self, vertex: int, angles: Planes, rounds: Planes) -> Planes:
        # Every photon of a laser pulse is in the same state, and none is entangled with another.
        chosen = np.flatnonzero(unpack_planes(rounds & self._several[vertex], self.rounds))
        zero, one = (self.amplitudes(vertex)[chosen] * np.sqrt(self.setup._optics.transmission)).T
        turns = unpack_numbers(angles, self.rounds)[chosen] / (1 << self.setup.angle_bits)
        minus = np.abs(zero - one * np.exp(-2j * math.pi * turns)) ** 2 / (2 * (np.abs(zero) ** 2 + np.abs(one) ** 2))
        bits = np.zeros(self.rounds, bool)
        bits[chosen] = self.setup.random.random(len(chosen)) < minus
        return pack_planes(bits)

    def _lose(self, window: Window) -> bool:
        if not self.loses_pulses:
            return False
        window.came &= self._coins_by_state(self._arrivals, *window.states[-2:])
        return True

    def _coins_by_state(self, odds: list[float], top: Planes, pole: Planes) -> Planes:
        """`odds` are for a state on the equator, for |0⟩ and for |1⟩."""
        first, second = self.setup._optics.transmission
        if first == second:
            return self._loss_random.coins(odds[0], *top.shape)
        return self._loss_random.coins_by_state(odds, top, pole)
