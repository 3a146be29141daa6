"""The sound part of `adaptive`: its reference values, its samplers, and its residual against dense convolutions."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.dense import bits_of, numbers_of
from support.jobs import bare_graph, job
from support.rounds import kernel_for

from vbpec.controller._certificates.adaptive.bound import Ledger, Stakes, charges
from vbpec.controller._certificates.adaptive.cancellation import Geometric, OnSpan, geometric, on_span
from vbpec.controller._certificates.adaptive.residual import Residual
from vbpec.controller._rounds.epoch import Epoch
from vbpec.controller._rounds.sampler import Sampler
from vbpec.controller._rounds.tally import Tally


def all_sets(vertices):
    return tuple(tuple(v for v in range(vertices) if number >> v & 1) for number in range(1 << vertices))


def convolution(values):
    places = np.arange(len(values))
    return np.asarray(values)[places[:, None] ^ places]


def inverse(table):
    return np.linalg.inv(convolution(table))[0]


@pytest.mark.parametrize(
    ("settings", "a", "s"),
    [
        ((0.01, 0.625, 1.125, 6, 1), 1.971378505e-4, 2.009424665e-2),
        ((0.0005, 0.875, 1.25, 101, 1), 1.728793467e-6, 4.576819409e-4),
        ((0.002, 0.25, 1.25, 6, 20), 9.057971014e-5, 5.471555637e-3),
    ],
)
def test_reference_charges(settings, a, s):
    assert charges(*settings)[:2] == pytest.approx((a, s), rel=1e-9)


@pytest.mark.parametrize("settings", [(0.05, 0.125, 1, 1, 1), (0.4, 0.5, 1, 1, 1), (0.002, 0.5, 1, 1, 1000)])
def test_too_large_a_weight_has_no_root(settings):
    assert math.isnan(charges(*settings).s)


def reference_ledger(exactly):
    sets, ledger = all_sets(2), Ledger(Residual.zero(4), np.zeros(2))
    for weight, table, rounds, (first, second, both), signed in (
        (0.005, [0.9, 0.05, 0, 0], 8000, (100, 20, 100), 1300),
        (0.004, [0.92, 0, -0.02, 0], 16_000, (40, 120, 140), 2500),
    ):
        table, gamma = np.array(table), 1 / (table[0] - np.abs(table[1:]).sum())
        drawn = (
            OnSpan(gamma, Sampler(), sets[1:3], inverse(table)) if exactly else Geometric(gamma, Sampler(), table, 0)
        )
        odd = (0, first + both, second + both, first + second)
        tally = Tally(rounds, failed=first + second + both, signed_sum=signed, odd=odd)
        ledger = ledger.after(Stakes(weight, 0.5, np.flatnonzero(table), drawn), tally, sets, 2, 0)
    return ledger


def test_the_reference_run():
    exact, bounded = reference_ledger(True), reference_ledger(False)
    assert exact.estimates[0] == bounded.estimates[0] == pytest.approx(0.7214680744, abs=1e-10)
    assert np.abs(bounded.residual.debt).sum() == pytest.approx(6.48)
    assert bounded.residual.written_off == pytest.approx(0.2352941176, abs=1e-10)
    assert (bounded.radius(1e-3), exact.radius(1e-3)) == pytest.approx((0.1901744967, 0.1871322323), abs=1e-10)


def test_the_charge_for_pulses_of_several_photons():
    """By the formula of docs/theory/adaptive-proof.md, for K = 5 and for K = 1, where κ is 2."""
    for size, kappa in ((5, 5), (1, 2)):
        x = 0.004 * 1.25 * 4 * size / 0.5 + 0.005
        assert charges(0.004, 0.5, 1.25, size, 1).tagged == pytest.approx(0.005 * kappa * (math.exp(x) - 1) / x)
    stakes, blank = (
        Stakes(0.004, 0.5, np.arange(1), on_span((), np.full(1, 1.25))),
        Ledger(Residual.zero(1), np.zeros(1)),
    )
    more = blank.after(stakes, Tally(odd=(0,)), ((),), 1, 7).charged
    assert more == pytest.approx(7 * 0.005 * 2 * math.expm1(0.045) / 0.045)


def test_with_no_weight_the_radius_is_infinite():
    assert Ledger(Residual.zero(1), np.zeros(1)).radius(0.5) == math.inf


@pytest.mark.parametrize(
    ("weight", "tau", "tested"), [(0.2, 0.5, [0]), (0.001, 0.5, [1]), (0.001, 0.5, [0, 1, 1]), (0.001, 1.5, [0])]
)
def test_settings_outside_the_proof_are_never_counted(weight, tau, tested):
    stakes = Stakes(weight, tau, np.array(tested), on_span(((0,),), np.array([1.0, 0.0])))
    with pytest.raises(ValueError, match="proof does not cover"):
        Ledger(Residual.zero(2), np.zeros(1)).after(stakes, Tally(10, odd=(0, 0)), all_sets(1), 1, 0)


def really_drawn(cancellation, vertices):
    """c, from the sampler's own tables."""
    sampler, drawn = cancellation.sampler, np.zeros(1 << vertices)
    if not sampler.choices:
        return cancellation.gamma * np.eye(1 << vertices)[0]
    (choice,) = sampler.choices
    places = [sum(1 << v for v in flips) for flips in choice.sets]
    drawn[places] = choice.weights / np.abs(choice.weights).sum()
    total, power, reached = 0, np.eye(1 << vertices)[0], 1.0
    for go_on in (*sampler.go_on, 0):
        total, power, reached = total + reached * (1 - go_on) * power, -convolution(drawn) @ power, reached * go_on
    return cancellation.gamma * total


