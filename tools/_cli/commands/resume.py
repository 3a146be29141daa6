"""`vbpec resume`: goes on with a run folder."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from pathlib import Path

import click

from ....controller import InputError, Lab, resume
from ....controller._runs.folder import RunFolder
from ....controller._runs.run import load_aimed
from ..console import json_option
from ..options import FILE, lab_options
from ..wiring import Wiring
from .run import epsilon_option, finish, max_rounds_option


@click.command("resume", short_help="Go on with an interrupted run, or narrow its interval.")
@click.argument("folder", metavar="DIR", type=FILE)
@epsilon_option
@max_rounds_option
@json_option
@lab_options
def command(folder: Path, epsilon: float | None, max_rounds: int | None, as_json: bool, wiring: Wiring) -> int:
    """Go on with an interrupted run, on the same device and server unless others are given.

    DIR is the folder that `vbpec run --out` made. An `adaptive` run that has ended can go on too, to a smaller
    --epsilon or a larger --max-rounds. Its earlier rounds still count.
    """
    stored = load_aimed(RunFolder(folder), epsilon, max_rounds)
    go_on = partial(resume, folder, epsilon=epsilon, max_rounds=max_rounds)
    if stored.certificate.finished:
        return finish(partial(go_on, Lab("", "")), folder, as_json)
    before = {} if wiring.lab else stored.addresses
    wiring = replace(wiring, device=wiring.device or before.get("device"), server=wiring.server or before.get("server"))
    if stored.certificate.counted and not stored.usage.mock_device and not (wiring.device or wiring.lab):
        # A folder never names code to run, and a mock must not add its rounds to those of real optics.
        raise InputError(f"{folder}: its rounds came from a lab made in Python; name it again with --lab FILE.py:NAME")
    seed = None if stored.seed is None else f"{stored.seed} {stored.attempt + 1}"
    with wiring.open(stored.plan.job, seed) as (lab, entropy):
        return finish(partial(go_on, lab, entropy=entropy), folder, as_json)
