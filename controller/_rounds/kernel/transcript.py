"""Copies a batch's secrets, and all that passed to and from the hardware, for the run's record.

docs/reference/record.md lists the arrays. Each is packed along its last axis, which runs over the rounds.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....link._wire.lists import file
from ....link._wire.planes import Planes, full_planes, pack_planes, plane_bytes, planes_from, unpack_planes

_OF_A_ROUND = {"test": "TEST", "trap": "SUBSET", "x_pad": "X_PAD", "raised": "RAISED", "term": "TERM"}
_OF_A_SHOT = {"sign": "SIGN", "decoded": "OUTCOME", "result": "RESULT", "doubled": "DOUBLED"}
_ONE_PLANE = ("test", "sign", "result", "doubled")


class CountedRounds(NamedTuple):
    """Some rounds, none of them void. An array may have spare bits past them."""

    rounds: int
    arrays: dict[str, Planes]


def _bits_at(planes: Planes, places: NDArray[np.intp]) -> Planes:
    """The planes' bits at these places alone. Its time follows the places, which may be few among very many."""
    bits = planes.take(places >> 3, -1)
    bits &= (1 << (places & 7)).astype(np.uint8)
    return pack_planes(bits)


class Transcript:
    """That of one batch. The kernel tells it of each step, and `planes` gives a group of the kernel's planes."""

    def __init__(self, planes: Callable[[str], Planes], vertices: int, angle_bits: int, rounds: int) -> None:
        self._planes, self._vertices, self._angle_bits, self._rounds = planes, vertices, angle_bits, rounds
        self._size, self._shots = plane_bytes(rounds), 1
        self._arrays = {"flips": planes("OUTCOME")[:, : self._size].copy()}
        self._of_survivors: dict[str, Planes] = {}  # of the slots that a passive server listed, and no others

    def _array(self, name: str, *digits: int) -> Planes:
        if name not in self._arrays:
            self._arrays[name] = np.zeros((*digits, self._vertices, self._size), np.uint8)
        return self._arrays[name]

    def _pads(self) -> Planes:
        """By vertex: the digits of θ, and then r."""
        return self._planes("PADS").reshape(self._vertices, self._angle_bits + 1, -1)

    def _by_shot(self, planes: Planes) -> Planes:
        planes = planes[..., : self._shots * self._size]
        return planes.reshape(*planes.shape[:-1], self._shots, self._size) if self._shots > 1 else planes

    def choose(self, stage: Sequence[int], wanted: bytes | None) -> None:
        """Takes the qubits that the next lists are of: the wanted ones of a stage, or all of it."""
        self._stage, self._chosen = list(stage), full_planes(len(stage), self._rounds)
        if wanted:
            self._chosen &= planes_from(wanted, len(stage))

    def take_list(self, name: str, listed: Planes) -> None:
        """Files an entry for each chosen qubit. It replaces that of any earlier try."""
        whole = self._array(name, len(listed))
        part = whole.take(self._stage, 1)
        file(np.ascontiguousarray(listed), self._chosen, part)
        whole[:, self._stage] = part

    def take_heralds(self, clicks: bytes, absorb: Callable[[], int]) -> int:
        """Files the chosen qubits' clicks, and sees which of their pads `absorb` turns. It returns what that does."""
        self.take_list("clicks", planes_from(clicks, 2))
        before = self._pads()[self._stage, -2:, : self._size]
        heralds = absorb()
        turned = before ^ self._pads()[self._stage, -2:, : self._size]
        detector = self._array("detector")
        detector[self._stage] = detector[self._stage] & ~self._chosen | turned[:, 0] | turned[:, 1]
        return heralds

    def take_angles(self, vertices: Sequence[int], angles: memoryview) -> None:
        by_vertex = planes_from(angles, len(vertices)).reshape(len(vertices), self._angle_bits, -1)
        self._array("angle", self._angle_bits)[:, list(vertices)] = by_vertex.swapaxes(0, 1)

    def take_bits(self, vertices: Sequence[int], bits: bytes) -> None:
        self._array("bit")[list(vertices)] = planes_from(bits, len(vertices))

    def take_block(self, states: Planes, angles: NDArray[np.uint32]) -> None:
        """Takes a passive server's angles, and the states that are sent to it, slot by slot."""
        self._block = states, angles

    def take_survivors(self, slots: NDArray[np.uint32], outputs: Sequence[int], bits: bytes) -> None:
        """Takes that server's answer. In the slots that it lists, every vertex but the outputs gave 0."""
        (states, angles), vertices = self._block, self._vertices
        reported = np.zeros((vertices, plane_bytes(len(slots))), np.uint8)
        reported[list(outputs)] = np.frombuffer(bits, np.uint8).reshape(len(outputs), reported.shape[1])
        digits = (angles >> np.arange(self._angle_bits)[:, np.newaxis] & 1).astype(np.uint8)
        self._of_survivors = {
            "state": _bits_at(states, slots.astype(np.intp) * vertices + np.arange(vertices)[:, np.newaxis]),
            "angle": digits[..., np.newaxis] * full_planes(1, len(slots)),
            "bit": reported,
        }

    def take_bases(self, bases: bytes | memoryview) -> None:
        """Takes an analyser's bases, and the swaps of its detectors, which decoding overwrites."""
        self._arrays["basis"] = planes_from(bytes(bases), self._angle_bits + 1).reshape(-1, self._vertices, self._size)
        self._arrays["z_pad"] = self._pads()[:, -1, : self._size].copy()

    def take_clicks(self, clicks: bytes, shots: int, absorb: Callable[[], None]) -> None:
        """Takes that analyser's clicks, and sees which detector `absorb` counts."""
        self._shots = shots
        self._arrays["clicks"] = self._by_shot(planes_from(clicks, 2).reshape(2, self._vertices, -1))
        self._arrays["flips"] = self._by_shot(self._planes("OUTCOME")).copy()
        swaps = self._pads()[:, -1].copy()
        absorb()
        self._arrays["detector"] = self._by_shot(swaps ^ self._pads()[:, -1])

    def counted_rounds(self) -> CountedRounds:
        """The rounds of the decoded batch that are not void."""
        size = self._size
        arrays = {name: self._planes(group)[:, :size].copy() for name, group in _OF_A_ROUND.items()}
        arrays |= {name: self._by_shot(self._planes(group)).copy() for name, group in _OF_A_SHOT.items()}
        arrays |= {name: arrays[name][0] for name in _ONE_PLANE}
        arrays |= {"z_pad": self._pads()[:, -1, :size].copy()} | self._arrays
        live = np.bitwise_or.reduce(self._by_shot(self._planes("LIVE")).reshape(-1, size))
        rounds = int(np.bitwise_count(live).sum())
        if rounds < self._rounds:
            places = np.flatnonzero(unpack_planes(live, self._rounds))
            arrays = {name: _bits_at(planes, places) for name, planes in arrays.items()}
        return CountedRounds(rounds, arrays | self._of_survivors)
