"""A batch of measured rounds as a job in a provider's queue, where every shot is paid for.

    save ─► FOLLOW ─► save the provider's id ─► POLL ─► count and save
                                                ▲  │
                                                └──┘

A job that is in the outbox is always followed to its end before any other is sent. Only the provider's word on how
it ended decides whether it is counted, and never its results.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace

from ....link._device.job_queue import new_job_name
from ....link._errors import LinkError, MalformedError
from ....link._settings import printable
from ....link._warnings import warn
from ....link._wire.messages import MAX_TEXT_BYTES, FollowJob, JobState, JobStatus, LeaveJob, PollJob, Role
from ..kernel import Kernel
from ..outbox import SentJob, Waiting
from ..usage import Usage
from .kind import MOST_ROUNDS_A_BATCH, Exchange, Request

_MOST_FAILURES = 3  # jobs in a row; each may have been paid for
_BUSY_SECONDS = 900.0  # that a provider's client may take over one upload


class NeverRanError(Exception):
    """The batch's job cost nothing, and its rounds count as never begun."""


@dataclass
class QueuedBatches:
    """Takes each batch of one connection through the queue.

    Attributes:
        most_rounds: What is known of the provider's limit on one job.
    """

    kernel: Kernel
    usage: Usage
    waiting: Waiting
    most_rounds: int = field(default=MOST_ROUNDS_A_BATCH, init=False)
    _failures: int = field(default=0, init=False)

    def clicks(self, rounds: int, size: int) -> Exchange[bytes]:
        """Those of the batch that the kernel holds, `size` bytes in all. A failed job's are all 0.

        Raises:
            NeverRanError: If the job did not run.
        """
        kernel, job = self.kernel, self.waiting.outbox.job
        is_new = job is None
        if job is None:
            pulses = rounds * kernel.shots * kernel.graph.vertices
            job = SentJob(new_job_name(), rounds, pulses, bytes(kernel.bases()), kernel.drawn().tobytes())
            self.waiting.keep(job)
        else:
            kernel.restore(job.drawn, job.states)
        follow = FollowJob(job.name, is_new, job.provider_id, rounds, kernel.angle_bits, kernel.shots, job.states)
        status = yield from _ask(follow, size)
        while status.state in (JobState.QUEUED, JobState.RUNNING):
            if status.provider_id and status.provider_id != job.provider_id:
                self.waiting.keep(job := replace(job, provider_id=status.provider_id))
            self.waiting.report()
            status = yield from _ask(PollJob(), size)
        if status.state != JobState.DONE:
            yield from self._end_badly(job, status)
            return bytes(size)
        self._failures = 0
        self._charge(job, status)
        return status.clicks

    def leave(self, *, is_by_choice: bool) -> Exchange[None]:
        """Ends the wait. What a saved run can fetch later is left to run, unless the user stops it while it queues."""
        job, is_saved = self.waiting.outbox.job, self.waiting.outbox.is_saved
        if job:
            status = yield from _ask(LeaveJob(job.name, is_saved and not is_by_choice, keep_running=is_saved))
            if status.state == JobState.NEVER_RAN:
                self.waiting.keep(None)

    def _end_badly(self, job: SentJob, status: JobStatus) -> Exchange[None]:
        named, cause = printable(job.provider_id or job.name), printable(status.cause)
        if status.state in (JobState.NEVER_RAN, JobState.TOO_LARGE):
            self.waiting.keep(None)
            if status.state == JobState.TOO_LARGE:
                self.most_rounds = job.rounds // 2
            if not self.most_rounds:
                raise LinkError(f"the machine refuses a job of even one round: {cause}")
            raise NeverRanError
        if status.state == JobState.MISSING:
            if not job.was_missing:
                self.waiting.keep(replace(job, was_missing=True))
                raise LinkError(
                    f"the provider gives no results for job {named}: {cause}. Check the account and the machine, and "
                    "resume the run. If it is then still missing, its rounds are void"
                )
            yield from _ask(LeaveJob(job.name, keep_queued=False, keep_running=False))
        self._charge(job, status)
        self.waiting.keep(None)
        self._failures += 1
        if self._failures >= _MOST_FAILURES:
            self.usage.interrupted_rounds += job.rounds
            raise LinkError(f"{self._failures} jobs in a row failed on the machine, the last with {cause}")
        warn(f"a job failed on the machine, so its {job.rounds:,} rounds are void: {cause}")

    def _charge(self, job: SentJob, status: JobStatus) -> None:
        self.kernel.pulses += job.pulses
        self.usage.jobs += 1
        if 0 <= status.seconds < math.inf:
            self.usage.reported_jobs += 1
            self.usage.provider_seconds += status.seconds


def _ask(request: FollowJob | PollJob | LeaveJob, size: int = 0) -> Exchange[JobStatus]:
    status: JobStatus = yield Request(Role.DEVICE, request, JobStatus, size + MAX_TEXT_BYTES, busy=_BUSY_SECONDS)
    if status.state not in list(JobState):
        raise MalformedError("the analyser sent a JobStatus with no known state")
    return status
