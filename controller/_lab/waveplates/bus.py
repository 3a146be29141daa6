"""The serial line that Elliptec mounts share.

`tl_elliptec` makes and reads the frames. Its own bus is not used: that logs every position, which is a secret, and sets
the port's time-out for every byte, which can corrupt an FTDI adapter's traffic on Windows.
"""

from __future__ import annotations

import time
from collections.abc import Iterator
from contextlib import suppress

from ....link._errors import InputError, LinkError
from ....link._extras import needs_extra
from ....link._transports.serial_port import open_port

try:
    from tl_elliptec import DeviceInfo, protocol, status
    from tl_elliptec.bus import Reply
except ImportError:
    raise InputError(f"the wave-plate driver {needs_extra('elliptec')}") from None

__all__ = ["TRIES", "Bus", "protocol", "status"]

TRIES = 3  # at start-up, where no secret is at stake
LONGEST_MOVE_SECONDS = 2.6  # a whole turn takes about one, and a jammed mount says so after 2.5
_BAUD = 9600
_POLL_SECONDS = 0.02
_ANSWER_SECONDS = 0.3  # the longest reply takes 0.04 on the line
_SAVE_SECONDS = 2.0  # to write a mount's memory


class Bus:
    """One open port, whose settings never change."""

    def __init__(self, port: str) -> None:
        if "://" in port:
            raise InputError(f"{port}: the mounts' commands are secret, so they need a serial port and not a URL")
        self.name = port
        self._port = open_port(port, _BAUD, _POLL_SECONDS)
        self._unread = b""

    def send(self, address: str, command: str, data: str = "") -> None:
        """Returns when the command has left."""
        self._port.write(protocol.build_message(address, command, data) + protocol.LINE_TERMINATOR)
        self._port.flush()

    def replies(self, address: str, seconds: float) -> Iterator[Reply]:
        """What one mount says in so long. Others' replies and unreadable lines are passed over."""
        give_up_at = time.perf_counter() + seconds
        while (left := give_up_at - time.perf_counter()) > 0:
            if left < _POLL_SECONDS and not self._port.in_waiting:
                time.sleep(min(left, _POLL_SECONDS / 10))  # a read could outlast the time
            else:
                self._unread += self._port.read(self._port.in_waiting or 1)
            while b"\n" in self._unread:
                line, _, self._unread = self._unread.partition(b"\n")
                try:
                    reply = Reply(*protocol.parse_message(line), line)
                except ValueError:
                    continue
                if reply.address == address:
                    yield reply

    def discard_input(self) -> None:
        """Forgets all that has been said so far."""
        self._port.reset_input_buffer()
        self._unread = b""

    def identify(self, address: str) -> DeviceInfo | None:
        """What is at that address. A garbled number of pulses would spoil every angle, so it must be heard twice."""
        heard = set()
        for _ in range(TRIES + round(LONGEST_MOVE_SECONDS / _ANSWER_SECONDS)):  # it is deaf until a move has ended
            if reply := self._ask(address, "in", "IN", _ANSWER_SECONDS):
                with suppress(ValueError):
                    if (info := DeviceInfo.from_reply(reply)).pulses_per_unit and reply.data in heard:
                        return info
                heard.add(reply.data)
        return None

    def answers(self, address: str) -> bool:
        """Whether anything is at that address, even two mounts that garble each other."""
        self.discard_input()
        self.send(address, "in")
        time.sleep(_ANSWER_SECONDS)
        return bool(self._port.in_waiting)

    def change_address(self, old: str, new: str) -> None:
        """Gives a mount another address, which it keeps when the power is off."""
        self.send(old, "ca", new)
        next(self.replies(new, _ANSWER_SECONDS), None)
        if not self.identify(new):
            raise LinkError(f"{self.name}: mount {old} did not take the address {new}")
        saved = self._ask(new, "us", "GS", _SAVE_SECONDS)
        if not saved or saved.data != "00":
            raise LinkError(f"{self.name}: mount {new} did not save its address; switch it off and on, and try again")

    def close(self) -> None:
        self._port.close()

    def _ask(self, address: str, command: str, answer: str, seconds: float) -> Reply | None:
        self.discard_input()
        self.send(address, command)
        return next((reply for reply in self.replies(address, seconds) if reply.command == answer), None)
