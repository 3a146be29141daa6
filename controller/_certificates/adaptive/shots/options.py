"""How many shots a round should have; and with many, which flip sets to test, how often, and with what weight."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...fewest_rounds import Array
from ...goal import Goal
from ..candidates import Candidates
from ..forecast import MEAN_ERROR, USELESS_GAMMA, Choice, Options, Target, exact_inverse_gamma, share_of_tests
from ..policy import forecast, options_for
from ..residual import Indices
from ..shots_bound import Design, curvature
from .estimate import BIN_TOPS, by_size

_MOST_VERTICES_FOR_EVERY_SET = 4  # up to there it costs little, and it cancels correlated errors of the read-out
_MOST_SETS = 512  # H has the square of this, and its largest eigenvalue is needed at every checkpoint
MOST_WEIGHT = 0.9  # of the limit on λ; a whole round that goes bad then costs about 1.4
# The odds of a test that are tried, as multiples of those that make both limits on λ equal.
# Each is tried with these shares of the limit.
_TEST_ODDS = np.array([0.35, 0.5, 0.7, 1, 1.4, 2])[:, np.newaxis]
_WEIGHTS = MOST_WEIGHT * 0.8 ** np.arange(40)
_UNEVEN = 2.0  # ‖H‖ over H's diagonal, as some traps vary more than others
_LARGEST_USUAL = 1.6  # times their root mean square: the sizes that most of a normal variance comes from

# Choosing the shots
_MOST_SHOTS = 1 << 14  # a round
_USUAL_FLIPS, _MOST_USUAL_FLIPS = 0.01, 0.2  # of a vertex and of a graph, to choose by if the job has no [noise]
_AS_CHEAP = 1.1  # costs within this factor cannot be told apart. More shots then allow for more noise than is known
_ROOM_UNDER_THE_LIMIT = 1.25  # as a forecast is no surer than that


class Spread(NamedTuple):
    """How far a round's mean strays from its guess: the mean square of that, by size (see `by_size`)."""

    tests: Array
    computations: Array


def spread_of_independent(design: Design, noisy: float, shots: int) -> Spread:
    """The spread of so many independent shots around good guesses, if this share of them have flips."""

    def of(variance: float) -> Array:
        size = min(1.0, max(1 / shots, _LARGEST_USUAL * math.sqrt(variance)))
        return by_size(np.array([size])) * variance / size**2

    failing, gamma = noisy / 2, 1 / max(1 - 2 * noisy, 1 / 2)
    of_a_result = gamma**2 * design.one_kept_in / (gamma * design.one_kept_in + 1) ** 2
    return Spread(of(failing * (1 - failing) / shots), of(of_a_result / shots))


def tests_every_set(design: Design, *, cancels: bool) -> bool:
    """Whether every epoch of a run does so, whatever its noise."""
    return cancels and design.vertices <= _MOST_VERTICES_FOR_EVERY_SET


