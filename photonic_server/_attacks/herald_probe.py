"""The attack on unequal detectors in steered rounds: a missing herald tells the server something of the basis.

Two photons, |0⟩ and |1⟩, always give a herald on a dummy, as one of them goes to the better detector. In any other
basis both may go to the weaker one, and be missed. The server then knows that the vertex is no dummy.
"""

from __future__ import annotations

import math

import numpy as np

from ...link._public.job import PublicJob
from ...link._public.noise import NoiseModel
from ...link._settings import Settings
from ...link._wire.planes import Planes, full_plane, plane_bytes
from .._backends.backend import Backend, Photons
from .._backends.random_planes import PlaneRandom
from .attack import Attack
from .wrapper import Wrapper

_BOTH_POLES = Photons(1, 0.0, 0.0), Photons(1, math.pi, 0.0)


class _Probing(Wrapper):
    def __init__(self, inner: Backend, vertex: int, tries: int, silence: float) -> None:
        super().__init__(inner)
        self._vertex, self._tries, self._output = vertex, tries, inner.setup.graph.order[-1]
        self._cover = (1 - (1 - silence) ** tries) / 2
        self._random = PlaneRandom(inner.setup.random)

    def begin(self, rounds: int) -> None:
        super().begin(rounds)
        self._probed, self._tries_left = full_plane(rounds), self._tries
        # Flipping the vertex and the output together hides the rate below 0 that the tests would otherwise show.
        self._flips = np.zeros((self.setup.graph.vertices, plane_bytes(rounds)), np.uint8)
        self._flips[[self._vertex, self._output]] = self._random.coins(self._cover, plane_bytes(rounds))

    def listen(self, wanted: Planes) -> int:
        self._sent = self._probed & wanted[self._vertex]
        if self._sent.any():
            self.inner.send_light(self._vertex, self._sent, _BOTH_POLES)
        return super().listen(wanted)

    def collect(self) -> Planes | None:
        missing = self.inner.collect()
        if not self._sent.any():
            return missing
        missing = np.zeros_like(self._flips) if missing is None else missing
        silent = missing[self._vertex] & self._sent
        self._flips[self._output] ^= silent
        self._tries_left -= 1
        self._probed &= ~silent if self._tries_left else 0
        missing[self._vertex] |= self._sent
        return missing

    def measure(self, vertex: int, angles: Planes) -> tuple[Planes, Planes | None]:
        bits, voided = self.inner.measure(vertex, angles)
        return bits ^ self._flips[vertex], voided


def herald_probe(settings: Settings, job: PublicJob, noise: NoiseModel) -> Attack:
    """Probes one early vertex before it delivers its qubit, and flips the output where that was surely no dummy."""
    order = job.graph.order
    vertices = settings.vertices("vertices", len(order), order[min(1, len(order) - 2) :][:1])
    if len(vertices) != 1 or vertices[0] == order[-1]:
        settings.fail("vertices", "must name one vertex, and not the one that is measured last")
    tries, silence = settings.integer("tries", 89, 1, 10**6), settings.number("silence", 0.0025, 0, 1)
    return Attack(noise, lambda inner: _Probing(inner, vertices[0], tries, silence), needs_heralds=True)
