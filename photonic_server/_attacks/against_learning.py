"""Attacks on a client that learns the noise as it goes. They use only the sizes of its batches."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ...link._public.job import PublicJob
from ...link._public.noise import NoiseModel
from ...link._settings import Settings
from ...link._wire.planes import Planes, pack_planes, plane_bytes
from .._backends.backend import Backend
from .._backends.random_planes import PlaneRandom
from .added_flips import scrambling
from .attack import Attack, read_rate, read_targets
from .wrapper import Flipping

_CLIENT_ROUNDING = 512  # a client fills a large batch to a multiple of this

Schedule = Callable[[int], Planes]  # from a batch's size, the rounds of it that may be struck


def _scheduled(settings: Settings, job: PublicJob, noise: NoiseModel, start: Callable[[Backend], Schedule]) -> Attack:
    targets, rate = list(read_targets(settings, job)), read_rate(settings, 1.0)

    def wrap(inner: Backend) -> Backend:
        random, schedule = PlaneRandom(inner.setup.random), start(inner)

        def draw(rounds: int) -> Planes:
            flips = np.zeros((job.graph.vertices, plane_bytes(rounds)), np.uint8)
            flips[targets] = random.coins(rate, plane_bytes(rounds)) & schedule(rounds)
            return flips

        return Flipping(inner, draw)

    return Attack(noise, wrap)


def late(settings: Settings, job: PublicJob, noise: NoiseModel) -> Attack:
    """Honest while the client learns, and flipping from then on."""
    after = settings.integer("after", None, 0, 1 << 62)

    def start(_: Backend) -> Schedule:
        honest_left = after

        def schedule(rounds: int) -> Planes:
            nonlocal honest_left
            struck = np.ones(rounds, bool)
            struck[:honest_left] = False
            honest_left = max(0, honest_left - rounds)
            return pack_planes(struck)

        return schedule

    return _scheduled(settings, job, noise, start)


def switching(settings: Settings, job: PublicJob, noise: NoiseModel) -> Attack:
    """Turns its flips on or off after each batch that is not full. That ends an epoch, so what was learnt is stale."""

    def start(inner: Backend) -> Schedule:
        capacity = min(inner.capacity, inner.setup.most_rounds)
        full = capacity - capacity % _CLIENT_ROUNDING or capacity
        flipping = False

        def schedule(rounds: int) -> Planes:
            nonlocal flipping
            struck = pack_planes(np.full(rounds, flipping))
            flipping ^= rounds < full
            return struck

        return schedule

    return _scheduled(settings, job, noise, start)


def scattered(settings: Settings, job: PublicJob, noise: NoiseModel) -> Attack:
    """Flips the targets with a fresh random set of the others, so that no flip set is common enough to test."""
    return scrambling(job, noise, read_rate(settings, 1.0), always=read_targets(settings, job))
