from __future__ import annotations

from contextlib import closing
from pathlib import Path
from typing import Any

import click

from ....controller import InputError, Lab, LinkError, Plan, load_job, plan
from ....controller._lab.lab import device_connector
from ....link._device.conformance import Probe
from ..._words.figures import duration
from ..console import json_option, show
from ..options import FILE, baud_option, timeout_option


@click.command("probe", short_help="Check that a source of qubits answers as it should.")
@click.argument("port")
@click.option("--job", "path", metavar="JOB", type=FILE, help="Also estimate the hours that this job would take.")
@baud_option
@timeout_option
@json_option
def command(port: str, path: Path | None, baud: int, timeout: float, as_json: bool) -> int:
    """Check that the device on PORT follows the link's rules, and time it. It emits a few public states.

    This checks the messages only, and not the light.
    """
    planned = plan(load_job(path)) if path else None
    with closing(device_connector(Lab(port, "", baud=baud, timeout=timeout))()) as transport:
        probe = Probe(transport, timeout)
        checks, info = probe.checks(), probe.info
        fields: dict[str, Any] = {
            "conforms": all(check.passed for check in checks),
            "checks": dict(checks),
            "capacity": info.capacity,
            "angle_bits": info.angle_bits,
            "mock": info.mock,
            "slot_seconds": info.slot_microseconds / 1e6,
        }
        lines = [f"{'ok  ' if passed else 'FAIL'}  {name}" for name, passed in checks]
        lines.append(f"{info.capacity:,} qubits a command, {info.angle_bits}-bit angles{', a mock' * info.mock}")
        if fields["conforms"]:
            fields["round_trip_seconds"] = probe.round_trip_seconds()
            lines.append(f"Round trip: {fields['round_trip_seconds'] * 1000:.3g} ms")
        if fields["conforms"] and planned:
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
    return planned.rounds * planned.job.pattern.vertices * probe.qubit_seconds(planned.angle_bits)
