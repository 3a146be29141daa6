"""`vbpec report`: writes a run folder's result as one HTML page."""

from __future__ import annotations

from pathlib import Path

import click

from ....controller import InputError
from ....controller._files.durable import check_writable, write_atomically
from ....controller._files.shell import quoted
from ....controller._runs.folder import RunFolder
from ....link._settings import printable
from ..._report.page import report_page
from ..._words.plotting import NO_PLOTS, can_plot
from ..console import json_option, show, warn
from ..options import FILE


@click.command("report", short_help="Write a run as one HTML page, with plots.")
@click.argument("folder", metavar="DIR", type=FILE)
@click.option("--out", metavar="PAGE.html", type=FILE, help="Where to write it; by default, report.html in DIR.")
@json_option
def command(folder: Path, out: Path | None, as_json: bool) -> None:
    """Write a run as one self-contained HTML page: what was measured, the verdict and the noise.

    DIR is the folder that `vbpec run --out` made. Unless its certificate is `adaptive`, the run must have finished.
    """
    run = RunFolder(folder).load()
    result = run.result_if_any()
    if result is None:
        raise InputError(f"{folder}: the run has not finished; go on with: vbpec resume {quoted(folder)}")
    out = out or folder / "report.html"
    check_writable(out)
    if out.exists() and out.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{out}: exists and is not an HTML page, so it is left alone; choose another name")
    if not can_plot():
        warn(f"the page has tables only, as {NO_PLOTS}")
    page = report_page(folder.resolve().name, run, result, can_plot())
    write_atomically(out, page.encode(errors="replace"), private=True)
    show(as_json, {"file": str(out)}, f"Wrote {printable(out)}")
