"""One wave plate on an Elliptec rotation mount: what the mount is, and single moves that may fail."""

from __future__ import annotations

import logging
import time
from contextlib import suppress
from typing import TypeAlias

from ....link._errors import InputError, SessionLostError
from ....link._extras import needs_extra
from .settings import Plate

try:
    import tl_elliptec
    from tl_elliptec.protocol import decode_long, encode_long
except ImportError:
    raise InputError(f"the wave-plate driver {needs_extra('elliptec')}") from None

# The library logs every command and reply at level DEBUG, and a plate's position is a secret state.
logging.getLogger("tl_elliptec.bus").addFilter(lambda record: record.levelno > logging.DEBUG)

Bus: TypeAlias = tl_elliptec.ElliptecBus

TRIES = 3  # at start-up, where no secret is at stake
_ROTATION_MOUNTS = (14, 16, 18, 21)
_MOST_MISS_DEGREES = 0.1
_CLEARANCE_DEGREES = 5.0
_ANSWER_SECONDS = 1.0


class Mount:
    def __init__(self, bus: Bus, plate: Plate, span_degrees: float) -> None:
        """The plate's axis will stay between 0° and `span_degrees`."""
        self.name = f"mount {plate.address}"
        self.span_degrees = span_degrees
        self.trouble = ""  # why the latest move failed; it never quotes a position
        self._bus = bus
        self._plate = plate
        self.pulses_a_turn = self._identify()
        # A mount goes the long way round rather than pass its own 0°. Half a turn leaves a plate the same, so there
        # is always a copy of the span that is clear of it.
        lowest = plate.zero_degrees - span_degrees * plate.reversed
        self._zero_degrees = plate.zero_degrees - (lowest - _CLEARANCE_DEGREES) // 180 * 180

    def home(self, seconds: float) -> bool:
        return self._command("ho", "0", None, seconds)

    def move(self, axis_degrees: float, seconds: float) -> bool:
        """Whether the mount said, within that time, that it had arrived."""
        reading = self._zero_degrees + (-axis_degrees if self._plate.reversed else axis_degrees)
        target = round(reading / 360 * self.pulses_a_turn)
        return self._command("ma", encode_long(target), target, seconds)

    def _command(self, command: str, data: str, target: int | None, seconds: float) -> bool:
        address, give_up_at = self._plate.address, time.perf_counter() + seconds
        self.trouble = "gave no readable answer in time"
        self._bus.send(address, command, data)
        # The wrong reply may be a late one to an earlier move, so listen on.
        while (left := give_up_at - time.perf_counter()) > 0:
            with suppress(tl_elliptec.ElliptecError, ValueError):
                reply = self._bus.read_reply(left)
                if reply.address != address:
                    continue
                if reply.command == "PO":
                    # Nothing has a checksum, so this also catches a garbled command.
                    miss = 0 if target is None else abs(decode_long(reply.data) - target)
                    if miss * 360 <= _MOST_MISS_DEGREES * self.pulses_a_turn:
                        return True
                    self.trouble = "stopped short of its angle"
                elif reply.command == "GS" and (status := reply.as_status_code()) != tl_elliptec.StatusCode.BUSY:
                    if status:
                        self.trouble = f"reported status {status} ({tl_elliptec.status.describe(status).lower()})"
                    else:
                        self._bus.send(address, "gp")
        return False

    def _identify(self) -> int:
        """A garbled number of pulses would spoil every angle, so the same answer must come twice."""
        heard = set()
        for _ in range(TRIES + 1):
            with suppress(tl_elliptec.ElliptecError, ValueError):
                reply = self._bus.request(self._plate.address, "in", timeout=_ANSWER_SECONDS)
                info = tl_elliptec.DeviceInfo.from_reply(reply)
                if reply.command == "IN" and info.pulses_per_unit and reply.data in heard:
                    break
                heard.add(reply.data)
        else:
            raise SessionLostError(
                f"{self._bus.port_name}: {self.name} does not say what it is; check its address and its power, and "
                "that this is the mounts' port"
            )
        if info.ell_type not in _ROTATION_MOUNTS:
            known = ", ".join(f"ELL{model}" for model in _ROTATION_MOUNTS)
            raise InputError(f"{self._bus.port_name}: {self.name} is an ELL{info.ell_type}, and not one of {known}")
        return int(info.pulses_per_unit)
