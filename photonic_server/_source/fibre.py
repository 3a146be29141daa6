"""The stand-in for the quantum channel: states or bases go from a mock to the simulator's physics alone."""

from __future__ import annotations

import threading
from collections.abc import Callable
from functools import cached_property

import numpy as np

from ...link._device.emitter import well_formed
from ...link._errors import LinkError, MalformedError, SessionLostError
from ...link._wire.messages import Analyse, Analysing, Clicks, Prepare
from ...link._wire.peer import random_id
from ...link._wire.planes import Planes, full_plane, pack_planes, plane_bytes, planes_from, unpack_planes

_MOST_DARK_WINDOWS = 3

# From the bases of some qubits of a list, the first one's place and their number: the attempts that they take, the
# clicks, and the states that the server is left with.
Steer = Callable[[Planes, int, int], tuple[int, Planes, Planes]]


class Window:
    """The pulses due under one tag: the angle_bits + 1 planes of their `states`, and a plane of those that `came`."""

    def __init__(self, qubits: int, angle_bits: int, steer: Steer | None = None) -> None:
        self.tag = random_id()
        self._steer = steer
        self.qubits = qubits
        self.angle_bits = angle_bits
        self.came: Planes = np.zeros(plane_bytes(qubits), np.uint8)
        self.received = 0

    @cached_property
    def states(self) -> Planes:
        return np.zeros((self.angle_bits + 1, self.came.size), np.uint8)

    def take(self, pulses: Prepare) -> bool:
        """False if they do not fit, or if one of them came before."""
        first, count = pulses.first, pulses.qubits
        if pulses.angle_bits != self.angle_bits or first + count > self.qubits or not well_formed(pulses):
            return False
        states, present = planes_from(pulses.states, self.angle_bits + 1), full_plane(count)
        if count == self.qubits and not self.received:
            self.states, self.came = states if states.flags.writeable else states.copy(), present
        elif not self._take_part(first, count, states, present):
            return False
        self.received += count
        return True

    def analyse(self, request: Analysing) -> Clicks:
        """Prepares the next qubits from afar, by measuring their photons in these bases."""
        first, count, bits = self.received, request.rounds, request.angle_bits
        fits = type(request) is Analyse and bits == self.angle_bits and 0 < count <= self.qubits - first
        if not (self._steer and fits and len(request.states) == (bits + 1) * plane_bytes(count)):
            raise MalformedError("an Analyse message that does not fit the photons that the server sends")
        attempts, clicks, states = self._steer(planes_from(request.states, bits + 1), first, count)
        self.take(Prepare(self.tag, first, count, bits, states.reshape(-1).data))
        return Clicks(attempts, clicks.tobytes())

    def _take_part(self, first: int, count: int, states: Planes, present: Planes) -> bool:
        if first % 8:
            shift = ((0, 0), (first % 8, 0))
            shifted = pack_planes(np.pad(unpack_planes(np.vstack((states, present)), count), shift))
            states, present = shifted[:-1], shifted[-1]
        place = slice(first // 8, first // 8 + len(present))
        if np.count_nonzero(self.came[place] & present):
            return False
        if first % 8 or count % 8:  # a byte may be shared with other pulses
            self.states[:, place] |= states & present
        else:
            self.states[:, place] = states
        self.came[place] |= present
        return True


class Fibre:
    """Takes a mock source's pulses to the window that awaits them, or a mock analyser's bases to a server's beam.

    `patience` is how many seconds a pulse may trail the device's word that it was sent.
    """

    def __init__(self, patience: float = 0.0) -> None:
        self.stray = 0
        self._patience = patience
        self._windows: dict[int, Window] = {}
        self._beams: dict[int, Callable[[Analysing], Clicks]] = {}
        self._changed = threading.Condition()

    def open(self, qubits: int, angle_bits: int, steer: Steer | None = None) -> Window:
        window = Window(qubits, angle_bits, steer)
        with self._changed:
            self._windows[window.tag] = window
        return window

    def deliver(self, pulses: Prepare) -> None:
        with self._changed:
            window = self._windows.get(pulses.tag)
            if window is None or not window.take(pulses):
                self.stray += pulses.qubits
            self._changed.notify_all()

    def close(self, window: Window, wait: bool = True) -> None:
        with self._changed:
            if wait and window.received < window.qubits:
                self._changed.wait_for(lambda: window.received == window.qubits, self._patience)
            self._windows.pop(window.tag, None)

    def start_beam(self, beam: Callable[[Analysing], Clicks]) -> int:
        """Starts a beam of graph states, given as what an analyser would find in it. Returns its tag."""
        tag = random_id()
        self._beams[tag] = beam
        return tag

    def stop_beam(self, tag: int) -> None:
        """Stops that beam, if it is shining."""
        self._beams.pop(tag, None)

    def analyse(self, request: Analysing) -> Clicks:
        """The clicks that these bases give, in the beam or the window that the request names."""
        if beam := self._beams.get(request.tag):
            return beam(request)
        with self._changed:
            if window := self._windows.get(request.tag):
                return window.analyse(request)
        raise SessionLostError("no photons arrive on the fibre; is the mock connected to this server's fibre port?")


class Receiver:
    """One machine's end of the fibre, with a window open or none."""

    def __init__(self, fibre: Fibre, angle_bits: int) -> None:
        self._fibre, self._angle_bits = fibre, angle_bits
        self.window: Window | None = None
        self._dark_windows = 0

    def open(self, qubits: int, steer: Steer | None = None) -> int:
        """Returns the new window's tag."""
        self.close()
        self.window = self._fibre.open(qubits, self._angle_bits, steer)
        return self.window.tag

    def take(self) -> Window:
        """Closes the window, once its pulses are in."""
        window, self.window = self.window, None
        if window is None:
            raise LinkError("no pulses were expected: its back end must call listen() before it collects them")
        self._fibre.close(window)
        self._dark_windows = 0 if window.received else self._dark_windows + 1
        if self._dark_windows >= _MOST_DARK_WINDOWS:
            raise LinkError("nothing arrives on the fibre; is the device connected to this server's fibre port?")
        return window

    def close(self) -> None:
        if self.window:
            self._fibre.close(self.window, wait=False)
            self.window = None
