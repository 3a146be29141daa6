"""Steered rounds: what network nodes can reach, and every attack against their client."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, suppress
from dataclasses import replace
from itertools import count
from unittest.mock import patch

from ....controller import InputError, Job, make_job
from ....controller._rounds.kinds.steered import SteeredRounds
from ....controller._rounds.terms import Terms
from ..._forecast.clock import Clock, effort_of
from ..._forecast.conditions import look_at
from ..._forecast.prospect import Prospect
from .adaptive_campaign import AIMED, STRENGTHS
from .campaign import ATTACKS, DELTA, Cell, cell_of
from .common import PAIR, Table, flipping, line

STEERS = {"client": "steers"}
_KEYS = "link_fidelity", "transmission", "coherence_seconds", "gate_error", "readout_error"
NODES = {
    "today": dict(zip(_KEYS, (0.95, 0.001, 1, 0.04, 0.002), strict=True)),
    "next": dict(zip(_KEYS, (0.995, 0.05, 10, 0.002, 0.001), strict=True)),
}
_PROBED = line(0.25, 0, 0)  # flipping its middle vertex changes nothing, which the attack on the heralds needs
_ANY_HERALDS = {"max_heralds": 1000}

# The servers that cheat. Each has a memory of 2, to which flips of its own are added.
_SERVERS: dict[str, tuple[Table, Table]] = {
    "qubit": (PAIR, STEERS),
    "node": (_PROBED, {"backend": "node", "optics": NODES["next"] | {"detector_mismatch": 0.02, "dark_count": 1e-5}}),
}


def node_job(node: str, vertices: int, mismatch: float) -> Job:
    """A line on one of NODES with two memory qubits, to ε = 0.1 at δ = 10⁻⁶."""
    server = {"backend": "node", "memory": 2, "optics": NODES[node] | {"detector_mismatch": mismatch}}
    return make_job(line(*[0.25] * vertices), simulator=server)


def hours_by_vertices(node: str, mismatch: float) -> dict[int, float]:
    """The hours that `plan` forecasts for each line, up to the longest that is likely to finish."""
    found = {}
    with suppress(InputError):
        for vertices in count(2):
            job = node_job(node, vertices, mismatch)
            if not (run := Prospect(job, look_at(job))).is_likely:
                break
            found[vertices] = (effort_of(run, Clock()).seconds or 0) / 3600
    return found


def campaign(runs: int, strengths: Sequence[float] = STRENGTHS) -> list[Cell]:
    """So many runs of each attack, at each of these strengths."""
    cells, guarantee = [], {"epsilon": 0.3, "delta": DELTA, "max_rounds": 6000} | _ANY_HERALDS
    kinds: dict[str, Callable[[float], Table]] = ATTACKS | AIMED
    kinds["bright_pulses"] = lambda strength: {"rate": strength**3 / 2}
    kinds["herald_probe"] = lambda strength: {"tries": round(10 * strength), "silence": 0.0001}
    for name, (computation, server) in _SERVERS.items():
        for strength in strengths:
            for kind, settings in kinds.items():
                if kind != "hidden" or computation is PAIR:  # it needs noise on every flip set
                    attacked = {"memory": 2, "noise": flipping(0, 0.1), "attack": {"kind": kind, **settings(strength)}}
                    job = make_job(computation, None, guarantee, {**server, **attacked})
                    cells.append(cell_of(f"{kind}, {name}", strength, job, runs))
    return cells


def probe_campaign(runs: int, *, charged: bool) -> list[Cell]:
    """The attack on the heralds of detectors that differ by 10%. A job that waives `secure` is not charged."""
    guarantee = {"epsilon": 0.2, "delta": DELTA, "waive": [] if charged else ["secure"]} | _ANY_HERALDS
    server = STEERS | {"optics": {"detector_mismatch": 0.1}, "attack": {"kind": "herald_probe"}}
    return [cell_of("herald_probe", 1, make_job(_PROBED, None, guarantee, server), runs)]


def bright_campaign(runs: int) -> list[Cell]:
    """The attack that the charge for double clicks is there to stop. A third of the rounds that count are struck."""
    guarantee = {"epsilon": 0.2, "delta": DELTA, "max_rounds": 20_000} | _ANY_HERALDS
    server = STEERS | {"attack": {"kind": "bright_pulses", "rate": 2 / 3}}
    return [cell_of("bright_pulses", 2 / 3, make_job(PAIR, None, guarantee, server), runs)]


def without_the_charge_for_double_clicks() -> AbstractContextManager[object]:
    """The charge falls as 1/q. With q = 0 the run would end at the first double click instead."""
    charged = SteeredRounds.terms

    def uncharged(kind: SteeredRounds, job: Job) -> Terms:
        return replace(charged(kind, job), double_click_odds=1e9)

    return patch.object(SteeredRounds, "terms", uncharged)
