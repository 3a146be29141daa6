"""The terms that a client that measures adds to the radius of `adaptive`."""

import math

import numpy as np
import pytest
from support import jobs

from vbpec.controller._certificates.adaptive.bound import Ledger, Stakes, charges, double_click_charge
from vbpec.controller._certificates.adaptive.cancellation import on_span
from vbpec.controller._certificates.adaptive.noise_estimate import NoiseEstimate
from vbpec.controller._certificates.adaptive.residual import Residual
from vbpec.controller._certificates.adaptive.totals import Totals
from vbpec.controller._certificates.goal import Goal
from vbpec.controller._rounds.kinds.measured import measured_terms
from vbpec.controller._rounds.tally import Tally
from vbpec.link._wire.messages import Expecting

SETS = ((), (0,))
LONE = jobs.pattern([[0, 1]], [0], [1, 2], [0.25, 0.5, 0.25])


def stakes(weight=0.004):
    return Stakes(weight, 0.5, np.arange(2), on_span(((0,),), np.array([1.0, 0.0])))


def ledger_after(table, tally, has_double_clicks=True):
    job = jobs.job(table)
    terms = measured_terms(job, Expecting(1, has_double_clicks, on_one_chip=False), None, is_mock=True, has_server=True)
    blank = Totals(Ledger(Residual.zero(2), np.zeros(1)), NoiseEstimate(np.array([1.0, 0.0])))
    return blank.after(stakes(), tally, SETS, Goal(job, terms, 3, 0.0)).ledger


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ((0.005, 0.5, 1.125, 4, 2), (6.732047872e-5, 4.536637475e-3, 0.1591820663)),
        ((0.001, 0.25, 1.25, 16, 8), (9.328358209e-6, 3.671841078e-3, 0.1479452038)),
    ],
)
def test_reference_charges_of_measured_rounds(settings, expected):
    a, s, tagged = charges(*settings)
    assert (a, s, double_click_charge(tagged, settings[1], 3 / 8)) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize(("table", "one_in", "odds"), [(jobs.PAIR, 2, 3 / 8), (jobs.LINE3, 4, 3 / 8), (LONE, 2, 1 / 4)])
def test_each_test_with_a_double_click_costs_nu_and_the_estimate_is_scaled_by_2_to_the_k(table, one_in, odds):
    quiet = Tally(rounds=1000, tests=500, signed_sum=100, odd=(0, 0))
    doubled = Tally(**vars(quiet) | {"double_clicks": 30, "doubled_tests": 7})
    x = 0.004 * max(one_in / 0.5, 8 / 0.5) + 0.004
    h = 0.004 * 3 * math.expm1(x) / x
    before, after = (ledger_after(table, tally) for tally in (quiet, doubled))
    assert (after.radius(0.1) - before.radius(0.1)) * 4 == pytest.approx(-7 * math.log(1 - h / (odds * 0.5)))
    assert after.estimates[0] == pytest.approx(one_in * 100 / 500)
    assert ledger_after(table, doubled, has_double_clicks=False).radius(0.1) == before.radius(0.1)


def test_a_weight_too_large_for_the_charge_is_refused():
    blank, tally = Ledger(Residual.zero(2), np.zeros(1)), Tally(10, odd=(0, 0))
    assert blank.after(stakes(0.025), tally, SETS, 2, 0).weight
    with pytest.raises(ValueError, match="does not cover"):
        blank.after(stakes(0.025), tally, SETS, 2, 0, double_click_odds=0.1)


def test_on_one_chip_a_tail_below_0_counts_as_0():
    lopsided = Tally(rounds=100_000, tests=50_000, failed=5000, odd=(0, 5000, 5000))  # each flip explains them all
    sets, wider = (*SETS, (1,)), Stakes(0.001, 0.5, np.arange(3), on_span(((0,), (1,)), np.array([1.0, 0, 0, 0])))
    free, floored = (
        Ledger(Residual.zero(3), np.zeros(1), tail_is_floored=flag).after(wider, lopsided, sets, 2, 0)
        for flag in (False, True)
    )
    assert free.tail < -10
    assert floored.radius(0.1) == pytest.approx(free.radius(0.1) - free.tail / free.weight)
