"""The attack on unequal detectors in steered rounds: a missing herald tells the server something of the basis.

Two photons, |0⟩ and |1⟩, always give a herald on a dummy, as one of them goes to the better detector. In any other
basis both may go to the weaker one, and be missed. The server then knows that the vertex is no dummy.
"""

from __future__ import annotations

import math

import numpy as np

from .built_in import BuiltIn, Coins
from .moves import Bools

_BOTH_POLES = (1, 0.0, 0.0), (1, math.pi, 0.0)


class HeraldProbe(BuiltIn):
    """Probes one early vertex before it delivers its qubit, and flips the output where that was surely no dummy."""

    def start(self) -> None:
        settings, order = self._settings, self.graph.order
        vertices = settings.vertices("vertices", len(order), order[min(1, len(order) - 2) :][:1])
        if len(vertices) != 1 or vertices[0] == order[-1]:
            settings.fail("vertices", "must name one vertex, and not the one that is measured last")
        self._vertex, self._output, self._tries = vertices[0], order[-1], settings.integer("tries", 89, 1, 10**6)
        self._cover = (1 - (1 - settings.number("silence", 0.0025, 0, 1)) ** self._tries) / 2
        self._moves.require("send_light")
        self._coins = Coins(self.random)

    def begin(self) -> None:
        self._probed, self._tries_left = np.ones(self.rounds, bool), self._tries
        # Flipping the vertex and the output together hides the rate below 0 that the tests would otherwise show.
        self.flip([self._vertex, self._output], self._coins.toss(self._cover, self.rounds))

    def before_qubits(self, wanted: Bools) -> None:
        self._sent = self._probed & wanted[:, self._vertex]
        if self._sent.any():
            self.send_light(self._vertex, _BOTH_POLES, self._sent)

    def after_qubits(self, missing: Bools) -> None:
        if self._sent.any():
            silent = missing[:, self._vertex] & self._sent
            self.flip(self._output, silent)
            self._tries_left -= 1
            self._probed &= ~silent if self._tries_left else False
            self.ask_again(self._vertex, self._sent)
