"""The bases and the clicks of a batch of steered rounds. They are secret until `wipe`."""

from __future__ import annotations

import numpy as np

from ....cext._client import ffi, lib
from ....cext._memory import Pointer, aligned_zeros
from ....link._wire.planes import plane_bytes


class Steering:
    """Holds the list of bases for the analyser, and the latest click of each qubit."""

    def __init__(self, client: Pointer, vertices: int, angle_bits: int, most_rounds: int) -> None:
        self._client, self._vertices, self._planes = client, vertices, angle_bits + 1
        list_words = self._planes * ((most_rounds * vertices + 63) // 64 + 1)
        sizes = list_words, list_words, 2 * vertices * ((most_rounds + 63) // 64)
        self.arrays = [aligned_zeros(size, np.uint64) for size in sizes]
        self._scratch, self._heard = (ffi.from_buffer("uint64_t[]", self.arrays[place]) for place in (0, 2))
        self._bases, self._view = ffi.from_buffer("uint8_t[]", self.arrays[1]), self.arrays[1].view(np.uint8).data
        self._singles = ffi.new("uint64_t[2]")
        self._used = 0  # bytes of the bases; all the rest are zero

    def bases(self, stage: Pointer, wanted: bytes | None) -> tuple[int, memoryview]:
        self._stage, self._wanted = stage, wanted or ffi.NULL
        used, self._used = self._used, len(self._view)  # should Ctrl-C come before the count is known
        self._listed: int = lib.client_steer(self._client, stage, self._wanted, self._scratch, self._bases)
        size = self._planes * plane_bytes(self._listed)
        self._used = max(used, size)
        return self._listed, self._view[:size]

    def absorb(self, clicks: bytes) -> int:
        heralds: int = lib.client_heralds(self._client, self._stage, self._wanted, clicks, self._listed, self._heard)
        return heralds

    def close(self) -> tuple[int, int]:
        lib.client_close_steered(self._client, self._heard, self._singles)
        return self._singles[0], self._singles[1]

    def wipe(self, rounds: int) -> None:
        lib.secret_wipe(self._bases, self._used)
        lib.secret_wipe(self._heard, 16 * self._vertices * ((rounds + 63) // 64))
        self._used = 0
