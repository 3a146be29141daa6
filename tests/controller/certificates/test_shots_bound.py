"""The bound for many shots a round: its reference values, its formulas written out again, and attacks on its terms."""

import math
from dataclasses import replace

import numpy as np
import pytest

from vbpec.controller._certificates.adaptive.bound import Ledger, Stakes
from vbpec.controller._certificates.adaptive.cancellation import OnSpan
from vbpec.controller._certificates.adaptive.residual import Residual
from vbpec.controller._certificates.adaptive.shots_bound import Bet, Design, curvature
from vbpec.controller._rounds.sampler import Sampler
from vbpec.controller._rounds.shot_means import Cells, ShotMeans

SETS = ((), (0,), (1,), (0, 1))
ONE_CELL = Cells(1, np.array([0]), np.array([1.0]), np.array([0, 1]))


def bet_on(vertices, size, weight, tau, measure, predicted, guesses, cells=ONE_CELL, settings=1, one_kept_in=1):
    basis = tuple((vertex,) for vertex in range(vertices))
    drawn = OnSpan(float(np.abs(measure).sum()), Sampler(), basis, np.array(measure, float))
    design = Design(vertices, SETS[: 1 << vertices], cells, settings, one_kept_in)
    return Bet(design, Stakes(weight, tau, np.arange(size), drawn), np.array(predicted), np.array(guesses))


def blank(values=1):
    return Ledger(Residual.zero(4), np.zeros(values))


def traps_of(numbers, vertices):
    return np.array(numbers, int)[:, None] >> np.arange(vertices) & 1 == 1


@pytest.mark.parametrize(
    ("size", "expected"),
    [
        (4, (0.0596084758, 0.5833333333, 0.005000345208, 0.03933333333, 63.71030115)),
        (3, (0.04593958896, 0.5833333333, -0.0009425829504, 0.03066666667, 63.58855453)),
    ],
)
def test_reference_values(size, expected):
    bet = bet_on(2, size, 0.02, 0.75, [1.125, -0.0625, -0.0625, 0], [0.05, 0.03, 0][: size - 1], [0.5])
    failed = np.array([0, 0.05 + 0.05, 0.03 - 0.01, 0.08 + 0.17])
    computations = np.zeros(2, int), np.array([0.6, 0.3]), np.array([0.01, 0])
    sums = bet.added(
        bet.no_rounds(), ShotMeans(traps_of(range(4), 2), failed, np.array([0, 0, 0.02, 0]), 2, *computations)
    )
    ledger = bet.entered(blank(), sums)
    found = np.linalg.norm(sums.squares, 2), ledger.estimates[0], ledger.charged + ledger.by_value[0]
    assert (*found, ledger.residual.norm, ledger.radius(1e-3)) == pytest.approx(expected, rel=2e-9)


def omega(x):
    return -math.log(1 - x) - x


@pytest.mark.parametrize("size", [3, 4])
def test_several_values_and_ways_follow_the_formulas(size):
    random, weight, tau, measure = np.random.default_rng(size), 0.012, 0.5, np.array([1.2, -0.1, -0.06, -0.04])
    cells = Cells(3, np.array([0, 0, 1, 2]), np.array([0.7, 0.3, 1, 1]), np.array([0, 1, 2, 4]))
    predicted, guesses = [0.05, 0.03, 0.01][: size - 1], random.uniform(-1, 1, 4)
    bet = bet_on(2, size, weight, tau, measure, predicted, guesses, cells, settings=2, one_kept_in=4)
    traps, failed, unknown = random.integers(4, size=30), random.uniform(0.1, 0.9, 30), random.uniform(0, 0.2, 30)
    cell, mean, doubt = np.array([0, 2, 3, 1, 0, 2, 3]), random.uniform(-0.7, 0.7, 7), random.uniform(0, 0.2, 7)
    sums = bet.no_rounds()
    for tests, entries, count in ((slice(12), slice(3), 2), (slice(12, 30), slice(3, 7), 3)):
        part = (
            traps_of(traps[tests], 2),
            failed[tests],
            unknown[tests],
            count,
            cell[entries],
            mean[entries],
            doubt[entries],
        )
        sums = bet.added(sums, ShotMeans(*part))
    ledger = bet.entered(blank(3), sums)

    rounds, gamma, rates = 35, 1.4, np.array([1 - sum(predicted), *predicted])
    reach, scale = gamma * (1 if size == 4 else 2), 2 * gamma * 4 / (1 - tau)
    seen, squares, shared = rates.copy(), np.zeros((size, size)), 0.0
    for trap, share, each_unknown in zip(traps[traps > 0], failed[traps > 0], unknown[traps > 0], strict=True):
        signs = np.array([(-1) ** (trap & flips).bit_count() for flips in range(size)])
        d = share - rates[signs < 0].sum()
        x = 2 * weight * reach * size * (abs(d) + each_unknown / 2) / tau
        squares += omega(x) / x**2 * (abs(d) + each_unknown / 2) ** 2 * np.outer(signs, signs)
        seen -= 2 * d * signs / (rounds * tau)
        shared += weight * reach * size * each_unknown / tau
    shared += (2 * weight * reach / tau) ** 2 * size * np.linalg.norm(squares, 2)
    shared += weight * rounds * gamma * (1 - seen.sum())
    left = [sum(measure[e ^ flips] * seen[flips] for flips in range(size)) - (e == 0) for e in range(4)]
    shared += math.log(6 / 0.01) + weight * rounds * np.abs(left).sum()
    gains = scale * mean - 2 * guesses[cell] / (1 - tau)
    costs = [omega(weight * (abs(x) + scale * u)) + weight * scale * u for x, u in zip(gains, doubt, strict=True)]
    for value, guess in enumerate([0.7 * guesses[0] + 0.3 * guesses[1], *guesses[2:]]):
        own = cells.value[cell] == value
        assert ledger.estimates[value] == pytest.approx(guess + gains[own].sum() / rounds, rel=1e-12)
        assert ledger.radii(0.01)[value] == pytest.approx((shared + np.dot(costs, own)) / (weight * rounds), rel=1e-12)


