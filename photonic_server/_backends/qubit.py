"""Back end `qubit`: state vectors of the live qubits alone, in C."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...link._wire.lists import Tries, count_chosen
from ...link._wire.planes import Planes, full_plane, pack_planes
from .backend import Setup
from .register import Register, turn_about
from .simulated import SimulatedBackend


class QubitBackend(SimulatedBackend):
    """Ideal qubits, gates and detectors. Flips are added around it."""

    _name = "qubit"

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._register = Register(setup.graph, setup.random, self._name)
        self._place = {vertex: place for place, vertex in enumerate(setup.graph.order)}
        self.capacity = self._register.capacity

    def begin(self, rounds: int) -> None:
        super().begin(rounds)
        self._tries: Tries | None = None
        self._lost: Planes
        self._register.begin(rounds, self.setup.angle_bits)

    def list_lost(self) -> tuple[int, Planes] | None:
        """In place of `collect` and `listen`: a tag, and which of the last pulses are to be sent again."""
        window = self._receiver.take()
        complete = not self._lose(window) and window.received == window.qubits
        if self._tries:
            self._tries.add(self._lost, window.states)
        if not complete:
            self._lost = full_plane(window.qubits) ^ window.came
            if count := count_chosen(self._lost):
                self._tries = self._tries or Tries(window.states)
                return self._receiver.open(count), self._lost
        first, self._tries = self._tries.settle() if self._tries else window.states, None
        self._qubits = self._filed(first, self._listed, self._qubits)
        return None

    def measure(self, vertex: int, angles: Planes) -> tuple[Planes, Planes | None]:
        bits, voided = self.measure_several((vertex,), angles[np.newaxis])
        return bits[0], voided

    def measure_several(self, vertices: Sequence[int], angles: Planes) -> tuple[Planes, Planes | None]:
        return self._register.measure(self._qubits, self._place[vertices[0]], len(vertices), angles), None

    def rotate(self, vertex: int, axis: str, radians: float) -> None:
        self._register.disturb(vertex, turn_about(axis, radians))

    def measure_early(self, vertex: int, rounds: Planes) -> None:
        zero, one = self.amplitudes(vertex).T
        minus = pack_planes(2 * self.setup.random.random(self.rounds) < np.abs(zero - one) ** 2)
        self._qubits[:, vertex] &= ~rounds
        self._qubits[self.setup.angle_bits - 1, vertex] |= minus & rounds
