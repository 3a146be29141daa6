"""The line of a serial port that lets a wave-plate source's light out."""

from __future__ import annotations

import time
from contextlib import suppress

import serial

from ....link._errors import SessionLostError
from ....link._transports.serial_port import open_port, port_faults
from .settings import TriggerLine


class Trigger:
    """Pulses the line. A TTL adapter's line is high while it is released, and low while it is asserted."""

    def __init__(self, settings: TriggerLine) -> None:
        self._settings = settings
        self._port: serial.Serial | None = None

    def open(self) -> None:
        """Opens the port, unless it is open, and shuts the gate."""
        if self._port is None:
            self._port = open_port(self._settings.port, 9600, 0, lines_low=True)
            if self._settings.active_high:
                self._set(lit=False)

    def pulse(self) -> None:
        """Lets out one pulse of light."""
        if self._settings.line == "txd":
            assert self._port
            with port_faults(self._settings.port):
                self._port.write(b"\0")
            return
        self._set(lit=True)
        try:
            time.sleep(self._settings.pulse_seconds)
        finally:
            self._set(lit=False)

    def close(self) -> None:
        """Releases the line, which opens an active-high gate."""
        port, self._port = self._port, None
        with suppress(SessionLostError), port_faults(self._settings.port):
            if port:
                port.close()

    def _set(self, *, lit: bool) -> None:
        try:
            with port_faults(self._settings.port):
                setattr(self._port, self._settings.line, lit != self._settings.active_high)
        except SessionLostError:
            self.close()  # so that the next start opens it anew
            raise
