"""A passive machine whose outcomes the C simulator draws from a table; see _optics/linear/click_table.py."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ...cext._sim import ffi, lib
from ...link._wire.lists import count_chosen
from ...link._wire.planes import full_plane, plane_bytes
from .._source.fibre import Receiver
from .backend import Setup
from .passive import Coincidences, PassiveBackend
from .random_planes import PlaneRandom
from .register import angle_turns


class TabledBackend(PassiveBackend):
    """Draws each slot's outcome from a click table's `terms`. No slot succeeds more often than `ceiling`."""

    def __init__(self, setup: Setup, terms: NDArray[np.float64], ceiling: float) -> None:
        super().__init__(setup)
        self._ceiling = ceiling
        self._receiver = Receiver(setup._fibre, setup.angle_bits)
        self._random = PlaneRandom(setup.random)
        self._table = ffi.from_buffer("float[]", (terms / ceiling).astype(np.float32, order="C"))
        self._scratch = ffi.new("float[]", terms.size // (lib.SIM_TERMS - 1))
        self._bench = ffi.new("sim_bench *", {
            "vertices": setup.graph.vertices,
            "angle_bits": setup.angle_bits,
            "turns": angle_turns(setup.angle_bits),
            "table": self._table,
            "scratch": self._scratch,
            "random": self._random.state,
        })  # fmt: skip

    def listen(self, slots: int, angles: Sequence[int]) -> int:
        self._slots, self._angles = slots, list(angles)
        return self._receiver.open(slots * self.setup.graph.vertices)

    def detect(self) -> Coincidences:
        window, vertices = self._receiver.take(), self.setup.graph.vertices
        pulses = np.vstack((window.states, window.came))
        # No slot succeeds more often than the ceiling, so only that share of them need be worked out.
        tried = self._random.coins(self._ceiling, plane_bytes(self._slots)) & full_plane(self._slots)
        count = count_chosen(tried)
        slots, bits = np.empty(count, np.uint32), np.empty((vertices, count), bool)
        found = lib.sim_detect(
            self._bench, self._angles, ffi.from_buffer(pulses), pulses.shape[1], ffi.from_buffer(tried), tried.size,
            count, ffi.from_buffer("uint32_t[]", slots), ffi.from_buffer(bits),
        )  # fmt: skip
        return slots[:found], bits[:, :found].T

    def close(self) -> None:
        self._receiver.close()
