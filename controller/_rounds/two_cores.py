"""A long simulated run on two cores: a twin of the whole lab takes every other batch.

Each side skips the secret bits, and the simulator's random numbers, that the other's batches use. So every batch is
the one that a single core would have run, and it is counted in the same order. That needs a lab that is wholly
simulated, and batches that draw the same amounts whatever happens in them.
"""

from __future__ import annotations

import time
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...link._transports.in_process import Simulated, Skip
from .kernel import Kernel
from .session import Session
from .twin import Twin, a_core_is_idle

_LEAST_SECONDS = 0.05  # of work ahead, for a twin to repay its start
_MOST_SECONDS = 4.0  # of work to share, before asking again whether a core is idle


class _Batch(NamedTuple):
    counts: NDArray[np.int64]  # what it added to Kernel.counts
    results: bytes
    traffic: NDArray[np.int64]  # and to the links' counters


class SharedSession:
    """Stands in for a Session whose observer needs no more of a batch than Kernel.results."""

    def __init__(self, session: Session, kernel: Kernel, skipper: Callable[[], Skip | None]) -> None:
        self._session, self._kernel, self._skipper = session, kernel, skipper
        self._twin: Twin[_Batch] | None = None
        self._turns = 0  # batches left to share. The twin's are the odd ones

    def run_batch(self) -> None:
        session, kernel = self._session, self._kernel
        if not self._twin:
            started, drawn, begun = time.perf_counter(), kernel.drawn, kernel.counted + kernel.voided
            full = session.batch  # 0 before the first, whose time is no guide
            session.run_batch()
            if full and kernel.counted + kernel.voided - begun == full:
                self._share(time.perf_counter() - started, kernel.drawn - drawn)
            return
        if self._turns % 2:
            self._adopt(self._twin)
        else:
            session.run_batch()
        self._turns -= 1
        if not self._turns:
            self._dismiss()

    def close(self) -> None:
        self._dismiss()
        self._session.close()

    def _dismiss(self) -> None:
        twin, self._twin = self._twin, None
        if twin:
            twin.close()

    def _share(self, seconds: float, secret_bytes: int) -> None:
        """Given what a full batch took. Only batches that are sure to be full, and within this epoch, are shared."""
        epoch, rounds = self._kernel.epoch, self._session.batch
        turns = min((epoch.end - self._kernel.counted) // rounds, int(_MOST_SECONDS / seconds) + 2) // 2 * 2
        # With a quota, what a batch draws depends on the tests that came before it.
        if not turns or turns * seconds < _LEAST_SECONDS or epoch.test_quota:
            return
        if not (skip_server := self._skipper()) or not a_core_is_idle():
            return

        def skip() -> None:
            self._kernel.skip(secret_bytes)
            skip_server(rounds)

        self._turns, self._skip = turns, skip
        with suppress(OSError):
            self._twin = Twin(self._take_odd_turns)

    def _take_odd_turns(self, report: Callable[[_Batch], None]) -> None:
        session, kernel, results = self._session, self._kernel, []
        kernel.leave_key()
        session.observe_with(lambda _: results.append(kernel.results()))
        for _ in range(self._turns // 2):
            self._skip()
            counts, traffic = kernel.counts(), session.usage.traffic()
            session.run_batch()
            report(_Batch(kernel.counts() - counts, results.pop(), session.usage.traffic() - traffic))

    def _adopt(self, twin: Twin[_Batch]) -> None:
        session, started = self._session, time.perf_counter()
        self._skip()
        batch = twin.next_report()
        session.usage.add(time.perf_counter() - started, batch.traffic)
        session.conclude(self._kernel.adopt(session.batch, batch.counts, batch.results))


def shared_if_simulated(session: Session, kernel: Kernel) -> Session | SharedSession:
    device, server = session.peers.device, session.peers.server
    if isinstance(device, Simulated) and isinstance(server, Simulated) and not session.peers.trace:
        return SharedSession(session, kernel, server.skipper)
    return session
