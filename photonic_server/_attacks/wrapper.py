"""What stands between the server and its machine, such as its noise."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from ...link._wire.planes import Planes
from .._backends.backend import Backend


class Wrapper(Backend):
    """Passes everything on. The server's noise and its attack each override what they change."""

    def __init__(self, inner: Backend) -> None:
        super().__init__(inner.setup)
        self.inner = inner
        self.capacity, self.memory, self.steered = inner.capacity, inner.memory, inner.steered
        self.multi_photon_share = inner.multi_photon_share
        self.kept_share, self.arrival_share = inner.kept_share, inner.arrival_share

    def begin(self, rounds: int) -> None:
        super().begin(rounds)
        self.inner.begin(rounds)

    def listen(self, wanted: Planes) -> int:
        return self.inner.listen(wanted)

    def collect(self) -> Planes | None:
        return self.inner.collect()

    def measure(self, vertex: int, angles: Planes) -> tuple[Planes, Planes | None]:
        return self.inner.measure(vertex, angles)

    def close(self) -> None:
        self.inner.close()


class Flipping(Wrapper):
    """Inverts reported bits. `draw(rounds)` gives a batch's flips, a plane a vertex."""

    def __init__(self, inner: Backend, draw: Callable[[int], Planes]) -> None:
        super().__init__(inner)
        self._draw = draw

    def begin(self, rounds: int) -> None:
        super().begin(rounds)
        self._flips = self._draw(rounds)

    def measure(self, vertex: int, angles: Planes) -> tuple[Planes, Planes | None]:
        bits, voided = self.inner.measure(vertex, angles)
        return bits ^ self._flips[vertex], voided

    def measure_several(self, vertices: Sequence[int], angles: Planes) -> tuple[Planes, Planes | None]:
        bits, voided = self.inner.measure_several(vertices, angles)
        return bits ^ self._flips.take(vertices, 0), voided
