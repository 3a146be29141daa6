"""Wrappers that stand between the server and its machine. They get operations on qubits, and never amplitudes."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from ...link._public.stages import stages_of
from ...link._wire.planes import Planes
from .._backends.backend import Backend


class Wrapper(Backend):
    """Passes everything on. Noise and attacks override what they change."""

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


class InStages(Wrapper):
    """A wrapper that acts on qubits as they come. `stage` has the vertices that are being delivered."""

    def __init__(self, inner: Backend) -> None:
        super().__init__(inner)
        self._stages = stages_of(inner.setup.graph, inner.memory)
        self.stage = self._stages[0].delivered

    def begin(self, rounds: int) -> None:
        super().begin(rounds)
        self._coming = list(reversed(self._stages))

    def listen(self, wanted: Planes) -> int:
        if self._coming and wanted[self._coming[-1].delivered[0]].any():
            self.stage = self._coming.pop().delivered
            self.begin_stage()
        return super().listen(wanted)

    def begin_stage(self) -> None:
        """Comes before a stage's first `listen`."""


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
