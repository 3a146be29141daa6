"""Light of several photons, whose clicks the C simulator draws from a table; see _optics/analyser.py."""

from __future__ import annotations

from abc import abstractmethod
from functools import lru_cache

import numpy as np

from ....cext._sim import ffi, lib
from ....link._public.graph import Graph
from ....link._wire.planes import Planes
from ..._optics.analyser import AnalyserTable, Tests, expected_tests
from ..._optics.settings import Optics
from ..backend import Setup
from ..random_planes import PlaneRandom
from .light import GraphLight, require_often_enough, slots_waited


class TabledLight(GraphLight):
    """Draws each round's clicks given that every vertex clicks, so that lost slots cost nothing."""

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        table, _ = self.derive(setup._optics, setup.graph)
        terms = len(table.terms)
        self._random = PlaneRandom(setup.random)
        self._table = ffi.from_buffer("double[]", table.terms)
        self._scratch = ffi.new("double[]", table.terms.size // (terms - 1))
        self._light = ffi.new("sim_light *", {
            "vertices": setup.graph.vertices,
            "terms": terms,
            "size": table.terms.size,
            "table": self._table,
            "scratch": self._scratch,
            "random": self._random.state,
        })  # fmt: skip

    @staticmethod
    @abstractmethod
    def table(optics: Optics, graph: Graph) -> AnalyserTable:
        """Works out this source's table."""

    @classmethod
    @lru_cache(maxsize=4)
    def derive(cls, optics: Optics, graph: Graph) -> tuple[AnalyserTable, Tests]:
        """The table, and what tests will meet. It refuses optics that lose too many slots."""
        table = cls.table(optics, graph)
        require_often_enough(float(table.terms[(0,) * graph.vertices].sum()))
        return table, expected_tests(table, graph)

    def clicks(self, bases: Planes, rounds: int) -> tuple[int, Planes]:
        angle_bits, clicks = len(bases) - 1, np.zeros((2, *bases.shape[1:]), np.uint8)
        turns = np.exp(2j * np.pi * 2.0 ** np.arange(-angle_bits, 0))
        order = np.arange(rounds, dtype=np.uint32)
        mean_slots = lib.sim_clicks(
            self._light, ffi.from_buffer(bases), angle_bits, ffi.from_buffer("double[]", turns),
            ffi.from_buffer("uint32_t[]", order), rounds, ffi.from_buffer(clicks),
        )  # fmt: skip
        return slots_waited(self.setup.random, rounds, rounds / mean_slots), clicks
