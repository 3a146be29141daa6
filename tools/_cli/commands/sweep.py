"""`vbpec sweep`: simulates a job over a grid of settings, and writes a CSV file and a plot."""

from __future__ import annotations

from contextlib import closing
from pathlib import Path

import click
from filelock import FileLock, Timeout

from ....controller import InputError, LinkError
from ....controller._files.durable import check_writable, write_atomically
from ....link._settings import printable
from ..._labs.simulated import read_simulator
from ..._sweep.grid import Sweep, read_sweep
from ..._sweep.plot import plot_sweep
from ..._sweep.table import Table
from ..._sweep.workers import Task, run_locally, run_on_dask
from ..._words.plotting import NO_PLOTS, can_plot
from ..console import json_option, show, warn
from ..options import FILE
from ..progress import progress_bar

say_if_foreign = id

_MOST_RUNS_A_TASK = 32  # a task plans once for all its runs, but an interruption loses all of them
_FEWEST_TASKS = 64  # keeps every worker busy until near the end


@click.command("sweep", short_help="Simulate a job for many settings, to CSV and a plot.")
@click.argument("path", metavar="SWEEP.toml", type=FILE)
@click.option("--out", metavar="ROWS.csv", type=FILE, help="Where to write; by default, SWEEP.csv.")
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler, not in local processes.")
@click.option("--workers", type=click.IntRange(1, 1024), metavar="N", help="Processes to use; by default, one a core.")
@json_option
def command(path: Path, out: Path | None, scheduler: str | None, workers: int | None, as_json: bool) -> None:
    """Simulate a job for every combination of the settings that SWEEP.toml lists. Writes a CSV file and a plot.

    Run it again to go on after an interruption, or after adding values. Finished rows are kept.
    """
    sweep = read_sweep(path)
    out = out or path.with_suffix(".csv")
    check_writable(out)
    if out.suffix.lower() == ".png":
        raise InputError(f"{out}: is the plot's name; give --out the name of the CSV file")
    simulators = [read_simulator(point.job) for point in sweep.points]
    for simulator in {simulator.backend_name: simulator for simulator in simulators}.values():
        say_if_foreign(simulator)
    for simulator in () if scheduler else simulators:
        simulator.load()
    try:
        with FileLock(out.with_name(f".{out.name}.lock"), timeout=0):
            table = Table(out, sweep)
            kept = len(table.rows)
            _fill(table, sweep, scheduler, workers)
    except Timeout:
        raise InputError(f"{out}: another process is writing this file") from None
    plot = out.with_suffix(".png") if can_plot() else None
    if plot:
        write_atomically(plot, plot_sweep(sweep, table.rows))
    else:
        warn(NO_PLOTS)
    if errors := [row["error"] for row in table.rows.values() if row["error"]]:
        warn(f"{len(errors):,} runs gave an error and no verdict, such as: {errors[0]}")
    fields = {"csv": str(out), "plot": plot and str(plot), "rows": len(table.rows), "kept": kept, "errors": len(errors)}
    files = printable(f"{out} and {plot}" if plot else out)
    show(as_json, fields, f"{len(table.rows):,} rows, {kept:,} of them kept from before, are in {files}")


def _fill(table: Table, sweep: Sweep, scheduler: str | None, workers: int | None) -> None:
    """Does the runs that the table lacks, and adds each row as it arrives."""
    total = sum(len(point.seeds) for point in sweep.points)
    step = max(1, min(_MOST_RUNS_A_TASK, total // _FEWEST_TASKS))
    tasks = []
    for point in sweep.points:
        seeds = [seed for seed in point.seeds if seed not in table.rows]
        tasks += [Task(point.job, seeds[first : first + step]) for first in range(0, len(seeds), step)]
    table.rewrite()
    if not tasks:
        return
    try:
        finished = run_on_dask(tasks, scheduler) if scheduler else run_locally(tasks, workers)
        with closing(finished), progress_bar("runs") as progress:
            for outcomes in finished:
                table.add(outcomes)
                progress(len(table.rows), total)
    except (LinkError, KeyboardInterrupt) as error:
        error.add_note(f"{len(table.rows):,} rows are kept in {table.path}; the same command goes on")
        raise
    table.rewrite()
