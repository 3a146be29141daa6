"""Attacks on the qubits themselves: turning one, measuring it early, or pretending to have lost it."""

from __future__ import annotations

import math

from .built_in import BuiltIn, Coins
from .moves import Bools


class Rotation(BuiltIn):
    """Turns the targets' qubits before they are entangled."""

    def start(self) -> None:
        axis = self._settings.choice("axis", ("x", "y", "z"), "z")
        radians = self._settings.number("angle", None, -2 * math.pi, 2 * math.pi)
        for vertex in self._read_targets():
            self.rotate(vertex, axis, radians)


class Early(BuiltIn):
    """Measures the targets at angle 0 before their time, in a share of the rounds."""

    def start(self) -> None:
        self._targets, self._rate, self._coins = self._read_targets(), self._read_rate(), Coins(self.random)

    def begin(self) -> None:
        struck = self._coins.toss(self._rate, self.rounds)
        for vertex in self._targets:
            self.measure_early(vertex, struck)


class SelectiveLoss(BuiltIn):
    """Claims a lost photon where a target gave the bit 1, in the hope of tilting the mean."""

    def start(self) -> None:
        self._targets, self._rate, self._coins = self._read_targets(), self._read_rate(), Coins(self.random)

    def after_measuring(self, vertex: int, bits: Bools) -> None:
        if vertex in self._targets:
            self.void(bits & self._coins.toss(self._rate, self.rounds))
