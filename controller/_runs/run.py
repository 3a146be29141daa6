"""Running a job to its verdict, from the start or from a run folder."""

from __future__ import annotations

import logging
import os
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from numbers import Integral
from pathlib import Path
from typing import Literal, NamedTuple, Protocol

from ...link._errors import InputError, LinkError
from ...link._settings import Settings, printable
from ...link._warnings import keeping_warnings, warn
from .._certificates.plan import Plan, begin, plan_for, public_job
from .._files.toml import read_toml
from .._job.job import Job, naming
from .._job.layouts import on_a_graph_that_fits
from .._job.source import Source, read_source
from .._lab.lab import Lab, address_flaws, addresses
from .._rounds.kernel.secrets import Entropy, choose_secrets
from .._rounds.kinds import presumed_terms
from .._rounds.session import Equipment, Session
from .._rounds.terms import NO_ROUNDS
from .._rounds.usage import Usage
from .checkpoint import Checkpoint, is_planned_for, plan_on
from .folder import RunFolder, new_folder_in
from .gate import Gate, require_kept, require_promises
from .loop import Progress, connected, kernel_for, play
from .record import RecordEnd, Recorder, set_aside_leftovers
from .result import Result
from .spending import require_worth_sending
from .stopped import HaltedRunError, LostLabError, RunInterrupted, UnsavedResultError

Watch = Callable[[Result], None]
Out = str | os.PathLike[str] | Literal[False] | None
SourceGiven = Mapping[str, float] | str | os.PathLike[str]

_STOPS = ((LinkError, LostLabError), (KeyboardInterrupt, RunInterrupted), (InputError, HaltedRunError))
_log = logging.getLogger("vbpec")


class Planned(Protocol):
    """A forecast or a plan, which stands for its job."""

    @property
    def job(self) -> Job: ...


class _UnsavedRoundsError(InputError):
    pass


def job_of(given: Job | Planned) -> Job:
    """The job itself, or that of a forecast."""
    job = getattr(given, "job", given)
    if not isinstance(job, Job):
        raise InputError(f"job: must be a Job or a plan of one, not a {type(given).__name__}; see load_job")
    return job


def run(
    job: Job | Planned,
    lab: Lab,
    *,
    out: Out = None,
    record: bool | None = None,
    seed: int | None = None,
    entropy: Entropy | None = None,
    progress: Progress | None = None,
    watch: Watch | None = None,
) -> Result:
    """Runs a `job` on a `lab` with the trusted client alone. It is `vbpec.run`, less the forecast that comes first.

    That function explains `out`, `record`, `seed`, `entropy`, `progress` and `watch`.
    """
    return Attempt(lab, entropy, progress, watch).start(job, out, seed, record)


def resume(
    folder: str | os.PathLike[str],
    lab: Lab,
    *,
    entropy: Entropy | None = None,
    progress: Progress | None = None,
    watch: Watch | None = None,
    epsilon: float | None = None,
    max_rounds: int | None = None,
    waive: Collection[str] = (),
    source: SourceGiven | None = None,
    max_heralds: float | None = None,
) -> Result:
    """Goes on with the run in a `folder`, on a `lab` that must be given. It is otherwise `vbpec.resume`.

    That function explains `entropy`, `progress`, `watch`, `epsilon`, `max_rounds`, `waive`, `source` and
    `max_heralds`.
    """
    return Attempt(lab, entropy, progress, watch).go_on(
        RunFolder(Path(folder)), Changes(epsilon, max_rounds, waive, source, max_heralds)
    )


class Changes(NamedTuple):
    """What `resume` may change in a stored run."""

    epsilon: float | None = None
    max_rounds: int | None = None
    waive: Collection[str] = ()
    source: SourceGiven | None = None
    max_heralds: float | None = None


def load_changed(folder: RunFolder, changes: Changes) -> Checkpoint:
    """A folder's checkpoint, with a new target, a statement of its source or waivers, if those are given."""
    checkpoint, (epsilon, max_rounds, waive, source, max_heralds) = folder.load(), changes
    stated = None if source is None else _source_from(source)
    with naming(str(folder.path)):
        if stated or waive or max_heralds is not None:
            checkpoint.state(stated, Settings({"waive": waive}).items("waive"), max_heralds)
        if (epsilon, max_rounds) != (None, None):
            checkpoint.aim_at(epsilon, max_rounds)
    return checkpoint


def _source_from(given: SourceGiven) -> Source:
    """The source in a table, or in a file that holds such a table or only its keys."""
    settings = read_toml(Path(given)) if isinstance(given, str | os.PathLike) else Settings(given, place="source")
    source = read_source(settings.table("source") if "source" in settings else settings)
    if not source.is_stated:
        settings.fail("", "must state multi_photon, or mean_photons, or g2 and brightness")
    return source


