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
from .turns import Turn, lock, wait_for

_STOPPED = "The job was stopped. What its rounds certify is in this error's `intervals` and `earlier`."


class CancelledJobError(VbpecError, CancelledError):
    """The job was cancelled or interrupted. Like any error of a call, it holds what `Call.so_far` gives."""

    exit_status = 130


class EstimatorJob(PrimitiveJob):  # type: ignore[misc]  # Qiskit is untyped
    """Starts `call` once the earlier jobs on the same `device` have ended.

    It is a PrimitiveJob because released versions returned one, and takes from it only the questions on `status`.
    """

    def __init__(self, call: Call, device: Hashable) -> None:
        super().__init__(function=None)
        self._turn = Turn(device, self)
        self._ending: JobStatus | None = None
        self._outcome: PrimitiveResult | BaseException | None = None
        self._so_far: dict[str, object] = {}
        self._ended = threading.Event()
        self._thread = threading.Thread(target=self._serve, args=(call, _uncaught_interrupt()), name="vbpec estimator")
        try:
            self._thread.start()
            self._turn.ask()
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
        """Stops the job, without waiting for that. False if it had ended.

        A batch in flight is counted first. One that waits in a provider's queue is cancelled.
        """
        with lock:
            if self._ending is None:
                self._ending = JobStatus.CANCELLED
                self._turn.has_come.set()  # so that it can end without waiting for its turn
        return self._ending is JobStatus.CANCELLED

    def status(self) -> JobStatus:
        with lock:
            return self._ending or (JobStatus.RUNNING if self._turn.has_come.is_set() else JobStatus.QUEUED)

    def __getstate__(self) -> dict[str, Any]:
        """A copy or a pickle waits for the job to end, as one of Qiskit's own jobs does."""
        self._wait_or_stop()
        return vars(self) | dict.fromkeys(("_thread", "_turn", "_ended"))

    def _wait_or_stop(self) -> None:
        try:
            self._wait()
        except (KeyboardInterrupt, SystemExit) as interrupt:
            with lock:
                holders = [turn.holder for turn in self._turn.at_its_device()]
                stopping = [job for job in holders if isinstance(job, EstimatorJob) and job.cancel()]
            for job in stopping:
                job._wait()
            vars(interrupt).update(self._so_far)
            interrupt.add_note(_STOPPED)
            raise

    def _wait(self) -> None:
        if self._thread:  # a copy has none
            wait_for(self._ended)
            self._thread.join()

    def _serve(self, call: Call, older_interrupt: BaseException | None) -> None:
        def stop_if_asked() -> None:
            if _uncaught_interrupt() not in (None, older_interrupt):
                self.cancel()
            if self.cancelled():
                raise CancelledJobError(_STOPPED)

        self._turn.has_come.wait()
        try:
            try:
                outcome = call.carry_out(stop_if_asked)
            finally:
                self._so_far = call.so_far()
        except BaseException as error:
            outcome = error
        self._end(outcome)

    def _end(self, outcome: PrimitiveResult | BaseException) -> None:
        with lock:
            failed = isinstance(outcome, BaseException)
            if not self.cancelled():
                self._ending = JobStatus.ERROR if failed else JobStatus.DONE
            elif not failed:
                outcome = CancelledJobError(_STOPPED)
            if isinstance(outcome, BaseException):
                vars(outcome).update(self._so_far)
            self._outcome = outcome
            self._turn.give_up()
        self._ended.set()


def _uncaught_interrupt() -> BaseException | None:
    """The Ctrl-C that last ended a script, a prompt's line or a notebook's cell.

    Only the main thread gets Ctrl-C, and it may be waiting for something else, as in Qiskit's gradients. Python and
    IPython both keep the last uncaught exception, so a job learns of it with no signal handler.
    """
    last = vars(sys).get("last_value")
    return last if isinstance(last, KeyboardInterrupt) else None
