"""`vbpec verify`: recomputes a run's result from its record."""

from __future__ import annotations

from pathlib import Path

import click

from ....controller._runs.outward import in_brackets
from ..._verify import Verification, verify
from ..console import ABORTED, json_option, show
from ..options import FILE


@click.command("verify", short_help="Recompute a run's result from the record of its rounds.")
@click.argument("folder", metavar="DIR", type=FILE)
@json_option
def command(folder: Path, as_json: bool) -> int:
    """Recompute a run's intervals from the record of its rounds, and say whether they are the run's.

    DIR is a run folder. A real lab's run keeps a record, and so does any with `vbpec run --record`. The exit status is
    0 if the record agrees, 3 if it does not, and 2 if there is no record.
    """
    found = verify(folder)
    show(as_json, found.summary(), _in_words(found))
    return 0 if found.agrees else ABORTED


def _in_words(found: Verification) -> str:
    if not found.agrees:
        return f"DISAGREES: {found.disagreement}."
    gives = "no interval, as the run did: it ended with a fault on the client's side"
    if found.intervals:
        gives = f"the run's {len(found.intervals):,} intervals"
    if found.interval:
        gives = f"the run's interval, {in_brackets(*found.interval)}"
    lines = [
        f"AGREES: the {found.rounds:,} recorded rounds give {gives}.",
        *["The run has not reached its ε."] * (bool(found.intervals) and not found.accepted),
        *["It is not secure: its interval does not hold against a cheat. Its report says why."] * (not found.secure),
        *["Its device was a mock, so it was simulated."] * found.mock_device,
        "This checks the arithmetic. It cannot show that the clicks were real, or that the lab is as it was stated.",
    ]
    return "\n".join(lines)
