"""`probe`: checks a device against the link's rules, and times it."""

from __future__ import annotations

from contextlib import closing
from typing import Any

from ...controller import InputError, Job, Lab
from ...controller._lab.lab import device_connector
from ...link._device.conformance import Probe
from ...photonic_server._server.simulator import Simulator
from .._forecast.conditions import conditions_of, equipment_of, for_client, stand_in
from .._forecast.prospect import Prospect


def probe(lab: Lab, job: Job | None = None) -> dict[str, Any]:
    """Checks that a lab's device follows the link's rules, and times it. It emits or measures a few public states.

    Args:
        lab: Only its device is asked.
        job: A job whose rounds on that device are to be timed.

    Returns:
        The fields that `vbpec probe --json` prints. Its `hours` are None if no number of rounds reaches the job's ε.

    Raises:
        InputError: If the device could not run the job.
        LinkError: If the device does not answer.
    """
    with closing(device_connector(lab)()) as transport:
        graph = [job.pattern.graph] if job and job.pattern.vertices else []
        steers = job is not None and Simulator(job.simulator, job.file).client == "steers"
        asked = Probe(transport, lab.timeout, *graph, steers=steers)
        checks, info = asked.checks(), asked.info
        fields: dict[str, Any] = {
            "conforms": all(check.passed for check in checks),
            "checks": dict(checks),
            "client": "steers" if asked.steers else "measures" if asked.is_analyser else "prepares",
            "capacity": info.capacity,
            "angle_bits": info.angle_bits,
            "mock": info.mock,
            "slot_seconds": info.slot_microseconds / 1e6,
        }
        if fields["conforms"]:
            fields["round_trip_seconds"] = asked.round_trip_seconds()
            fields |= _time_of(for_client(job, fields["client"]), asked) if job else {}
    return fields


def _time_of(job: Job, asked: Probe) -> dict[str, Any]:
    bits, like_it = asked.info.angle_bits, stand_in(job)
    run = Prospect(job, conditions_of(job, like_it, equipment_of(job, like_it)._replace(angle_bits=bits)))
    if run.planned.angle_bits > bits:
        raise InputError(
            f"{job.file}: needs {run.planned.angle_bits}-bit angles, and the device resolves {bits} bits; "
            "lower computation.angle_bits"
        )
    if run.planned.rounds is None:
        return {"rounds": None, "hours": None}
    if asked.steers:  # a node asks for a qubit or two at a time
        return {"rounds": run.rounds, "hours": run.rounds * job.pattern.vertices * asked.round_trip_seconds() / 3600}
    items = run.rounds * (1 if asked.is_analyser else job.pattern.vertices)
    return {"rounds": run.rounds, "hours": items * asked.item_seconds(run.planned.angle_bits) / 3600}
