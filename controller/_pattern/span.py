"""Gaussian elimination modulo 2, which tells whether a vector is a sum of some others."""

from __future__ import annotations

from collections.abc import Callable
from typing import Generic, TypeVar

Vector = TypeVar("Vector", int, set[int])  # the bits of an integer; or a set, for a few places among very many


class Span(Generic[Vector]):
    """The sums, modulo 2, of some vectors. `rows` is a basis, by each row's highest place, which no two share."""

    def __init__(self, highest: Callable[[Vector], int]) -> None:
        """`highest` is `int.bit_length` for integers, and `max` for sets."""
        self.rows: dict[int, Vector] = {}
        self._highest: Callable[[Vector], int] = highest

    def remainder(self, vector: Vector) -> Vector:
        """What is left once no row can clear the vector's highest place: nothing, if it is in the span."""
        while vector and (row := self.rows.get(self._highest(vector))):
            vector = vector ^ row
        return vector

    def add(self, vector: Vector) -> bool:
        """Adds a vector, and says whether the span grew."""
        if row := self.remainder(vector):
            self.rows[self._highest(row)] = row
        return bool(row)
