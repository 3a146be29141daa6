"""`verify`: opens a run folder, and has the checker recompute its result."""

from __future__ import annotations

import json
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...controller import InputError
from ...controller._job.job import job_tables
from ...controller._runs.checkpoint import Checkpoint, to_stored
from ...controller._runs.folder import RunFolder
from .checker.claims import require_same_result, require_same_terms
from .checker.pieces import DisagreementError, Table
from .checker.recompute import Recomputed


@dataclass(frozen=True)
class Verification:
    """What a run's record gives, and whether the run said the same. It is true only if it `agrees`.

    Attributes:
        agrees: Whether every round, every term of the radius and every interval agree, to 10⁻⁹.
        disagreement: The first round, piece or term that does not; empty if all do.
        interval: The one that the record gives. None if there are several values, or if the record gives none.
        intervals: Likewise, one for each value of the run.
        accepted: Whether the run has reached its ε, and the record agrees.
        rounds: How many the run has counted.
        secure: As the run's result has it. This and the next two are read from the checkpoint, and not recomputed.
        blind: Likewise.
        mock_device: Likewise: whether the run was simulated.
    """

    agrees: bool
    disagreement: str
    interval: tuple[float, float] | None
    intervals: tuple[tuple[float, float], ...]
    accepted: bool
    rounds: int
    secure: bool
    blind: bool
    mock_device: bool

    def __bool__(self) -> bool:
        return self.agrees

    def summary(self) -> dict[str, Any]:
        """The fields that `vbpec verify --json` prints."""
        return dict(vars(self))


def verify(folder: str | os.PathLike[str]) -> Verification:
    """Recompute a run's intervals from the record of its rounds, with none of the code that gave them.

    It shows that the result follows from the recorded clicks. It cannot show that those clicks were real. It changes
    nothing in the folder, and runs no code that the job names.

    Args:
        folder: The folder of a run under `adaptive` that kept a record. The run need not have finished.

    Returns:
        Whether the record agrees with the run, and if not, where they first differ.

    Raises:
        InputError: If the folder holds no run, or no record of all its rounds, or if the run is still going on.
    """
    stored = RunFolder(Path(folder))
    run = stored.load()
    _require_whole_record(run, stored.path)
    # The checker is given plain data, as the files of the latest version hold it.
    job, checkpoint, result = json.loads(json.dumps([_tables_of(run), to_stored(run), run.result().summary()]))
    saved, intervals, disagreement = stored.saved_result(), (), ""
    try:
        found = Recomputed(stored.record, job, checkpoint)
        if found.has_interval and result["ending"] != "client_fault":
            intervals = tuple(value["interval"] for value in found.values())
        require_same_terms(found, checkpoint, result)
        require_same_result(found, result, job["guarantee"], "the run's result")
        if saved is not None:
            _require_same_file(found, saved, result, job["guarantee"])
    except DisagreementError as error:
        if stored.load().record != run.record:
            raise InputError(f"{stored.path}: the run is still going on; verify it once it has stopped") from None
        disagreement = str(error)
    only = intervals[0] if intervals and not run.plan.job.pattern.quantities else None
    accepted = result["accepted"] and not disagreement
    as_stated = {name: result[name] for name in ("rounds", "secure", "blind", "mock_device")}
    return Verification(not disagreement, disagreement, only, intervals, accepted, **as_stated)


def _tables_of(run: Checkpoint) -> Table:
    tables = job_tables(run.plan.job)
    return {name: tables[name] for name in ("computation", "guarantee")}


def _require_same_file(found: Recomputed, saved: Table, result: Table, guarantee: Table) -> None:
    try:
        require_same_result(found, saved, guarantee, "result.json")
        for promise in ("secure", "blind"):
            if saved[promise] and not result[promise]:
                raise DisagreementError(f"result.json calls the run {promise}, and its checkpoint does not")
        if result["mock_device"] and not saved["mock_device"]:
            raise DisagreementError("the run was simulated, and result.json does not say so")
    except (KeyError, TypeError):
        raise DisagreementError("result.json lacks some of its fields") from None


def _require_whole_record(run: Checkpoint, folder: Path) -> None:
    counted = run.certificate.counted
    if run.record is None:
        raise InputError(f"{folder}: keeps no record. A real lab's run does by default, and any other with --record")
    if not counted:
        raise InputError(f"{folder}: has no record, as the run has counted no rounds")
    if run.record.rounds < counted:
        raise InputError(
            f"{folder}: has a record of only {run.record.rounds:,} of its {counted:,} rounds. The run began before "
            "records were kept, or its disk was full"
        )
    if not run.certificate.stops_any_time:
        raise InputError(f'{folder}: has a record, but only a run with certificate = "adaptive" can be verified')
