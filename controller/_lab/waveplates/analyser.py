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
from ....link._tags.coincidences import Codes, find_coincidences, has_uneven_delays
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
_SPARE_SHOTS = 1.2  # times those wanted: what a record is made long enough for, so that one is usually enough


def analyser_degrees(polar: Angles, phase: Angles) -> Angles:
    """The fast axes that send each state to detector 0, from 0° to 90°, along a new last axis: quarter, then half."""
    azimuth = np.degrees(np.arctan2(np.sin(polar) * np.cos(phase), np.cos(polar))) / 2
    ellipticity = np.degrees(np.arcsin(np.sin(polar) * np.sin(phase))) / 2
    # With either of its axes along the ellipse's, a quarter-wave plate makes the light linear.
    quarter_turns, quarter = np.divmod(azimuth, _SPAN_DEGREES)
    linear = azimuth - np.where(quarter_turns % 2, -ellipticity, ellipticity)
    return np.stack([quarter, linear / 2 % _SPAN_DEGREES], axis=-1)


class WavePlateAnalyser(Analyser):
    """Moves all the plates at once, and then has the tagger record the photons that click together.

    Attributes:
        settle_seconds: From the end of one round to the start of listening in the next.
    """

    capacity = 64

    def __init__(self, bench: AnalyserBench, record: Callable[[float], Any]) -> None:
        self._bench, self._record = bench, record
        self._dark_rounds, self._warned = 0, False
        self._latest_tag = 0.0  # in any record so far, if it were of the shortest length. None ends earlier than that
        self._usual_shots = 0.0  # in a record of the shortest length, by the last record of all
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
        self.shots_per_setting, self.source_graph = bench.shots_per_setting, bench.source_graph

    def expect_graph(self, graph: Graph) -> None:
        file, photons = self._bench.file, len(self._bench.wiring.detectors)
        if graph.vertices != photons:
            hint = "; to leave some spare, give the `edges` of the source's graph" * (graph.vertices < photons)
            raise InputError(f"{file}: has {photons} photons, and the job's graph has {graph.vertices} vertices{hint}")

    def measure_many(self, polar: Angles, phase: Angles, shots: int) -> NDArray[np.uint8]:
        if self._bench.pair:
            polar, phase = bell_rotation(polar, phase, self._bench.pair, self._bench.pair_phase)
        if has_uneven_delays(self._bench.wiring) and not self._latest_tag:
            self._tags(1)  # only to learn how long a record is
        clicks = np.zeros((len(polar), shots, polar.shape[1]), np.uint8)
        for own, axes in zip(clicks, analyser_degrees(polar, phase).reshape(len(polar), -1).tolist(), strict=True):
            self._settle_at(axes)
            found = self._listen(shots)
            own[: len(found)] = found
        return clicks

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

    def _listen(self, shots: int) -> Codes:
        """The first coincidences in one record after another. If none comes in time, the round is void.

        Once it has some, it listens no longer than the plates take to move, as a new round is then worth more.
        """
        bench, started, listened = self._bench, time.perf_counter(), 0.0
        # The end is taken from earlier rounds alone, so that this round's bases cannot move it.
        end = self._latest_tag if has_uneven_delays(bench.wiring) else None
        found, fault = np.zeros((0, len(bench.wiring.detectors)), np.uint8), ""
        while len(found) < shots and listened < (self.settle_seconds if len(found) else bench.wait_seconds):
            lengths = self._lengths_for(shots - len(found), self.settle_seconds - listened) if shots > 1 else 1
            ends = None if end is None else (0, lengths * end)
            codes, fault = find_coincidences(*self._tags(lengths), bench.wiring, ends)
            found, self._usual_shots = np.concatenate([found, codes])[:shots], len(codes) / lengths
            listened = max(listened + lengths * bench.listen_seconds, time.perf_counter() - started)
            if fault and not self._warned:
                self._warned = True
                warn(f"{bench.file}: in a record of time tags, {fault}")
        self._dark_rounds = 0 if len(found) else self._dark_rounds + 1
        if self._dark_rounds >= _MOST_DARK_ROUNDS:
            cause = fault or "check the source, the detectors and the tagger"
            raise LinkError(f"no coincidence in {self._dark_rounds} rounds of {bench.wait_seconds:g} s; {cause}")
        return found

    def _lengths_for(self, shots: int, most_seconds: float) -> int:
        """How many times the shortest record should be made longer, to hold so many shots. Each record has a cost."""
        enough = _SPARE_SHOTS * shots / self._usual_shots if self._usual_shots else 1
        return max(1, math.ceil(min(enough, most_seconds / self._bench.listen_seconds)))

    def _tags(self, lengths: int) -> tuple[Any, Any]:
        name = f"{self._bench.file}: tagger.record"
        try:
            tags = self._record(lengths * self._bench.listen_seconds)
        except FAILURES as error:
            raise LinkError(f"{name} raised {type(error).__name__}: {error}") from None
        if not isinstance(tags, tuple | list) or len(tags) != 2:
            raise InputError(f"{name} must return the channels and the times, not {type(tags).__name__}")
        with suppress(ValueError, TypeError):  # times that are no numbers are refused when they are read
            self._latest_tag = max(self._latest_tag, float(np.max(tags[1], initial=0)) / lengths)
        return tags[0], tags[1]
