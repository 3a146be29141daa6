"""Attacks on the qubits themselves: turning one, measuring it early, or pretending to have lost it."""

from __future__ import annotations

import math

from ...link._public.job import PublicJob
from ...link._public.noise import NoiseModel
from ...link._settings import Settings
from ...link._wire.planes import Planes, plane_bytes
from .._backends.backend import Backend
from .._backends.random_planes import PlaneRandom
from .attack import Attack, read_rate, read_targets
from .wrapper import InStages


def rotation(settings: Settings, job: PublicJob, noise: NoiseModel) -> Attack:
    """Turns the targets' qubits before they are entangled."""
    targets, axis = read_targets(settings, job), settings.choice("axis", ("x", "y", "z"), "z")
    radians = settings.number("angle", None, -2 * math.pi, 2 * math.pi)

    def wrap(inner: Backend) -> Backend:
        for vertex in targets:
            inner.rotate(vertex, axis, radians)
        return inner

    return Attack(noise, wrap)


class _Targeting(InStages):
    def __init__(self, inner: Backend, targets: tuple[int, ...], rate: float) -> None:
        super().__init__(inner)
        self._targets, self._rate = targets, rate
        self._random = PlaneRandom(inner.setup.random)


class _MeasuringEarly(_Targeting):
    def begin(self, rounds: int) -> None:
        super().begin(rounds)
        self._struck = self._random.coins(self._rate, plane_bytes(rounds))

    def collect(self) -> Planes | None:
        missing = self.inner.collect()
        if missing is None:
            for vertex in self._targets:
                if vertex in self.stage:
                    self.inner.measure_early(vertex, self._struck)
        return missing


def early(settings: Settings, job: PublicJob, noise: NoiseModel) -> Attack:
    """Measures the targets at angle 0 before their time, in a share of the rounds."""
    targets, rate = read_targets(settings, job), read_rate(settings, 1.0)
    return Attack(noise, lambda inner: _MeasuringEarly(inner, targets, rate))


class _LosingSelectively(_Targeting):
    """Claims a lost photon where a target gave the bit 1, in the hope of tilting the mean."""

    def measure(self, vertex: int, angles: Planes) -> tuple[Planes, Planes | None]:
        bits, voided = self.inner.measure(vertex, angles)
        if vertex not in self._targets:
            return bits, voided
        claimed = bits & self._random.coins(self._rate, bits.size)
        return bits, claimed if voided is None else claimed | voided


def selective_loss(settings: Settings, job: PublicJob, noise: NoiseModel) -> Attack:
    """Voids the rounds in which a target gave the bit 1."""
    targets, rate = read_targets(settings, job), read_rate(settings, 1.0)
    return Attack(noise, lambda inner: _LosingSelectively(inner, targets, rate), needs_results=True)
