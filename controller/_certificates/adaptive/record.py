"""All that an adaptive run remembers of its epochs, and its stored form. Its size does not grow with the rounds."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ....link._public.noise import FlipSet
from ..._rounds.tally import Tally
from ..goal import Goal
from ..interface import Stored
from .bound import Ledger, Stakes
from .noise_estimate import NoiseEstimate
from .residual import Indices, Residual

_MOST_MOMENTS = 128


class Moment(NamedTuple):
    """The run at an epoch's end, for the report. Its estimate and radius are for a value between −1 and 1."""

    rounds: int
    tests: int
    failed: int
    estimate: float
    radius: float | None


@dataclass(frozen=True, eq=False)
class Record:
    """A run's ended epochs: the ledger that certifies, the estimate that steers, and counts for the report."""

    ledger: Ledger
    noise: NoiseEstimate
    total: Tally = field(default_factory=Tally)
    tested: Indices | None = None  # the last Λ
    weighted_gamma: float = 0.0  # Σ λnγ
    history: tuple[Moment, ...] = ()
    variance: float = 0.0  # of T times an estimate, at most

    def after(self, stakes: Stakes | None, tally: Tally, sets: tuple[FlipSet, ...], goal: Goal) -> Record:
        """Adds an epoch, whole or cut short. With no stakes it only learned."""
        new = replace(self, noise=self.noise.after(tally, self.total.rounds), total=self.total + tally)
        if stakes:
            stake = stakes.weight * stakes.cancellation.gamma  # λγ
            tagged = goal.terms.multi_photon * tally.pulses
            new = replace(
                new,
                ledger=self.ledger.after(stakes, tally, sets, goal.dilution, tagged, goal.terms.double_click_odds),
                tested=stakes.tested,
                weighted_gamma=self.weighted_gamma + stake * tally.rounds,
                variance=self.variance + stake**2 * goal.dilution / (1 - stakes.tau) * tally.rounds,
            )
        if not tally.rounds:
            return new
        ledger, total = new.ledger, new.total
        radius = ledger.radius(goal.delta) if ledger.weight else None
        earlier = self.history if len(self.history) < _MOST_MOMENTS else self.history[::2]
        return replace(
            new, history=(*earlier, Moment(total.rounds, total.tests, total.failed, float(ledger.estimates[0]), radius))
        )


def to_stored(record: Record) -> Stored:
    def plain(fields: dict[str, object]) -> dict[str, object]:
        return {name: value.tolist() if isinstance(value, np.ndarray) else value for name, value in fields.items()}

    ledger = plain(vars(record.ledger) | {"residual": plain(vars(record.ledger.residual))})
    return plain(vars(record) | {"ledger": ledger, "noise": plain(vars(record.noise)), "total": vars(record.total)})


def from_stored(stored: Stored) -> Record:
    ledger, residual = stored["ledger"], stored["ledger"]["residual"]
    arrays = {name: np.array(residual[name], np.float64) for name in ("exact", "debt", "table")}
    residual = Residual(**residual | arrays | {"basis": tuple(map(tuple, residual["basis"]))})
    return Record(
        Ledger(**ledger | {"residual": residual, "sums": np.array(ledger["sums"], np.float64)}),
        NoiseEstimate(**stored["noise"] | {"rates": np.array(stored["noise"]["rates"], np.float64)}),
        Tally.restore(stored["total"]),
        None if stored["tested"] is None else np.array(stored["tested"]),
        stored["weighted_gamma"],
        tuple(Moment(*moment) for moment in stored["history"]),
        stored["variance"],
    )
