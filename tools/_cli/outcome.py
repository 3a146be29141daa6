"""How `run` and `resume` end: the verdict, the exit status, and the command that would go on."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

from ...controller import Result, StoppedRun
from ...controller._certificates.verdict import Ending
from ...controller._runs.stopped import UnsavedResultError
from .._words.verdicts import describe_result, proviso, standing, within_reach
from .console import ABORTED, fail, show, warn
from .options import follow_up
from .progress import progress_bar

# The options of `run` that its folder holds.
_STORED = ("out", "record", "seed", "certificate", "epsilon", "max_rounds")


def finish(rounds: Callable[..., Result], job_file: Path, as_json: bool) -> int:
    """Runs the rounds under a progress bar, prints the verdict, and returns the exit status."""
    unsaved = None
    try:
        with progress_bar("rounds") as progress:
            result = rounds(progress=progress, watch=progress.watch)
    except StoppedRun as error:
        if not (isinstance(error, UnsavedResultError) and error.result):
            _annotate(error)
            raise
        result, unsaved = error.result, error
    going_on = _next_command(result, job_file)
    show(as_json, result.summary(), describe_result(result) + f"\nTo go on: {going_on}" * bool(going_on))
    status = fail(str(unsaved), unsaved.exit_status, as_json=False) if unsaved else 0
    return status if result.accepted else ABORTED


def _annotate(error: StoppedRun) -> None:
    so_far = error.result
    if so_far and so_far.radius:
        error.add_note(f"after {so_far.rounds:,} rounds, it is certified that {standing(so_far)}{proviso(so_far)}")
    for warning in so_far.warnings if so_far else ():
        warn(warning)
    if folder := error.folder:
        error.add_note(f"the counted rounds are kept: {follow_up('resume', folder, without=_STORED)}")


def _next_command(result: Result, job_file: Path) -> str:
    """The command that takes a run which ended short to a value; empty if there is none."""
    if result.ending == Ending.ABORTED and result.protocol == "vbpec":
        return follow_up("run", job_file, without=["out", "source"], certificate="adaptive")
    target: dict[str, object] = {}
    if result.ending == Ending.OUT_OF_ROUNDS:
        each = result.shots / result.rounds if result.terms.shots_are_paid and result.rounds else 1
        target = {"max_rounds": round(2 * each * (result.rounds + result.redone_rounds))}
    elif result.reachable_radius:
        target = {"epsilon": within_reach(result)}
    if target and result.folder:
        return follow_up("resume", result.folder, without=set(_STORED) - target.keys(), **target)
    return follow_up("run", job_file, without=(), **target) if target else ""
