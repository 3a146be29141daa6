"""`vbpec plan`: prints a job's forecast."""

from __future__ import annotations

from pathlib import Path

import click

from ....controller import load_job
from ..._forecast.planning import plan
from ..._labs.wiring import Wiring
from ..console import json_option, show
from ..options import certificate_option, epsilon_option, lab_options, max_rounds_option, waive_option


@click.command("plan", short_help="Show whether a job will finish, be secure, and at what cost.")
@click.argument("path", metavar="JOB", type=click.Path(path_type=Path))
@click.option("--slot-rate", metavar="HZ", type=float, help="Rounds that your bench can try each second; gives hours.")
@click.option(
    "--settling-time",
    metavar="SECONDS",
    type=float,
    help="What your analyser or source needs for each new setting; adds to the hours.",
)
@certificate_option
@epsilon_option
@max_rounds_option
@waive_option
@json_option
@lab_options
def command(
    path: Path, slot_rate: float | None, settling_time: float | None, as_json: bool, wiring: Wiring, **keys: object
) -> None:
    """Show whether a job will finish, whether it will be secure and blind, and what it will cost. Runs no round.

    JOB is a TOML file that names a circuit, an observable and the precision wanted. A round takes one qubit for each
    vertex of the job's graph. A certificate is the rule that turns the rounds into an interval.

    It takes the options of `run` for the job and the lab. A device or a server that is named is asked what it is.
    """
    forecast = plan(load_job(path).with_guarantee(**keys), wiring, slot_rate=slot_rate, settling_time=settling_time)
    show(as_json, forecast.summary(), str(forecast))
