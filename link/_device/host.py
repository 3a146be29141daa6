"""The host's end of a device's link, which knows how long the qubits take to leave."""

from __future__ import annotations

import time
import warnings

from .._limits import MAX_SLOT_SECONDS
from .._wire.host import Link
from .._wire.messages import Emitted, Info, Prepare

_SLOWEST_CLOCK = 1.25  # times the stated slot; an external clock may be a little slow
_JITTER_SECONDS = 0.05  # by which replies may be late in all, with no gap behind it
_JITTER_SHARE = 0.005  # the same, of the time spent sending


def slot_seconds(device: Info) -> float:
    """The time that a device says it takes for each slot, as far as it is believed."""
    return min(device.slot_microseconds / 1e6, MAX_SLOT_SECONDS)


class DeviceLink(Link):
    """A device may answer a Prepare that is over half full before its qubits have left, so that no gap follows."""

    slot_seconds = 0.0
    _capacity = _handed_over = _unsent = 0
    _answered_at = _gap_seconds = 0.0
    _warned_of_gaps = False

    def open(self, seeded: bool = False, token: bytes = b"") -> Info:
        info = super().open(seeded, token)
        self.slot_seconds = slot_seconds(info)
        self._capacity, self._handed_over, self._unsent = info.capacity, info.emitted, 0
        return info

    def prepare(self, request: Prepare) -> Emitted:
        reply = self.call(request, Emitted, busy=(self._unsent + request.qubits) * self.slot_seconds)
        self._handed_over += request.qubits
        behind = self._handed_over - reply.total if 2 * request.qubits > self._capacity else 0
        if self._unsent and behind > 0 and request.first:
            self._watch_for_gaps(time.perf_counter() - self._answered_at, self._unsent * self.slot_seconds)
        self._unsent, self._answered_at = max(0, min(behind, 2 * self._capacity)), time.perf_counter()
        return reply

    def _watch_for_gaps(self, between_replies: float, sending: float) -> None:
        """A command is answered as its qubits start to leave, so replies come further apart only if it stood idle."""
        self._gap_seconds = max(0.0, self._gap_seconds + between_replies - (1 + _JITTER_SHARE) * sending)
        if self._gap_seconds > _JITTER_SECONDS and not self._warned_of_gaps:
            self._warned_of_gaps = True
            advice = "on Windows and macOS, lower the USB adapter's latency timer by hand; or raise --baud, or the slot"
            warnings.warn(f"commands reach the device too late, so its blocks have gaps; {advice}", stacklevel=1)

    def wait_until_sent(self) -> None:
        if not self._unsent:
            return
        until = time.perf_counter() + self._unsent * self.slot_seconds * _SLOWEST_CLOCK
        self._unsent = 0
        # Listening rather than sleeping, to notice an unplug.
        while self._transport and (left := until - time.perf_counter()) > 0:
            self._transport.receive(left)
