"""Running a job to its verdict, from the start or from a run folder."""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from numbers import Integral
from pathlib import Path

from ...link._errors import InputError
from .._certificates.plan import Plan, begin, plan, public_job
from .._job.job import Job, naming
from .._lab.lab import Lab, addresses, with_source
from .._rounds.kernel import Kernel
from .._rounds.kernel.secrets import Entropy, choose_secrets
from .checkpoint import Checkpoint
from .folder import RunFolder
from .loop import Progress, meeting, play
from .result import Result

Watch = Callable[[Result], None]


class _UnsavedRoundsError(InputError):
    pass


class UnsavedResultError(InputError):
    """The run finished, and its folder could not be written. `result` is not lost."""

    def __init__(self, message: str, result: Result) -> None:
        super().__init__(message)
        self.result = result


def run(
    job: Job | Plan,
    lab: Lab,
    *,
    out: str | os.PathLike[str] | None = None,
    seed: int | None = None,
    entropy: Entropy | None = None,
    progress: Progress | None = None,
    watch: Watch | None = None,
) -> Result:
    """Run a job's rounds on a lab, and judge them.

    Args:
        job: The job, or a plan made for it. The lab's device says whether the client prepares or measures.
        lab: The device and the server.
        out: A new run folder, from which the run can be resumed.
        seed: Makes the run repeatable and gives up all secrecy. It needs a mock device, or a lab on one chip.
        entropy: `entropy(n)` supplies n raw random bytes, to mix into ChaCha20's.
        progress: Is called after each batch with the rounds counted and those expected in all.
        watch: Under `adaptive`, is given the result so far now and then, once that is saved.

    Returns:
        The result, also if the server failed the test or the run ended short of ε.

    Raises:
        InputError: If the job cannot run on this lab, or the folder cannot be used.
        LinkError: If the device, the server or a link failed. The counted rounds are in the folder.
    """
    planned = job if isinstance(job, Plan) else plan(job)
    seed = int(seed) if isinstance(seed, Integral) else seed  # JSON cannot hold numpy's integers
    checkpoint = Checkpoint(planned, begin(planned), seed, entropy is not None, addresses(lab))
    if out is None:
        return _Attempt(checkpoint, None, watch).finish(lab, entropy, progress)
    folder = RunFolder(Path(out))
    checkpoint.stamp()
    with folder.locked(create=True):
        folder.start(checkpoint)
        try:
            return _Attempt(checkpoint, folder, watch).finish(lab, entropy, progress)
        except InputError:
            if planned.rounds and not checkpoint.certificate.counted:
                folder.abandon()
            raise


def resume(
    folder: str | os.PathLike[str],
    lab: Lab,
    *,
    entropy: Entropy | None = None,
    progress: Progress | None = None,
    watch: Watch | None = None,
    epsilon: float | None = None,
    max_rounds: int | None = None,
) -> Result:
    """Go on with an interrupted run, with fresh secrets. One that has ended gives its result again.

    Args:
        folder: The run folder that `run` was given as `out`.
        lab: The device and the server. The client must prepare, or measure, as it did before.
        entropy: As for `run`. It is needed again if the run began with it.
        progress: As for `run`.
        watch: As for `run`.
        epsilon: Under `adaptive`, a new target, even for a run that has ended. That spends no further δ.
        max_rounds: Likewise, a new limit on the rounds in all.

    Returns:
        The result of all the run's rounds, the earlier ones included.

    Raises:
        InputError: If the folder holds no sound run, or the lab or the new target does not suit it.
        LinkError: If the device, the server or a link failed.
    """
    stored = RunFolder(Path(folder))
    with stored.locked():
        checkpoint = load_aimed(stored, epsilon, max_rounds)
        if not checkpoint.certificate.finished:
            if checkpoint.raw_entropy and entropy is None:
                raise InputError(f"{folder}: this run draws raw entropy; give its source again (--entropy)")
            checkpoint.attempt += 1
            checkpoint.addresses = addresses(lab)
            # A run that stops at any time saves before each verdict, so it can have given none that is lost.
            checkpoint.tries += stored.verdict_was_given and not checkpoint.certificate.stops_any_time
            stored.save(checkpoint)
            stored.expect_verdict()
        return _Attempt(checkpoint, stored, watch).finish(lab, entropy, progress)


def load_aimed(folder: RunFolder, epsilon: float | None, max_rounds: int | None) -> Checkpoint:
    """A folder's checkpoint, with a new target if one is given."""
    checkpoint = folder.load()
    if (epsilon, max_rounds) != (None, None):
        with naming(str(folder.path)):
            checkpoint.aim_at(epsilon, max_rounds)
    return checkpoint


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


@dataclass
class _Attempt:
    """One process's share of a run. It decides when the run is saved, and when anyone may look at it."""

    checkpoint: Checkpoint
    folder: RunFolder | None
    watch: Watch | None

    def finish(self, lab: Lab, entropy: Entropy | None, progress: Progress | None) -> Result:
        if not self.checkpoint.certificate.finished:
            self._run_rounds(lab, entropy, progress)
        result = self.checkpoint.result()
        if self.folder:
            self._save_verdict(self.folder, result)
        return result

    def _run_rounds(self, lab: Lab, entropy: Entropy | None, progress: Progress | None) -> None:
        checkpoint, job = self.checkpoint, self.checkpoint.plan.job
        secrets = choose_secrets(checkpoint.seed, entropy, checkpoint.attempt)
        pause = self._pause if self.folder or self.watch else None
        try:
            with meeting(with_source(lab, job.pulses), job.pattern.graph, secrets, checkpoint.usage) as (session, has):
                checkpoint.suit(has)
                planned, goal = checkpoint.plan, checkpoint.certificate.goal
                kernel = Kernel(job.pattern, goal.angle_bits, secrets, goal.dither)
                play(session, checkpoint.certificate, kernel, public_job(planned), progress, pause)
        except BaseException as error:
            with suppress(_UnsavedRoundsError):
                self._pause()
                vars(error)["so_far"] = checkpoint.result() if checkpoint.certificate.stops_any_time else None
            raise

    def _save_verdict(self, folder: RunFolder, result: Result) -> None:
        try:
            folder.save(self.checkpoint)
            folder.save_result(result)
        except InputError as error:
            marked = folder.mark_verdict_given()
            again = "spends δ again, and says so" if marked else "would spend δ again and could not know it"
            raise UnsavedResultError(
                f"{error}; keep the result that was printed. If the checkpoint is older, resuming {again}", result
            ) from None
        folder.mark_verdict_given()

    def _pause(self) -> None:
        """Save, and only then look. A server that could roll a run back would erase its failed traps."""
        looks = self.checkpoint.certificate.stops_any_time
        try:
            if self.folder:
                self.folder.save(self.checkpoint)
        except InputError as error:
            if looks:
                raise _UnsavedRoundsError(
                    f"{error}; the run has stopped, as its rounds must be saved before they count. "
                    "Make room, then resume it from the last checkpoint"
                ) from None
            # Nothing is decided before the last round, and rounds are the cost, so they go on.
            warnings.warn(f"{error}; the last checkpoint is kept", stacklevel=2)
        if looks and self.watch:
            self.watch(self.checkpoint.result())
