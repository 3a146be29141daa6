"""`vbpec compile`: a job's pattern, as text that another job can hold."""

from __future__ import annotations

from pathlib import Path

import click

from ....controller import load_job
from ....controller._files.toml import toml_text
from ..._words.figures import graph_size
from ..console import json_option, note, show


@click.command("compile", short_help="Print the graph and angles that a circuit becomes.")
@click.argument("path", metavar="JOB", type=click.Path(path_type=Path))
@json_option
def command(path: Path, as_json: bool) -> None:
    """Print a job's pattern: the graph of qubits that its circuit becomes, and the angle at which each is measured.

    It shows the vertex numbers that a noise model uses, and can stand as the [computation] table of another job.
    """
    job = load_job(path)
    table, pattern = job.computation_table(), job.pattern
    heading = f"# {graph_size(pattern.vertices, len(pattern.edges))}; the vertices are numbered from 0"
    if job.layout == "brickwork" and pattern.outputs:
        heading += (
            f"; a brickwork of width {len(pattern.outputs)} and depth {pattern.vertices // len(pattern.outputs) // 4}"
        )
    if not pattern.weight:
        heading += "; the value is known with no rounds"
    if job.layout_by == "cost":
        keep = f'# Before naming these vertices in the job, add this to its [computation]:\n# layout = "{job.layout}"'
        heading += f"\n{keep}"
        if as_json:
            note(*keep.splitlines())
    show(as_json, table, f"{heading}\n{toml_text({'computation': table}).rstrip()}")
