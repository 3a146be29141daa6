"""A client that measures: its rounds, its cost on real sources, and every attack against it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from typing import NamedTuple
from unittest.mock import patch

import numpy as np

from ....controller import Job, make_job
from ....controller._rounds.kinds.measured import MeasuredRounds
from ....controller._rounds.terms import Terms
from ....link._wire.messages import Analysing, Clicks
from ....photonic_server._source.mock_analyser import MockAnalyser
from ..._forecast.planning import plan
from .adaptive_campaign import AIMED, STRENGTHS
from .campaign import ATTACKS, DELTA, Cell, cell_of
from .common import ADAPTIVE, PAIR, Table, flipping, line

MEASURES = {"client": "measures"}
EPSILON, MAX_ROUNDS = 0.3, 6000  # of an attacked run, which must be cheap
BRIGHT_EPSILON = 0.2  # less than the 0.25 by which bright pulses can shift the value


class Row(NamedTuple):
    """A line with independent flips, and the rounds that the formulas give for it if those flips are known."""

    vertices: int
    flips: float
    targets: tuple[int, ...]  # for each of DOUBLE_CLICKS


DOUBLE_CLICKS = (0.0, 1e-4, 5e-4)  # the share of a vertex's clicks that are double
ROWS = (
    Row(2, 0.01, (16_000, 17_000, 21_000)),
    Row(2, 0.05, (34_000, 36_000, 48_000)),
    Row(3, 0.02, (40_000, 44_000, 70_000)),
    Row(4, 0.01, (56_000, 66_000, 130_000)),
    Row(6, 0.01, (200_000, 260_000, 1_100_000)),
    Row(8, 0.005, (580_000, 830_000, 3_300_000)),
)

_DOT = {"backend": "linear", "optics": {"indistinguishability": 0.94, "g2": 0.007, "transmission": 0.08}}
REAL_SOURCES: dict[str, tuple[Table, Table]] = {
    "`pairs`, 2": (PAIR, {"backend": "pairs", "optics": {"pair_probability": 0.01, "transmission": 0.08}}),
    "`linear`, 2": (PAIR, _DOT),
    "`linear`, 3": (line(0.25, 0.5, 0.25), _DOT),
    "`linear`, 4": (line(0.25, 0.25, 0.25, 0.5), _DOT),
}

# The servers that cheat, to which flips of their own are added.
SERVERS: dict[str, Table] = {
    "qubit": {},
    "pairs": {"backend": "pairs", "optics": {"detector_mismatch": 0.1, "transmission": 0.08}},
}


def row_job(row: Row, double_clicks: float) -> Job:
    """The row's job. With no loss, a click is double if the other detector has a dark count."""
    server = MEASURES | {"noise": {"per_vertex": row.flips}, "optics": {"dark_count": double_clicks}}
    return make_job(line(*[0.25] * row.vertices), None, ADAPTIVE, server)


def real_job(name: str) -> Job:
    """The job of one of REAL_SOURCES, to ε = 0.1 at δ = 10⁻⁶."""
    computation, server = REAL_SOURCES[name]
    return make_job(computation, None, ADAPTIVE, {**server, **MEASURES})


def slots_if_preparing(name: str) -> int | None:
    """The slots forecast for a client that prepares, if that source were its own and the gates a passive server's."""
    computation, server = REAL_SOURCES[name]
    return plan(make_job(computation, None, ADAPTIVE, server)).slots


def _attacked(server: Table, attack: Table, epsilon: float = EPSILON, max_rounds: int = MAX_ROUNDS) -> Job:
    guarantee = ADAPTIVE | {"epsilon": epsilon, "delta": DELTA, "max_rounds": max_rounds}
    return make_job(PAIR, None, guarantee, {**server, **MEASURES, "attack": attack})


def campaign(runs: int, strengths: Sequence[float] = STRENGTHS) -> list[Cell]:
    """So many runs of each attack, at each of these strengths."""
    cells = []
    kinds: dict[str, Callable[[float], Table]] = ATTACKS | AIMED
    del kinds["selective_loss"]
    kinds["bright_pulses"] = lambda strength: {"rate": strength**3 / 2}
    for name, server in SERVERS.items():
        for strength in strengths:
            tables = {kind: {"kind": kind, **settings(strength)} for kind, settings in kinds.items()}
            for photons in (2, 3):  # the most that act as a qubit, and the fewest that do not
                tables[f"{photons} photons"] = tables["bright_pulses"] | {"photons": [photons, 1]}
            if server:
                del tables["rotation"]
            for kind, attack in tables.items():
                job = _attacked({**server, "noise": flipping(0, 0.1)}, attack)
                cells.append(cell_of(f"{kind}, {name}", strength, job, runs))
    return cells


def bright_campaign(runs: int) -> list[Cell]:
    """So many runs of the attack that the charge for double clicks is there to stop, on an otherwise perfect server."""
    job = _attacked({}, {"kind": "bright_pulses"}, BRIGHT_EPSILON, max_rounds=20_000)
    return [cell_of("bright_pulses", 1 / 3, job, runs)]


def _dropping(analyser: MockAnalyser, request: Analysing, vertices: int) -> Clicks:
    slots, clicks = _MEASURE(analyser, request, vertices)
    planes = np.frombuffer(clicks, np.uint8).reshape(2, -1)
    return Clicks(slots, (planes & ~planes[::-1]).tobytes())


def _uncharged(kind: MeasuredRounds, job: Job) -> Terms:
    """The charge falls as 1/q. With q = 0 the run would end at the first double click instead."""
    return replace(_TERMS(kind, job), double_click_odds=1e9)


_MEASURE, _TERMS = MockAnalyser.measure, MeasuredRounds.terms
# Ways to get double clicks wrong.
FAULTS: dict[str, Callable[[], AbstractContextManager[object]]] = {
    "without the charge": lambda: patch.object(MeasuredRounds, "terms", _uncharged),
    "with double clicks dropped": lambda: patch.object(MockAnalyser, "measure", _dropping),
}
