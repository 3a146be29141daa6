"""The likely fault of a bench with an analyser, from the flips that its tests have measured.

With N for the neighbours of a vertex v, the rates of no flip, and of flips of v, of N, and of both, are:

    swapped detectors                  −½   ½   ½   ½
    one axis of the sphere mirrored     ½   ½   ½  −½
    a photon that is only noise         ¼   ¼   ¼   ¼
"""

from __future__ import annotations

from collections.abc import Sequence

from ...link._public.graph import Graph
from .._certificates.verdict import FlipRate

_LARGE, _SMALL = 0.25, 0.14  # about half of ½ and of ¼, which leaves room for other noise
_CHANCE = 4.0  # the mean squared distance from pure noise's rates, in standard errors, that chance may give


def likely_fault(graph: Graph, flips: Sequence[FlipRate]) -> str:
    """A sentence on what to check after a run has given up; empty if the flips are those of ordinary noise."""
    rates = {rate.flips: rate.measured for rate in flips if len(rate.flips) <= 1}
    if (quiet := rates.pop((), None)) is None:
        return ""

    def at(least: float) -> str:
        return _suspects(graph, {vertex for (vertex,), rate in rates.items() if rate > least})

    if any(rate.is_impossible and rate.measured < -_LARGE for rate in flips) and (place := at(_LARGE)):
        if quiet < -_LARGE:
            return f"The likely fault is at {place}: its two detectors, or its 0 and 1, are swapped."
        return f"The likely fault is at {place}: its phases are mirrored, as by a quarter-wave plate's swapped axes."
    gaps = [(rate - 0.5**graph.vertices) / flips[0].error for rate in (quiet, *rates.values())]
    if sum(gap**2 for gap in gaps) < _CHANCE * len(gaps):
        return (
            "The tests look like pure noise. Check the delays, as accidental coincidences give that; then that the "
            "light is on, and is the job's graph state."
        )
    advice = "Check its plates' zeros, its phase, and any fibre that turns its polarisation."
    return f"The likely fault is at {place}: its bits are close to random. {advice}" if (place := at(_SMALL)) else ""


def _suspects(graph: Graph, flipped: set[int]) -> str:
    """The vertices whose fault would flip just these ones singly. A vertex with one neighbour flips that one too."""
    around = graph.neighbours
    fits = [v for v in flipped if flipped == {v, *(around[v] if len(around[v]) == 1 else ())}] or flipped
    return " or ".join(f"vertex {vertex}" for vertex in sorted(fits))
