"""All that an adaptive run remembers of its epochs, and its stored form. Its size does not grow with the rounds."""

from __future__ import annotations

from dataclasses import dataclass, field, is_dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from ....link._public.noise import FlipSet
from ..._rounds.tally import Tally
from ..._rounds.terms import Terms
from ..goal import Goal
from ..interface import Stored
from .bound import Ledger, Stakes, epoch_charges, most_exposure, rates_below_zero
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
class Totals:
    """A run's ended epochs: the ledger that certifies, the estimate that steers, and counts for the report."""

    ledger: Ledger
    noise: NoiseEstimate
    total: Tally = field(default_factory=Tally)
    tested: Indices | None = None  # the last Λ
    weighted_gamma: float = 0.0  # Σ λnγ
    history: tuple[Moment, ...] = ()
    variance: float = 0.0  # of T times an estimate, at most
    exposure: float = 0.0  # Σ h·pulses: what the ledger is charged for each unit of p₂

    def after(self, stakes: Stakes | None, tally: Tally, sets: tuple[FlipSet, ...], goal: Goal) -> Totals:
        """Adds an epoch, whole or cut short. With no stakes it only learned."""
        new = replace(self, noise=self.noise.after(tally, self.total.rounds), total=self.total + tally)
        if stakes:
            stake = stakes.weight * stakes.cancellation.gamma  # λγ
            terms, size = goal.terms, len(stakes.tested)
            tagged = terms.multi_photon * tally.pulses
            ledger = self.ledger.after(stakes, tally, sets, goal.dilution, tagged, terms.double_click_odds)
            if not tally.rounds:  # its cancellation was never used, so only its pulses are charged
                ledger = replace(ledger, residual=self.ledger.residual)
            _, _, each_tagged = epoch_charges(stakes.weight, stakes.tau, stakes.cancellation.gamma, size, goal.dilution)
            new = replace(
                new,
                ledger=replace(ledger, charged=ledger.charged + terms.bias * stake * tally.rounds),
                exposure=self.exposure + each_tagged * tally.pulses,
                tested=stakes.tested,
                weighted_gamma=self.weighted_gamma + stake * tally.rounds,
                variance=self.variance + stake**2 * goal.dilution / (1 - stakes.tau) * tally.rounds,
            )
        return new.at_an_epochs_end(sets, goal.delta) if tally.rounds else new

    def at_an_epochs_end(self, sets: tuple[FlipSet, ...], delta: float) -> Self:
        """The totals with the charge for rates below 0 brought up to date, and with this moment in the history."""
        ledger, total = self.ledger, self.total
        if ledger.tail_is_floored and total.tests and not self.cancels_rates_below_zero:
            ledger = replace(ledger, below_zero=self.weighted_gamma * rates_below_zero(*self.measured(sets)))
        radius = ledger.radius(delta) if ledger.weight else None
        earlier = self.history if len(self.history) < _MOST_MOMENTS else self.history[::2]
        moment = Moment(total.rounds, total.tests, total.failed, float(ledger.estimates[0]), radius)
        return replace(self, ledger=ledger, history=(*earlier, moment))

    def measured(self, sets: tuple[FlipSet, ...]) -> tuple[list[float], float]:
        """The whole run's rate of each candidate, and one standard error. There must have been a test."""
        return self.total.rates(sets, self.total.tests), self.total.rate_error(self.total.tests)

    @property
    def cancels_rates_below_zero(self) -> bool:
        """Whether the bound holds for such rates too. If not, they show that an assumption is broken."""
        return False

    @property
    def has_impossible_rate(self) -> bool:
        """Whether some rate is further below 0 than chance and the bound allow."""
        return self.total.has_impossible_rate

    def charged_again(self, before: Terms, now: Terms) -> Self:
        """The totals as they would be if the epochs had been run under terms that charge more."""
        more_tagged, more_bias = max(0.0, now.multi_photon - before.multi_photon), max(0.0, now.bias - before.bias)
        more = more_tagged * self.exposure + more_bias * self.weighted_gamma
        # The earlier radii no longer hold, so the report must not draw them.
        history = tuple(moment._replace(radius=None) for moment in self.history) if more else self.history
        return replace(self, ledger=replace(self.ledger, charged=self.ledger.charged + more), history=history)


def to_stored(whole: object) -> Stored:
    """A dataclass's fields for JSON, and likewise those of its parts."""

    def plain(value: object) -> object:
        if isinstance(value, tuple) and value and is_dataclass(value[0]):
            return list(map(to_stored, value))
        return value.tolist() if isinstance(value, np.ndarray) else to_stored(value) if is_dataclass(value) else value

    return {name: plain(value) for name, value in vars(whole).items()}


def from_stored(stored: Stored, vertices: int) -> Totals:
    """The totals that were stored. Before version 4 they had no `exposure`, so that is bounded from the rest."""
    ledger, residual = stored["ledger"], stored["ledger"]["residual"]
    arrays = {name: np.array(residual[name], np.float64) for name in ("exact", "debt", "table")}
    residual = Residual(**residual | arrays | {"basis": tuple(map(tuple, residual["basis"]))})
    sums = {name: np.array(ledger[name], np.float64) for name in ("sums", "by_value") if name in ledger}
    total, weighted_gamma = Tally.restore(stored["total"]), stored["weighted_gamma"]
    bound = most_exposure(weighted_gamma, vertices, total.pulses - vertices * total.rounds, len(residual.debt))
    return Totals(
        Ledger(**ledger | {"residual": residual} | sums),
        NoiseEstimate(**stored["noise"] | {"rates": np.array(stored["noise"]["rates"], np.float64)}),
        total,
        None if stored["tested"] is None else np.array(stored["tested"]),
        weighted_gamma,
        tuple(Moment(*moment) for moment in stored["history"]),
        stored["variance"],
        stored.get("exposure", bound),
    )
