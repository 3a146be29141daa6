"""One call of `sweep`: takes up what was stored, does the runs that are missing, and writes the outputs."""

from __future__ import annotations

import time
import warnings
from collections.abc import Callable, Generator
from contextlib import closing, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from ...controller import InputError, LinkError
from ...controller._files.durable import check_writable, read_if_any
from ...controller._files.toml import read_toml
from ...link._settings import Settings
from .._labs.simulated import read_simulator
from .._words.plotting import NO_PLOTS, can_plot
from .grid import read_sweep
from .plot import looks_like_our_plot, plot_sweep
from .state import State
from .table import Table, format_of
from .workers import MOST_WORKERS, Finished, run_locally, run_on_dask, shares_of

Progress = Callable[[int, int], None]

_IMAGE_KINDS = ("png", "pdf", "svg")
_RUNNING_PER_WRITING = 20  # the CSV file is written whole each time, which must not slow a long sweep


def carry_out(
    path: Path,
    out: Path | None,
    image: Path | None,
    scheduler: str | None,
    workers: int | None,
    progress: Progress | None,
) -> tuple[Path, Path | None, int, int, int]:
    """Does what `sweep` says, and returns the fields of its result."""
    read_toml(path)  # so that a missing file is named before any is made
    if workers is not None:
        workers = Settings({}).as_integer("workers", workers, 1, MOST_WORKERS)
    check_writable(out := out or path.with_suffix(".csv"))
    if _kind_of(out) in _IMAGE_KINDS:
        raise InputError(f"{out}: is the plot's name; give that to --plot, and --out the name of the CSV file")
    if image:
        _require_plottable(image)
    image = image or out.with_suffix(".png")
    try:
        locked = FileLock(out.with_name(f".{out.name}.lock")).acquire(timeout=0)
    except Timeout:
        raise InputError(f"{out}: another process is writing this file") from None
    with locked:
        state = State(out.with_name(f"{out.name}.state"))
        sweep = read_sweep(path, state.format or format_of(out))
        for point in () if scheduler else sweep.points:
            read_simulator(point.job).load()
        table = Table(out, sweep, state)
        if table.take_up_file() and looks_like_our_plot(old_plot := read_if_any(out.with_suffix(".png"))):
            state.claim(old_plot)
        table.judge_old_rows()
        kept = len(table.finished())
        if shares := shares_of(sweep, state.outcomes):
            arriving = run_on_dask(shares, scheduler) if scheduler else run_locally(shares, workers)
            _record(arriving, state, table, kept + sum(len(share.seeds) for share in shares), progress)
        csv, rows = table.write(), table.finished()
        plot = state.write(image, plot_sweep(sweep, rows, _kind_of(image))) if can_plot() else None
    for wanted, written in ((out, csv), (image, plot or image)):
        if written != wanted:
            warnings.warn(f"{wanted}: is not as this sweep wrote it, so it is left alone; see {written}", stacklevel=3)
    if not plot:
        warnings.warn(NO_PLOTS, stacklevel=3)
    if errors := [row["error"] for row in rows.values() if row.get("error")]:
        warnings.warn(f"{len(errors):,} runs gave an error and no verdict, such as: {errors[0]}", stacklevel=3)
    return csv, plot, len(rows), kept, len(errors)


def _kind_of(file: Path) -> str:
    return file.suffix.lower().removeprefix(".")


def _require_plottable(image: Path) -> None:
    """Refuses a plot that was asked for by name and cannot be made, before any run."""
    if _kind_of(image) not in _IMAGE_KINDS:
        raise InputError(f"{image}: a plot's name must end in .png, .pdf or .svg")
    if not can_plot():
        raise InputError(f"{image}: {NO_PLOTS}")
    check_writable(image)


def _record(arriving: Generator[Finished], state: State, table: Table, total: int, progress: Progress | None) -> None:
    """Adds runs to the state as they finish, and brings the CSV file up to date now and then."""
    done, write_at = len(table.finished()), 0.0
    try:
        with closing(arriving):
            for share, outcomes in arriving:
                table.add(share.point, outcomes)
                done += len(outcomes)
                if (began := time.perf_counter()) >= write_at:
                    with suppress(InputError):  # on Windows, a spreadsheet locks a file that it shows
                        table.write()
                    write_at = began + _RUNNING_PER_WRITING * (time.perf_counter() - began)
                if progress:
                    progress(done, total)
    except (LinkError, KeyboardInterrupt) as error:
        with suppress(InputError):
            table.write()
        error.add_note(f"{done:,} rows are kept in {state.path}; the same command goes on")
        raise
