"""The handle of a call that runs on its own thread: its turn at the lab, its status, and stopping it."""

from __future__ import annotations

import sys
import threading
from collections.abc import Hashable
from concurrent.futures import CancelledError
from typing import Any

from qiskit.primitives import PrimitiveJob, PrimitiveResult
from qiskit.providers import JobStatus

from ...controller import VbpecError
from .call import Call

_POLL_SECONDS = 0.1  # on Windows, Ctrl-C cannot interrupt a wait for a lock
_STOPPED = "The job was stopped. What its rounds certify is in this error's `intervals` and `earlier`."

_queue: list[EstimatorJob] = []  # the jobs that have not ended, oldest first
_lock = threading.RLock()  # guards the queue, and how each job ends


class CancelledJobError(VbpecError, CancelledError):
    """The job was cancelled or interrupted. Like any error of a call, it holds what `Call.so_far` gives."""

    exit_status = 130


class EstimatorJob(PrimitiveJob):  # type: ignore[misc]  # Qiskit is untyped
    """Starts `call` once the earlier jobs on the same `device` have ended.

    It is a PrimitiveJob because released versions returned one, and replaces all that such a job does.
    """

    def __init__(self, call: Call, device: Hashable) -> None:
        super().__init__(function=None)
        self._device = device
        self._ending: JobStatus | None = None
        self._outcome: PrimitiveResult | BaseException | None = None
        self._so_far: dict[str, object] = {}
        self._may_begin, self._ended = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._serve, args=(call, _uncaught_interrupt()), name="vbpec estimator")
        with _lock:
            try:
                self._thread.start()
                _queue.append(self)
                self._hand_on()
            except BaseException:  # such as Ctrl-C. Nobody will hold this job, so it must not run
                self.cancel()
                raise

    def result(self) -> PrimitiveResult:
        """Waits for the job. Ctrl-C cancels it, and every other job on its device."""
        self._wait_or_stop()
        if isinstance(self._outcome, BaseException):
            raise self._outcome
        return self._outcome

    def cancel(self) -> bool:
        """Stops the job once its batch in flight is counted, without waiting for that. False if it had ended."""
        with _lock:
            if self._ending is None:
                self._ending = JobStatus.CANCELLED
                self._may_begin.set()  # so that it can end without waiting for its turn
        return self.cancelled()

    def status(self) -> JobStatus:
        with _lock:
            return self._ending or (JobStatus.RUNNING if self._may_begin.is_set() else JobStatus.QUEUED)

    def done(self) -> bool:
        return self._ending is JobStatus.DONE

    def running(self) -> bool:
        return self.status() is JobStatus.RUNNING

    def cancelled(self) -> bool:
        return self._ending is JobStatus.CANCELLED

    def in_final_state(self) -> bool:
        return self._ending is not None

    def __getstate__(self) -> dict[str, Any]:
        """A copy or a pickle waits for the job to end, as one of Qiskit's own jobs does."""
        self._wait_or_stop()
        return vars(self) | dict.fromkeys(("_thread", "_device", "_may_begin", "_ended"))

    def _rivals(self) -> list[EstimatorJob]:
        """The jobs on its device that have not ended, itself among them. The first has the device."""
        return [job for job in _queue if job._device == self._device]

    def _hand_on(self) -> None:
        for first in self._rivals()[:1]:
            first._may_begin.set()

    def _wait_or_stop(self) -> None:
        try:
            self._wait()
        except (KeyboardInterrupt, SystemExit) as interrupt:
            with _lock:
                stopping = [job for job in self._rivals() if job.cancel()]
            for job in stopping:
                job._wait()
            vars(interrupt).update(self._so_far)
            interrupt.add_note(_STOPPED)
            raise

    def _wait(self) -> None:
        if self._thread:  # a copy has none
            while not self._ended.wait(_POLL_SECONDS):
                pass
            self._thread.join()

    def _serve(self, call: Call, older_interrupt: BaseException | None) -> None:
        def stop_if_asked() -> None:
            if _uncaught_interrupt() not in (None, older_interrupt):
                self.cancel()
            if self.cancelled():
                raise CancelledJobError(_STOPPED)

        self._may_begin.wait()
        try:
            try:
                outcome = call.carry_out(stop_if_asked)
            finally:
                self._so_far = call.so_far()
        except BaseException as error:
            outcome = error
        self._end(outcome)

    def _end(self, outcome: PrimitiveResult | BaseException) -> None:
        with _lock:
            failed = isinstance(outcome, BaseException)
            if not self.cancelled():
                self._ending = JobStatus.ERROR if failed else JobStatus.DONE
            elif not failed:
                outcome = CancelledJobError(_STOPPED)
            if isinstance(outcome, BaseException):
                vars(outcome).update(self._so_far)
            self._outcome = outcome
            _queue[:] = [job for job in _queue if job is not self]
            self._hand_on()
        self._ended.set()


def _uncaught_interrupt() -> BaseException | None:
    """The Ctrl-C that last ended a script, a prompt's line or a notebook's cell.

    Only the main thread gets Ctrl-C, and it may be waiting for something else, as in Qiskit's gradients. Python and
    IPython both keep the last uncaught exception, so a job learns of it with no signal handler.
    """
    last = getattr(sys, "last_value", None)
    return last if isinstance(last, KeyboardInterrupt) else None


def in_turn(d, f):
    return f()
