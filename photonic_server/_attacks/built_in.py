"""What our own attacks share: settings with checked ranges, and quick coins."""

from __future__ import annotations

import numpy as np

from ...link._public.job import PublicJob
from ...link._settings import Settings
from ...link._wire.planes import plane_bytes, unpack_planes
from .._backends.random_planes import PlaneRandom
from .attack import Attack
from .moves import Bools


class BuiltIn(Attack):
    """An attack of ours, which reads its settings in `start`. As it stands, it is an honest server."""

    @property
    def _settings(self) -> Settings:
        return self._moves.settings

    def _read_targets(self) -> tuple[int, ...]:
        return read_targets(self._settings, self._moves.job)

    def _read_rate(self, default: float | None = 1.0) -> float:
        return read_rate(self._settings, default)


def read_targets(settings: Settings, job: PublicJob) -> tuple[int, ...]:
    """The vertices attacked: by default, the one measured last."""
    return settings.vertices("vertices", job.graph.vertices, job.graph.order[-1:])


def read_rate(settings: Settings, default: float | None = None) -> float:
    """The share of rounds attacked. With no default it must be given."""
    return settings.number("rate", default, 0, 1)


class Coins:
    """Biased coins that are tossed in C, many times faster than numpy's."""

    def __init__(self, random: np.random.Generator) -> None:
        self._random = PlaneRandom(random)

    def toss(self, probability: float, rounds: int, *columns: int) -> Bools:
        """A row for each round, with each entry True at that probability."""
        return unpack_planes(self._random.coins(probability, *columns, plane_bytes(rounds)), rounds).T
