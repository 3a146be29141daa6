"""`vbpec run`: runs a job, and prints its verdict."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import click

from ....controller import InputError, LinkError, Plan, Result, load_job, plan, run
from ....controller._certificates.plan import plan_for
from ....controller._job.guarantee import CERTIFICATES, changed
from ....controller._rounds.measuring import Measuring
from ....controller._runs.run import UnsavedResultError
from ..._words.planning import forewarning
from ..._words.verdicts import describe_result, proviso, standing
from ..console import ABORTED, fail, json_option, show, warn
from ..options import FILE, lab_options, seed_option
from ..progress import progress_bar
from ..terminal import quoted
from ..wiring import Wiring

epsilon_option = click.option(
    "--epsilon",
    type=float,
    help="The half-width wanted for the interval, in the observable's units. Replaces the job's.",
)
max_rounds_option = click.option(
    "--max-rounds", type=int, help="Under `adaptive`: stop after this many rounds in all, even with a wider interval."
)


@click.command("run", short_help="Run a job, and print its value with a certified interval.")
@click.argument("path", metavar="JOB", type=FILE)
@click.option("--out", metavar="DIR", type=FILE, help="Keep the run in this new folder, for `resume` and `report`.")
@click.option(
    "--certificate",
    type=click.Choice(CERTIFICATES),
    help="The rule that turns rounds into an interval; replaces the job's. Only `adaptive` needs no noise model.",
)
@epsilon_option
@max_rounds_option
@seed_option
@json_option
@lab_options
def command(
    path: Path,
    out: Path | None,
    certificate: str | None,
    epsilon: float | None,
    max_rounds: int | None,
    seed: int | None,
    as_json: bool,
    wiring: Wiring,
) -> int:
    """Run a job, and print its value with a certified interval, or why there is none.

    JOB is a TOML file that names a circuit, an observable and the precision wanted. The device is your source of single
    qubits, which the server entangles and measures; or else your analyser, which measures the server's graph states. If
    you name neither, both are simulated.
    """
    job = load_job(path)
    guarantee = changed(job.guarantee, certificate=certificate, epsilon=epsilon, max_rounds=max_rounds)
    planned = plan(replace(job, guarantee=guarantee))
    if wiring.device and not (wiring.server or wiring.fibre or wiring.lab):
        _require_measurable(planned)
    if out is None and (wiring.device or wiring.lab) and planned.rounds:
        warn("without --out, an interrupted run cannot be resumed")
    with wiring.open(planned.job, seed) as (lab, entropy):
        if warning := forewarning(planned.job, lab):
            warn(warning)
        return finish(partial(run, planned, lab, out=out, seed=seed, entropy=entropy), out, as_json)


def _require_measurable(planned: Plan) -> None:
    """Refuses, before the device is even asked, a job that no device could run without a server."""
    try:
        plan_for(planned.job, None, Measuring(has_double_clicks=False))
    except InputError as error:
        error.add_note("if the device is a source of qubits, --device and --server go together")
        raise


def finish(rounds: Callable[..., Result], folder: Path | None, as_json: bool) -> int:
    """Runs the rounds under a progress bar, prints the verdict, and returns the exit status."""
    unsaved, so_far = None, None

    def watch(result: Result) -> None:
        nonlocal so_far
        so_far = result
        progress.watch(result)

    try:
        with progress_bar("rounds") as progress:
            result = rounds(progress=progress, watch=watch)
    except UnsavedResultError as error:
        result, unsaved = error.result, error
    except (LinkError, KeyboardInterrupt) as error:
        if so_far and so_far.radius:
            error.add_note(f"after {so_far.rounds:,} rounds, it is certified that {standing(so_far)}{proviso(so_far)}")
        for warning in so_far.warnings if so_far else ():
            warn(warning)
        if folder:
            error.add_note(f"the counted rounds are kept: vbpec resume {quoted(folder)}")
        raise
    show(as_json, result.summary(), describe_result(result))
    status = fail(str(unsaved), unsaved.exit_status, as_json=False) if unsaved else 0
    return status if result.accepted else ABORTED
