"""`vbpec probe`: checks a device against the link's rules, and times it."""

from __future__ import annotations

from pathlib import Path

import click

from ....controller import Lab, LinkError, load_job
from ..._running.probing import probe
from ..._words.figures import duration
from ..console import json_option, show
from ..options import FILE, baud_option, timeout_option


@click.command("probe", short_help="Check that a source or an analyser answers as it should.")
@click.argument("port")
@click.option("--job", "path", metavar="JOB", type=FILE, help="Also estimate the hours that this job would take.")
@baud_option
@timeout_option
@json_option
def command(port: str, path: Path | None, baud: int, timeout: float, as_json: bool) -> int:
    """Check that the device on PORT follows the link's rules, and time it. It emits or measures a few public states.

    This checks the messages only, and not the light.
    """
    found = probe(Lab(port, baud=baud, timeout=timeout), load_job(path) if path else None)
    lines = [f"{'ok  ' if passed else 'FAIL'}  {name}" for name, passed in found["checks"].items()]
    items, mock = "rounds" if found["client"] == "measures" else "qubits", ", a mock" * found["mock"]
    lines.append(f"{found['capacity']:,} {items} a command, {found['angle_bits']}-bit angles{mock}")
    if found["conforms"]:
        lines.append(f"Round trip: {found['round_trip_seconds'] * 1000:.3g} ms")
    if found.get("hours") is not None:
        time = duration(3600 * found["hours"])
        lines.append(f"{found['rounds']:,} rounds would take this device {time}, before any loss")
    elif "hours" in found:
        lines.append("No number of rounds reaches the job's ε")
    show(as_json, found, "\n".join(lines))
    return 0 if found["conforms"] else LinkError.exit_status