TABLES = st.lists(st.floats(-0.07, 0.07), min_size=7, max_size=7).map(lambda others: np.array([0.8, *others]))


@given(st.lists(st.tuples(TABLES, TABLES, st.floats(0.1, 50)), min_size=1, max_size=5), st.sampled_from([0.3, 1e-4]))
def test_the_bound_is_never_below_the_true_residual(epochs, most_cut):
    sets, residual, true = all_sets(3), Residual.zero(8), np.zeros(8)
    for wanted, seen, weight in epochs:
        drawn = geometric(sets, wanted, most_cut)
        assert np.abs(drawn.table - wanted).sum() < 1e-5
        assert np.abs(really_drawn(drawn, 3) - inverse(drawn.table)).sum() <= drawn.cut + 1e-12 <= most_cut + 1e-12
        residual = residual.after(drawn, sets, np.arange(8), weight * seen, weight)
        true += weight * (convolution(really_drawn(drawn, 3)) @ seen - np.eye(8)[0])
        assert np.abs(true).sum() <= residual.norm + 1e-9


def test_a_cut_series_is_charged_even_where_the_table_is_right():
    table = np.array([0.7, 0.3])
    drawn = geometric(all_sets(1), table, 0.5)
    true = 10 * (convolution(really_drawn(drawn, 1)) @ table - [1, 0])
    assert 0.5 < np.abs(true).sum() <= Residual.zero(2).after(drawn, all_sets(1), np.arange(2), 10 * table, 10).norm


def test_the_exact_residual_follows_a_span_that_grows():
    random, sets, residual, true = np.random.default_rng(1), all_sets(3), Residual.zero(8), np.zeros(8)
    for basis, points, tested in (([3], [0, 3], [0, 3]), ([3, 6], [0, 3, 6, 5], [0, 5])):
        drawn = on_span(tuple(sets[number] for number in basis), random.normal(size=len(points)))
        dense, seen = np.zeros((2, 8))
        dense[points], seen[tested] = drawn.measure, random.normal(size=2)
        residual = residual.after(drawn, sets, np.array(tested), seen[tested], 2.0)
        true += convolution(dense) @ seen - 2 * np.eye(8)[0]
        assert residual.norm == pytest.approx(np.abs(true).sum())
    with pytest.raises(ValueError, match="span must hold"):
        residual.after(drawn, sets, np.array([0, 1]), np.ones(2), 1.0)


SIGNED_TABLE = np.array([0.9, 0.1, -0.06, 0, 0.03, 0, -0.08, 0])  # it does not add up to 1


@pytest.mark.parametrize(
    "cancellation",
    [geometric(all_sets(3), SIGNED_TABLE, 1e-5), on_span(((0,), (1,), (2,)), inverse(SIGNED_TABLE))],
    ids=["geometric", "on a span"],
)
def test_the_kernel_draws_the_inverse_of_a_signed_table(cancellation):
    rounds = 1_000_000
    kernel = kernel_for(job(bare_graph([(0, 1), (1, 2)])).pattern, Epoch(rounds, cancellation=cancellation.sampler))
    kernel.begin(rounds)
    flips, signs = numbers_of(kernel.planes("OUTCOME"), rounds), 1 - 2 * bits_of(kernel.planes("SIGN")[0], rounds)
    errors = cancellation.gamma * np.sqrt(np.bincount(flips, minlength=8) + 3) / rounds
    assert np.all(
        np.abs(cancellation.gamma * np.bincount(flips, signs, 8) / rounds - inverse(SIGNED_TABLE)) < 4 * errors
    )


@given(st.lists(st.floats(-1, 1) | st.just(0.0), min_size=4, max_size=4).filter(lambda c: max(map(abs, c)) > 1e-3))
def test_the_measure_is_what_the_kernels_thresholds_give(wanted):
    drawn = on_span(((0,), (1,)), np.array(wanted))
    kernel = kernel_for(job(bare_graph([(0, 1)])).pattern, Epoch(1, cancellation=drawn.sampler))
    table = kernel._client.job.cancellation
    edges = [0, *(table.thresholds[i] >> table.unused_bits << table.unused_bits for i in range(3)), 2**52]
    signs = [1 - 2 * table.negative[i] for i in range(4)]
    assert drawn.gamma * np.diff(edges) / 2**52 * signs == pytest.approx(drawn.measure, rel=1e-14, abs=0)


def test_a_table_with_no_geometric_inverse_is_refused():
    with pytest.raises(ValueError, match="no geometric inverse"):
        geometric(all_sets(1), np.array([0.5, -0.5]), 0.01)
