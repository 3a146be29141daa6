"""The tables of shots-results.md, in order. Its text states their settings, and must change with them."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from statistics import median
from typing import NamedTuple
from unittest.mock import patch

from ....controller import Job, make_job
from ....controller._certificates.adaptive.residual import Residual
from ....controller._rounds.kernel.many_shots import ShotKernel
from ..experiments.adaptive_campaign import AIMED, STRENGTHS
from ..experiments.campaign import ATTACKS, DELTA, Cell, campaign_table, cell_of
from ..experiments.common import ADAPTIVE, PAIR, Table, flipping, line, repeat
from ..experiments.measured import MEASURES, SERVERS
from ..markdown import table

_RUNS, _CELL_RUNS, _CONTROL_RUNS, _BRIGHT_RUNS = 9, 34, 4, 50
_EPSILON, _MAX_ROUNDS = 0.2, 5000  # of an attacked run, which must be cheap
_SHINING = MEASURES | {"shots_per_setting": 16}


class Row(NamedTuple):
    """A line with independent flips, and the rounds that a statistical model of the bound gives for it."""

    vertices: int
    halvings: int
    flips: float
    shots_per_setting: int
    double_clicks: float
    epsilon: float
    target: int

    def job(self, shots_per_setting: int) -> Job:
        """Its job. With no loss, a click is double if the other detector has a dark count."""
        angles = [0.25] * (1 + self.halvings) + [0.5] * (self.vertices - 1 - self.halvings)
        optics = {"dark_count": self.double_clicks / self.vertices}
        server = {"shots_per_setting": shots_per_setting, "noise": {"per_vertex": self.flips}, "optics": optics}
        return make_job(line(*angles), None, {"epsilon": self.epsilon}, MEASURES | server)


ROWS = (
    Row(1, 0, 0.015, 1000, 1e-4, 0.05, 2200),
    Row(1, 0, 0.015, 1000, 1e-4, 0.01, 11_400),
    Row(1, 0, 0.015, 1000, 1e-4, 0.0016, 85_000),
    Row(2, 0, 0.015, 1000, 1e-4, 0.05, 4000),
    Row(2, 0, 0.015, 1000, 1e-4, 0.01, 21_000),
    Row(1, 0, 0.01, 64, 0, 1 / 64, 8000),
    Row(2, 0, 0.01, 64, 0, 1 / 64, 14_500),
    Row(4, 2, 0.01, 64, 0, 0.05, 16_000),
    Row(8, 5, 0.01, 64, 0, 0.1, 16_000),
)


def _rounds() -> Iterator[str]:
    rows = []
    for row in ROWS:
        many, single = (repeat(row.job(price), _RUNS) for price in (row.shots_per_setting, 1))
        rounds = median(result.rounds for result in many)
        rows.append((
            f"{row.vertices}, {row.halvings}, {100 * row.flips:g}%",
            f"{row.shots_per_setting:,}",
            f"{row.epsilon:.2g}",
            f"{many[0].shots // many[0].rounds:,}",
            f"{rounds:,} ({rounds / row.target:.2f})",
            f"{median(result.rounds for result in single):,}",
        ))  # fmt: skip
    yield table(("vertices, r, flips", "a setting costs", "ε", "shots a round", "rounds", "with single shots"), rows)


def _attacked(computation: Table, server: Table, attack: Table) -> Job:
    guarantee = ADAPTIVE | {"epsilon": _EPSILON, "delta": DELTA, "max_rounds": _MAX_ROUNDS}
    return make_job(computation, None, guarantee, {**server, **_SHINING, "attack": attack})


def campaign(runs: int, strengths: tuple[float, ...] = STRENGTHS) -> list[Cell]:
    """So many runs of each attack at each strength: on a pair, where every set is tested, and on five vertices."""
    kinds: dict[str, Callable[[float], Table]] = ATTACKS | AIMED
    kinds["bright_pulses"] = lambda strength: {"rate": strength**3 / 2}
    labs = {f"pair, {name}": (PAIR, server) for name, server in SERVERS.items()}
    labs["5-line"] = line(0.25, 0.25, 0, 0, 0), {}
    cells = []
    for name, (computation, server) in labs.items():
        left_out = ("selective_loss", *["rotation"] * bool(server), *["hidden"] * (computation is not PAIR))
        for kind in (kind for kind in kinds if kind not in left_out):
            for strength in strengths:
                attack = {"kind": kind, **kinds[kind](strength)}
                job = _attacked(computation, {**server, "noise": flipping(0, 0.1)}, attack)
                cells.append(cell_of(f"{kind}, {name}", strength, job, runs))
    return cells


def bright_campaign(runs: int) -> list[Cell]:
    """So many runs of bright pulses at their defaults, from an otherwise perfect source."""
    return [cell_of("bright_pulses", 1 / 3, _attacked(PAIR, {}, {"kind": "bright_pulses"}), runs)]


def _taking_doubles_for_coins(kernel: ShotKernel) -> None:
    kernel.planes("DOUBLED")[:] = 0
    _COUNT(kernel)


_COUNT = ShotKernel.count


def _attacks() -> Iterator[str]:
    campaigns = {"every attack": campaign(_CELL_RUNS)}
    with patch.object(Residual, "norm", 0.0):
        campaigns["every attack, without the residual"] = campaign(_CONTROL_RUNS)
    campaigns["bright pulses"] = bright_campaign(_BRIGHT_RUNS)
    with patch.object(ShotKernel, "count", _taking_doubles_for_coins):
        campaigns["bright pulses, with a free coin for each double click"] = bright_campaign(_BRIGHT_RUNS)
    yield campaign_table(campaigns, "campaign")


SECTIONS = (_rounds, _attacks)
