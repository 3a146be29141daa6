"""Decides before each epoch whether to learn the noise, to compute, or to give up.

It uses public values and earlier test rounds alone, and no choice here can be unsound. Its numbers were tuned on the
jobs of docs/evidence/adaptive-results.md.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..fewest_rounds import MAX_ROUNDS, Array
from .candidates import Candidates
from .forecast import USELESS_GAMMA, Choice, Options, Target
from .noise_estimate import NoiseEstimate
from .position import Position, Step
from .weighted import is_hurried, weighted_step

# Learning
_FEWEST_ROUNDS = 256  # in an epoch; fewer would be mostly waiting for messages
_FIRST_EPOCH = 1 / 16  # of max_rounds or of ln(2/δ)·G/ε², which no run can beat: learning must not dominate a run
_FIRST_FORECAST = 48  # first epochs: about what a run with no noise takes, and all there is to say before any test
_LEARNING_SHARE = 1 / 100  # of the forecast, spent on tests alone: an early epoch with too large a λ spoils the run
_GUESS_SHARE = 2 * _LEARNING_SHARE  # of the forecast: the tests that a job's [noise] is worth, so that none need be run
_LEARNING_COST = 1.1  # a run's rounds, over those of one that knew its noise
_GROWTH_IN_DOUBT = 1 / 2  # of the rounds so far: the next epoch, while no settings seem able to reach ε
_MOST_GROWTH = 1.5  # an epoch's tests, for each test that its settings rest on
_FEWEST_QUEUED, _QUEUED_GROWTH = 1024, 4  # for _FEWEST_ROUNDS and _MOST_GROWTH, where each epoch waits in a queue
_HURRIED_GROWTH = 12  # times the rounds so far: the longest epoch of a hurried run
_SETTLED = 1 / 2  # of the forecast: a hurried run keeps a choice that it made after so many rounds
_GUESS_TRUSTED = 2  # times the rounds really run: the most that a job's [noise] counts for in that limit
CAUTION = 0.25  # standard errors by which the noise is taken to be worse than measured, as too large a λ costs more

# Giving up
PATIENCE = 20_000  # rounds before ε can be called out of reach
HOPE = 3.0  # standard errors by which the noise may be better than measured, before ε is called out of reach
_LONGEST_DOUBT = 400_000  # rounds for which any hope is enough to go on
# The share of ε that a hoped-for floor may take, until then and after. Nearer to ε, the rounds would be endless.
FAINT_HOPE, _FIRM_HOPE = 0.97, 0.7
STALLED = 30  # times the forecast: a server that holds a run back for so long is steering it
_ABOVE_FLOOR = 1.25  # times the floor: the radius to suggest in place of ε, as the floor itself would take for ever

# Where rounds are dear
_DEAR_PATIENCE = 1000  # in place of PATIENCE, for flips that look like pure chance ...
_DEAR_GAMMA = 3.5  # ... and leave no hope of a smaller γ
_CHECKUP = 1920  # rounds that are all tests, for as long as ...
_SICKLY = 0.4  # ... more than this share of them have flips
_UNDISCOUNTED = 1.4  # the tests that an estimate is worth, for each that it counts once old ones are discounted

# Under max_rounds
_OVERRUN = 1.2  # times the rounds allowed. A forecast is no surer than that, so ε is kept until it needs more
_WIDENING = 1.2  # the steps by which the radius aimed at then grows
_LEARNING_ALLOWED = 1 / 4  # of the rounds left: spent in the hope of ε, before a wider radius is tried
WIDEST_RADIUS = 2  # values lie between −1 and 1


class OutOfReach(NamedTuple):
    """The noise or the light leaves a floor under the radius that is above ε."""

    reachable: float  # a radius that is within reach
    rounds: int = PATIENCE  # that it takes to find this out, at least


def options_for(candidates: Candidates, rates: Array, target: Target) -> Options:
    """The lists of flip sets that a new run could test, if it knew that the candidates have these rates."""
    return Options(candidates, rates, noisy=1 - float(rates[0]), cancels=target.cancels, in_use=None, may_be_exact=True)


def forecast(options: Options, target: Target) -> Choice | OutOfReach:
    """The settings and the rounds to expect of a whole run."""
    choice = options.best(target, doubt=0)
    if choice is None or choice.rounds > MAX_ROUNDS:
        return out_of_reach(options, target, error=0)
    return choice._replace(rounds=max(_LEARNING_COST * choice.rounds, 2 * _FEWEST_ROUNDS))


def first_guess(candidates: Candidates, target: Target) -> NoiseEstimate:
    """The job's [noise], as an estimate that stands in for the tests that a run would otherwise begin with."""
    has_noise = candidates.guess[0] < 1
    expected = forecast(options_for(candidates, candidates.guess, target), target) if has_noise else None
    tests = _GUESS_SHARE * expected.rounds if isinstance(expected, Choice) else 0.0
    return NoiseEstimate(candidates.guess, tests, recent_tests=min(tests, _FEWEST_ROUNDS))


