"""Random planes for the simulator, drawn in C."""

from __future__ import annotations

from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from ...cext._sim import ffi, lib
from ...link._public.noise import NoiseModel
from ...link._wire.planes import Planes, flatten_sets, plane_bytes


class Noise(Protocol):
    """Draws honest flips, afresh for every shot. Each vertex's row is a plane of rounds for each shot."""

    def __call__(self, rounds: int, shots: int = 1) -> Planes: ...


class PlaneRandom:
    """A quick generator of random bits, seeded from numpy's. It is not for secrets."""

    def __init__(self, random: np.random.Generator) -> None:
        self.state = ffi.new("sim_random *", [random.integers(1, 1 << 32, (4, lib.SIM_LANES)).tolist()])

    def coins(self, probability: float, *shape: int) -> Planes:
        """Planes of the given shape in bytes, with each bit set at that probability."""
        planes = np.empty(shape, np.uint8)
        lib.sim_coins(self.state, probability, ffi.from_buffer(planes), planes.size)
        return planes

    def coins_by_state(self, odds: list[float], top: Planes, pole: Planes) -> Planes:
        """`odds` are for a state on the equator, for |0⟩ and for |1⟩; `top` and `pole` are its last two planes."""
        planes = np.empty(top.shape, np.uint8)
        states = (ffi.from_buffer(np.ascontiguousarray(plane)) for plane in (top, pole))
        lib.sim_coins_by_state(self.state, odds, *states, ffi.from_buffer(planes), top.size)
        return planes


class FlipSource:
    """Draws a noise model's flips."""

    def __init__(self, model: NoiseModel, vertices: int, random: np.random.Generator) -> None:
        rates = np.array([p for _, p in model.entries], np.float64)
        start, items = flatten_sets(flips for flips, _ in model.entries)
        self._tables = (
            ffi.from_buffer("double[]", np.cumsum(rates) if model.exclusive else rates),
            ffi.from_buffer("uint32_t[]", start),
            ffi.from_buffer("uint32_t[]", items),
        )
        self._noise = ffi.new("sim_noise *", (len(rates), model.exclusive, *self._tables))
        self._vertices = vertices
        self._random = PlaneRandom(random)

    def draw(self, rounds: int, factors: NDArray[np.float32] | None = None) -> Planes:
        """A plane a vertex. `factors` scales the model's rates, round by round."""
        scale = ffi.NULL if factors is None else ffi.from_buffer("float[]", np.pad(factors, (0, lib.SIM_LANES)))
        planes = np.zeros((self._vertices + 1, plane_bytes(rounds)), np.uint8)
        flips, scratch = ffi.from_buffer(planes), ffi.from_buffer(planes[-1])
        lib.sim_flips(self._random.state, self._noise, scale, flips, scratch, planes.shape[1])
        return planes[:-1]

    def draw_shots(self, rounds: int, shots: int = 1) -> Planes:
        """The same as a `Noise`."""
        return self.draw(8 * plane_bytes(rounds) * shots)
