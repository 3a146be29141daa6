"""Lists of some of a batch's qubits, as planes. Which qubits a list holds is public, and their states are not."""

from __future__ import annotations

import numpy as np

from ...cext._frame import ffi, lib
from .planes import Planes, plane_bytes

_MOST_GROWTH = 16  # the lists of a batch may take so many times the memory of its first
_OVERHEAD_BYTES = 512  # of each


def count_chosen(chosen: Planes) -> int:
    """How many bits of these planes are set."""
    return int(lib.lists_count(ffi.from_buffer(chosen), chosen.size))


def pick(plane: Planes, chosen: Planes, count: int) -> Planes:
    """The list of one plane's `count` chosen bits."""
    words = np.zeros(count // 64 + 2, np.uint64)
    lib.lists_pick(ffi.from_buffer(chosen), chosen.size, ffi.from_buffer(plane), ffi.from_buffer("uint64_t[]", words))
    return words.view(np.uint8)[: plane_bytes(count)]


def file(listed: Planes, chosen: Planes, whole: Planes) -> None:
    """Puts each plane of the list in the chosen places of the same plane of the whole."""
    planes, stride = listed.shape
    if whole.size != planes * chosen.size:
        raise ValueError("planes of different sizes")
    lib.lists_file(
        ffi.from_buffer(listed), stride, planes, ffi.from_buffer(chosen), chosen.size, ffi.from_buffer(whole)
    )


class Tries:
    """A batch's states, and then those sent in place of the lost ones, each list a part of the one before.

    Most pulses of a weak source are lost. Filing every list under the batch's qubits would cost a pass over the whole
    batch each time; filing each in the one before, last first, costs no more than the lists' own length.
    """

    def __init__(self, first: Planes) -> None:
        self._first = first
        self._later: list[tuple[Planes, Planes]] = []  # which of the list before were lost, and their new states
        self._room = _MOST_GROWTH * (first.size + _OVERHEAD_BYTES)
        self._used = 0

    @property
    def last(self) -> Planes:
        return self._later[-1][1] if self._later else self._first

    def add(self, lost: Planes, states: Planes) -> None:
        if self._used > self._room:
            for earlier, _ in reversed(self._later):
                wider = np.zeros_like(earlier)
                file(lost[np.newaxis], earlier, wider)
                lost = wider
            self.settle()
        self._later.append((lost, states))
        self._used += states.size + _OVERHEAD_BYTES

    def settle(self) -> Planes:
        """The first list, with each qubit's latest state. The others are wiped."""
        while self._later:
            lost, states = self._later.pop()
            file(states, lost, self.last)
            states.fill(0)
        self._used = 0
        return self._first

    def wipe(self) -> None:
        for _, states in self._later:
            states.fill(0)
        self._first.fill(0)
