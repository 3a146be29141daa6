"""The transport over a serial port, or anything else that pyserial opens."""

from __future__ import annotations

import errno
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import serial

from .._errors import InputError, SessionLostError
from .network import parse_address

# pyserial lets all of these through when a cable is pulled.
if sys.platform == "win32":
    _PORT_ERRORS: tuple[type[Exception], ...] = (OSError,)
else:
    import termios

    _PORT_ERRORS = (OSError, termios.error)

_POLL_SECONDS = 0.01
_CHUNK_BYTES = 1 << 16
_USUAL_CAUSES = {
    errno.ENOENT: "could not open port: No such file or directory; check its name and its cable",
    errno.EACCES: "could not open port: Permission denied; join the group that owns it, often `dialout`",
    errno.EBUSY: "could not open port: Device or resource busy; close the other program that uses it",
    errno.EAGAIN: "Could not exclusively lock port; close the other program that uses it",
}


def _port_fault(name: str, error: Exception) -> SessionLostError:
    cause = _USUAL_CAUSES.get(getattr(error, "errno", 0)) or getattr(error, "strerror", None) or error
    return SessionLostError(f"{name}: {cause}")


@contextmanager
def port_faults(name: str) -> Iterator[None]:
    """Turns any failure of that port into a lost link, which is worth trying again."""
    try:
        yield
    except _PORT_ERRORS as error:
        raise _port_fault(name, error) from None


def open_port(name: str, baud: int, timeout: float, lines_low: bool = False) -> serial.Serial:
    try:
        if remote := re.match(r"(?:rfc2217|socket)://([^?/]*)", name, re.IGNORECASE):
            parse_address(remote[1])  # pyserial would take a malformed one for a link that is down
        port = serial.serial_for_url(name, baudrate=baud, timeout=timeout, exclusive=True, do_not_open=True)
        if lines_low:
            port.rts = port.dtr = False
        port.open()
    except _PORT_ERRORS as error:
        raise _port_fault(name, error) from None
    except Exception as error:  # each kind of URL has its own parser, and its own errors
        raise InputError(f"{name}: not a serial port or a pyserial URL, or not at this baud rate: {error}") from None
    # FTDI chips otherwise hold each reply for 16 ms; other ports have no such mode.
    with suppress(ValueError, AttributeError, NotImplementedError, *_PORT_ERRORS):
        port.set_low_latency_mode(True)  # type: ignore[attr-defined,unused-ignore]
    return port


class SerialTransport:
    def __init__(self, name: str, baud: int) -> None:
        self._port = open_port(name, baud, _POLL_SECONDS)
        self._name = name
        # RFC 2217 ports refuse a time-out for writing; their socket has one of its own.
        self._times_writes = not name.lower().startswith("rfc2217://")
        self.seconds_a_byte = 10 / baud

    def send(self, data: bytes, timeout: float) -> None:
        with port_faults(self._name):
            # Each change of a time-out sets the whole port up again.
            if self._times_writes and (self._port.write_timeout or 0) < timeout:
                self._port.write_timeout = timeout
            self._port.write(data)

    def receive(self, timeout: float) -> bytes:
        with port_faults(self._name):
            for _ in range(1 + int(timeout / _POLL_SECONDS)):
                if first := self._port.read(1):
                    return first + self._port.read(min(self._port.in_waiting, _CHUNK_BYTES))
        return b""

    def close(self) -> None:
        with suppress(*_PORT_ERRORS):
            self._port.close()
