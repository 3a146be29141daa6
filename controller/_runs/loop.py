"""The one run loop. Runs, resumed runs, calibrations and single shots differ only in their schedule."""

from __future__ import annotations

import time
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace

from ...link._public.job import PublicJob
from .._lab.lab import Lab, connections
from .._pattern.pattern import Pattern
from .._rounds.kernel import Kernel
from .._rounds.kernel.secrets import Secrets
from .._rounds.schedule import Schedule
from .._rounds.session import Session
from .._rounds.usage import Usage

Progress = Callable[[int, int], None]  # rounds counted, and rounds in all

_CHECKPOINT_SECONDS = 0.5
_FEWEST_BOOKED = 1024


def run_epochs(
    schedule: Schedule,
    pattern: Pattern,
    public: PublicJob,
    lab: Lab,
    secrets: Secrets,
    usage: Usage,
    progress: Progress | None = None,
    pause: Callable[[], None] | None = None,
) -> None:
    """Runs until the schedule is done. However it ends, the schedule has taken every round that was counted.

    `pause`, in which a run is saved, comes now and then, and always between an epoch's last round and the schedule's
    look at it.
    """
    epoch = schedule.next_epoch()
    if epoch is None:
        return
    usage.simulated_multi_photon = max(usage.simulated_multi_photon, lab.multi_photon)
    kernel = Kernel(pattern, public.angle_bits, secrets)
    pauses = _Pauses(schedule, kernel, pause)
    booking = pauses.book_pulses if schedule.charges_pulses else None
    session = Session(kernel, public, connections(lab), usage, secrets.seeded, schedule.observe, booking)
    with closing(session):
        while epoch:
            kernel.start(epoch)
            try:
                while kernel.counted < epoch.end:
                    session.run_batch()
                    pauses.after_batch()
                    if progress:
                        progress(*schedule.progress(kernel.counted))
            finally:
                schedule.take(kernel.tally())
            epoch = schedule.next_epoch()


class _Pauses:
    def __init__(self, schedule: Schedule, kernel: Kernel, pause: Callable[[], None] | None) -> None:
        self._schedule, self._kernel, self._pause = schedule, kernel, pause
        self._paused_at = time.monotonic()
        self._booked = 0  # pulses of this epoch that the last pause was told of

    def after_batch(self) -> None:
        if self._kernel.counted >= self._kernel.epoch.end:
            self._booked = 0
            self._take()
        elif time.monotonic() - self._paused_at >= _CHECKPOINT_SECONDS:
            self._take()

    def book_pulses(self) -> None:
        """Books some ahead, so that few commands wait for the disk. Only a crash leaves the excess charged."""
        if self._kernel.pulses > self._booked:
            self._booked = self._kernel.pulses + max(self._kernel.pulses // 2, _FEWEST_BOOKED)
            self._take()

    def _take(self) -> None:
        if self._pause:
            self._schedule.take(replace(self._kernel.tally(), pulses=max(self._kernel.pulses, self._booked)))
            self._pause()
            self._paused_at = time.monotonic()
