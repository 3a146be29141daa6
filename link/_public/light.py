"""A source of pulses as a job's optics describe it, and how often one of its pulses holds several photons."""

from __future__ import annotations

import math
from typing import NamedTuple

from .._settings import Settings

SOURCES = ("ideal", "weak_coherent", "heralded")


class Light(NamedTuple):
    """The keys of an `optics` table that tell of the source, and not of what its light meets later."""

    source: str = "ideal"
    mean_photons: float = 0.1  # in a laser's pulse, or pairs in a heralded source's pump pulse
    herald_efficiency: float = 1.0
    g2: float = 0.0  # of a single emitter, such as a quantum dot ...
    brightness: float = 1.0  # ... and the chance that its pulse holds any photon

    @property
    def multi_photon(self) -> float:
        """p₂, the chance that a pulse leaves with several photons. If two sources are described, the worse one's."""
        return max(self._of_named_source, emitter_several(self.g2, self.brightness))

    @property
    def _of_named_source(self) -> float:
        mean, herald = self.mean_photons, self.herald_efficiency
        if self.source == "heralded":  # the number of pairs is thermal, and some photon of theirs was seen
            return 1 - (1 + mean * herald) / (1 + mean) ** 2
        return laser_several(mean) if self.source == "weak_coherent" else 0.0


def laser_several(mean_photons: float) -> float:
    """The chance that a laser's pulse holds two photons or more."""
    # Poisson's tail is summed, as 1 − (1 + n̄)e^−n̄ loses its digits for faint pulses.
    tail = math.fsum(mean_photons**photons / math.factorial(photons) for photons in range(2, 64))
    return tail * math.exp(-mean_photons)


def emitter_several(g2: float, brightness: float) -> float:
    """The chance p of two photons, for an emitter that never gives three. It solves g2 = 2p/(brightness + p)²."""
    product = g2 * brightness
    return product * brightness / (1 - product + math.sqrt(1 - 2 * product))


def read_light(optics: Settings) -> Light:
    """The source in an `optics` table. It looks at no other key there."""
    usual = Light()
    return Light(
        optics.choice("source", SOURCES, usual.source),
        # Fainter than these, a simulated vacuum overlap has too few digits left.
        optics.number("mean_photons", usual.mean_photons, 1e-4, 10),
        optics.number("herald_efficiency", usual.herald_efficiency, 0.01, 1),
        optics.number("g2", usual.g2, 0, 0.5),
        optics.number("brightness", usual.brightness, 1e-9, 1),
    )
