"""An analyser made of two wave plates a photon, on Thorlabs Elliptec mounts, and a lab's own time tagger.

Each photon passes its quarter-wave plate, then its half-wave plate, then a polarising splitter whose horizontal light,
which is |0⟩, goes to detector 0. A move's time depends on its distance, and so on the secrets. Listening therefore
starts a fixed time after the last round.
"""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing, suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ....link._device.analyser import Analyser
from ....link._device.bell import Angles, bell_rotation
from ....link._errors import InputError, LinkError
from ....link._limits import MAX_SLOT_SECONDS
from ....link._public.graph import Graph
from ....link._tags.first import Codes, find_first, has_uneven_delays
from ....link._transports.serial_port import port_faults
from ....link._users_code import FAILURES
from ....link._warnings import warn
from .bus import Bus
from .mount import MOST_DUTY, Mount, sleep_until
from .settings import AnalyserBench

_SPAN_DEGREES = 90
_TALK_SECONDS = 0.06  # for a question and its answer at 9600 baud, behind an adapter's 16 ms
_MOST_REPEATS = 8  # of a failed move: long enough for a jam to time out
_MOST_DARK_ROUNDS = 5  # in a row


def analyser_degrees(polar: Angles, phase: Angles) -> Angles:
    """The fast axes that send each state to detector 0, from 0° to 90°, along a new last axis: quarter, then half."""
    azimuth = np.degrees(np.arctan2(np.sin(polar) * np.cos(phase), np.cos(polar))) / 2
    ellipticity = np.degrees(np.arcsin(np.sin(polar) * np.sin(phase))) / 2
    # With either of its axes along the ellipse's, a quarter-wave plate makes the light linear.
    quarter_turns, quarter = np.divmod(azimuth, _SPAN_DEGREES)
    linear = azimuth - np.where(quarter_turns % 2, -ellipticity, ellipticity)
    return np.stack([quarter, linear / 2 % _SPAN_DEGREES], axis=-1)


class WavePlateAnalyser(Analyser):
    """Moves all the plates at once, and then has the tagger record until every photon has clicked together.

    Attributes:
        settle_seconds: From the end of one round to the start of listening in the next.
    """

    capacity = 64

    def __init__(self, bench: AnalyserBench, record: Callable[[float], Any]) -> None:
        self._bench, self._record = bench, record
        self._dark_rounds, self._warned = 0, False
        self._latest_tag = 0.0  # in any record so far. No record ends earlier than that
        with ExitStack() as stack, port_faults(bench.port):
            self._bus = stack.enter_context(closing(Bus(bench.port)))
            self._mounts = [Mount(self._bus, plate, _SPAN_DEGREES) for plate in bench.plates]
            for half_wave in self._mounts[1::2]:
                half_wave.require_resolution(bench.angle_bits, bench.file)
            for mount in self._mounts:
                mount.get_ready()
            self._move_seconds = max(mount.move_seconds for mount in self._mounts)
            self.settle_seconds = self._plan_settling()
            self._open_bus = stack.pop_all()
        self.angle_bits, self.dead_time, self.basis_error = bench.angle_bits, bench.dead_time, bench.basis_error
        self.round_seconds = min(self.settle_seconds + bench.listen_seconds, MAX_SLOT_SECONDS)

    def expect_graph(self, graph: Graph) -> None:
        file, photons = self._bench.file, len(self._bench.wiring.detectors)
        if graph.vertices != photons:
            raise InputError(f"{file}: has {photons} photons, and the job's graph has {graph.vertices} vertices")
        if self._bench.pair and not graph.edges:
            raise InputError(f"{file}: pair: a Bell pair is two vertices with an edge, and the job's graph has no edge")

    def measure(self, polar: Angles, phase: Angles) -> NDArray[np.uint8]:
        if self._bench.pair:
            polar, phase = bell_rotation(polar, phase, self._bench.pair, self._bench.pair_phase)
        if has_uneven_delays(self._bench.wiring) and not self._latest_tag:
            self._tags()  # only to learn how long a record is
        clicks = []
        for axes in analyser_degrees(polar, phase).reshape(len(polar), -1).tolist():
            self._settle_at(axes)
            clicks.append(self._listen())
        return np.array(clicks)

    def close(self) -> None:
        """Parks the plates, so that they do not keep the last secret bases."""
        with suppress(LinkError), port_faults(self._bench.port), self._open_bus:
            self._settle_at([0.0] * len(self._mounts))

    def _plan_settling(self) -> float:
        """Time for the longest move and one repeat, and for the mounts to cool."""
        moves = 2 * self._move_seconds + (len(self._mounts) + 1) * _TALK_SECONDS
        least, asked = math.ceil(10 * max(moves, self._move_seconds / MOST_DUTY)) / 10, self._bench.settle_seconds
        if asked and asked < least:
            reason = "leaves no time to repeat a failed move and to let the mounts cool"
            raise InputError(f"{self._bench.file}: settle_seconds: {asked:g} {reason}; use {least:g}, or leave it out")
        return asked or least

    def _settle_at(self, axes: Sequence[float]) -> None:
        """Moves every plate, and returns or raises after the settling time; or a whole number of them, after a jam."""
        started, moves = time.perf_counter(), list(zip(self._mounts, axes, strict=True))
        try:
            with port_faults(self._bench.port):
                for mount, axis in moves:
                    mount.start(axis)
                time.sleep(self._move_seconds)
                self._bus.discard_input()  # mounts that stop together talk over each other, so each is asked in turn
                for mount, axis in moves:
                    if not mount.is_at(axis, _TALK_SECONDS) and not any(mount.move(axis) for _ in range(_MOST_REPEATS)):
                        raise mount.failure(mount.trouble)
        finally:
            waits = max(1, math.ceil((time.perf_counter() - started) / self.settle_seconds))
            sleep_until(started + waits * self.settle_seconds)

    def _listen(self) -> Codes:
        """The first coincidence in one record after another. If none comes in time, the round is void."""
        bench, give_up_at = self._bench, time.perf_counter() + self._bench.wait_seconds
        # The end is taken from earlier rounds alone, so that this round's bases cannot move it.
        ends = (0, self._latest_tag) if has_uneven_delays(bench.wiring) else None
        for _ in range(math.ceil(bench.wait_seconds / bench.listen_seconds)):
            codes, fault = find_first(*self._tags(), bench.wiring, ends)
            if fault and not self._warned:
                self._warned = True
                warn(f"{bench.file}: in a record of time tags, {fault}")
            if codes.any() or time.perf_counter() > give_up_at:
                break
        self._dark_rounds = 0 if codes.any() else self._dark_rounds + 1
        if self._dark_rounds >= _MOST_DARK_ROUNDS:
            cause = fault or "check the source, the detectors and the tagger"
            raise LinkError(f"no coincidence in {self._dark_rounds} rounds of {bench.wait_seconds:g} s; {cause}")
        return codes

    def _tags(self) -> tuple[Any, Any]:
        name = f"{self._bench.file}: tagger.record"
        try:
            tags = self._record(self._bench.listen_seconds)
        except FAILURES as error:
            raise LinkError(f"{name} raised {type(error).__name__}: {error}") from None
        if not isinstance(tags, tuple | list) or len(tags) != 2:
            raise InputError(f"{name} must return the channels and the times, not {type(tags).__name__}")
        with suppress(ValueError, TypeError):  # times that are no numbers are refused when they are read
            self._latest_tag = max(self._latest_tag, float(np.max(tags[1], initial=0)))
        return tags[0], tags[1]
