"""A long simulated run on two cores: a twin of the whole lab takes some of the batches.

Each side skips the secret bits, and the simulator's random numbers, that the other's batches use. So every batch is
the one that a single core would have run, and it is counted in the same order. That needs a lab that is wholly
simulated, and batches that draw the same amounts whatever happens in them.
"""

from __future__ import annotations

import mmap
import time
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from ...link._transports.in_process import Simulated, Skip
from .kernel import Kernel
from .session import Session
from .twin import Twin, a_core_is_idle

_LEAST_SECONDS = 0.05  # of work ahead, for a twin to repay its start
_MOST_SECONDS = 4.0  # of work to share, before asking again whether a core is idle
_LEAD = 8  # batches that the twin keeps ahead, so that neither side waits for the other

# What a batch added to Kernel.counts and to Usage.traffic, its Kernel.results, and the twin's next turn.
_Batch = tuple[bytes, bytes, bytes, int]  # arrays and classes would take three times as long to pickle


class SharedSession:
    """Stands in for a Session whose observer needs no more of a batch than Kernel.results."""

    def __init__(self, session: Session, kernel: Kernel, skipper: Callable[[], Skip | None]) -> None:
        self._session, self._kernel, self._skipper = session, kernel, skipper
        self._twin: Twin[_Batch] | None = None
        self._turns = self._twins_turn = 0  # batches to share, and the next that the twin has taken

    def run_batch(self) -> None:
        session, kernel = self._session, self._kernel
        if not self._twin:
            started, drawn, begun = time.perf_counter(), kernel.drawn, kernel.counted + kernel.voided
            full = session.batch  # 0 before the first, whose time is no guide
            session.run_batch()
            if full and kernel.counted + kernel.voided - begun == full:
                self._share(time.perf_counter() - started, kernel.drawn - drawn)
            return
        if self._turn[0] == self._twins_turn:
            self._adopt(self._twin)
        else:
            session.run_batch()
        self._turn[0] += 1
        if self._turn[0] == self._turns:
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
        turns = min((epoch.end - self._kernel.counted) // rounds, int(_MOST_SECONDS / seconds) + 2)
        # With a quota, what a batch draws depends on the tests that came before it.
        if turns < 2 or turns * seconds < _LEAST_SECONDS or epoch.test_quota:
            return
        if not (skip_server := self._skipper()) or not a_core_is_idle():
            return

        def skip() -> None:
            self._kernel.skip(secret_bytes)
            skip_server(rounds)

        self._turns, self._twins_turn, self._skip = turns, 1, skip
        with suppress(OSError):
            self._turn = memoryview(mmap.mmap(-1, 8)).cast("q")  # this process's, in memory that the twin sees too
            self._twin = Twin(self._take_turns)

    def _take_turns(self, report: Callable[[_Batch], None]) -> None:
        """The quicker of the two gets more of them."""
        session, kernel, results = self._session, self._kernel, []
        kernel.leave_key()
        session.observe_with(lambda _: results.append(kernel.results()))
        done, turn = 0, self._twins_turn
        while turn < self._turns:
            for _ in range(turn - done):
                self._skip()
            counts, traffic = kernel.counts(), session.usage.traffic()
            session.run_batch()
            done = turn + 1
            turn = max(done, min(self._turn[0] + _LEAD, (done + self._turns) // 2))
            counts, traffic = kernel.counts() - counts, session.usage.traffic() - traffic
            report((counts.tobytes(), traffic.tobytes(), results.pop(), turn))

    def _adopt(self, twin: Twin[_Batch]) -> None:
        session, started = self._session, time.perf_counter()
        self._skip()
        counts, traffic, results, self._twins_turn = twin.next_report()
        session.usage.add(time.perf_counter() - started, np.frombuffer(traffic, np.int64))
        session.conclude(self._kernel.adopt(session.batch, np.frombuffer(counts, np.int64), results))


def shared_if_simulated(session: Session, kernel: Kernel) -> Session | SharedSession:
    device, server = session.peers.device, session.peers.server
    if isinstance(device, Simulated) and isinstance(server, Simulated) and not session.peers.trace:
        return SharedSession(session, kernel, server.skipper)
    return session
