"""The kernel's draws: the schedule, the traps, and the signed flips of each noise inverse."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import chisquare
from support.dense import bits_of, numbers_of
from support.jobs import bare_graph, job
from support.rounds import kernel_for

from vbpec import NoiseModel
from vbpec.controller._certificates.inverse import _geometric, extrapolate, invert
from vbpec.controller._rounds.epoch import Epoch
from vbpec.controller._rounds.kernel.secrets import choose_secrets
from vbpec.tools._labs.ideal import dense_inverse, flip_distribution

ROUNDS = 400_000
ENTRIES = (((0,), 0.08), ((1, 2), 0.05), ((0, 2, 3), 0.1), ((3,), 0.02))


def begun(vertices, rounds, total=None, seed=1, **settings):
    line = job(bare_graph([(v, v + 1) for v in range(vertices - 1)])).pattern
    kernel = kernel_for(line, Epoch(total or rounds, **settings), choose_secrets(seed, None))
    kernel.begin(rounds)
    return kernel


def assert_draws(inverse, expected):
    vertices = len(expected).bit_length() - 1
    kernel = begun(vertices, ROUNDS, cancellation=inverse.sampler)
    flips, signs = numbers_of(kernel.planes("OUTCOME"), ROUNDS), 1 - 2 * bits_of(kernel.planes("SIGN")[0], ROUNDS)
    drawn = inverse.gamma * np.bincount(flips, signs, len(expected)) / ROUNDS
    error = inverse.gamma * np.sqrt(np.bincount(flips, minlength=len(expected)) + 3) / ROUNDS
    assert np.all(np.abs(drawn - expected) < 4.5 * error)


@pytest.mark.parametrize(
    ("method", "exclusive", "gamma"),
    [
        (invert, True, np.abs(dense_inverse(NoiseModel(ENTRIES, True), 4)).sum()),
        (_geometric, True, 1 / (2 * 0.75 - 1)),
        (invert, False, 1 / (0.84 * 0.9 * 0.8 * 0.96)),
    ],
    ids=["exact", "geometric", "independent"],
)
def test_each_inverse_is_sampled_without_bias(method, exclusive, gamma):
    model = NoiseModel(ENTRIES, exclusive)
    assert method(model).gamma == pytest.approx(gamma)
    assert_draws(method(model), dense_inverse(model, 4))


def test_an_inverse_too_large_to_scan_is_sampled_without_bias():
    model = NoiseModel(tuple(((v,), 0.02 + v / 500) for v in range(10)), True)
    assert_draws(invert(model), dense_inverse(model, 10))


def test_many_independent_terms_are_sampled_without_bias():
    model = NoiseModel(
        (*ENTRIES, *(((v, v + 1), 0.01 + v / 100) for v in range(3)), ((1,), 0.03), ((2,), 0.06), ((0, 3), 0.04))
    )
    assert {len(choice.sets) for choice in invert(model).sampler.choices} == {1, 3}
    assert_draws(invert(model), dense_inverse(model, 4))


def test_a_table_of_rank_25_takes_the_geometric_inverse():
    assert invert(NoiseModel(tuple(((v,), 0.004) for v in range(25)), True)).gamma == pytest.approx(1 / 0.8)


def test_extrapolation_draws_richardson_weights():
    model = NoiseModel(ENTRIES, True)
    once, places = flip_distribution(model, 4), np.arange(16)
    assert_draws(extrapolate(model, 2), 3 * (places == 0) - 3 * once + once[places[:, None] ^ places] @ once)


@given(st.dictionaries(st.frozensets(st.integers(0, 4), min_size=1), st.floats(1e-4, 0.07), min_size=1, max_size=6))
def test_gamma_is_the_norm_of_the_dense_inverse(table):
    model = NoiseModel(tuple((tuple(sorted(flips)), p) for flips, p in table.items()), True)
    assert invert(model).gamma == pytest.approx(np.abs(dense_inverse(model, 5)).sum())


def test_the_coin_and_the_traps_are_fair_and_tests_are_never_corrected():
    kernel = begun(4, ROUNDS, test_probability=0.7, cancellation=invert(NoiseModel(ENTRIES, True)).sampler)
    test = bits_of(kernel.planes("TEST")[0], ROUNDS) == 1
    assert test.mean() == pytest.approx(0.7, abs=4 * math.sqrt(0.21 / ROUNDS))
    assert chisquare(np.bincount(numbers_of(kernel.planes("SUBSET"), ROUNDS)[test])).pvalue > 1e-3
    assert not numbers_of(kernel.planes("OUTCOME"), ROUNDS)[test].any()


def test_the_paper_schedule_is_a_uniform_set_of_exactly_the_quota():
    kernel, schedules = begun(2, 5, test_quota=2), []
    for _ in range(4000):
        kernel.begin(5)
        schedules.append(int(kernel.planes("TEST")[0, 0]))
    found, counts = np.unique(schedules, return_counts=True)
    assert [int(schedule).bit_count() for schedule in found] == [2] * 10
    assert chisquare(counts).pvalue > 1e-3


@given(st.integers(1, 200), st.integers(1, 70), st.randoms(use_true_random=False), st.integers(0, 99))
def test_voided_rounds_return_their_type(tests, batch, random, seed):
    kernel = begun(2, 1, total=200, seed=seed, test_quota=tests)
    for attempt in range(500):
        if rounds := min(batch, 200 - kernel.counted):
            kernel.begin(rounds)
            size = (rounds + 7) // 8
            kernel.absorb([0], bytes(size), random.randbytes(size) if attempt < 20 else b"")
            kernel.count()
    assert (kernel.tally().rounds, kernel.tally().tests) == (200, tests)


def test_no_round_is_a_test_because_another_is():
    test = bits_of(begun(2, ROUNDS, test_probability=0.5).planes("TEST")[0], ROUNDS)
    for apart in (1, 8, 64, 512):
        assert (test[apart:] ^ test[:-apart]).mean() == pytest.approx(0.5, abs=0.004)
