"""Servers that use spare photons, against a client that declares its source truly."""

from __future__ import annotations

from contextlib import AbstractContextManager
from dataclasses import replace
from unittest.mock import patch

import numpy as np

from ....controller import make_job
from ....controller._rounds.kinds.interactive import InteractiveRounds
from ....link import pack_planes, unpack_numbers
from ....link._wire.planes import Planes
from ....photonic_server import SimulatedBackend
from .campaign import DELTA, Cell, cell_of
from .common import PAIR, line

# The mean photon number, the share of rounds that the server treats, and how often it asks for a qubit at most.
# The fewer pulses it spends, the less it is charged, and the closer it comes to being accepted.
CASES = ((1.0, 1.0, 1000), (0.3, 1.0, 1000), (0.05, 1.0, 60), (0.05, 0.05, 2000))


# One vertex, whose value is nearly 1. The charge is a little over 2·p₂, and `Informed` shifts the value by nearly that.
# So the rest of ε is too small to hide a charge that is short.
SHARP_SHARE, SHARP_EPSILON, SHARP_DELTA = 0.04, 0.092, 0.2


class Informed(SimulatedBackend):
    """The strongest server that the charge allows for, on one vertex: a pulse of several photons tells it the state.

    A state at neither the measured angle nor its opposite is a computation's. It then gives the unlikelier bit.
    """

    capacity = 1 << 15

    def measure(self, vertex: int, angles: Planes) -> tuple[Planes, None]:
        zero, one = self.amplitudes(vertex).T
        turns = unpack_numbers(angles, self.rounds) / (1 << self.setup.angle_bits)
        chance = np.abs(zero - one * np.exp(-2j * np.pi * turns)) ** 2 / 2  # of the bit 1
        tagged, honest = self.setup.random.random((2, self.rounds)) < [np.full(self.rounds, SHARP_SHARE), chance]
        computing = np.abs(2 * chance - np.round(2 * chance)) > 1e-6  # a trap's is 0 or 1, and a dummy's 1/2
        return pack_planes(np.where(tagged & computing, chance < 0.5, honest)), None


def sharp_campaign(runs: int) -> list[Cell]:
    """So many runs against `Informed`."""
    guarantee = {"certificate": "adaptive", "epsilon": SHARP_EPSILON, "delta": SHARP_DELTA, "max_rounds": 400_000}
    vertex = {**line(1 / 16), "angle_bits": 5}
    job = make_job(vertex, None, guarantee, {"backend": f"{__name__}:Informed"}, {"multi_photon": SHARP_SHARE})
    return [cell_of("informed", SHARP_SHARE, job, runs)]


def campaign(runs: int) -> list[Cell]:
    """So many runs of each case of the attack `spare_photons`."""
    cells = []
    for mean, rate, tries in CASES:
        optics = {"source": "weak_coherent", "mean_photons": mean}
        server = {
            "backend": "photonic",
            "optics": optics,
            "attack": {"kind": "spare_photons", "rate": rate, "tries": tries},
        }
        guarantee = {"certificate": "adaptive", "epsilon": 0.3, "delta": DELTA, "max_rounds": 2000}
        job = make_job(PAIR, None, guarantee, server, {"mean_photons": mean})
        cells.append(cell_of(f"mean {mean:g}", rate, job, runs))
    return cells


def _charging(share: float) -> AbstractContextManager[object]:
    honest = InteractiveRounds.terms
    return patch.object(InteractiveRounds, "terms", lambda kind, job: replace(honest(kind, job), multi_photon=share))


def without_the_charge() -> AbstractContextManager[object]:
    """The control: neither the radius nor the policy hears of the pulses of several photons."""
    return _charging(0.0)


def with_a_fifth_of_the_charge() -> AbstractContextManager[object]:
    """The sharper control, for `sharp_campaign`."""
    return _charging(SHARP_SHARE / 5)
