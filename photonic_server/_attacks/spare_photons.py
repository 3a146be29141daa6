"""The attack on weak pulses: spare photons tell the server which rounds to void, and no trap fails."""

from __future__ import annotations

import numpy as np

from ...link._public.job import PublicJob
from ...link._public.noise import NoiseModel
from ...link._settings import Settings
from ...link._wire.planes import Planes, full_plane, plane_bytes
from .._backends.backend import Backend
from .._backends.random_planes import PlaneRandom
from .attack import Attack, read_rate
from .wrapper import InStages


class _KeepingSpares(InStages):
    def __init__(self, inner: Backend, rate: float, tries: int, stated_share: float) -> None:
        super().__init__(inner)
        self.multi_photon_share = stated_share
        self._rate, self._tries = rate, tries
        self._random = PlaneRandom(inner.setup.random)

    def begin(self, rounds: int) -> None:
        super().begin(rounds)
        self._treated = self._random.coins(self._rate, plane_bytes(rounds)) & full_plane(rounds)
        self._parity = np.zeros_like(self._treated)

    def begin_stage(self) -> None:
        self._tries_left = self._tries

    def collect(self) -> Planes | None:
        missing = self.inner.collect()
        several, stage = self.inner.count_photons(), list(self.stage)
        lacking = np.zeros_like(several)
        lacking[stage] = self._treated & ~several[stage]
        self._tries_left -= 1
        if self._tries_left <= 0:
            for rounds in lacking:
                self._treated &= ~rounds
            return missing
        wanted = lacking if missing is None else lacking | missing
        return wanted if wanted.any() else None

    def measure(self, vertex: int, angles: Planes) -> tuple[Planes, Planes | None]:
        bits, voided = self.inner.measure(vertex, angles)
        quarter_less = angles.copy()
        quarter_less[-2] = ~angles[-2]
        quarter_less[-1] ^= ~angles[-2]
        self._parity ^= bits ^ self.inner.measure_spare(vertex, quarter_less, self._treated)
        if vertex != self.setup.graph.order[-1]:
            return bits, voided
        # The pads cancel in this parity, which so guesses the round's result. Those guessed to be +1 go.
        claimed = self._treated & ~self._parity
        return bits, claimed if voided is None else claimed | voided


def spare_photons(settings: Settings, job: PublicJob, noise: NoiseModel) -> Attack:
    """Asks for each qubit until it has a spare photon, and voids the rounds that the spares say would give +1."""
    rate, tries = read_rate(settings, 1.0), settings.integer("tries", 1 << 62, 1, 1 << 62)
    stated_share = settings.number("multi_photon_share", 0.0, 0, 1)
    return Attack(noise, lambda inner: _KeepingSpares(inner, rate, tries, stated_share), needs_weak_pulses=True)
