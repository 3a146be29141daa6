"""The attack on a client with an analyser: many photons in one state, which act on its detectors as no qubit does."""

from __future__ import annotations

import math

import numpy as np

from ...link._public.job import PublicJob
from ...link._public.noise import NoiseModel
from ...link._settings import Settings
from ...link._wire.planes import Planes, full_plane, pack_planes, unpack_numbers
from .._backends.backend import Backend, Photons
from .._backends.measured.beam import BrightPulses
from .._backends.random_planes import PlaneRandom
from .attack import Attack, read_rate
from .wrapper import Wrapper

_MOST_PHOTONS = 10**6


class _Dazzling(Wrapper):
    """Plays the same attack in steered rounds, where the client's basis is turned by the angle that it sends later.

    A bright pulse has to be sent before that angle is known. So the server bets on 0 or π, and voids the rounds in
    which it loses. For a single photon it needs no bet, as it can turn its own measurement.
    """

    def __init__(self, inner: Backend, pulses: BrightPulses) -> None:
        super().__init__(inner)
        self._pulses, self._random = pulses, PlaneRandom(inner.setup.random)

    def begin(self, rounds: int) -> None:
        super().begin(rounds)
        self._struck = self._random.coins(self._pulses.rate, full_plane(rounds).size) & full_plane(rounds)

    def listen(self, wanted: Planes) -> int:
        for vertex, (number, radians) in enumerate(zip(self._pulses.photons, self._pulses.radians, strict=True)):
            if number > 1:
                self.inner.send_light(vertex, self._struck, [Photons(number, math.pi / 2, radians)])
        return super().listen(wanted)

    def measure(self, vertex: int, angles: Planes) -> tuple[Planes, Planes | None]:
        struck, bits = self._struck, self.setup.angle_bits
        if self._pulses.photons[vertex] == 1:
            steps = unpack_numbers(angles, self.rounds) - round(self._pulses.radians[vertex] / math.tau * (1 << bits))
            turned = pack_planes(steps >> np.arange(bits)[:, np.newaxis] & 1)
            return self.inner.measure(vertex, (angles & ~struck | turned & struck).astype(np.uint8))
        found, voided = self.inner.measure(vertex, angles)
        lost = np.bitwise_or.reduce(angles[:-1]) & struck
        return found & ~struck | angles[-1] & struck, lost if voided is None else lost | voided


def bright_pulses(settings: Settings, job: PublicJob, noise: NoiseModel) -> Attack:
    """Sends many photons in place of some graph states. The defaults are aimed at the pair at (π/4, π/2)."""
    vertices = job.graph.vertices

    def each_vertex(key: str, first: float, others: float) -> list[object]:
        listed = settings.items(key, [first] + [others] * (vertices - 1))
        if len(listed) != vertices:
            settings.fail(key, f"must list one number for each of the {vertices} vertices, not {len(listed)}")
        return listed

    photons = (settings.as_integer("photons", count, 1, _MOST_PHOTONS) for count in each_vertex("photons", 30, 1))
    angles = (settings.as_number("angles_over_pi", angle) for angle in each_vertex("angles_over_pi", 0.25, -0.5))
    pulses = BrightPulses(read_rate(settings, 1 / 3), tuple(photons), tuple(math.pi * (angle % 2) for angle in angles))
    return Attack(noise, lambda inner: _Dazzling(inner, pulses) if inner.steered else inner, bright=pulses)
