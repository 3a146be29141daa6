from __future__ import annotations

from pathlib import Path

import click

from ....controller import Calibration, InputError, calibrate
from ....controller._files.durable import check_writable
from ....controller._files.toml import read_toml
from ....controller._job.job import read_job
from ....controller._runs.calibration.calibrate import MODELS, UnfinishedCalibrationError, figures
from ....link._settings import printable
from ..._words.verdicts import flips_name
from ..console import INTERRUPTED, json_option, show
from ..options import FILE, lab_options, seed_option
from ..progress import progress_bar
from ..wiring import Wiring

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
@lab_options
def command(
    path: Path, out: Path, rounds: int | None, model: str, seed: int | None, as_json: bool, wiring: Wiring
) -> None:
    """Measure how often the server's bits come out wrong on a job's graph, and write that as a noise model.

    The certificates `tight` and `paper` need one. `adaptive` learns the noise as it runs, and needs none.
    """
    check_writable(out)
    if out.exists() and out.stat().st_size and not _is_model(out):
        raise InputError(f"{out}: exists and is not a noise model, so it is left alone; choose another name")
    job = read_job(read_toml(path), path.parent, model_optional=True)
    try:
        with wiring.open(job, seed) as (lab, entropy), progress_bar("test rounds") as progress:
            found = calibrate(job, lab, rounds=rounds, model=model, seed=seed, entropy=entropy, progress=progress)
    except UnfinishedCalibrationError as error:
        # A rougher model must not replace a finished one.
        rough = out.with_suffix(f".partial{out.suffix}")
        error.calibration.save(rough)
        error.add_note(f"the model from {error.calibration.rounds:,} rounds is in {rough}")
        if isinstance(error.__cause__, KeyboardInterrupt):
            error.exit_status = INTERRUPTED
        raise
    found.save(out)
    show(as_json, figures(found) | {"noise": found.model.as_table(), "file": str(out)}, _describe(found, out))


def _is_model(path: Path) -> bool:
    try:
        return set(read_toml(path).values) <= {"format", "noise", "calibration"}
    except InputError:
        return False


def _describe(found: Calibration, out: Path) -> str:
    rows = sorted(zip(found.model.entries, found.errors, strict=True), key=lambda row: -row[0][1])
    lines = [f"{found.rounds:,} test rounds, {found.failed_traps:,} failed. Terms found: {len(rows)}"]
    lines += ["Each is the probability, in one round, that these vertices' bits come out wrong together:"] * bool(rows)
    lines += [f"  {flips_name(flips):<32}{p:.5f} ± {error:.5f}" for (flips, p), error in rows[:_MOST_ROWS]]
    lines += ["  ..."] * (len(rows) > _MOST_ROWS)
    lines.append(f"Plan with mismatch = {found.mismatch:.3g}, which leaves room for the model's own error.")
    lines.append(f"A job whose [noise] file is {printable(out)} does so by default.")
    return "\n".join(lines)
