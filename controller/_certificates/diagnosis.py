"""The likely fault of a bench with an analyser, from the flips that its tests have measured.

With N for the neighbours of a vertex v, the rates of no flip, and of flips of v, of N, and of both, are:

    swapped detectors                  −½   ½   ½   ½
    one axis of the sphere mirrored     ½   ½   ½  −½
    a photon that is only noise         ¼   ¼   ¼   ¼
"""

from __future__ import annotations

from collections.abc import Sequence

from ...link._public.graph import Graph
from .verdict import FlipRate

_LARGE, _SMALL = 0.25, 0.14  # about half of ½ and of ¼, which leaves room for other noise
_CHANCE = 4.0  # the mean squared distance from pure noise's rates, in standard errors, that chance may give


def miswiring(graph: Graph, flips: Sequence[FlipRate]) -> str:
    """A sentence on the fault that a rate far below 0 points to; empty if there is none."""
    is_far_below = any(rate.is_impossible and rate.measured < -_LARGE for rate in flips)
    if not (is_far_below and (place := _flipped_more_than(_LARGE, graph, flips))):
        return ""
    if any(not rate.flips and rate.measured < -_LARGE for rate in flips):
        return f"The likely fault is at {place}: its two detectors, or its 0 and 1, are swapped."
    return f"The likely fault is at {place}: its phases are mirrored, as by a quarter-wave plate's swapped axes."


def likely_fault(graph: Graph, flips: Sequence[FlipRate]) -> str:
    """A sentence on what to check after a run has given up; empty if the flips are those of ordinary noise."""
    rates = {rate.flips: rate.measured for rate in flips if len(rate.flips) <= 1}
    if (quiet := rates.pop((), None)) is None:
        return ""
    if fault := miswiring(graph, flips):
        return fault
    gaps = [(rate - 0.5**graph.vertices) / flips[0].error for rate in (quiet, *rates.values())]
    if sum(gap**2 for gap in gaps) < _CHANCE * len(gaps):
        return (
            "The tests look like pure noise. Check the delays, as accidental coincidences give that; then that the "
            "light is on, and is the job's graph state."
        )
    advice = "Check its plates' zeros, its phase, and any fibre that turns its polarisation."
    place = _flipped_more_than(_SMALL, graph, flips)
    return f"The likely fault is at {place}: its bits are close to random. {advice}" if place else ""


def _flipped_more_than(least: float, graph: Graph, flips: Sequence[FlipRate]) -> str:
    """The vertices whose fault would cause just those single flips. A vertex with one neighbour flips that one too."""
    flipped = {rate.flips[0] for rate in flips if len(rate.flips) == 1 and rate.measured > least}
    around = graph.neighbours
    fits = [v for v in flipped if flipped == {v, *(around[v] if len(around[v]) == 1 else ())}] or flipped
    return " or ".join(f"vertex {vertex}" for vertex in sorted(fits))
