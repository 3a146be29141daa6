"""What a client's traps will find on a linear-optical bench, worked out from its click table."""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from ....link._public.graph import Graph
from ....link._public.noise import NoiseModel
from ..tables import along_axes, equator_terms, flips_giving, pole_terms, trap_of
from .click_table import ClickTable


def trap_mean(table: ClickTable, graph: Graph, subset: int) -> float:
    """1 less twice the failure rate of the trap on the vertices whose bits are set, over all pads and outcomes."""
    inside, odd, sign = trap_of(graph, subset)
    plain, signed = [], []
    for is_trap, is_odd in zip(inside, odd, strict=True):
        x = -math.pi / 2 * is_odd
        zero, one = (equator_terms(x), equator_terms(x + math.pi)) if is_trap else pole_terms()
        plain.append((zero + one)[np.newaxis])
        signed.append((zero - one if is_trap or is_odd else zero + one)[np.newaxis])
    parities = 1.0 - 2.0 * (np.bitwise_count(np.arange(1 << graph.vertices) & subset) % 2)
    return float(sign * (along_axes(signed, table.terms) * parities).sum() / along_axes(plain, table.terms).sum())


def flip_model(table: ClickTable, graph: Graph) -> NoiseModel:
    """The flips that give every trap its mean."""
    return flips_giving(partial(trap_mean, table, graph), graph.vertices)
