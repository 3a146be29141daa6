"""Every set that a model's flips can add up to: their span over GF(2), on which the model is a small dense vector."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...cext._wht import wht
from ...link._public.noise import Entry, FlipSet, NoiseModel
from .._pattern.span import Span


@dataclass(frozen=True)
class FlipSpace:
    """The span of some flip sets. Its point i is the XOR of the basis sets that the bits of i select."""

    basis: tuple[FlipSet, ...]
    points: tuple[int, ...]  # one for each of the sets that it was made from

    def distribution(self, model: NoiseModel) -> NDArray[np.float64]:
        """The model's probability at every point."""
        values = np.zeros(1 << len(self.basis))
        rates = np.array([p for _, p in model.entries])
        if model.exclusive:
            values[0] = model.quiet
            values[list(self.points)] = rates
            return values
        # Independent terms multiply in the transform, so their logarithms add.
        values[list(self.points)] = -np.log1p(-2 * rates) / 2
        total = values.sum()
        spectrum = np.exp(wht(values) - total)
        return np.maximum(wht(spectrum) / len(values), 0.0)

    def entries(self, model: NoiseModel) -> list[Entry]:
        """Every flip set of the span with its probability."""
        sets: list[frozenset[int]] = [frozenset()]
        for generator in self.basis:
            sets += [known.symmetric_difference(generator) for known in sets]
        return [(tuple(sorted(flips)), p) for flips, p in zip(sets, self.distribution(model).tolist(), strict=True)]


def find_flip_space(model: NoiseModel, most_rank: int) -> FlipSpace | None:
    return span_of((flips for flips, _ in model.entries), most_rank)


def span_of(sets: Iterable[FlipSet], most_rank: int) -> FlipSpace | None:
    """The span of the sets, on the first of them that are independent; None if its rank is above `most_rank`."""
    # A vector's lowest `most_rank` bits say which sets of the basis it adds up. Each vertex has a bit above those.
    span, bit_of, first_bit = Span(int.bit_length), dict[int, int](), 1 << most_rank
    basis: list[FlipSet] = []
    points = []
    for flips in sets:
        vector = 0
        for vertex in flips:
            vector ^= bit_of.setdefault(vertex, first_bit << len(bit_of))
        point = span.remainder(vector)
        if point >= first_bit:
            if len(basis) == most_rank:
                return None
            span.rows[point.bit_length()] = point | 1 << len(basis)
            point = 1 << len(basis)
            basis.append(flips)
        points.append(point)
    return FlipSpace(tuple(basis), tuple(points))
