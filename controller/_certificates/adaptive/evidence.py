"""What an adaptive run's result and report show beside its verdict."""

from __future__ import annotations

import math

import numpy as np

from ..goal import Goal
from ..verdict import Bracket, Evidence, FlipRate, Snapshot
from .candidates import GUESSED, SINGLE, Candidates
from .record import Record


def evidence_of(record: Record, goal: Goal, candidates: Candidates, *, accepted: bool) -> Evidence:
    """The record in the user's units. Its history has estimates only if the run was accepted."""
    history, brackets = [], []
    for rounds, tests, failed, scaled, radius in record.history:
        first = goal.value(0, scaled, radius or math.inf)
        history.append(Snapshot(rounds, tests, failed, first.estimate if accepted and radius else None))
        brackets.append(Bracket(rounds, *first.interval))
    gamma = record.weighted_gamma / record.ledger.weight if record.ledger.weight else 1.0
    flips = _flip_rates(record, candidates)
    return Evidence(record.total, gamma, flips, tuple(history), tuple(brackets), record.cancels_rates_below_zero)


def _flip_rates(record: Record, candidates: Candidates) -> tuple[FlipRate, ...]:
    """The whole run's rates of single flips, the job's [noise], the sets cancelled last, and any far below 0."""
    if not record.total.tests:
        return ()
    shown = (candidates.family == SINGLE) | (candidates.family == GUESSED)
    shown[0 if record.tested is None else record.tested] = True
    rates, error = record.measured(candidates.sets)
    shown[np.argmin(rates)] |= FlipRate((), 0.0, min(rates), error).is_impossible
    return tuple(
        FlipRate(candidates.sets[i], float(candidates.guess[i]), rates[i], error) for i in np.flatnonzero(shown)
    )
