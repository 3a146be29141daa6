"""Sets up an epoch that counts towards the interval: its length, its cancellation and its weight.

The cancellation aims a little past the present noise, and so repays what earlier epochs missed. That *residual* is
kept exactly where the tested flip sets span few dimensions, and otherwise by a bound.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ....cext._wht import wht
from ..fewest_rounds import Array
from ..flip_space import FlipSpace, span_of
from .bound import Stakes, double_click_charge, epoch_charges
from .cancellation import Cancellation, geometric, on_span
from .forecast import MAX_EXACT_RANK, Choice, Target
from .position import Position, Step


class _Pace(NamedTuple):
    """The lengths of epochs. Short ones follow a drift and land near the end; long ones cost fewer messages."""

    longest: float  # share of the whole forecast
    shortest: float  # likewise
    of_left: float  # the longest, as a share of the rounds that are left
    last: float = 1.5  # shortest epochs: with less than that left, one epoch takes it all


_EXACT_PACE = _Pace(longest=1 / 10, shortest=1 / 56, of_left=0.45)
_BOUNDED_PACE = _Pace(longest=1 / 6, shortest=1 / 24, of_left=0.5)  # slower, as each change of the table is charged
_QUEUED_PACE = _Pace(longest=1 / 2, shortest=1 / 10, of_left=0.8)  # a third of the epochs, for a tenth more rounds
_HURRIED_PACE = _Pace(longest=1, shortest=1 / 18, of_left=0.85, last=4.5)  # under half the epochs
_MOST_HURRIED = 40_000  # rounds: a simulator takes about as long over so many as over setting up two epochs
_LIGHT_NOISE = 0.45  # of ε: with more rounds flipped than this, long epochs on a rough estimate would cost rounds
# Each epoch waits for messages. So in a short run it may have this many rounds, up to this share of the forecast.
_BRIEF_ROUNDS, _BRIEF_SHARE = 3072, 1 / 6
_LEAST_GROWTH = 1 / 256  # of the rounds so far, so that a run whose end keeps receding has few epochs
# Under the bound: the shortest epoch, and the shortest time to repay over, in units of what a change of table costs.
_CHANGES_APART, _CHANGES_AHEAD = 0.8, 4.0
_MOST_REPAID = 0.25  # by repaying the residual, γ may grow by about this share
# Of the weight so far: the least to repay over, if the noise keeps changing. One epoch's error is then undone by the
# next, and repaying it too would overshoot.
_RESTLESS_HORIZON = 1 / 4
_MOST_GAMMA = 2  # times the forecast's: a poor estimate of the rates must not give a cancellation of huge weight
_CUTS_IN_EPSILON = 1000  # cutting the geometric series short may cost one such part of ε
_LIGHTENING = 0.9  # the steps by which λ falls until the proof covers it


def weighted_step(at: Position, target: Target, choice: Choice, rates: Array, most_rounds: float) -> Step:
    """The epoch of single shots that carries out `choice`, for these estimated rates of the candidate flip sets."""
    # Aim at what p̃ is expected to be, with its safety margin.
    size = len(choice.tested)
    _, s, _ = epoch_charges(choice.weight, choice.tau, choice.gamma, size, target.dilution)
    aim = rates[choice.tested] - s * choice.tau * at.noise.noisy / (4 * choice.gamma * size * choice.weight)
    rounds, left, stakes = paced(at, target, choice, aim)
    while not _is_proved(stakes.weight, choice.tau, stakes.cancellation.gamma, size, target):
        stakes = replace(stakes, weight=_LIGHTENING * stakes.weight)
    return at.step(min(rounds, most_rounds), rounds_to_end=left, stakes=stakes)._replace(choice=choice)


def is_hurried(at: Position, choice: Choice) -> bool:
    """Whether to have few epochs: they take most of a short one-off run's time, and light noise needs few."""
    is_short = at.target.is_one_off and choice.rounds < _MOST_HURRIED and at.rounds_allowed == math.inf
    return is_short and at.noise.noisy < _LIGHT_NOISE * at.target.epsilon and not at.noise.changes


def paced(at: Position, target: Target, choice: Choice, aim: Array) -> tuple[float, float, Stakes]:
    """The rounds of the next epoch, those left in the run, and stakes that undo the rates `aim` of the tested sets."""
    sets, residual = at.candidates.sets, at.residual
    space = span_of([*residual.basis, *(sets[i] for i in choice.tested)], MAX_EXACT_RANK) if choice.exact else None
    usual = _EXACT_PACE if space else _BOUNDED_PACE
    pace = _QUEUED_PACE if at.epochs_queue else _HURRIED_PACE if is_hurried(at, choice) else usual
    # Under the bound, each change of the table writes off about as much as so many rounds gain.
    change = 0 if space else choice.scatter**2 / (choice.weight * choice.gain)
    shortest = max(pace.shortest * choice.rounds, _CHANGES_APART * change, _LEAST_GROWTH * at.since_target)
    to_repay = np.abs(residual.exact).sum() if space else choice.gamma * np.abs(residual.debt).sum()
    left = max(
        (at.excess(target.epsilon) + choice.scatter * math.sqrt(shortest)) / choice.gain,
        target.cancels * to_repay / (_MOST_REPAID * choice.weight),
        shortest,
    )
    left = min(left, at.rounds_allowed)
    longest = max(pace.longest, min(_BRIEF_SHARE, _BRIEF_ROUNDS / choice.rounds)) * max(choice.rounds, left)
    rounds = left if left < pace.last * shortest else max(shortest, min(longest, pace.of_left * left))
    horizon = max(choice.weight * max(left, _CHANGES_AHEAD * change), to_repay / _MOST_REPAID)
    if at.noise.restless:
        horizon = max(horizon, _RESTLESS_HORIZON * at.weight)

    cancellation = _cancellation(at, target, choice, aim, space, horizon)
    weight = choice.weight * min(1.0, choice.gamma / cancellation.gamma)
    return rounds, left, Stakes(weight, choice.tau, choice.tested, cancellation)


def _cancellation(
    at: Position, target: Target, choice: Choice, aim: Array, space: FlipSpace | None, horizon: float
) -> Cancellation:
    """The one that undoes the rates, and repays the residual by the time that T has grown by `horizon`."""
    if not target.cancels:
        return on_span((), np.ones(1))
    residual, least_inverse_gamma = at.residual, 1 / _MOST_GAMMA / choice.gamma
    if space:
        spread, repaid = np.zeros((2, 1 << len(space.basis)))
        spread[list(space.points[len(residual.basis) :])] = aim
        repaid[: len(residual.exact)] = residual.exact / horizon
        spectrum = wht(spread)
        spectrum = np.copysign(np.maximum(np.abs(spectrum), least_inverse_gamma), spectrum)
        return on_span(space.basis, wht((1 - wht(repaid)) / spectrum) / len(spread))
    table = residual.debt / horizon
    table[choice.tested] += aim
    table[0] = max(table[0], np.abs(table[1:]).sum() + least_inverse_gamma)
    return geometric(at.candidates.sets, table, most_cut=target.epsilon / _CUTS_IN_EPSILON)


def _is_proved(weight: float, tau: float, gamma: float, size: int, target: Target) -> bool:
    """Whether the weight λ is small enough for the proof to cover these settings."""
    _, s, each_tagged = epoch_charges(weight, tau, gamma, size, target.dilution)
    return not math.isnan(s + double_click_charge(each_tagged, tau, target.double_click_odds))
