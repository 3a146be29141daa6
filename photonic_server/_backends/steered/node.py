"""Back end `node`: a few memory qubits, each of which emits a photon that is entangled with it.

Every error is a Pauli gate on the qubits. Such gates pass through a CZ as more of the same, so they are kept in bit
planes beside the ideal register, and carried through each gate up to the measurement.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ....link._wire.planes import Planes, pack_planes, plane_bytes, unpack_planes
from ..backend import Setup
from ..qubit import QubitBackend
from .photon_link import negate


class NodeBackend(QubitBackend):
    """A batch's rounds run side by side, but each keeps a clock of its own, as though the node ran it alone."""

    _name = "node"
    steered = True

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._optics, self._coins = setup._optics, self._register.random.coins

    def begin(self, rounds: int) -> None:
        super().begin(rounds)
        self._clock = np.zeros(rounds)
        self._heralded_at: dict[int, NDArray[np.float64]] = {}
        # The X and the Z that each qubit has suffered, at first on the link.
        vertices = self.setup.graph.vertices
        struck = self._coins(4 / 3 * (1 - self._optics.link_fidelity), vertices, plane_bytes(rounds))
        self._x, self._z = self._coins(0.5, 2, *struck.shape) & struck

    def listen(self, wanted: Planes) -> int:
        attempts = []
        for vertex in np.flatnonzero(wanted.any(1)).tolist():
            rounds = np.flatnonzero(unpack_planes(wanted[vertex], self.rounds))
            attempts.append(self.setup.random.geometric(self._link.odds.click, rounds.size))
            self._clock[rounds] += attempts[-1] * self._optics.attempt_seconds
            self._heralded_at.setdefault(vertex, np.zeros(self.rounds))[rounds] = self._clock[rounds]
        self._link.attempts = np.concatenate(attempts)
        self._clock += self._optics.round_trip_seconds  # the exchange in which the server says what it lacks
        return super().listen(wanted)

    def measure_several(self, vertices: Sequence[int], angles: Planes) -> tuple[Planes, Planes | None]:
        self._clock += self._optics.round_trip_seconds
        for vertex in vertices:
            for other in self.setup.graph.neighbours[vertex]:
                if self._place[other] > self._place[vertex]:
                    self._entangle([vertex, other])
        # An X before a measurement negates its angle, and a Z inverts its bit.
        mirrored = np.stack([negate(own, self._x[vertex]) for vertex, own in zip(vertices, angles, strict=True)])
        bits, _ = super().measure_several(vertices, mirrored)
        for plane, vertex in zip(bits, vertices, strict=True):
            plane ^= self._z[vertex] ^ self._dephased(vertex)
        return bits ^ self._coins(self._optics.readout_error, *bits.shape), None

    def _entangle(self, pair: list[int]) -> None:
        self._z[pair] ^= self._x[pair[::-1]]
        struck = self._coins(16 / 15 * self._optics.gate_error, self._x.shape[1])
        x, z = self._coins(0.5, 2, 2, struck.size) & struck
        self._x[pair] ^= x
        self._z[pair] ^= z

    def _dephased(self, vertex: int) -> Planes:
        """The rounds in which its wait has put a Z on the qubit. That commutes with every gate."""
        waited = self._clock - self._heralded_at.pop(vertex)
        return pack_planes(
            2 * self.setup.random.random(self.rounds) < -np.expm1(-waited / self._optics.coherence_seconds)
        )