def test_the_curvature_keeps_its_digits():
    sizes = np.array([0, 1e-12, 0.99e-4, 1.01e-4, 0.01, 0.5])
    assert curvature(sizes) == pytest.approx([sum(x**k / (k + 2) for k in range(80)) for x in sizes], rel=1e-11)


@pytest.mark.parametrize(
    "change",
    [
        {"weight": 0.125},
        {"weight": -0.1},
        {"tau": 0.8},
        {"predicted": [-0.01]},
        {"predicted": [1.01]},
        {"guesses": [1.01]},
    ],
)
def test_settings_that_the_proof_does_not_cover_are_refused(change):
    settings = {"weight": 0.124, "tau": 0.5, "measure": [1, 0], "predicted": [0.0], "guesses": [1.0]}
    assert bet_on(1, 2, **settings).steepest == 8
    with pytest.raises(ValueError, match="does not cover"):
        bet_on(1, 2, **settings | change)


def wrong_runs(runs, guess, true_value, flips, results, leave_out):
    """With all terms, and without one. Each run is one epoch of 5,000 rounds on one vertex, with a look every 50."""
    bet, wrong = bet_on(1, 2, 0.1, 0.5, [1, 0], [0.0], [guess]), np.zeros(2, int)
    for seed in range(runs):
        random, sums, missed = np.random.default_rng(seed), bet.no_rounds(), np.zeros(2, bool)
        for _ in range(100):
            tests = random.binomial(50, 0.5)
            traps, others = random.random((tests, 1)) < 0.5, 50 - tests
            scores = np.zeros(others, int), random.choice(results, others), np.zeros(others)
            sums = bet.added(sums, ShotMeans(traps, flips * traps[:, 0], np.zeros(tests), others, *scores))
            ledgers = (bet.entered(blank(), each) for each in (sums, sums._replace(**leave_out)))
            missed |= [abs(each.estimates[0] - true_value) > each.radius(0.01) for each in ledgers]
        wrong += missed
    return wrong.tolist()


@pytest.mark.parametrize("runs", [20, pytest.param(1000, marks=[pytest.mark.long, pytest.mark.campaign])])
@pytest.mark.parametrize(
    "attack",
    [(-1.0, 1, 1.0, [-1.0], {"squares": np.zeros((2, 2))}), (0.0, 0, 0.0, [-1.0, 1.0], {"costs": np.zeros(1)})],
    ids=["always flips, without H", "honest, without the computations' cost"],
)
def test_each_attack_wins_without_its_term(attack, runs):
    with_it, without_it = wrong_runs(runs, *attack)
    print(f"wrong in {with_it} of {runs} runs, and in {without_it} without the term")
    assert with_it <= 0.01 * runs
    assert without_it > 0.6 * runs


def test_the_floor_on_a_chips_tail_holds_for_many_shots_too():
    bet = bet_on(2, 3, 0.01, 0.5, [1, 0, 0, 0], [0.0, 0.0], [0.0])
    empty = np.zeros(0, int), np.zeros(0), np.zeros(0)
    sums = bet.added(bet.no_rounds(), ShotMeans(traps_of([3] * 100, 2), np.full(100, 0.1), np.zeros(100), 0, *empty))
    free, floored = (bet.entered(replace(blank(), tail_is_floored=flag), sums) for flag in (False, True))
    assert free.tail == pytest.approx(-0.4)
    assert floored.radius(0.1) == pytest.approx(free.radius(0.1) + 0.4)