def next_step(at: Position) -> Step | OutOfReach:
    """The next epoch's length and settings, or the decision to give up."""
    shortest_run = min(
        at.target.excess * at.target.dilution / at.target.epsilon**2, at.since_target + at.rounds_allowed
    )
    fewest = _FEWEST_QUEUED if at.epochs_queue else _FEWEST_ROUNDS
    first = max(fewest, _FIRST_EPOCH * shortest_run)
    first_forecast = _FIRST_FORECAST * first
    if at.is_dear:  # broken hardware must show before much is spent on it
        first = min(first, max(fewest, at.counted * (_QUEUED_GROWTH if at.epochs_queue else _GROWTH_IN_DOUBT)))
    if not at.noise.tests or (at.is_dear and not at.tests):
        return at.step(first, rounds_to_end=first_forecast)
    rates, error = at.noise.likeliest(at.candidates), at.noise.error
    target = at.target_for(at.target.epsilon)
    if kept := _choice_to_keep(at):
        return weighted_step(at, target, kept, rates, most_rounds=at.counted)
    options = Options(
        at.candidates,
        rates,
        noisy=at.noise.noisy,
        cancels=at.target.cancels,
        in_use=at.tested,
        may_be_exact=not at.residual.gamma,
    )
    choice = options.best(target, doubt=CAUTION * error)
    if at.since_target >= PATIENCE and _is_hopeless(at, options, choice):
        return out_of_reach(options, target, error)
    if at.is_dear and at.since_target >= _DEAR_PATIENCE and _is_plainly_hopeless(at, options):
        return out_of_reach(options, target, error)
    if at.is_dear and at.counted < _CHECKUP and at.noise.noisy > _SICKLY:
        return at.step(min(max(first, at.counted / 2), _CHECKUP - at.counted), rounds_to_end=first_forecast)
    target, choice = within_the_rounds_allowed(at, options, choice)
    if choice is None:
        rounds = max(first, _GROWTH_IN_DOUBT * at.since_target)
        return at.step(rounds, rounds_to_end=max(first_forecast, at.since_target))
    if is_hurried(at, choice):
        return weighted_step(at, target, choice, rates, max(first, _HURRIED_GROWTH * at.counted))
    if at.noise.tests < _LEARNING_SHARE * choice.rounds and not at.weight:
        return at.step(max(first, min(at.counted, _LEARNING_SHARE * choice.rounds)), rounds_to_end=choice.rounds)
    growth = _QUEUED_GROWTH if at.epochs_queue else _MOST_GROWTH
    most_rounds = max(first, growth * min(at.noise.tests / choice.tau, _GUESS_TRUSTED * at.counted))
    return weighted_step(at, target, choice, rates, most_rounds)


def _choice_to_keep(at: Position) -> Choice | None:
    """A hurried run's last choice, if it rests on so many rounds that a new search would find much the same."""
    last = at.last_step
    if not (last and last.choice and is_hurried(at, last.choice)):
        return None
    is_settled = at.counted - last.rounds > _SETTLED * last.choice.rounds
    return last.choice if is_settled and at.counted < _OVERRUN * last.choice.rounds else None


def out_of_reach(options: Options, target: Target, error: float) -> OutOfReach:
    gammas, floors = options.floors(error, target)
    lowest_floor = float(np.where(gammas < USELESS_GAMMA, floors, gammas).min())
    return OutOfReach(_ABOVE_FLOOR * max(lowest_floor, target.epsilon))


def within_the_rounds_allowed(at: Position, options: Options, choice: Choice | None) -> tuple[Target, Choice | None]:
    """The target with its `choice`; or, if ε cannot be reached in the rounds allowed, the smallest radius that can."""
    target = at.target_for(at.target.epsilon)
    while at.rounds_allowed < math.inf and target.epsilon < WIDEST_RADIUS and _overruns(at, target, choice):
        target = at.target_for(_WIDENING * target.epsilon)
        choice = options.best(target, doubt=CAUTION * at.noise.error)
    return target, choice


def _overruns(at: Position, target: Target, choice: Choice | None) -> bool:
    """Whether the target would take more rounds than `max_rounds` leaves."""
    if choice is None:
        return at.since_target > _LEARNING_ALLOWED * at.rounds_allowed
    return choice.rounds * at.excess(target.epsilon) / target.excess > _OVERRUN * at.rounds_allowed


def _is_hopeless(at: Position, options: Options, choice: Choice | None) -> bool:
    """Whether ε is out of reach even if the noise and the double clicks are rarer than they were measured to be."""
    if choice:
        return choice.rounds > MAX_ROUNDS or at.since_target > STALLED * max(choice.rounds, PATIENCE)
    error, best_floors = at.noise.error, hoped_floors(at, options)
    if at.since_target < _LONGEST_DOUBT:
        return not np.any(best_floors < FAINT_HOPE)
    differs_from_chance = options.inverse_gammas > HOPE * error * np.sqrt(options.sizes)
    return not np.any((best_floors < _FIRM_HOPE) & differs_from_chance)


def _is_plainly_hopeless(at: Position, options: Options) -> bool:
    """Whether each list that might leave a floor under ε has flips like pure chance's, and surely a large γ."""
    # Such a list covers nearly all flips, so its 1/γ is about twice one rate, less 1. No rate's error is above 1/√n.
    hope = HOPE * 2 * min(at.noise.error, min(at.tests, _UNDISCOUNTED * at.noise.tests) ** -0.5)
    may_serve = options.inverse_gammas > min(hope, 1 / _DEAR_GAMMA - hope)
    return not np.any(may_serve & (hoped_floors(at, options) < FAINT_HOPE))


def hoped_floors(at: Position, options: Options) -> Array:
    """Each list's floor as a share of ε, if the noise and the double clicks are rarer than they were measured to be."""
    fewest_doubled = max(0.0, at.doubled_tests - HOPE * math.sqrt(at.doubled_tests)) / max(at.tests, 1)
    hoped = replace(at.target, doubled=fewest_doubled)
    return options.floors(-HOPE * at.noise.error, hoped, measured=at.noise.rates)[1] / at.target.epsilon
