"""The one run loop. Runs, resumed runs, calibrations and single shots differ only in their schedule."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import replace

from ...link._errors import LinkError
from ...link._limits import MIN_ANGLE_BITS
from ...link._public.job import PublicJob
from .._certificates.goal import Goal
from .._certificates.plan import goal_for
from .._job.job import Job, naming
from .._lab.lab import Lab, address_flaws, connections, serving
from .._rounds.epoch import Epoch
from .._rounds.kernel import Kernel
from .._rounds.kernel.many_shots import ShotKernel
from .._rounds.kernel.secrets import Secrets
from .._rounds.outbox import Outbox, SentJob, Waiting
from .._rounds.schedule import Schedule
from .._rounds.session import Equipment, Session, graph_flaws
from .._rounds.usage import Usage
from .gate import Gate, require_kept
from .record import Recorder
from .spending import refuse, too_many_shots

Progress = Callable[[int, int], None]  # rounds counted, and rounds in all

_CHECKPOINT_SECONDS = 0.5
_FEWEST_BOOKED = 1024


@contextmanager
def connected(lab: Lab, job: Job, usage: Usage, *, seeded: bool = False) -> Iterator[tuple[Session, Equipment]]:
    """Connects to a lab for as long as the block lasts, and tells what it has. That alone spends no round."""
    lab = serving(lab, job)
    with closing(Session(job, connections(lab), usage, seeded=seeded)) as session:
        equipment = session.meet()
        usage.known_multi_photon = max(usage.known_multi_photon, lab.multi_photon)
        yield session, equipment


def run_epochs(
    schedule: Schedule,
    job: Job,
    rounds: int,
    lab: Lab,
    secrets: Secrets,
    usage: Usage,
    progress: Progress | None = None,
) -> None:
    """Runs a schedule that certifies nothing, on the grid that suits the lab. The server is told about `rounds`.

    On a real lab, a schedule that computes must be blind. One of tests alone shows only the graph.
    """
    if schedule.computes:
        require_kept(job, address_flaws(lab), ["blind"])
    with connected(lab, job, usage, seeded=secrets.seeded) as (session, has):
        terms, gate = has.terms_for(job), None
        if terms.is_real:
            require_kept(job, terms.flaws if schedule.computes else graph_flaws(job) * has.has_server, ["blind"])
            gate = Gate(job, terms, usage, 0, ["blind"]) if schedule.computes else None
        goal = Goal(job, terms, job.angle_bits or (has.angle_bits if terms.is_real else MIN_ANGLE_BITS), 0.0)
        if schedule.computes:
            with naming(job.file):
                goal = goal_for(job, terms, has.angle_bits, schedule.negligible_rounding)
            refuse(too_many_shots(goal, rounds * terms.dilution))
        public = PublicJob(job.pattern.graph, goal.angle_bits, rounds, job.noise)
        play(session, schedule, kernel_for(goal, secrets), public, progress, gate=gate)
        session.finish()


def kernel_for(goal: Goal, secrets: Secrets) -> Kernel:
    """The kernel that plays a goal's rounds."""
    arguments = goal.job.pattern, goal.angle_bits, secrets, goal.dither, goal.terms.halvings
    return ShotKernel(*arguments, goal.shots) if goal.shots > 1 else Kernel(*arguments)


def play(
    session: Session,
    schedule: Schedule,
    kernel: Kernel,
    public: PublicJob,
    progress: Progress | None,
    pause: Callable[[], None] | None = None,
    gate: Gate | None = None,
    outbox: Outbox | None = None,
    recorder: Recorder | None = None,
) -> None:
    """Runs until the schedule is done. However it ends, the schedule has taken every round that was counted, and the
    kernel's secrets are wiped.

    `pause`, in which a run is saved, comes now and then, and always between an epoch's last round and the schedule's
    look at it. A job that an earlier process left in the `outbox` comes before anything else. The `recorder` is
    given each epoch and each batch.
    """
    outbox = outbox or Outbox()
    pauses = _Pauses(schedule, kernel, pause, outbox, recorder)
    kernel.record = recorder.add if recorder else None

    def report() -> None:
        if progress:
            progress(*schedule.progress(kernel.counted))

    def run_batch() -> None:
        try:
            session.run_batch()
        except BaseException as error:
            if outbox.job:
                session.leave_job(is_by_choice=not isinstance(error, LinkError))
            raise
        pauses.after_batch()
        report()

    @contextmanager
    def counting(epoch: Epoch) -> Iterator[None]:
        kernel.start(epoch)
        if recorder:
            recorder.begin_epoch()
        try:
            yield
        finally:
            schedule.take(kernel.tally())

    before_pulses = pauses.book_pulses if schedule.charges_pulses else None
    session.start(kernel, public, schedule.observe, Waiting(outbox, pauses.keep_job, report), before_pulses, gate)
    with closing(kernel):
        if outbox.job:
            with counting(schedule.epoch_for(outbox.job)):
                run_batch()
        while epoch := schedule.next_epoch():
            with counting(epoch):
                while not kernel.epoch_is_over:
                    run_batch()


class _Pauses:
    """Decides when the schedule is given the counts so far and the run pauses."""

    def __init__(
        self,
        schedule: Schedule,
        kernel: Kernel,
        pause: Callable[[], None] | None,
        outbox: Outbox,
        recorder: Recorder | None,
    ) -> None:
        self._recorder = recorder
        self._schedule, self._kernel, self._pause, self._outbox = schedule, kernel, pause, outbox
        self._paused_at = time.monotonic()
        self._booked = 0  # pulses of this epoch that the last pause was told of

    def keep_job(self, job: SentJob | None) -> None:
        """Puts a job in the outbox, or empties it, once the schedule has all the rounds before."""
        schedule, kernel = self._schedule, self._kernel
        schedule.take(kernel.tally())
        counted, _ = schedule.progress(kernel.counted)
        self._outbox.job = job and replace(job, counted_before=counted, epoch=schedule.epoch_settings())
        self._take()

    def after_batch(self) -> None:
        if self._outbox.job:
            self.keep_job(None)
        elif self._kernel.epoch_is_over:
            self._booked = 0
            self._take()
        elif time.monotonic() - self._paused_at >= _CHECKPOINT_SECONDS or (self._recorder and self._recorder.is_full):
            self._take()

    def book_pulses(self) -> None:
        """Books some ahead, so that few commands wait for the disk. Only a crash leaves the excess charged."""
        if self._kernel.pulses > self._booked:
            ahead = self._kernel.pulses + max(self._kernel.pulses // 2, _FEWEST_BOOKED)
            self._booked = min(ahead, self._kernel.epoch.most_pulses or ahead)
            self._take()

    def _take(self) -> None:
        if self._pause:
            self._schedule.take(replace(self._kernel.tally(), pulses=max(self._kernel.pulses, self._booked)))
            self._pause()
            self._paused_at = time.monotonic()
