"""Many simulated runs over a grid of job settings."""

from __future__ import annotations

import os
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple


class SweepResult(NamedTuple):
    """What `sweep` wrote.

    Attributes:
        csv: The file of rows, one for each run.
        plot: The plot's file; None without Matplotlib.
        rows: How many rows there are.
        kept: How many of them had finished before this call.
        errors: How many of them hold an error and no verdict.
    """

    csv: Path
    plot: Path | None
    rows: int
    kept: int
    errors: int


def sweep(
    path: str | os.PathLike[str],
    out: str | os.PathLike[str] | None = None,
    *,
    plot: str | os.PathLike[str] | None = None,
    scheduler: str | None = None,
    workers: int | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> SweepResult:
    """Simulate a job for every combination of the settings that a sweep file lists, and write a CSV file and a plot.

    Call it again to go on after an interruption, or after adding values. It starts worker processes, so a script must
    call it under `if __name__ == "__main__":`.

    Args:
        path: A sweep file, as docs/guides/sweeps.md describes it.
        out: The CSV file; by default, `path` with the suffix `.csv`. The sweep's state goes beside it.
        plot: The plot's file, which ends in .png, .pdf or .svg; by default, `out` with the suffix `.png`.
        scheduler: The address of a Dask scheduler, to run there and not in local processes.
        workers: How many local processes to use; by default, one a core.
        progress: Is called with the runs that have finished, and their total.

    Returns:
        The files, and counts of their rows. A file that was changed, or that the sweep did not write, is left alone;
        the output then gets another name, with a warning.

    Raises:
        InputError: If the sweep file is not valid, `out` holds another sweep's rows, or another process is writing it.
        LinkError: If a worker or the cluster fails. The rows that had finished are kept.
    """
    from .sweeping import carry_out

    rows, image = (Path(file) if file else None for file in (out, plot))
    return SweepResult(*carry_out(Path(path), rows, image, scheduler, workers, progress))
