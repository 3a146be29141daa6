"""Chooses each epoch's settings, from public values and earlier test rounds alone. No choice here can be unsound."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ....cext._wht import wht
from ..fewest_rounds import MAX_ROUNDS, Array
from ..flip_space import span_of
from .bound import Stakes, double_click_charge, epoch_charges
from .cancellation import Cancellation, geometric, on_span
from .candidates import Candidates
from .forecast import MAX_EXACT_RANK, Choice, Options, Task
from .noise_estimate import NoiseEstimate
from .residual import Indices, Residual

_CAUTION = 0.25  # standard errors by which the noise is taken to be worse than measured
_HOPE = 3.0  # and better, before ε is called out of reach
_LEARNING_SHARE = 1 / 100  # of the forecast, before any epoch has weight
_FEWEST_ROUNDS = 256
_GROWTH = 1.5  # an epoch's tests, for each test that its settings rest on
_OVERHEAD = 1.1  # of learning, over a forecast for noise that is known
# The longest and the shortest epoch as shares of the forecast, and the longest as a share of what is left.
_EXACT_PACE = 1 / 10, 1 / 56, 0.45
_BOUNDED_PACE = 1 / 6, 1 / 24, 0.5
# Each epoch waits for messages. So in a short run it may have this many rounds, up to this share of the forecast.
_BRIEF_ROUNDS, _BRIEF_SHARE = 3072, 1 / 6
# Under the bound: the shortest epoch, and the shortest time to repay over, in units of what a change of table costs.
_CHANGES_APART, _CHANGES_AHEAD = 0.8, 4.0
_MOST_REPAID = 0.25  # by repaying the debt, γ may grow by about this share
PATIENCE = 20_000  # rounds before ε can be called out of reach
_LONGEST_DOUBT = 400_000  # rounds for which the server gets the benefit of any doubt
_STALLED = 30  # times the forecast
# Before any is seen, expect a double click once in so many tests, or λ would be set where the first costs a great deal.
_UNSEEN_DOUBLES, _TESTS_BEFORE_ANY = 0.25, 1000


@dataclass(frozen=True, eq=False)
class Position:
    """All that the policy may know of a run. It holds nothing of the observable or of a computation round's result."""

    candidates: Candidates
    noise: NoiseEstimate
    residual: Residual
    tested: Indices | None  # the last Λ
    task: Task  # as it stood before the first round
    weight: float  # T
    charged: float
    counted: int
    rounds: int  # since the target was set
    rounds_allowed: float
    doubled_tests: int = 0  # tests with a double click ...
    tests: int = 0  # ... among so many


class Step(NamedTuple):
    """The next epoch. With no stakes it only learns, from test rounds."""

    rounds: int
    stakes: Stakes | None
    expected: float  # rounds until the run ends


class OutOfReach(NamedTuple):
    reachable: float  # a radius that is within reach
    rounds: int = PATIENCE  # that it takes to find this out, at least


def forecast(candidates: Candidates, task: Task) -> Choice | OutOfReach:
    """The settings and the rounds to expect, if the job's [noise] is right."""
    options = Options(candidates, candidates.guess, 1 - float(candidates.guess[0]), task.cancels, None, exact=True)
    choice = options.best(task, 0)
    if choice is None or choice.rounds > MAX_ROUNDS:
        return _out_of_reach(options, task, 0)
    return choice._replace(rounds=max(_OVERHEAD * choice.rounds, 2 * _FEWEST_ROUNDS))


def first_guess(candidates: Candidates, expected: Choice | OutOfReach) -> NoiseEstimate:
    """The job's [noise] stands in for the tests that a run would otherwise begin with."""
    trusted = isinstance(expected, Choice) and candidates.guess[0] < 1
    tests = 2 * _LEARNING_SHARE * expected.rounds * trusted
    return NoiseEstimate(candidates.guess, tests, min(tests, _FEWEST_ROUNDS))


def _out_of_reach(options: Options, task: Task, error: float) -> OutOfReach:
    """The floor itself would take for ever, so this names a radius somewhat above it."""
    return OutOfReach(max(1.25 * float(options.floors(error, task.suspect)[1].min()), 1.25 * task.epsilon))


def next_step(at: Position) -> Step | OutOfReach:
    first = max(_FEWEST_ROUNDS, at.task.owed * at.task.settings / at.task.epsilon**2 / 16)
    if not at.noise.tests:
        return _step(at, first, None, 48 * first)
    rates, error = at.noise.likeliest(at.candidates), at.noise.error
    options = Options(at.candidates, rates, at.noise.noisy, at.task.cancels, at.tested, not at.residual.gamma)
    task = _as_it_stands(at, at.task.epsilon)
    choice = options.best(task, _CAUTION * error)
    if at.rounds >= PATIENCE and _is_hopeless(at, options, choice):
        return _out_of_reach(options, task, error)
    # Where ε cannot be reached in the rounds allowed, aim at the smallest radius that can.
    while at.rounds_allowed < math.inf and task.epsilon < 2 and _overruns(at, task, choice):
        task = _as_it_stands(at, 1.2 * task.epsilon)
        choice = options.best(task, _CAUTION * error)
    if choice is None:
        return _step(at, max(first, at.rounds / 2), None, max(48 * first, at.rounds))
    if at.noise.tests < _LEARNING_SHARE * choice.rounds and not at.weight:
        return _step(at, max(first, min(at.counted, _LEARNING_SHARE * choice.rounds)), None, choice.rounds)
    most = max(first, _GROWTH * min(at.noise.tests / choice.tau, 2 * at.counted))
    return _weighted_step(at, task, choice, rates, most)


