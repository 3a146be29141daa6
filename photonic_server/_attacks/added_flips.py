"""Attacks that invert reported bits, on top of the server's honest noise."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ...link._public.job import PublicJob
from ...link._public.noise import NoiseModel, merged_model
from ...link._settings import Settings
from ...link._wire.planes import Planes, pack_planes, plane_bytes
from .._backends.backend import Backend
from .._backends.random_planes import FlipSource, PlaneRandom
from .attack import Attack, read_rate, read_targets
from .wrapper import Flipping

Rates = Callable[[NDArray[np.float64]], NDArray[np.floating]]  # from how far through the run each round is


def steady(settings: Settings, job: PublicJob, noise: NoiseModel) -> Attack:
    """Flips the targets together, in a fixed share of the rounds."""
    extra = merged_model([(read_targets(settings, job), read_rate(settings))], exclusive=False)
    return Attack(noise, lambda inner: Flipping(inner, FlipSource(extra, job.graph.vertices, inner.setup.random).draw))


def _over_time(settings: Settings, job: PublicJob, noise: NoiseModel, rates: Rates) -> Attack:
    targets = list(read_targets(settings, job))

    def wrap(inner: Backend) -> Backend:
        begun = 0

        def draw(rounds: int) -> Planes:
            nonlocal begun
            progress = np.arange(begun, begun + rounds) / max(1, job.rounds) % 1
            begun += rounds
            flips = np.zeros((job.graph.vertices, plane_bytes(rounds)), np.uint8)
            flips[targets] = pack_planes(inner.setup.random.random(rounds) < rates(progress))
            return flips

        return Flipping(inner, draw)

    return Attack(noise, wrap)


def burst(settings: Settings, job: PublicJob, noise: NoiseModel) -> Attack:
    """Flips the targets during one stretch of the run."""
    start, length = settings.number("start", 0.5, 0, 1), settings.number("length", None, 0, 1)
    rate = read_rate(settings, 1.0)
    return _over_time(settings, job, noise, lambda progress: rate * ((progress - start) % 1 < length))


def climbing(settings: Settings, job: PublicJob, noise: NoiseModel) -> Attack:
    """Flips the targets at a rate that climbs from 0 as the run goes on."""
    rate = read_rate(settings)
    return _over_time(settings, job, noise, lambda progress: rate * progress)


def at_random(settings: Settings, job: PublicJob, noise: NoiseModel) -> Attack:
    """Answers at random, in a share of the rounds."""
    return scrambling(job, noise, read_rate(settings, 1.0))


def scrambling(job: PublicJob, noise: NoiseModel, rate: float, always: tuple[int, ...] = ()) -> Attack:
    """In that share of the rounds, flips the vertices of `always` and each other one by the toss of a coin."""

    def wrap(inner: Backend) -> Backend:
        random = PlaneRandom(inner.setup.random)

        def draw(rounds: int) -> Planes:
            flips = random.coins(0.5, job.graph.vertices, plane_bytes(rounds))
            flips[list(always)] = 0xFF
            return flips & random.coins(rate, plane_bytes(rounds))

        return Flipping(inner, draw)

    return Attack(noise, wrap)
