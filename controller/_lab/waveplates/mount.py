"""One wave plate on an Elliptec rotation mount: what the mount is, how it is made ready, and moves that may fail."""

from __future__ import annotations

import time
from contextlib import suppress

from ....link._errors import InputError, SessionLostError
from .bus import LONGEST_MOVE_SECONDS, TRIES, Bus, protocol, status
from .settings import Plate

MOST_DUTY = 0.4  # the manual's share of the time that a mount may be moving
_MARGIN = 1.15  # on a measured move
_ROTATION_MOUNTS = (14, 16, 18, 21)
_MOST_MISS_DEGREES = 0.1
_CLEARANCE_DEGREES = 5.0


def sleep_until(moment: float) -> None:
    """Waits for that time of `time.perf_counter`."""
    time.sleep(max(0.0, moment - time.perf_counter()))


class Mount:
    """Turns a plate's fast axis to between 0° and `span_degrees` from horizontal.

    Attributes:
        move_seconds: The time to allow for its longest move, once `get_ready` has measured that.
        trouble: Why the latest move failed. It never quotes a position.
    """

    def __init__(self, bus: Bus, plate: Plate, span_degrees: float) -> None:
        self.move_seconds = LONGEST_MOVE_SECONDS
        self.trouble = ""
        self._name = f"{bus.name}: mount {plate.address}"
        self._bus, self._plate, self._span_degrees = bus, plate, span_degrees
        self._pulses_a_turn = self._identify()
        # A mount goes the long way round rather than pass its own 0°. Half a turn leaves a plate the same, so there
        # is always a copy of the span that is clear of it.
        lowest = plate.zero_degrees - span_degrees * plate.reversed
        self._zero_degrees = plate.zero_degrees - (lowest - _CLEARANCE_DEGREES) // 180 * 180

    def require_resolution(self, angle_bits: int, file: str) -> None:
        """Refuses a grid of phases finer than it can set as a half-wave plate, whose quarter turn is a whole one."""
        if angle_bits > (most := (self._pulses_a_turn // 4).bit_length() - 1):
            raise InputError(f"{file}: angle_bits: the half-wave plate's mount resolves {most} at most")

    def get_ready(self) -> None:
        """Homes it, and times its longest move. That takes the same time from wherever a crash left it."""
        self._home()
        for _ in range(TRIES):
            seconds = [self._time_move(axis) for axis in (0, self._span_degrees, 0)]
            if all(seconds):
                self.move_seconds = _MARGIN * max(seconds[1:])
                return
        raise self.failure("keeps failing its trial moves")

    def start(self, axis_degrees: float) -> None:
        """Sets it moving, and does not wait."""
        self._bus.send(self._plate.address, "ma", protocol.encode_long(self._pulses(axis_degrees)))

    def move(self, axis_degrees: float) -> bool:
        """Moves it, and says whether it reported within `move_seconds` that it had arrived."""
        give_up_at = time.perf_counter() + self.move_seconds
        self.start(axis_degrees)
        return self._arrives(self._pulses(axis_degrees), give_up_at)

    def is_at(self, axis_degrees: float, seconds: float) -> bool:
        """Asks where it is, and waits so long for the right answer."""
        give_up_at = time.perf_counter() + seconds
        self._bus.send(self._plate.address, "gp")
        return self._arrives(self._pulses(axis_degrees), give_up_at)

    def failure(self, what: str) -> SessionLostError:
        """The error for a mount that did that."""
        return SessionLostError(f"{self._name} {what}; check that it turns freely, and its power and cable")

    def _pulses(self, axis_degrees: float) -> int:
        reading = self._zero_degrees + (-axis_degrees if self._plate.reversed else axis_degrees)
        return round(reading / 360 * self._pulses_a_turn)

    def _arrives(self, target: int | None, give_up_at: float) -> bool:
        self.trouble = "gave no readable answer in time"
        # The wrong reply may be a late one to an earlier move, so listen on.
        for reply in self._bus.replies(self._plate.address, give_up_at - time.perf_counter()):
            with suppress(ValueError):
                if reply.command == "PO":
                    # Nothing has a checksum, so this also catches a garbled command.
                    miss = 0 if target is None else abs(protocol.decode_long(reply.data) - target)
                    if miss * 360 <= _MOST_MISS_DEGREES * self._pulses_a_turn:
                        return True
                    self.trouble = "stopped short of its angle"
                elif reply.command == "GS" and (code := reply.as_status_code()) != status.StatusCode.BUSY:
                    if code:
                        self.trouble = f"reported status {code} ({status.describe(code).lower()})"
                    else:
                        self._bus.send(self._plate.address, "gp")
        return False

    def _home(self) -> None:
        for _ in range(TRIES):
            due = time.perf_counter() + LONGEST_MOVE_SECONDS
            self._bus.send(self._plate.address, "ho", "0")
            homed = self._arrives(None, due)
            sleep_until(due)
            if homed:
                return
            time.sleep(LONGEST_MOVE_SECONDS / MOST_DUTY)
        raise self.failure(f"{self.trouble} while homing")

    def _time_move(self, axis_degrees: float) -> float:
        """How long a move took, or 0 if it failed. The mount then rests."""
        started = time.perf_counter()
        arrived = self.move(axis_degrees)
        seconds = time.perf_counter() - started
        sleep_until(started + seconds / MOST_DUTY)
        return seconds if arrived else 0.0

    def _identify(self) -> int:
        if not (info := self._bus.identify(self._plate.address)):
            raise SessionLostError(
                f"{self._name} does not say what it is; check its power, and that this is the mounts' port. New mounts "
                "all have the address 0, and `vbpec mount` changes it"
            )
        if info.ell_type not in _ROTATION_MOUNTS:
            known = ", ".join(f"ELL{model}" for model in _ROTATION_MOUNTS)
            raise InputError(f"{self._name} is an ELL{info.ell_type}, and not one of {known}")
        return int(info.pulses_per_unit)
