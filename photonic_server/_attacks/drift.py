"""`[simulator.drift]`: the server's flips grow more and less frequent, as optics do with the room's temperature."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...link._public.noise import NoiseModel
from ...link._settings import Settings
from ...link._wire.planes import Planes
from .._backends.random_planes import FlipSource


@dataclass(frozen=True)
class Drift:
    """How slowly, and by what share of their rates, the flips rise and fall."""

    period: float  # in rounds
    swing: float


def highest_rate(noise: NoiseModel) -> float:
    """The probability that would pass 1 first, if all were scaled up."""
    rates = [p for _, p in noise.entries]
    return sum(rates) if noise.exclusive else max(rates, default=0.0)


def read_drift(settings: Settings) -> Drift:
    """The `[simulator.drift]` table, checked."""
    settings.allow("period", "swing")
    return Drift(settings.number("period", None, 1), settings.number("swing", None, 0, 1))


class DriftingFlips:
    """Draws each round's flips at their rates times 1 − swing·cos(2π·round/period)."""

    def __init__(self, source: FlipSource, drift: Drift) -> None:
        self._source, self._drift = source, drift
        self._begun = 0
        self._waves = np.zeros((2, 0), np.float32)

    def draw(self, rounds: int, shots: int = 1) -> Planes:
        """A plane a vertex. With several shots, it is one such plane for each."""
        period, swing = self._drift.period, self._drift.swing
        if self._waves.shape[1] < rounds:
            phases = np.arange(rounds) * (2 * math.pi / period)
            self._waves = np.array([np.cos(phases), np.sin(phases)], np.float32)
        # By the cosine of a sum, so that one table serves every batch.
        start = 2 * math.pi * (self._begun % period) / period
        self._begun += rounds
        cosines, sines = self._waves[:, :rounds]
        factors = 1 - swing * math.cos(start) * cosines + swing * math.sin(start) * sines
        if shots > 1:
            factors = np.tile(np.pad(factors, (0, -rounds % 8)), shots)
        return self._source.draw(len(factors), factors)
