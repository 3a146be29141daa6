"""Attacks that only a passive server can make: it names the angles, and chooses slots with a whole block in view."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from .._backends.passive import Coincidences
from .built_in import BuiltIn
from .moves import Bools

FAULTS = ("twice", "unordered", "outside", "off_grid")

Slots = NDArray[np.integer]


class _Editing(BuiltIn):
    """Changes a share of the coincidences before the server selects from them."""

    def start(self) -> None:
        self._rate = self._read_rate()
        self._selected = np.ones(self.graph.vertices, bool)
        self._selected[list(self.outputs)] = False

    def _struck(self, count: int) -> Bools:
        return self.random.random(count) < self._rate


class Unselected(_Editing):
    """Keeps slots in which a vertex that is not an output gave 1."""

    def choose_slots(self, slots: Slots, bits: Bools) -> Coincidences:
        return slots, bits & ~np.outer(self._struck(len(slots)), self._selected)


class Invented(_Editing):
    """Lists slots that did not survive, with every output 0."""

    def choose_slots(self, slots: Slots, bits: Bools) -> Coincidences:
        good = ~bits[:, self._selected].any(1)
        listed, every = self._struck(self.rounds), np.zeros((self.rounds, bits.shape[1]), bool)
        listed[slots[good]], every[slots[good]] = True, bits[good]
        return np.flatnonzero(listed), every[listed]


class Picked(_Editing):
    """Drops the slots whose bits have odd parity."""

    def choose_slots(self, slots: Slots, bits: Bools) -> Coincidences:
        kept = ~(self._struck(len(slots)) & np.logical_xor.reduce(bits, 1))
        return slots[kept], bits[kept]


class Copied(_Editing):
    """Gives each slot the bits of its block's first survivor."""

    def choose_slots(self, slots: Slots, bits: Bools) -> Coincidences:
        good = ~bits[:, self._selected].any(1)
        slots, bits = slots[good], bits[good]
        return slots, np.where(self._struck(len(slots))[:, np.newaxis], bits[:1], bits)


class Withheld(_Editing):
    """Drops slots at random."""

    def choose_slots(self, slots: Slots, bits: Bools) -> Coincidences:
        kept = ~self._struck(len(slots))
        return slots[kept], bits[kept]


class FalseAngles(BuiltIn):
    """Measures the targets at π/4 in a share of the blocks. It always names 0, so the turn never averages out."""

    def start(self) -> None:
        self._targets, self._rate = self._read_targets(), self._read_rate()

    def choose_angles(self) -> tuple[Sequence[int], Sequence[int]]:
        turn, vertices = (self.random.random() < self._rate) * self.steps // 8, self.graph.vertices
        return [0] * vertices, [turn * (vertex in self._targets) for vertex in range(vertices)]


class Malformed(BuiltIn):
    """Breaks one of the rules that a passive server's answer must keep."""

    def start(self) -> None:
        self._fault = self._settings.choice("fault", FAULTS, "twice")

    def choose_angles(self) -> tuple[Sequence[int], Sequence[int]]:
        named, used = super().choose_angles()
        return [angle + self.steps * (self._fault == "off_grid") for angle in named], used

    def choose_slots(self, slots: Slots, bits: Bools) -> Coincidences:
        if self._fault == "twice":
            return slots.repeat(2), bits.repeat(2, 0)
        if self._fault == "unordered":
            return slots[::-1], bits[::-1]
        return slots + self.rounds * (self._fault == "outside"), bits
