"""`vbpec probe`: checks a device against the link's rules, and times it."""

from __future__ import annotations

from contextlib import closing
from pathlib import Path
from typing import Any

import click

from ....controller import InputError, Lab, LinkError, Plan, load_job
from ....controller._certificates.plan import plan_for
from ....controller._lab.lab import device_connector
from ....controller._rounds.measuring import Measuring
from ....link._device.conformance import Probe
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
    job = load_job(path) if path else None
    with closing(device_connector(Lab(port, "", baud=baud, timeout=timeout))()) as transport:
        probe = (
            Probe(transport, timeout, job.pattern.graph) if job and job.pattern.vertices else Probe(transport, timeout)
        )
        checks, info = probe.checks(), probe.info
        fields: dict[str, Any] = {
            "conforms": all(check.passed for check in checks),
            "checks": dict(checks),
            "client": "measures" if probe.is_analyser else "prepares",
            "capacity": info.capacity,
            "angle_bits": info.angle_bits,
            "mock": info.mock,
            "slot_seconds": info.slot_microseconds / 1e6,
        }
        lines = [f"{'ok  ' if passed else 'FAIL'}  {name}" for name, passed in checks]
        items = "rounds" if probe.is_analyser else "qubits"
        lines.append(f"{info.capacity:,} {items} a command, {info.angle_bits}-bit angles{', a mock' * info.mock}")
        if fields["conforms"]:
            fields["round_trip_seconds"] = probe.round_trip_seconds()
            lines.append(f"Round trip: {fields['round_trip_seconds'] * 1000:.3g} ms")
        if fields["conforms"] and job:
            planned = plan_for(job, None, Measuring() if probe.is_analyser else None, resolved_bits=info.angle_bits)
            seconds = _job_seconds(probe, planned)
            fields["hours"] = seconds / 3600
            lines.append(f"{planned.rounds:,} rounds would take this device {duration(seconds)}, before any loss")
    show(as_json, fields, "\n".join(lines))
    return 0 if fields["conforms"] else LinkError.exit_status


def _job_seconds(probe: Probe, planned: Plan) -> float:
    if planned.angle_bits > probe.info.angle_bits:
        raise InputError(
            f"{planned.job.file}: needs {planned.angle_bits}-bit angles, and the device resolves "
            f"{probe.info.angle_bits} bits; lower computation.angle_bits"
        )
    items = planned.rounds * (1 if probe.is_analyser else planned.job.pattern.vertices)
    return items * probe.item_seconds(planned.angle_bits)
