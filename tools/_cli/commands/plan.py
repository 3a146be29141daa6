from __future__ import annotations

from pathlib import Path

import click

from ....controller import InputError, load_job
from ..._labs.forecast.clock import SETTLING_TIMES, SLOT_RATES
from ..._labs.users_code import load_lab
from ..._words.planning import cost_warning, plan
from ..console import json_option, show, warn


@click.command("plan", short_help="Show whether a job will finish, be secure, and at what cost.")
@click.argument("path", metavar="JOB", type=click.Path(path_type=Path))
@click.option("--slot-rate", metavar="HZ", type=float, help="Rounds that your bench can try each second; gives hours.")
@click.option(
    "--settling-time",
    metavar="SECONDS",
    type=float,
    help="What your analyser or source needs for each new setting; adds to the hours.",
)
@click.option("--lab", metavar="FILE.py:NAME", help="Plan for a Lab made by your own code, such as by qiskit_lab.")
@json_option
def command(path: Path, slot_rate: float | None, settling_time: float | None, lab: str | None, as_json: bool) -> None:
    """Show whether a job will finish, whether it will be secure and blind, and what it will cost. Runs nothing.

    JOB is a TOML file that names a circuit, an observable and the precision wanted. A round takes one qubit for each
    vertex of the job's graph. A certificate is the rule that turns the rounds into an interval.
    """
    _require_within("--slot-rate", slot_rate, SLOT_RATES, "slots a second")
    _require_within("--settling-time", settling_time, SETTLING_TIMES, "seconds")
    job = load_job(path)
    forecast = plan(job, load_lab(lab) if lab else None, slot_rate=slot_rate, settling_time=settling_time)
    show(as_json, forecast.summary(), str(forecast))
    if warning := cost_warning(forecast.rounds, forecast.advice):
        warn(warning)


def _require_within(flag: str, value: float | None, limits: tuple[float, float], unit: str) -> None:
    if value is not None and not limits[0] <= value <= limits[1]:
        raise InputError(f"{flag}: must be a number of {unit} from {limits[0]:g} to {limits[1]:g}, not {value:g}")
