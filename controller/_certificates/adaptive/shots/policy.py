"""Decides before each epoch of many shots a round whether to learn, to compute, or to give up."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...fewest_rounds import MAX_ROUNDS, Array
from ..bound import Stakes
from ..cancellation import on_span
from ..forecast import Choice
from ..policy import (
    CAUTION,
    FAINT_HOPE,
    HOPE,
    STALLED,
    OutOfReach,
    hoped_floors,
    out_of_reach,
    within_the_rounds_allowed,
)
from ..position import Position, Step
from ..shots_bound import Bet, Design
from ..weighted import paced
from .estimate import ShotEstimate
from .options import MOST_WEIGHT, ShotOptions, Spread, spread_of_independent, tests_every_set

_FEWEST_ROUNDS = 64  # in an epoch
_ROUNDS_A_WAY = 8  # in the first epoch, so that nearly every way has a guess
_LEARNING_SHARE = 1 / 40  # of the forecast, run with no weight: a bad guess would cost more than its rounds bring
_GROWTH, _QUEUED_GROWTH = 2, 4  # the longest epoch, as a multiple of the rounds so far
_GROWTH_IN_DOUBT = 1 / 2  # the same, while no settings seem able to reach ε
_PATIENCE = 512  # rounds before ε can be called out of reach
_LONGEST_DOUBT = 50_000  # rounds for which any hope is enough to go on
_HOPELESS_GAMMA, _DEAR_HOPELESS_GAMMA = 100, 10  # past these, the flips are taken for pure chance
_BELOW_ONE = 1 - 1e-9  # a factor on the predicted flips, so that rounding leaves p₀(∅) above 0


def next_bet(at: Position, design: Design, estimate: ShotEstimate, shots: int) -> tuple[Step, Bet] | OutOfReach:
    """The next epoch's length, stakes and guesses, or the decision to give up. One with no weight only learns."""
    cancels, error = at.target.cancels, at.noise.error
    is_as_measured = tests_every_set(design, cancels=cancels) or not at.noise.tests
    rates = estimate.rates if is_as_measured else at.noise.likeliest(at.candidates)
    spread = Spread(estimate.test_sizes, estimate.computation_sizes)
    if not estimate.sized:
        spread = spread_of_independent(design, float(np.clip(1 - rates[0], 0, 1)), shots)
    options = ShotOptions(
        design, spread, at.candidates, rates, cancels=cancels, in_use=at.tested, may_be_exact=not at.residual.gamma
    )
    choice = options.best(at.target_for(at.target.epsilon), doubt=CAUTION * error if at.noise.tests else 0)
    if at.since_target >= _PATIENCE and at.noise.tests and _is_hopeless(at, options, choice):
        return out_of_reach(options, at.target_for(at.target.epsilon), error)
    target = at.target
    if at.noise.tests:
        target, choice = within_the_rounds_allowed(at, options, choice)

    def bet(stakes: Stakes) -> Bet:
        return Bet(design, stakes, _possible(rates[stakes.tested[1:]]), estimate.guesses(design.one_kept_in / shots))

    learning = bet(Stakes(0.0, 1 / 2, np.union1d(0, np.flatnonzero(rates > 0)), on_span((), np.ones(1))))
    if choice is None:
        rounds = max(_FEWEST_ROUNDS, _GROWTH_IN_DOUBT * at.since_target)
        return at.step(rounds, rounds_to_end=max(_PATIENCE, at.since_target), stakes=learning.stakes), learning
    rounds, left, stakes = paced(at, target, choice, rates[choice.tested])
    enough = _LEARNING_SHARE * min(choice.rounds, at.counted + at.rounds_allowed)
    first = max(_FEWEST_ROUNDS, min(_ROUNDS_A_WAY * (len(design.cells.first) - 1), enough))
    if not at.weight and (not estimate.sized or at.counted < enough):
        learning = bet(replace(learning.stakes, cancellation=stakes.cancellation))
        rounds = max(first, min(at.counted * (_QUEUED_GROWTH if at.epochs_queue else 1), enough - at.counted))
        return at.step(rounds, rounds_to_end=left, stakes=learning.stakes), learning
    most_weight = MOST_WEIGHT / bet(replace(stakes, weight=0.0)).steepest
    stakes = replace(stakes, weight=min(stakes.weight, most_weight))
    rounds = min(rounds, (_QUEUED_GROWTH if at.epochs_queue else _GROWTH) * at.counted)
    return at.step(rounds, rounds_to_end=left, stakes=stakes), bet(stakes)


def _possible(flips: Array) -> Array:
    """The nearest rates that are at least 0, that of ∅ included. Of all such, they predict the traps best."""
    falling = np.sort(np.append(flips, 1 - flips.sum()))[::-1]
    lowered_by = ((falling.cumsum() - 1) / np.arange(1, len(falling) + 1)).max()
    return np.asarray(np.maximum(flips - lowered_by, 0) * _BELOW_ONE)


def _is_hopeless(at: Position, options: ShotOptions, choice: Choice | None) -> bool:
    """Whether ε is out of reach even if the noise and the double clicks are rarer than they were measured to be."""
    if choice and (choice.rounds > MAX_ROUNDS or at.since_target > STALLED * max(choice.rounds, _PATIENCE)):
        return True
    if not choice and at.since_target > _LONGEST_DOUBT:
        return True
    hoped = options.inverse_gammas + HOPE * at.noise.error * np.sqrt(options.sizes)
    differs_from_chance = hoped > 1 / (_DEAR_HOPELESS_GAMMA if at.is_dear else _HOPELESS_GAMMA)
    return not np.any(differs_from_chance & (hoped_floors(at, options) < (1 if choice else FAINT_HOPE)))