def _owed(at: Position, epsilon: float) -> float:
    """Without the part of the residual that can still be repaid."""
    residual = at.residual
    lost = residual.written_off + (float(np.abs(residual.exact).sum()) if residual.gamma or not at.task.cancels else 0)
    return at.task.owed + at.charged + lost - epsilon * at.weight


def _as_it_stands(at: Position, epsilon: float) -> Task:
    """Settings that suit a whole run suit its end too, so what is owed never counts as less than at the start."""
    doubled = (at.doubled_tests + _UNSEEN_DOUBLES) / max(at.tests, _TESTS_BEFORE_ANY)
    return replace(at.task, epsilon=epsilon, owed=max(at.task.owed, _owed(at, epsilon)), doubled=doubled)


def _overruns(at: Position, task: Task, choice: Choice | None) -> bool:
    if choice is None:
        return at.rounds > at.rounds_allowed / 4
    return choice.rounds * _owed(at, task.epsilon) / task.owed > 1.2 * at.rounds_allowed


def _is_hopeless(at: Position, options: Options, choice: Choice | None) -> bool:
    if choice:
        return choice.rounds > MAX_ROUNDS or at.rounds > _STALLED * max(choice.rounds, PATIENCE)
    error = at.noise.error
    fewest_doubled = max(0.0, at.doubled_tests - _HOPE * math.sqrt(at.doubled_tests)) / max(at.tests, 1)
    suspect = replace(at.task, doubled=fewest_doubled).suspect
    best_floors = options.floors(-_HOPE * error, suspect, at.noise.rates)[1] / at.task.epsilon
    if at.rounds < _LONGEST_DOUBT:
        return not np.any(best_floors < 0.97)
    # By now a hope must be of some substance, and the noise must differ from pure chance.
    return not np.any((best_floors < 0.7) & (options.clarity > _HOPE * error * np.sqrt(options.sizes)))


def _weighted_step(at: Position, task: Task, choice: Choice, rates: Array, most_rounds: float) -> Step:
    sets, residual = at.candidates.sets, at.residual
    space = span_of([*residual.basis, *(sets[i] for i in choice.tested)], MAX_EXACT_RANK) if choice.exact else None
    longest, shortest, of_left = _EXACT_PACE if space else _BOUNDED_PACE
    longest = max(longest, min(_BRIEF_SHARE, _BRIEF_ROUNDS / choice.rounds))
    # Under the bound, each change of the table writes off about as much as so many rounds gain.
    change = 0 if space else choice.scatter**2 / (choice.weight * choice.gain)
    shortest = max(shortest * choice.rounds, _CHANGES_APART * change, at.rounds / 256)
    owing = np.abs(residual.exact).sum() if space else choice.gamma * np.abs(residual.debt).sum()
    left = max(
        (_owed(at, task.epsilon) + choice.scatter * math.sqrt(shortest)) / choice.gain,
        task.cancels * owing / (_MOST_REPAID * choice.weight),
        shortest,
    )
    left = min(left, at.rounds_allowed)
    rounds = left if left < 1.5 * shortest else max(shortest, min(longest * max(choice.rounds, left), of_left * left))
    horizon = max(choice.weight * max(left, _CHANGES_AHEAD * change), owing / _MOST_REPAID)  # the weight to repay over
    if at.noise.restless:  # one epoch's error is undone by the next, and repaying it too would overshoot
        horizon = max(horizon, at.weight / 4)

    # Aim at what p̃ is expected to be, with its safety margin.
    size, weight = len(choice.tested), choice.weight
    _, s, _ = epoch_charges(weight, choice.tau, choice.gamma, size, task.settings)
    aim = rates[choice.tested] - s * choice.tau * at.noise.noisy / (4 * choice.gamma * size * weight)
    cancellation: Cancellation
    if not task.cancels:
        cancellation = on_span((), np.ones(1))
    elif space:
        spread, repaid = np.zeros((2, 1 << len(space.basis)))
        spread[list(space.points[len(residual.basis) :])] = aim
        repaid[: len(residual.exact)] = residual.exact / horizon
        spectrum = wht(spread)
        spectrum = np.copysign(np.maximum(np.abs(spectrum), 0.5 / choice.gamma), spectrum)
        cancellation = on_span(space.basis, wht((1 - wht(repaid)) / spectrum) / len(spread))
    else:
        table = residual.debt / horizon
        table[choice.tested] += aim
        table[0] = max(table[0], np.abs(table[1:]).sum() + 0.5 / choice.gamma)
        cancellation = geometric(sets, table, task.epsilon / 1000)
    weight *= min(1.0, choice.gamma / cancellation.gamma)
    while not _is_proved(weight, choice.tau, cancellation.gamma, size, task):
        weight *= 0.9
    return _step(at, min(rounds, most_rounds), Stakes(weight, choice.tau, choice.tested, cancellation), left)


def _is_proved(weight: float, tau: float, gamma: float, size: int, task: Task) -> bool:
    """Whether the weight λ is small enough for the proof to cover these settings."""
    _, s, each_tagged = epoch_charges(weight, tau, gamma, size, task.settings)
    return not math.isnan(s + double_click_charge(each_tagged, tau, task.double_click_odds))


def _step(at: Position, rounds: float, stakes: Stakes | None, expected: float) -> Step:
    """Whole words of 64 rounds are the kernel's fast path."""
    whole = int(min(64 * math.ceil(min(rounds, MAX_ROUNDS) / 64), at.rounds_allowed))
    return Step(whole, stakes, min(max(whole, expected), at.rounds_allowed))
