"""The lists of a batch's states, as they go to the device. They are secret until `wipe`."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ....cext._client import ffi, lib
from ....cext._memory import Pointer, aligned_zeros
from ....link._wire.lists import Tries, pick
from ....link._wire.planes import Planes, plane_bytes


class StateLists:
    """Holds the states that the kernel lists for the device. Each list is valid until the next is asked for."""

    def __init__(self, client: Pointer, vertices: int, angle_bits: int, most_rounds: int) -> None:
        self._client, self._vertices, self._planes = client, vertices, angle_bits + 1
        self._stride = (most_rounds * vertices + 63) // 64 + 1
        self.memory = aligned_zeros(self._planes * 8 * self._stride, np.uint8)
        self._out = ffi.from_buffer("uint64_t[]", self.memory)
        self._listed = self.memory[:0]  # all the rest is zero
        self._tries: Tries | None = None

    def fresh(self, rounds: int, stage: Pointer, vertices: int, wanted: bytes | None) -> tuple[int, Planes]:
        self.wipe()
        self._listed = self.memory  # should Ctrl-C come before the count is known
        self._stage, stride = stage, self._stride
        if not wanted and rounds % 64 == 0:  # no word to spare is needed, and so the planes can go out with no copy
            stride = rounds // 64 * vertices
        return self._list(lib.client_states(self._client, stage, wanted or ffi.NULL, self._out, stride), stride)

    def block(self, rounds: int, server: Pointer, angles: NDArray[np.uint32]) -> tuple[int, Planes]:
        self._listed = self.memory
        lib.client_block(self._client, server, ffi.from_buffer("uint32_t[]", angles), self._out, self._stride)
        return self._list(rounds * self._vertices, self._stride)

    def bases(self, rounds: int) -> memoryview:
        size = self._planes * self._vertices * plane_bytes(rounds)  # each vertex takes whole bytes, so it may be more
        self._listed = self.memory[:size] if size <= self.memory.size else np.zeros(size, np.uint8)
        lib.client_bases(self._client, ffi.from_buffer(self._listed))
        return self._listed.data

    def _list(self, count: int, stride: int) -> tuple[int, Planes]:
        self._listed = np.ndarray((self._planes, 8 * stride), np.uint8, self.memory)[:, : plane_bytes(count)]
        return count, self._listed

    def again(self, lost: Planes, count: int) -> Planes:
        tries = self._tries = self._tries or Tries(self._listed.copy())
        states = np.empty((self._planes, plane_bytes(count)), np.uint8)
        states[-1] = poles = pick(tries.last[-1], lost, count)
        poles.fill(0)
        tries.add(lost, states)
        lib.client_redraw(self._client, ffi.from_buffer(states), count)
        return states

    def settle(self, show: Callable[[Planes], None] | None) -> None:
        if self._tries:
            latest = self._tries.settle()
            lib.client_settle(self._client, self._stage, ffi.from_buffer(latest))
            if show:
                show(latest)
            self.wipe()

    def wipe(self) -> None:
        if self._tries:
            self._tries.wipe()
            self._tries = None
        self._listed.fill(0)
        self._listed = self.memory[:0]
