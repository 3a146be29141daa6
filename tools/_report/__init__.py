"""A finished run as one self-contained HTML page."""

from __future__ import annotations

import os
import warnings
from pathlib import Path

from ...controller import InputError
from ...controller._files.durable import check_writable, read_if_any, write_atomically
from ...controller._files.shell import command_line
from ...controller._runs.folder import RunFolder
from .._words.plotting import NO_PLOTS, can_plot

_OUR_TITLE = b"\n<title>vbpec run "  # every release has written it
_HEAD_BYTES = 1024


def report(folder: str | os.PathLike[str], out: str | os.PathLike[str] | None = None) -> Path:
    """Write a run as one self-contained HTML page: what was measured, the verdict and the noise.

    Args:
        folder: The run's folder. Unless its certificate is `adaptive`, the run must have finished.
        out: The file to write; by default, `report.html` in that folder. Only an earlier report is replaced.

    Returns:
        The file. Without Matplotlib it has no plots, and a warning says so.

    Raises:
        InputError: If the folder holds no result, or `out` cannot be written or is a file that vbpec did not write.
    """
    from .page import report_page

    folder = Path(folder)
    run = RunFolder(folder).load()
    result = run.result_if_any()
    if result is None:
        raise InputError(f"{folder}: the run has not finished; go on with: {command_line('resume', folder)}")
    check_writable(out := Path(out or folder / "report.html"))
    if (held := read_if_any(out)) and _OUR_TITLE not in held[:_HEAD_BYTES]:
        raise InputError(f"{out}: is not a report that vbpec wrote, so it is left alone; choose another name")
    if not can_plot():
        warnings.warn(f"the page has tables only, as {NO_PLOTS}", stacklevel=2)
    page = report_page(folder.resolve().name, run, result, can_plot())
    write_atomically(out, page.encode(errors="replace"), private=True)
    return out
