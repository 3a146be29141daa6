"""A preparation device of two wave plates on Thorlabs Elliptec mounts. It has met no real hardware.

Horizontal light, which is |0⟩, passes the half-wave plate and then the quarter-wave plate. A move's time depends on
its distance, and so on the secrets. Everything that the server can time therefore happens at the end of a slot.
"""

from __future__ import annotations

import time
import warnings
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path

from ....link._device.emitter import Emitter
from ....link._errors import InputError, LinkError, SessionLostError
from ....link._transports.in_process import InProcess
from ....link._transports.serial_port import open_port, port_faults
from ....link._wire.messages import Prepare
from ....link._wire.planes import planes_from, unpack_numbers
from ....link._wire.transport import Transport
from .mount import TRIES, Bus, Mount
from .settings import Bench, read_bench

_CAPACITY = 64
_LONGEST_MOVE_SECONDS = 2.0  # a whole turn takes about one
_MARGIN = 1.15  # on a measured move
_MOST_DUTY = 0.4  # the manual's share of the time that a mount may be moving


def plate_degrees(state: int, angle_bits: int) -> tuple[float, float]:
    """The fast axes of the half- and the quarter-wave plate, for a state as Prepare numbers it."""
    pole, angle = divmod(state, 1 << angle_bits)
    if pole:
        return 45.0 * (angle >> (angle_bits - 1)), 0.0
    return (22.5 + 90 * angle / (1 << angle_bits)) % 90, 45.0  # 90° more changes only the global phase


def _sleep_until(moment: float) -> None:
    time.sleep(max(0.0, moment - time.perf_counter()))


class WavePlates(Emitter):
    def __init__(self, bench: Bench) -> None:
        self._bench = bench
        with ExitStack() as stack, port_faults(bench.port):
            bus = stack.enter_context(Bus(bench.port, serial_kwargs={"exclusive": True}))
            self._mounts = Mount(bus, bench.half, 90), Mount(bus, bench.quarter, 45)
            self._check_resolution()
            self._home()
            self._move_seconds = [_MARGIN * self._time_longest_move(mount) for mount in self._mounts]
            self._plan_slot()
            # Only now: opening a port may pulse its lines, and after a crash the plates held a secret state.
            self._trigger = stack.enter_context(open_port(bench.trigger_port, 9600, 0, lines_low=True))
            self._ports = stack.pop_all()
        super().__init__(_CAPACITY, bench.angle_bits, self.slot_seconds)

    def emit(self, request: Prepare) -> None:
        states = unpack_numbers(planes_from(request.states, request.angle_bits + 1), request.qubits)
        due = time.perf_counter()
        for state in states.tolist():
            due += self.slot_seconds
            with port_faults(self._bench.port):
                self._turn_by(due, plate_degrees(state, request.angle_bits))
            with port_faults(self._bench.trigger_port):
                self._pulse()

    def close(self) -> None:
        """Parks the plates, so that they do not keep the last secret state."""
        with self._ports, suppress(LinkError), port_faults(self._bench.port):
            self._turn_by(time.perf_counter() + self.slot_seconds, (0.0, 0.0))

    def _turn_by(self, due: float, degrees: tuple[float, float]) -> None:
        """Returns or raises at `due`. A lost session voids the batch, and the run goes on from a new start-up."""
        spare_moves = self._spare_moves
        try:
            for mount, axis, seconds in zip(self._mounts, degrees, self._move_seconds, strict=True):
                while not mount.move(axis, seconds):
                    if not spare_moves:
                        raise self._failure(mount, f"{mount.trouble}, so nothing was sent")
                    spare_moves -= 1
            if time.perf_counter() > due:
                raise SessionLostError("the plates missed their slot, so nothing was sent; raise slot_seconds")
        finally:
            _sleep_until(due)

    def _pulse(self) -> None:
        line = self._bench.trigger_line
        if line == "txd":
            self._trigger.write(b"\0")
            return
        setattr(self._trigger, line, True)
        try:
            time.sleep(self._bench.pulse_seconds)
        finally:
            setattr(self._trigger, line, False)

    def _check_resolution(self) -> None:
        pulses = self._mounts[0].pulses_a_turn // 4  # a quarter turn of the half-wave plate is a whole one of phase
        if 1 << self._bench.angle_bits > pulses:
            most = pulses.bit_length() - 1
            raise InputError(f"{self._bench.file}: angle_bits: the half-wave plate's mount resolves {most} at most")

    def _home(self) -> None:
        """It takes the same time from wherever a crash left the plates, and each mount rests while the other turns."""
        for mount in self._mounts:
            for _ in range(TRIES):
                due = time.perf_counter() + _LONGEST_MOVE_SECONDS
                homed = mount.home(_LONGEST_MOVE_SECONDS)
                _sleep_until(due)
                if homed:
                    break
                time.sleep(_LONGEST_MOVE_SECONDS / _MOST_DUTY)
            else:
                raise self._failure(mount, f"{mount.trouble} while homing")

    def _time_longest_move(self, mount: Mount) -> float:
        """From one end of its span to the other, both ways."""
        for _ in range(TRIES):
            seconds = [self._time_move(mount, axis) for axis in (0, mount.span_degrees, 0)]
            if all(seconds):
                return max(seconds[1:])
        raise self._failure(mount, "keeps failing its trial moves")

    def _time_move(self, mount: Mount, axis: float) -> float:
        """0 if it failed."""
        started = time.perf_counter()
        arrived = mount.move(axis, _LONGEST_MOVE_SECONDS)
        seconds = time.perf_counter() - started
        _sleep_until(started + seconds / _MOST_DUTY)
        return seconds if arrived else 0.0

    def _plan_slot(self) -> None:
        """Rests on the worst case alone: resting only after long moves would tell them apart."""
        asked, longest = self._bench.slot_seconds, max(self._move_seconds)
        moves = sum(self._move_seconds) + self._bench.pulse_seconds
        safe = max(moves + longest, longest / _MOST_DUTY) + 0.05
        place, advice = f"{self._bench.file}: slot_seconds", f"{safe + 0.05:.1f}"
        if asked < moves:
            raise InputError(f"{place}: {asked:g} is shorter than the plates' longest moves, {moves:.2f}; use {advice}")
        if asked < safe:
            reason = "leaves no time to repeat a failed move and to let the mounts cool"
            warnings.warn(f"{place}: {asked:g} {reason}, so each slot takes {advice}", stacklevel=1)
        self.slot_seconds = asked if asked >= safe else float(advice)
        self._spare_moves = min(int((self.slot_seconds - moves) / longest), TRIES)

    def _failure(self, mount: Mount, what: str) -> SessionLostError:
        advice = "check that it turns freely, and its power and cable"
        return SessionLostError(f"{self._bench.port}: {mount.name} {what}; {advice}")


class _Driver(InProcess):
    def __init__(self, bench: Bench) -> None:
        self._plates = WavePlates(bench)
        super().__init__(self._plates)

    def close(self) -> None:
        self._plates.close()


def waveplate_connector(path: Path) -> Callable[[], Transport]:
    bench = read_bench(path)
    return lambda: _Driver(bench)
