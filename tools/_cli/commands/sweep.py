"""`vbpec sweep`: simulates a job over a grid of settings, and writes a CSV file and a plot."""

from __future__ import annotations

from pathlib import Path

import click

from ....link._settings import printable
from ..._sweep import sweep
from ..console import json_option, show
from ..options import FILE
from ..progress import progress_bar


@click.command("sweep", short_help="Simulate a job for many settings, to CSV and a plot.")
@click.argument("path", metavar="SWEEP.toml", type=FILE)
@click.option("--out", metavar="ROWS.csv", type=FILE, help="Where to write; by default, SWEEP.csv.")
@click.option("--plot", metavar="FILE", type=FILE, help="Where to draw: a .png, .pdf or .svg; by default, ROWS.png.")
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler, not in local processes.")
@click.option("--workers", type=int, metavar="N", help="Processes to use; by default, one a core.")
@json_option
def command(
    path: Path, out: Path | None, plot: Path | None, scheduler: str | None, workers: int | None, as_json: bool
) -> None:
    """Simulate a job for every combination of the settings that SWEEP.toml lists. Writes a CSV file and a plot.

    Run it again to go on after an interruption, or after adding values. Finished rows are kept.
    """
    with progress_bar("runs") as progress:
        done = sweep(path, out, plot=plot, scheduler=scheduler, workers=workers, progress=progress)
    fields = done._asdict() | {"csv": str(done.csv), "plot": done.plot and str(done.plot)}
    files = printable(f"{done.csv} and {done.plot}" if done.plot else done.csv)
    show(as_json, fields, f"{done.rows:,} rows, {done.kept:,} of them kept from before, are in {files}")
