"""Back end `pairs`."""

from __future__ import annotations

from ..._optics.pairs import pair_table
from .from_table import TabledLight


class PairLight(TabledLight):
    """The graph state of two vertices, or a heralded photon for one, from a down-conversion source."""

    table = staticmethod(pair_table)
