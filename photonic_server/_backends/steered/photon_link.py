"""From a memory qubit's photon to the client's detectors. It alone is shown the bases."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ....link._device.device import bloch_angles
from ....link._wire.lists import pick
from ....link._wire.planes import Planes, full_plane, pack_planes, unpack_planes
from ..._optics.heralds import click_odds, efficiencies
from ..._source.fibre import Window
from ..backend import Photons, Setup
from ..measured.light import require_often_enough, slots_waited
from ..random_planes import PlaneRandom


def negate(angles: Planes, where: Planes) -> Planes:
    """Negates angles, which have a plane for each bit, in the places that `where` marks."""
    negated, lower = angles.copy(), np.zeros_like(angles[0])
    for below, plane in zip(angles, negated[1:], strict=False):
        lower |= below & where
        plane ^= lower
    return negated


class PhotonLink:
    """Sends half of |00⟩ + |11⟩ until the analyser clicks, for each qubit that a back end listens for.

    Attributes:
        odds: Of the clicks.
        attempts: What each of those qubits takes, if the back end has drawn that itself.
    """

    def __init__(self, setup: Setup) -> None:
        self._setup, self._random = setup, PlaneRandom(setup.random)
        self.odds = click_odds(setup._optics)
        require_often_enough(self.odds.click)
        self.attempts: NDArray[np.int64] | None = None
        self._next_light: list[tuple[int, Planes, Sequence[Photons]]] = []

    def replace_light(self, vertex: int, rounds: Planes, photons: Sequence[Photons]) -> None:
        """In the next list, these qubits get one pulse of those photons, and no entangled ones."""
        self._next_light.append((vertex, rounds.copy(), photons))

    def begin_list(self, wanted: Planes, count: int) -> None:
        """Gets ready for the `count` wanted qubits, which the analyser takes in order."""
        self._light, self._silent = [], np.zeros(count if self._next_light else 0, bool)
        for vertex, rounds, photons in self._next_light:
            marked = np.zeros_like(wanted)
            marked[vertex] = rounds
            self._light.append((unpack_planes(pick(marked, wanted, count), count), photons))
        self._next_light = []

    def steer(self, bases: Planes, first: int, count: int) -> tuple[int, Planes, Planes]:
        """For that part of the list: the attempts that it takes, the clicks, and the states of the memory qubits."""
        clicks, went_second = self._clicks(count)
        states = negate(bases, ~bases[-1])
        states[-1] = bases[-1]
        states[-2] ^= went_second
        for marked, photons in self._light:
            struck = marked[first : first + count]
            found = unpack_planes(clicks, count)
            found[:, struck] = self._clicks_of(photons, bases, struck)
            self._silent[first : first + count] = ~found.any(0)
            clicks = pack_planes(found)
            states &= ~pack_planes(struck)
            states[-1] |= pack_planes(struck)  # such a qubit stays in |0⟩
        if self.attempts is None:
            return slots_waited(self._setup.random, count, self.odds.click), clicks, states
        return int(self.attempts[first : first + count].sum()), clicks, states

    def lose_silent(self, window: Window) -> bool:
        """Clears `came` for each qubit that had no herald, and says whether any can have had none."""
        if self._light:
            window.came &= ~pack_planes(self._silent)
        return bool(self._light)

    def _clicks(self, count: int) -> tuple[Planes, Planes]:
        """Both detectors' planes, given some click; and whether each photon went towards detector 1."""
        every, coins = full_plane(count), self._random.coins
        second = coins(self.odds.second, every.size) & every
        if not self._setup._optics.dark_count:
            return np.stack([second ^ every, second]), second
        both = coins(self.odds.double, every.size) & every
        patterns = every & ~second & ~both, second & ~both, both
        went = [pattern & coins(p, every.size) for pattern, p in zip(patterns, self.odds.photon_second, strict=True)]
        return np.stack([patterns[0] | both, second | both]), np.bitwise_or.reduce(went)

    def _clicks_of(self, photons: Sequence[Photons], bases: Planes, struck: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """The clicks of one pulse, for each qubit that is struck. Its photons can be told apart, and meet no loss."""
        random, optics = self._setup.random, self._setup._optics
        polar, phase = (angles[struck] for angles in bloch_angles(bases, struck.size))
        towards = np.zeros((2, polar.size), np.int64)
        for each in photons:
            overlap = np.cos(polar) * np.cos(each.polar) + np.sin(polar) * np.sin(each.polar) * np.cos(
                phase - each.phase
            )
            first = random.binomial(each.number, np.clip((1 + overlap) / 2, 0, 1))
            towards += first, each.number - first
        missed = (1 - np.array(efficiencies(optics)))[:, np.newaxis] ** towards * (1 - optics.dark_count)
        clicked: NDArray[np.bool_] = random.random(towards.shape) >= missed
        return clicked
