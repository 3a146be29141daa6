"""A source of qubits made of two wave plates on Thorlabs Elliptec mounts.

Horizontal light, which is |0⟩, passes the half-wave plate and then the quarter-wave plate. A move's time depends on
its distance, and so on the secrets. Everything that the server can time therefore happens at the end of a slot.
"""

from __future__ import annotations

import time
from contextlib import ExitStack, closing, suppress

from ....link._device.emitter import Emitter
from ....link._errors import InputError, LinkError, SessionLostError
from ....link._transports.serial_port import port_faults
from ....link._warnings import warn
from ....link._wire.messages import Prepare
from ....link._wire.planes import planes_from, unpack_numbers
from .bus import TRIES, Bus
from .mount import MOST_DUTY, Mount, sleep_until
from .settings import SourceBench
from .trigger import Trigger

_CAPACITY = 64
_SPARE_SECONDS = 0.05  # in a slot, for the computer's own delays


def plate_degrees(state: int, angle_bits: int) -> tuple[float, float]:
    """The fast axes of the half- and the quarter-wave plate, for a state as Prepare numbers it."""
    pole, angle = divmod(state, 1 << angle_bits)
    if pole:
        return 45.0 * (angle >> (angle_bits - 1)), 0.0
    return (22.5 + 90 * angle / (1 << angle_bits)) % 90, 45.0  # 90° more changes only the global phase


class WavePlates(Emitter):
    """Sets each state, and pulses the trigger at the end of its slot. The trigger may outlive a start that fails."""

    def __init__(self, bench: SourceBench, trigger: Trigger | None = None) -> None:
        self._bench, self._trigger = bench, trigger or Trigger(bench.trigger)
        # After a crash the plates hold a secret state. An active-high gate shines until its port is open, and the
        # other kind may flash as the port opens.
        if bench.trigger.active_high:
            self._trigger.open()
        with ExitStack() as stack, port_faults(bench.port):
            bus = stack.enter_context(closing(Bus(bench.port)))
            self._mounts = Mount(bus, bench.half, span_degrees=90), Mount(bus, bench.quarter, span_degrees=45)
            self._mounts[0].require_resolution(bench.angle_bits, bench.file)
            for mount in self._mounts:
                mount.get_ready()
            self._plan_slot()
            self._trigger.open()
            self._open_bus = stack.pop_all()
        super().__init__(_CAPACITY, bench.angle_bits, self.slot_seconds)

    def emit(self, request: Prepare) -> None:
        states = unpack_numbers(planes_from(request.states, request.angle_bits + 1), request.qubits)
        due = time.perf_counter()
        for state in states.tolist():
            due += self.slot_seconds
            self._turn_by(due, plate_degrees(state, request.angle_bits))
            self._trigger.pulse()

    def close(self) -> None:
        """Parks the plates, so that they do not keep the last secret state. Until then the gate is held shut."""
        with suppress(LinkError), port_faults(self._bench.port), self._open_bus:
            if not self._bench.trigger.active_high:
                self._trigger.close()
            self._turn_by(time.perf_counter() + self.slot_seconds, (0.0, 0.0))
            self._trigger.close()

    def _turn_by(self, due: float, degrees: tuple[float, float]) -> None:
        """Moves both plates, and returns or raises at `due`. A lost session voids the batch, but not the run."""
        spare_moves = self._spare_moves
        try:
            with port_faults(self._bench.port):
                for mount, axis in zip(self._mounts, degrees, strict=True):
                    while not mount.move(axis):
                        if not spare_moves:
                            raise mount.failure(f"{mount.trouble}, so nothing was sent")
                        spare_moves -= 1
            if time.perf_counter() > due:
                raise SessionLostError("the plates missed their slot, so nothing was sent; raise slot_seconds")
        finally:
            sleep_until(due)

    def _plan_slot(self) -> None:
        """Sizes the slot for the worst case alone: resting only after long moves would tell them apart."""
        asked, longest = self._bench.slot_seconds, max(mount.move_seconds for mount in self._mounts)
        moves = sum(mount.move_seconds for mount in self._mounts) + self._bench.trigger.pulse_seconds
        safe = max(moves + longest, longest / MOST_DUTY) + _SPARE_SECONDS
        place, advice = f"{self._bench.file}: slot_seconds", f"{safe + 0.05:.1f}"  # rounded up
        if asked < moves:
            raise InputError(f"{place}: {asked:g} is shorter than the plates' longest moves, {moves:.2f}; use {advice}")
        if asked < safe:
            reason = "leaves no time to repeat a failed move and to let the mounts cool"
            warn(f"{place}: {asked:g} {reason}, so each slot takes {advice}")
        self.slot_seconds = asked if asked >= safe else float(advice)
        self._spare_moves = min(int((self.slot_seconds - moves) / longest), TRIES)
