"""What every simulated machine shares: it takes its qubits from the fibre."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ...cext._sim import ffi, lib
from ...link._wire.lists import count_chosen, file
from ...link._wire.planes import Planes, plane_bytes, unpack_numbers, unpack_planes
from .._source.fibre import Receiver, Window
from .backend import Backend, Photons, Setup
from .steered.photon_link import PhotonLink


class SimulatedBackend(Backend):
    """A `Backend` for a simulator of your own. It takes in the mock device's qubits, so you write `measure` alone.

    Start from `amplitudes`, and raise `capacity` if you can simulate several rounds at once. If it is `steered`,
    a mock analyser prepares the qubits, through a link with the loss and the detectors of `[simulator.optics]`.

    Args:
        setup: The job that a client has opened.
    """

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._receiver = Receiver(setup._fibre, setup.angle_bits)
        self._qubit_rounds = 0
        if setup.steered:
            self.steered, self._link = True, PhotonLink(setup)

    def begin(self, rounds: int) -> None:
        """Drop the batch in flight, if any, and make room for the qubits of so many `rounds`."""
        self.close()
        super().begin(rounds)
        # The states' angle planes, then whether each is a pole; each of them for every vertex.
        shape = self.setup.angle_bits + 1, self.setup.graph.vertices, plane_bytes(rounds)
        if rounds != self._qubit_rounds:
            self._qubits, self._qubit_rounds = np.zeros(shape, np.uint8), rounds
        self._arrived: Planes = np.zeros(shape[1:], np.uint8)

    def listen(self, wanted: Planes) -> int:
        """Await the `wanted` qubits on the fibre, and return the tag that the mock device must quote."""
        self._wanted = np.ascontiguousarray(wanted).reshape(self._arrived.shape)
        self._listed = count_chosen(self._wanted)
        if not self.steered:
            return self._receiver.open(self._listed)
        self._link.begin_list(self._wanted, self._listed)
        return self._receiver.open(self._listed, self._link.steer)

    def collect(self) -> Planes | None:
        """Take the qubits off the fibre, and return those that did not come, or None."""
        if self._receiver.window is None:
            return None
        window = self._receiver.take()
        complete = not self._lose(window) and window.received == window.qubits
        self._qubits = self._filed(window.states, window.qubits, self._qubits)
        if complete:
            self._arrived |= self._wanted
            return None
        self._arrived = self._filed(window.came[np.newaxis], window.qubits, self._arrived[np.newaxis])[0]
        missing = self._wanted & ~self._arrived
        return missing if np.count_nonzero(missing) else None

    def _filed(self, listed: Planes, count: int, whole: Planes) -> Planes:
        """`whole`, with planes that list the wanted qubits put in their places."""
        planes, vertices, size = whole.shape
        if self.setup.passive:
            lib.sim_split(
                ffi.from_buffer(listed), listed.shape[1], planes, vertices, self.rounds, ffi.from_buffer(whole)
            )
        elif count == 8 * vertices * size:  # every bit is a wanted qubit's, so all are in place already
            return listed.reshape(whole.shape)
        else:
            file(listed, self._wanted, whole)
        return whole

    def close(self) -> None:
        """Drop the batch in flight, and stop awaiting its qubits."""
        super().close()
        self._receiver.close()

    def amplitudes(self, vertex: int) -> NDArray[np.complex128]:
        """Give a qubit as the device prepared it, before any gate.

        Args:
            vertex: Whose qubit to give.

        Returns:
            For each round of the batch, a row with the amplitudes of |0⟩ and |1⟩.
        """
        bits = self.setup.angle_bits
        numbers = unpack_numbers(self._qubits[:bits, vertex], self.rounds)
        equator = np.stack([np.ones(self.rounds), np.exp(2j * math.pi * numbers / (1 << bits))], 1) / math.sqrt(2)
        poles = np.eye(2)[numbers >> (bits - 1)]
        is_pole = unpack_planes(self._qubits[bits, vertex], self.rounds)
        return np.asarray(np.where(is_pole[:, np.newaxis], poles, equator), np.complex128)

    def send_light(self, vertex: int, rounds: Planes, photons: Sequence[Photons]) -> None:
        """Replace the photons of that `vertex` in those `rounds` by a pulse of `photons`, at the next `listen`."""
        self._link.replace_light(vertex, rounds, photons)

    def _lose(self, window: Window) -> bool:
        """Clears `came` for each pulse lost on the way, and says whether any can be."""
        return self.steered and self._link.lose_silent(window)
