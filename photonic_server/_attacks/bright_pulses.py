"""The attack on a client that measures: many photons in one state, which act on its detectors as no qubit does."""

from __future__ import annotations

import math

from ...link._public.job import PublicJob
from ...link._public.noise import NoiseModel
from ...link._settings import Settings
from .._backends.measured.beam import BrightPulses
from .attack import Attack, read_rate

_MOST_PHOTONS = 10**6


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
    return Attack(noise, bright=pulses)
