"""Which computations can be kept when all vertices are measured at once, so that no angle can be corrected.

Most corrections can be made afterwards. Z only inverts a bit. X changes the sign of an angle, which does nothing at 0
or π, and only inverts the bit at ±π/2. So a computation is lost only if an X falls on a vertex with another angle.
"""

from __future__ import annotations

import math
from collections import Counter

from .bits import mask_of
from .pattern import PAULI_TOLERANCE, Pattern, all_terms, corrections, has_causal_flow
from .span import Span


def signed_vertices(pattern: Pattern) -> set[int]:
    """The vertices whose angle follows from a parameter, or is no multiple of π/2 in some term."""

    def has_sign(angle_over_pi: float) -> bool:
        return abs(math.remainder(angle_over_pi, 0.5)) > PAULI_TOLERANCE

    terms, signed, replaced = all_terms(pattern), set(pattern.free), Counter[int]()
    for term in terms:
        signed.update(vertex for vertex, angle in term.angles_over_pi if has_sign(angle) and vertex not in term.in_z)
        replaced.update({*term.in_z, *(vertex for vertex, _ in term.angles_over_pi)})
    own = enumerate(pattern.angles_over_pi)
    return signed | {vertex for vertex, angle in own if has_sign(angle) and replaced[vertex] < max(1, len(terms))}


def fewest_halvings(pattern: Pattern) -> int:
    """r: in one computation of 2^r, no X correction falls on a signed vertex."""
    x_sources = corrections(pattern).x
    conditions = [x_sources[vertex] for vertex in signed_vertices(pattern) if x_sources[vertex]]
    if has_causal_flow(pattern):  # each condition is then on one outcome of its own
        return len(conditions)
    span = Span(int.bit_length)
    return sum(span.add(mask_of(sources)) for sources in conditions)


def most_halvings(pattern: Pattern) -> int:
    """k: one computation of 2^k needs no correction at all. Unlike r, that tells nothing of the angles."""
    return pattern.vertices - len(pattern.outputs)
