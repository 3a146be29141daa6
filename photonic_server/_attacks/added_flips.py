"""Attacks that invert reported bits, on top of the server's honest noise."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from ...link._public.noise import merged_model
from ...link._wire.planes import unpack_planes
from .._backends.random_planes import FlipSource
from .built_in import BuiltIn, Coins

_CLIENT_ROUNDING = 512  # a client fills a large batch to a multiple of this


class Steady(BuiltIn):
    """Flips the targets together, in a fixed share of the rounds."""

    def start(self) -> None:
        self._targets = self._read_targets()
        self._struck = FlipSource(merged_model([((0,), self._read_rate(None))], exclusive=False), 1, self.random)

    def begin(self) -> None:
        self.flip(self._targets, unpack_planes(self._struck.draw(self.rounds)[0], self.rounds))


def _progress(attack: BuiltIn) -> NDArray[np.float64]:
    """How far through the run each round of the batch is, from 0 to 1."""
    numbers = np.arange(attack.rounds_before, attack.rounds_before + attack.rounds)
    return numbers / max(1, attack.rounds_told) % 1


class Burst(BuiltIn):
    """Flips the targets during one stretch of the run."""

    def start(self) -> None:
        self._from, self._length = (
            self._settings.number("start", 0.5, 0, 1),
            self._settings.number("length", None, 0, 1),
        )
        self._rate, self._targets = self._read_rate(), self._read_targets()

    def begin(self) -> None:
        is_within = (_progress(self) - self._from) % 1 < self._length
        self.flip(self._targets, is_within & (self.random.random(self.rounds) < self._rate))


class Climbing(BuiltIn):
    """Flips the targets at a rate that climbs from 0 as the run goes on."""

    def start(self) -> None:
        self._rate, self._targets = self._read_rate(None), self._read_targets()

    def begin(self) -> None:
        self.flip(self._targets, self.random.random(self.rounds) < self._rate * _progress(self))


class AtRandom(BuiltIn):
    """Answers at random, in a share of the rounds."""

    _always: tuple[int, ...] = ()  # vertices that are flipped in each of those rounds

    def start(self) -> None:
        self._rate, self._coins = self._read_rate(), Coins(self.random)

    def begin(self) -> None:
        flips = self._coins.toss(0.5, self.rounds, self.graph.vertices)
        flips[:, list(self._always)] = True
        flips &= self._coins.toss(self._rate, self.rounds)[:, np.newaxis]
        self.flip(range(self.graph.vertices), flips)


class Late(BuiltIn):
    """Is honest while the client learns, and flips the targets from then on."""

    def start(self) -> None:
        self._after = self._settings.integer("after", None, 0, 1 << 62)
        self._targets, self._rate, self._coins = self._read_targets(), self._read_rate(), Coins(self.random)

    def begin(self) -> None:
        struck = self._coins.toss(self._rate, self.rounds)
        struck[: max(0, self._after - self.rounds_before)] = False
        self.flip(self._targets, struck)


class Switching(BuiltIn):
    """Turns its flips on or off after each batch that is not full. That ends an epoch, so what was learnt is stale."""

    def start(self) -> None:
        self._targets, self._rate, self._coins = self._read_targets(), self._read_rate(), Coins(self.random)
        self._is_on = False

    def begin(self) -> None:
        struck = self._coins.toss(self._rate, self.rounds)
        if self._is_on:
            self.flip(self._targets, struck)
        capacity = min(self._moves.machine.capacity, self._moves.machine.setup.most_rounds)
        self._is_on ^= self.rounds < (capacity - capacity % _CLIENT_ROUNDING or capacity)


class Scattered(AtRandom):
    """Flips the targets with a fresh random set of the others, so that no flip set is common enough to test."""

    def start(self) -> None:
        super().start()
        self._always = self._read_targets()
