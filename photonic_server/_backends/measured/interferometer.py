"""Back end `linear` for a client that measures."""

from __future__ import annotations

from ..._optics.linear.graph_states import graph_state_table
from .from_table import TabledLight


class LinearLight(TabledLight):
    """Graph states from a single emitter's photons and linear-optical gates."""

    table = staticmethod(graph_state_table)
