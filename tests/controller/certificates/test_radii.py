"""Each term of each verdict, on tallies that are made by hand."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import binom
from support import jobs
from support.jobs import job

from vbpec import make_job
from vbpec.controller._certificates.adaptive.bound import charges
from vbpec.controller._certificates.fixed_size import Design
from vbpec.controller._certificates.paper import wrong_acceptance
from vbpec.controller._certificates.plan import begin
from vbpec.controller._certificates.tight import tight_radius
from vbpec.controller._pattern.angles import budget
from vbpec.controller._rounds.tally import Tally
from vbpec.tools._dev.experiments import many_values
from vbpec.tools._forecast.conditions import likely_plan

NOISE = {"table": [{"flips": [0], "p": 0.04}, {"flips": [1], "p": 0.01}]}
# Its weight C is 3, and rounding two angles to 8 bits may cost R.
ROUNDED = jobs.PAIR | {"angles_over_pi": [0.1, 0.2], "angle_bits": 8, "terms": [{"coefficient": -3, "readout": [1]}]}
ROUNDING = 2 * (math.pi**2 / (2 * 4**8) * (1 + 2 / 4) + math.pi / 2**18)


def judged(planned, design, tally):
    certificate = replace(begin(planned), design=design)
    certificate.take(tally)
    return certificate.verdict()


def test_tight_charges_the_deficit_the_tail_and_the_rounding():
    design = Design(10_000, 0.5, support=(((), 0.95), ((0,), 0.04)))  # the tail is 0.01
    # The traps measure 0.96 for no flip and 0.024 for {0}, so the deficit is 0.016.
    verdict = judged(likely_plan(job(ROUNDED, NOISE, epsilon=0.5)), design, Tally(10_000, 5000, 100, odd=(0, 80, 50)))
    scaled = tight_radius(10_000, 0.5, likely_plan(job(jobs.PAIR, NOISE)).gamma, 2, 100, 0.016 + 0.01, 1e-6)
    assert (verdict.statistic, verdict.radius) == pytest.approx((0.016, 3 * (scaled + ROUNDING)))


def test_paper_measures_the_distance_on_and_outside_its_sets():
    design = Design(2000, test_quota=1000, support=(((), 0.95), ((0,), 0.05)), threshold=0.15)
    # The traps measure 0.88 and 0.03, which leaves 0.09 elsewhere.
    verdict = judged(
        likely_plan(job(jobs.PAIR, NOISE, certificate="paper")), design, Tally(2000, 1000, odd=(60, 485, 500))
    )
    assert (verdict.statistic, verdict.ending) == (pytest.approx(0.07 + 0.02 + 0.09), "aborted")


def test_the_papers_bound_has_its_three_terms():
    terms = 2 * math.exp(-0.25 * 600 / 128), 2 * math.exp(-9000 / 8192), 4 * math.exp(-600 * 9000 / 9600 / 8192)
    assert wrong_acceptance(np.array(600.0), np.array(9000.0), 0.5, 2, 2) == pytest.approx(sum(terms))


def test_an_unverified_plan_is_hoeffdings_after_rounding():
    planned = likely_plan(job(ROUNDED, NOISE, protocol="ubpec", epsilon=0.3))
    assert planned.rounds == pytest.approx(2 * math.log(2e6) * (planned.gamma / (0.1 - ROUNDING)) ** 2, rel=0.01)


@pytest.mark.parametrize(
    ("computation", "error"), [(jobs.PAIR, 0.2), (ROUNDED | {"angle_bits": 4}, 0.2 + budget(2, 4) / 2)]
)
@pytest.mark.parametrize("delta", [0.01, 1e-30])  # at the first, the tests that an honest server needs are enough
def test_rvbqc_is_sound_at_every_rate_with_rounding_counted(computation, error, delta):
    design = begin(likely_plan(job(computation, protocol="rvbqc", delta=delta, inherent_error=0.2, epsilon=3))).design
    tests, votes, rates = design.test_quota, design.rounds - design.test_quota, np.linspace(0, 1, 401)
    passed = binom.cdf(np.ceil(design.threshold * tests) - 1, tests, rates / 2)
    assert max(passed * binom.sf(votes // 2, votes, rates + (1 - rates) * error)) < delta


def after_one_quiet_epoch(adaptive, pulses=0):
    """The verdict, and the scaled radius by the formula, where no trap fails."""
    certificate = begin(likely_plan(adaptive))
    while not (epoch := certificate.next_epoch()).test_probability < 1:
        certificate.take(Tally(epoch.rounds, epoch.rounds, odd=(0,) * len(epoch.watched)))
    stakes, values = certificate._state.step.stakes, len(adaptive.pattern.quantities) or 1
    certificate.take(Tally(9000, 3000, odd=(0,) * len(epoch.watched), pulses=pulses))
    weight, drawn = 9000 * stakes.weight, stakes.cancellation
    a, _, tagged = charges(stakes.weight, stakes.tau, drawn.gamma, len(stakes.tested), values)
    residual = weight * np.abs(drawn.measure - np.eye(len(drawn.measure))[0]).sum()
    numerator = math.log(2e6 * values) + 9000 * a + residual + adaptive.pulses.multi_photon * pulses * tagged
    return certificate.verdict(), numerator / weight


def test_adaptive_charges_its_pulses_and_the_rounding():
    laser = make_job(ROUNDED, None, {"certificate": "adaptive", "epsilon": 0.5}, None, {"multi_photon": 1e-4})
    verdict, scaled = after_one_quiet_epoch(laser, pulses=10**6)
    assert verdict.radius == pytest.approx(3 * (scaled + ROUNDING))


def test_several_values_share_delta_and_the_rounds():
    scan = replace(many_values.scan([0.1, 0.2, 0.3]), angle_bits=10)
    verdict, scaled = after_one_quiet_epoch(scan)
    rounding = budget(scan.pattern.vertices, 10) + scan.guarantee.epsilon / 1000
    assert [value.radius for value in verdict.values] == pytest.approx([scaled + rounding] * 3)
