"""What an adaptive run's result and report show beside its verdict."""

from __future__ import annotations

import math

import numpy as np

from ..goal import Goal
from ..verdict import Bracket, Evidence, FlipRate, Snapshot
from .candidates import GUESSED, SINGLE, Candidates
from .totals import Totals


def evidence_of(totals: Totals, goal: Goal, candidates: Candidates, *, accepted: bool) -> Evidence:
    """The totals in the user's units. The history has estimates only if the run was accepted."""
    history, brackets = [], []
    for rounds, tests, failed, scaled, radius in totals.history:
        first = goal.value(0, scaled, radius or math.inf)
        history.append(Snapshot(rounds, tests, failed, first.estimate if accepted and radius else None))
        brackets.append(Bracket(rounds, *first.interval))
    gamma = totals.weighted_gamma / totals.ledger.weight if totals.ledger.weight else 1.0
    flips = _flip_rates(totals, candidates)
    return Evidence(totals.total, gamma, flips, tuple(history), tuple(brackets), totals.cancels_rates_below_zero)


def _flip_rates(totals: Totals, candidates: Candidates) -> tuple[FlipRate, ...]:
    """The whole run's rates of single flips, the job's [noise], the sets cancelled last, and any far below 0."""
    if not totals.total.tests:
        return ()
    shown = (candidates.family == SINGLE) | (candidates.family == GUESSED)
    shown[0 if totals.tested is None else totals.tested] = True
    rates, error = totals.measured(candidates.sets)
    shown[np.argmin(rates)] |= FlipRate((), 0.0, min(rates), error).is_impossible
    return tuple(
        FlipRate(candidates.sets[i], float(candidates.guess[i]), rates[i], error) for i in np.flatnonzero(shown)
    )
