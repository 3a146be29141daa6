"""`vbpec report`: writes a run folder's result as one HTML page."""

from __future__ import annotations

from pathlib import Path

import click

from ....link._settings import printable
from ..._report import report
from ..console import json_option, show
from ..options import FILE


@click.command("report", short_help="Write a run as one HTML page, with plots.")
@click.argument("folder", metavar="DIR", type=FILE)
@click.option("--out", metavar="PAGE.html", type=FILE, help="Where to write it; by default, report.html in DIR.")
@json_option
def command(folder: Path, out: Path | None, as_json: bool) -> None:
    """Write a run as one self-contained HTML page: what was measured, the verdict and the noise.

    DIR is the folder that `vbpec run --out` made. Unless its certificate is `adaptive`, the run must have finished.
    """
    page = report(folder, out)
    show(as_json, {"file": str(page)}, f"Wrote {printable(page)}")
