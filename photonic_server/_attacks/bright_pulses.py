"""The attack on a client with an analyser: many photons in one state, which act on its detectors as no qubit does."""

from __future__ import annotations

import math

from .built_in import BuiltIn, Coins
from .moves import MOST_PHOTONS, Bools, Steps


class Bright(BuiltIn):
    """Sends many photons in place of some graph states. The defaults are aimed at the pair at (π/4, π/2)."""

    def start(self) -> None:
        self._read_pulses()
        self.send_bright_pulses(self._rate, self._photons, self._radians)

    def _read_pulses(self) -> None:
        settings, vertices = self._settings, self.graph.vertices

        def each_vertex(key: str, first: float, others: float) -> list[object]:
            listed = settings.items(key, [first] + [others] * (vertices - 1))
            if len(listed) != vertices:
                settings.fail(key, f"must list one number for each of the {vertices} vertices, not {len(listed)}")
            return listed

        self._photons = [
            settings.as_integer("photons", each, 1, MOST_PHOTONS) for each in each_vertex("photons", 30, 1)
        ]
        angles = (settings.as_number("angles_over_pi", angle) for angle in each_vertex("angles_over_pi", 0.25, -0.5))
        self._radians, self._rate = [math.pi * (angle % 2) for angle in angles], self._read_rate(1 / 3)


class Dazzling(Bright):
    """Plays the same attack in steered rounds, where the client's basis is turned by the angle that it sends later.

    A bright pulse has to be sent before that angle is known. So the server bets on 0 or π, and voids the rounds in
    which it loses. For a single photon it needs no bet, as it can turn its own measurement.
    """

    def start(self) -> None:
        self._read_pulses()
        if "send_light" in self._moves.refusals:
            self._settings.fail("kind", "needs a client that measures or steers; set simulator.client to either")
        self._coins = Coins(self.random)

    def begin(self) -> None:
        self._struck = self._coins.toss(self._rate, self.rounds)

    def before_qubits(self, wanted: Bools) -> None:
        for vertex, (number, radians) in enumerate(zip(self._photons, self._radians, strict=True)):
            if number > 1:
                self.send_light(vertex, [(number, math.pi / 2, radians)], self._struck)

    def before_measuring(self, vertex: int, angles: Steps) -> None:
        if self._photons[vertex] == 1:
            self.shift_angle(vertex, -round(self._radians[vertex] / math.tau * self.steps) * self._struck)
        else:
            half_turn = self.steps // 2
            self.void(self._struck & (angles & half_turn - 1 != 0))
            self._answers = angles >= half_turn

    def after_measuring(self, vertex: int, bits: Bools) -> None:
        if self._photons[vertex] > 1:
            self.flip(vertex, self._struck & (bits ^ self._answers))
