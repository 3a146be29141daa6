"""`vbpec run`: runs a job, and prints its verdict."""

from __future__ import annotations

from functools import partial
from pathlib import Path

import click

from ....controller import load_job
from ..._labs.wiring import Wiring
from ..._running.runs import run
from ..console import json_option
from ..options import (
    FILE,
    certificate_option,
    entropy_option,
    epsilon_option,
    lab_options,
    max_rounds_option,
    seed_option,
    waive_option,
)
from ..outcome import finish


@click.command("run", short_help="Run a job, and print its value with a certified interval.")
@click.argument("path", metavar="JOB", type=FILE)
@click.option(
    "--out", metavar="DIR", type=FILE, help="Keep the run in this new folder; a real run's default is in vbpec-runs."
)
@click.option(
    "--record/--no-record",
    default=None,
    help="Keep every round in that folder, for `vbpec verify`. By default only a real run does.",
)
@certificate_option
@epsilon_option
@max_rounds_option
@waive_option
@seed_option
@json_option
@entropy_option
@lab_options
def command(
    path: Path,
    out: Path | None,
    record: bool | None,
    seed: int | None,
    as_json: bool,
    entropy: Path | None,
    wiring: Wiring,
    **keys: object,
) -> int:
    """Run a job, and print its value with a certified interval, or why there is none.

    JOB is a TOML file that names a circuit, an observable and the precision wanted. The device is your source of single
    qubits, which the server entangles and measures; or else your analyser, which measures the server's photons. If
    you name neither, both are simulated.
    """
    job = load_job(path).with_guarantee(**keys)
    return finish(partial(run, job, wiring, out=out, record=record, seed=seed, entropy=entropy), path, as_json)
