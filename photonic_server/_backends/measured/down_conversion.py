"""Back end `pairs`."""

from __future__ import annotations

from ....link._public.graph import Graph
from ..._optics.analyser import AnalyserTable
from ..._optics.pairs import pair_table
from ..._optics.settings import Optics
from .from_table import TabledLight


class PairLight(TabledLight):
    """The graph state of two vertices, from a down-conversion source."""

    @staticmethod
    def table(optics: Optics, graph: Graph) -> AnalyserTable:
        return pair_table(optics)
