"""`vbpec resume`: goes on with a run folder."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import Any

import click

from ..._labs.wiring import Wiring
from ..._running.runs import resume
from ..console import json_option
from ..options import FILE, entropy_option, epsilon_option, lab_options, max_rounds_option, waive_option
from ..outcome import finish


@click.command("resume", short_help="Go on with an interrupted run, or narrow its interval.")
@click.argument("folder", metavar="DIR", type=FILE)
@epsilon_option
@max_rounds_option
@waive_option
@click.option("--source", metavar="FILE", type=FILE, help="A TOML file with the [source] table that the run lacks.")
@click.option(
    "--max-heralds", type=float, metavar="N", help="For steered rounds: a new limit on heralds for each qubit."
)
@json_option
@entropy_option
@lab_options
def command(folder: Path, as_json: bool, wiring: Wiring, waive: list[str] | None, **options: Any) -> int:
    """Go on with an interrupted run, on the same device and server unless others are given.

    DIR is the folder that `vbpec run --out` made. An `adaptive` run that has ended can go on too, to a smaller
    --epsilon or a larger --max-rounds. Its earlier rounds still count.
    """
    return finish(partial(resume, folder, wiring, waive=waive or (), **options), folder / "job.toml", as_json)
