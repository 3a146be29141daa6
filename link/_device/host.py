"""The host's end of a device's link, which knows how long the qubits take to leave."""

from __future__ import annotations

import time

from .._limits import MAX_SLOT_SECONDS
from .._wire.host import Link
from .._wire.messages import Emitted, Info, Prepare

_SLOWEST_CLOCK = 1.25  # times the stated slot; an external clock may be a little slow


def slot_seconds(device: Info) -> float:
    """The time that a device says it takes for each slot, as far as it is believed."""
    return min(device.slot_microseconds / 1e6, MAX_SLOT_SECONDS)


class DeviceLink(Link):
    """A device may answer a Prepare that is over half full before its qubits have left, so that no gap follows."""

    slot_seconds = 0.0
    _capacity = _handed_over = _unsent = 0

    def open(self, seeded: bool = False, token: bytes = b"") -> Info:
        info = super().open(seeded, token)
        self.slot_seconds = slot_seconds(info)
        self._capacity, self._handed_over, self._unsent = info.capacity, info.emitted, 0
        return info

    def prepare(self, request: Prepare) -> Emitted:
        reply = self.call(request, Emitted, busy=(self._unsent + request.qubits) * self.slot_seconds)
        self._handed_over += request.qubits
        behind = self._handed_over - reply.total if 2 * request.qubits > self._capacity else 0
        self._unsent = max(0, min(behind, 2 * self._capacity))
        return reply

    def wait_until_sent(self) -> None:
        if not self._unsent:
            return
        until = time.perf_counter() + self._unsent * self.slot_seconds * _SLOWEST_CLOCK
        self._unsent = 0
        # Listening rather than sleeping, to notice an unplug.
        while self._transport and (left := until - time.perf_counter()) > 0:
            self._transport.receive(left)
