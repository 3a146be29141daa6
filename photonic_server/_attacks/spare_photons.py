"""The attack on weak pulses: spare photons tell the server which rounds to void, and no trap fails."""

from __future__ import annotations

import numpy as np

from .built_in import BuiltIn, Coins
from .moves import Bools, Steps


class SparePhotons(BuiltIn):
    """Asks for each qubit until it has a spare photon, and voids the rounds that the spares say would give +1."""

    def start(self) -> None:
        self._rate, self._tries = self._read_rate(), self._settings.integer("tries", 1 << 62, 1, 1 << 62)
        self.report_multi_photon_share(self._settings.number("multi_photon_share", 0.0, 0, 1))
        self._coins = Coins(self.random)

    def begin(self) -> None:
        self._treated, self._parity = self._coins.toss(self._rate, self.rounds), np.zeros(self.rounds, bool)
        self._stage: list[int] = []

    def before_qubits(self, wanted: Bools) -> None:
        vertices = np.flatnonzero(wanted.any(0)).tolist()
        if vertices[0] not in self._stage:
            self._stage, self._tries_left = vertices, self._tries

    def after_qubits(self, missing: Bools) -> None:
        several = self.count_photons()
        self._tries_left -= 1
        for vertex in self._stage:
            if self._tries_left > 0:
                self.ask_again(vertex, self._treated & ~several[:, vertex])
            else:
                self._treated &= several[:, vertex]

    def before_measuring(self, vertex: int, angles: Steps) -> None:
        self._quarter_less = angles - self.steps // 4

    def after_measuring(self, vertex: int, bits: Bools) -> None:
        self._parity ^= bits ^ self.measure_spare(vertex, self._quarter_less, self._treated)
        if vertex == self.graph.order[-1]:
            # The pads cancel in this parity, which so guesses the round's result. Those guessed to be +1 go.
            self.void(self._treated & ~self._parity)
