"""`vbpec calibrate`: measures a noise model, and prints its terms."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

from ....controller import Calibration, load_job
from ....controller._runs.calibration.calibrate import MODELS, figures
from ....link._settings import printable
from ..._labs.wiring import Wiring
from ..._running.surveys import calibrate
from ..._words.verdicts import flips_name
from ..console import json_option, show
from ..options import FILE, entropy_option, lab_options, seed_option
from ..progress import progress_bar

_MOST_ROWS = 20


@click.command("calibrate", short_help="Measure a server's noise, and write it as a model.")
@click.argument("path", metavar="JOB", type=FILE)
@click.option("--out", metavar="MODEL.toml", type=FILE, required=True, help="Where to write the model.")
@click.option("--rounds", type=int, help="How many test rounds to run; by default, enough for the job's epsilon.")
@click.option(
    "--model",
    type=click.Choice(MODELS),
    default=MODELS[0],
    help="`independent` fits separate causes of noise. `table` fits any correlations, on up to 16 vertices.",
)
@seed_option
@json_option
@entropy_option
@lab_options
def command(path: Path, out: Path, as_json: bool, wiring: Wiring, **options: Any) -> None:
    """Measure how often the server's bits come out wrong on a job's graph, and write that as a noise model.

    The certificates `tight` and `paper` need one. `adaptive` learns the noise as it runs, and needs none.
    """
    with progress_bar("test rounds") as progress:
        found = calibrate(load_job(path, model_optional=True), wiring, out=out, progress=progress, **options)
    show(as_json, figures(found) | {"noise": found.model.as_table(), "file": str(out)}, _describe(found, out))


def _describe(found: Calibration, out: Path) -> str:
    rows = sorted(zip(found.model.entries, found.errors, strict=True), key=lambda row: -row[0][1])
    lines = [f"{found.rounds:,} test rounds, {found.failed_traps:,} failed. Terms found: {len(rows)}"]
    lines += ["Each is the probability, in one round, that these vertices' bits come out wrong together:"] * bool(rows)
    lines += [f"  {flips_name(flips):<32}{p:.5f} ± {error:.5f}" for (flips, p), error in rows[:_MOST_ROWS]]
    lines += ["  ..."] * (len(rows) > _MOST_ROWS)
    lines.append(f"Plan with mismatch = {found.mismatch:.3g}, which leaves room for the model's own error.")
    lines.append(f"A job whose [noise] file is {printable(out)} does so by default.")
    return "\n".join(lines)