def load_run(folder: str | os.PathLike[str]) -> tuple[Plan, Result | None]:
    """Read a run folder, and run nothing.

    Args:
        folder: The run folder.

    Returns:
        Its plan, and its result if it has one: once it has finished, or at any time under `adaptive`.

    Raises:
        InputError: If the folder holds no run, or a damaged one.
    """
    checkpoint = RunFolder(Path(folder)).load()
    return checkpoint.plan, checkpoint.result_if_any()


def _presumed_plan(job: Job, lab: Lab, failure: LinkError) -> Plan:
    """The plan for a lab that did not answer. A job that it could not run is refused, so no cable is mended in vain."""
    try:
        return plan_for(job, presumed_terms(job, has_server=bool(lab.server)))
    except InputError as error:
        if not lab.server:
            error.add_note("if the device is a source of qubits, --device and --server go together")
        error.add_note(f"nor did the lab answer: {failure}")
        raise


@dataclass
class Attempt:
    """One process's share of a run. It decides when the run is saved, and when anyone may look at it.

    Attributes:
        foresee: Is shown the plan and what the lab has, before a run's first round and the first for a new ε. It may
            refuse the run. By default, only a run on a chip is judged, by its plan's formula.
        warned: The warnings that making the lab gave, for a new run's result.
        so_far: If the rounds were stopped by any error, what they certify.
    """

    lab: Lab
    entropy: Entropy | None = None
    progress: Progress | None = None
    watch: Watch | None = None
    foresee: Callable[[Plan, Equipment], object] | None = None
    warned: Sequence[str] = ()
    so_far: Result | None = field(default=None, init=False)
    _folder: RunFolder | None = field(default=None, init=False)
    _recorder: Recorder | None = field(default=None, init=False)
    _checkpoint: Checkpoint = field(init=False)

    def start(self, given: Job | Planned, out: Out, seed: int | None, record: bool | None = None) -> Result:
        """Meets the lab, plans the job for it, and runs it to its verdict."""
        seed = int(seed) if isinstance(seed, Integral) else seed  # JSON cannot hold numpy's integers
        planned = given if isinstance(given, Plan) else None
        if record and out is False:
            raise InputError("record: a record is kept in the run folder, so it cannot go with out=False")
        if out is not None and out is not False:
            self._folder = RunFolder(Path(out))
            self._folder.require_no_run()
        return on_a_graph_that_fits(
            job_of(given), lambda job: self._start(job, planned, seed, record, may_keep=out is None)
        )

    def _start(
        self, job: Job, planned: Plan | None, seed: int | None, record: bool | None, *, may_keep: bool
    ) -> Result:
        usage = Usage(warnings=list(dict.fromkeys((*job.warnings, *self.warned))))
        with keeping_warnings(usage.warnings), ExitStack() as stack:

            def begin_with(plan: Plan, *, is_mock: bool = True) -> None:
                folder, raw_entropy = self._folder, self.entropy is not None
                kept = str(folder.path) if folder else None
                self._checkpoint = Checkpoint(
                    begin(plan), seed, raw_entropy, addresses(self.lab), usage=usage, folder=kept
                )
                if folder:
                    self._checkpoint.stamp()
                    self._checkpoint.record = RecordEnd() if record or (record is None and not is_mock) else None
                    stack.enter_context(folder.locked(create=True))
                    folder.start(self._checkpoint, hide_from_git=bool(record) or not is_mock)

            if not job.pattern.weight:
                begin_with(plan_for(job, NO_ROUNDS))
                return self._verdict()
            require_kept(job, address_flaws(self.lab))
            try:
                session, has = stack.enter_context(connected(self.lab, job, usage, seeded=seed is not None))
            except LinkError as error:
                begin_with(_presumed_plan(job, self.lab, error), is_mock=False)  # so that `resume` serves all the same
                raise LostLabError(str(error), folder=self._checkpoint.folder) from error
            if not (planned and planned.job is job and is_planned_for(planned, has)):
                planned = plan_on(job, has)
            require_promises(planned, self.lab, usage.known_multi_photon)
            self._foresee(planned, has)
            if may_keep and (record or not has.is_mock) and not self._folder:
                self._folder = RunFolder(new_folder_in(Path("vbpec-runs")))
                _log.warning("This run is kept in %s", printable(self._folder.path))
            begin_with(planned, is_mock=has.is_mock)
            try:
                self._run_rounds(session)
            except InputError:
                if self._folder and not self._checkpoint.has_begun:
                    self._folder.abandon()
                raise
            return self._verdict()

    def go_on(self, folder: RunFolder, changes: Changes) -> Result:
        """Takes a stored run to its verdict. If the lab is refused, the folder stays as it was."""
        self._folder = folder
        with folder.locked():
            checkpoint = self._checkpoint = load_changed(folder, changes)
            if checkpoint.is_finished:
                if checkpoint.record:
                    set_aside_leftovers(folder.record, checkpoint.record)
                return self._verdict()
            if checkpoint.raw_entropy and self.entropy is None:
                raise InputError(f"{folder.path}: this run draws raw entropy; give its source again (--entropy)")
            job, usage = checkpoint.plan.job, checkpoint.usage
            require_kept(job, address_flaws(self.lab))
            seeded = checkpoint.seed is not None
            with keeping_warnings(usage.warnings), connected(self.lab, job, usage, seeded=seeded) as (session, has):
                checkpoint.go_on_with(has)
                require_promises(checkpoint.plan, self.lab, usage.known_multi_photon, checkpoint.certificate.pulses)
                if changes.epsilon or not checkpoint.has_begun:
                    self._foresee(checkpoint.plan, has)
                checkpoint.attempt += 1
                checkpoint.addresses = addresses(self.lab)
                # A run that stops at any time saves before each verdict, so it can have given none that is lost.
                checkpoint.tries += folder.verdict_was_given and not checkpoint.certificate.stops_any_time
                folder.save(checkpoint)
                folder.expect_verdict()
                self._run_rounds(session)
                return self._verdict()

    def _foresee(self, planned: Plan, has: Equipment) -> None:
        if self.foresee:
            self.foresee(planned, has)
        else:
            require_worth_sending(planned)

    def _run_rounds(self, session: Session) -> None:
        checkpoint, certificate = self._checkpoint, self._checkpoint.certificate
        goal, pause = certificate.goal, self._pause if self._folder or self.watch else None
        gate = Gate(goal.job, goal.terms, checkpoint.usage, certificate.pulses) if goal.terms.is_real else None
        if self._folder and checkpoint.record:
            self._recorder = Recorder(self._folder.record, checkpoint.record, certificate)
        try:
            secrets = choose_secrets(checkpoint.seed, self.entropy, checkpoint.attempt)
            kernel = kernel_for(goal, secrets)
            checkpoint.outbox.is_saved = bool(self._folder)
            public = public_job(checkpoint.plan)
            play(session, certificate, kernel, public, self.progress, pause, gate, checkpoint.outbox, self._recorder)
            session.finish()
        except BaseException as error:
            with suppress(_UnsavedRoundsError):
                self._pause()
                self.so_far = checkpoint.result() if certificate.stops_any_time else None
            for cause, stopped in _STOPS:
                if isinstance(error, cause) and (checkpoint.has_begun or cause is not InputError):
                    ended = stopped(str(error), self.so_far, checkpoint.folder)
                    if self._folder and (job := checkpoint.awaited) and job.provider_id:
                        ended.add_note(f"job {printable(job.provider_id)} is left with the provider; resume fetches it")
                    raise ended from error.__cause__ or error
            raise

    def _verdict(self) -> Result:
        folder, result = self._folder, self._checkpoint.result()
        if folder is None:
            return result
        try:
            folder.save(self._checkpoint)
            folder.save_result(result)
        except InputError as error:
            marked = folder.mark_verdict_given()
            again = "the δ that is reported goes up" if marked else "δ would be spent again, and not be reported"
            older = f"If the checkpoint is older, resuming repeats some rounds, so {again}"
            raise UnsavedResultError(f"{error}; keep this result. {older}", result, result.folder) from None
        folder.mark_verdict_given()
        return result

    def _pause(self) -> None:
        """Save, and only then look. A server that could roll a run back would erase its failed traps."""
        looks = self._checkpoint.certificate.stops_any_time
        try:
            if self._folder:
                self._save(self._folder)
        except InputError as error:
            if looks:
                raise _UnsavedRoundsError(
                    f"{error}; the run has stopped, as its rounds must be saved before they count. "
                    "Make room, then resume it from the last checkpoint"
                ) from None
            # Nothing is decided before the last round, and rounds are the cost, so they go on.
            warn(f"{error}; the last checkpoint is kept")
        if looks and self.watch:
            self.watch(self._checkpoint.result())

    def _save(self, folder: RunFolder) -> None:
        """Writes the record's new rounds, and then the checkpoint that counts them."""
        checkpoint, recorder = self._checkpoint, self._recorder
        if not recorder:
            return folder.save(checkpoint)
        try:
            checkpoint.record = recorder.write()
        except InputError:
            if checkpoint.certificate.stops_any_time:
                raise
            warn(f"{folder.path}: the record could not be written for a time, so it may lack some rounds")
            if recorder.is_full:
                recorder.end_piece()
            return folder.save(checkpoint)
        folder.save(checkpoint)
        return recorder.tidy()
