"""Follows one job at a provider: it is sent once, and no fault of the connection voids it or sends it again."""

from __future__ import annotations

import re
import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import suppress

from ....link import LinkError, VbpecError
from ....link._device.job_queue import FollowedJob, Report
from ....link._wire.messages import JobState
from .repeats import Clicks

_FIRST_PAUSE_SECONDS, _POLL_SECONDS = 0.01, 1.0  # between polls; the pause doubles from the one to the other
_PATIENCE_SECONDS = 600.0  # for which a provider may give no useful answer
_MOST_SENDS = 3  # of a job that the provider turns out not to have
_USAGE_POLLS = 5  # a provider works out a job's usage a little after its end
_TOO_LARGE = re.compile(r"shots|samples|too large|\b413\b", re.IGNORECASE)  # providers have no common error for it


class FailedJobError(Exception):
    """The job has ended with no results, or can no longer be reached by any means."""


class ProviderJob(ABC):
    """A provider's own handle of a job. Its methods raise the provider's errors if the connection fails.

    Attributes:
        id: The provider's name for it; empty if no later process could fetch it.
    """

    id = ""

    @abstractmethod
    def state(self) -> JobState:
        """QUEUED, RUNNING or DONE; or MISSING, if the provider does not know. Raises FailedJobError after a bad end."""

    @abstractmethod
    def clicks(self) -> Clicks:
        """Its results, by round, shot and vertex."""

    @abstractmethod
    def cancel(self) -> None:
        """Cancels it, or raises."""

    def seconds(self) -> float | None:
        """The usage that the provider reports: 0 while it has yet to, and None if it never does."""
        return None


class EndedJob(ProviderJob):
    """One that ran to its end while it was being sent, as a simulation does."""

    def __init__(self, clicks: Clicks) -> None:
        self._clicks = clicks

    def state(self) -> JobState:
        return JobState.DONE

    def clicks(self) -> Clicks:
        return self._clicks

    def cancel(self) -> None:
        """It has ended."""


class Follower(FollowedJob):
    """One job's way from its order to its results.

    Args:
        send: Sends the job; None if an earlier process may have done so.
        find: Looks for the job, and gives None if the provider surely lacks it. It raises FailedJobError if it has no
            way to look.
        check: Sees the job's clicks, and may refuse the machine.
        provider_id: As an earlier process was told it.
    """

    def __init__(
        self,
        send: Callable[[], ProviderJob] | None,
        find: Callable[[], ProviderJob | None],
        check: Callable[[Clicks], None],
        provider_id: str,
    ) -> None:
        self._send, self._find, self._check, self._id = send, find, check, provider_id
        self._job: ProviderJob | None = None
        self._refusals: list[str] = []
        self._may_be_sent = send is None
        self._is_answering = False  # whether the provider gave the job's state in this poll
        self._pause = 0.0
        self._troubled_since: float | None = None

    def poll(self) -> Report:
        self._wait()
        self._is_answering = False
        try:
            report = self._next_step()
        except VbpecError:
            raise
        except FailedJobError as error:
            return Report(JobState.FAILED, self._id, "; ".join((*self._refusals, str(error))), self._seconds(polls=1))
        except Exception as error:  # each provider has its own
            return self._bear(described(error))
        self._troubled_since = None
        return report

    def _wait(self) -> None:
        time.sleep(self._pause)
        self._pause = min(_POLL_SECONDS, 2 * self._pause or _FIRST_PAUSE_SECONDS)

    def _next_step(self) -> Report:
        if not self._job and (report := self._find_or_send()):
            return report
        if not (job := self._job) or job.id != self._id:  # so that its id is saved at once
            self._id = job.id if job else self._id
            return Report(JobState.QUEUED, self._id)
        state, self._is_answering = job.state(), True
        if state in (JobState.QUEUED, JobState.RUNNING):
            return Report(state, self._id)
        if state != JobState.DONE:
            raise LookupError("its state is unknown")
        clicks = job.clicks()
        self._check(clicks)
        return Report(JobState.DONE, self._id, "", self._seconds(_USAGE_POLLS), clicks)

    def _find_or_send(self) -> Report | None:
        """Gets hold of the job if it can. A send that failed may have arrived all the same, so it looks first."""
        if self._may_be_sent and (found := self._find()):
            self._job = found
            return None
        if not self._send:
            return Report(JobState.MISSING if self._id else JobState.NEVER_RAN, self._id, "it has no such job")
        if len(self._refusals) >= _MOST_SENDS:
            raise LinkError(f"the machine refused a job {_MOST_SENDS} times, the last with {self._refusals[-1]}")
        self._may_be_sent = True
        try:
            self._job = self._send()
        except (VbpecError, FailedJobError):
            raise
        except Exception as error:
            if _TOO_LARGE.search(str(error)):
                return Report(JobState.TOO_LARGE, cause=described(error))
            self._refusals.append(described(error))
            self._pause = _POLL_SECONDS
        return None

    def _bear(self, trouble: str) -> Report:
        self._troubled_since = self._troubled_since or time.monotonic()
        if time.monotonic() - self._troubled_since < _PATIENCE_SECONDS:
            return Report(JobState.QUEUED, self._id)
        if self._is_answering:
            return Report(JobState.MISSING, self._id, trouble)
        job = f"job {self._id}" if self._id else "a job"
        raise LinkError(f"the provider has not answered about {job} for {_PATIENCE_SECONDS:g} s: {trouble}")

    def _seconds(self, polls: int) -> float | None:
        for left in reversed(range(polls)):
            with suppress(Exception):  # results matter more than this figure
                if (seconds := self._job.seconds() if self._job else None) != 0:
                    return seconds
            time.sleep(_POLL_SECONDS * bool(left))
        return None

    def leave(self, keep_queued: bool, keep_running: bool) -> Report:
        with suppress(Exception):  # the job then stays in the run's folder, as if it were still running
            job = self._job or (self._find() if self._may_be_sent else None)
            if job and not (job.id and keep_queued and keep_running):
                return Report(_cancel(job, keep_running=keep_running and bool(job.id)), job.id)
        return Report(JobState.RUNNING, self._id)


def _cancel(job: ProviderJob, *, keep_running: bool) -> JobState:
    """Cancels a job, unless it has begun and is to be kept. One whose state cannot be had is taken to have begun."""
    is_queued = False
    with suppress(Exception):
        is_queued = job.state() == JobState.QUEUED
    if is_queued or not keep_running:
        job.cancel()
    return JobState.NEVER_RAN if is_queued else JobState.RUNNING


def described(error: BaseException) -> str:
    """A provider's error, in one clause."""
    return f"{type(error).__name__}: {error}"