class ShotOptions(Options):
    """`Options`, with the costs of rounds whose means have this `spread`."""

    def __init__(
        self,
        design: Design,
        spread: Spread,
        candidates: Candidates,
        rates: Array,
        *,
        cancels: bool,
        in_use: Indices | None = None,
        may_be_exact: bool = True,
    ) -> None:
        self._design, self._spread = design, spread
        self._every_set = tests_every_set(design, cancels=cancels)
        noisy, in_use = 1 - float(rates[0]), None if self._every_set else in_use
        super().__init__(candidates, rates, noisy=noisy, cancels=cancels, in_use=in_use, may_be_exact=may_be_exact)
        if self._every_set:
            self.inverse_gammas[0] = exact_inverse_gamma(candidates, self.lists[0], rates)

    def _lists_worth_trying(self, rates: Array) -> list[Indices]:
        if self._every_set:
            return [np.arange(len(rates))]
        return [tested[:_MOST_SETS] for tested in super()._lists_worth_trying(rates)]

    def floors(self, doubt: float, target: Target, measured: Array | None = None) -> tuple[Array, Array]:
        gammas, floors = super().floors(doubt, replace(target, doubled=0.0), measured)
        floors = np.where(np.log2(self.sizes) == self._design.vertices, gammas * target.bias, floors)  # it has no tail
        unknown = gammas * self._design.one_kept_in + self._design.reach(gammas, self.sizes) * self.sizes
        return gammas, floors + target.doubled * unknown

    def best(self, target: Target, doubt: float) -> Choice | None:
        gammas, floors = self.floors(doubt, target)
        usable = ((floors < target.epsilon) & (gammas < USELESS_GAMMA)).nonzero()[0]
        if not len(usable):
            return None
        design, spread = self._design, self._spread
        # The arrays below have an axis for the list, one for the share of tests, and one for the weight.
        gamma, floor, size = (values[usable, np.newaxis, np.newaxis] for values in (gammas, floors, self.sizes))
        in_a_test, in_a_computation = 2 * design.reach(gamma, size) * size, design.most_gain(gamma)
        tau = share_of_tests(in_a_test / in_a_computation * _TEST_ODDS)
        weight = _WEIGHTS / np.maximum(in_a_test / tau, in_a_computation / (1 - tau))
        of_tests = _UNEVEN * tau / size * _mean_cost(weight * in_a_test / tau, spread.tests)
        of_computations = _mean_cost(weight * in_a_computation / (1 - tau), spread.computations)
        gain = weight * (target.epsilon - floor) - of_tests - (1 - tau) / design.settings * of_computations
        scatter = weight * (MEAN_ERROR * gamma * size * 2 * np.sqrt(spread.tests.sum() / tau))
        return self._soonest(target, usable, tau, weight, gamma, gain, scatter)


def _mean_cost(stake: Array, squares: Array) -> Array:
    """The mean of ω(stake·size), from the mean squares by size."""
    occur = squares > 0
    return np.asarray(stake**2 * (curvature(stake[..., np.newaxis] * BIN_TOPS[occur]) @ squares[occur]))


def known_options(design: Design, candidates: Candidates, rates: Array, target: Target, shots: int) -> Options:
    """The options of a run that knew these rates, and whose rounds have so many independent shots."""
    if shots == 1:
        return options_for(candidates, rates, target)
    spread = spread_of_independent(design, 1 - float(rates[0]), shots)
    return ShotOptions(design, spread, candidates, rates, cancels=target.cancels)


def cheapest_shots(goal: Goal, design: Design, candidates: Candidates, target: Target, fewest: int = 1) -> int:
    """The shots a round that cost least, in settings and shots together, among those that fit the limit.

    It goes by the job alone, so that a plan and its run agree.
    """
    most = min(goal.terms.most_shots, _MOST_SHOTS)
    shots = np.array([each for each in sorted({most, *(1 << i for i in range(most.bit_length()))}) if each >= fewest])
    flips, sizes = min(_USUAL_FLIPS, _MOST_USUAL_FLIPS / design.vertices), np.array(list(map(len, candidates.sets)))
    rates = candidates.guess if goal.job.noise.entries else flips**sizes * (1 - flips) ** (design.vertices - sizes)
    # If ε is out of reach, the run may yet go on to a wider radius. It should then be as cheap as if it had no floor.
    for known, wanted in ((rates, target), (np.asarray(sizes == 0, np.float64), replace(target, bias=0.0))):
        found = [forecast(known_options(design, candidates, known, wanted, each), wanted) for each in shots.tolist()]
        rounds = np.array([each.rounds if isinstance(each, Choice) else math.inf for each in found])
        if rounds.min() < math.inf:
            break
    limited = rounds * shots if goal.terms.shots_are_paid else rounds
    allowed = max((goal.limit or math.inf) / _ROOM_UNDER_THE_LIMIT, _AS_CHEAP * limited.min())
    if limited.min() > (goal.limit or math.inf) and not goal.job.guarantee.max_rounds:
        allowed = math.inf  # the run can start only with a max_rounds that makes room for it
    costs = np.where(limited <= allowed, rounds * (goal.terms.shots_per_setting + shots), math.inf)
    return int(shots[costs <= _AS_CHEAP * costs.min()].max()) if costs.min() < math.inf else fewest
