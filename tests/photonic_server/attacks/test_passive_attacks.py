"""Attacks by a passive server: each does what it says, and none gets a wrong interval through."""

import math
from unittest.mock import patch

import pytest
from support import jobs
from support.jobs import assert_certifies, job
from support.passive import PASSIVE, linear

from vbpec import InputError, simulate, simulated_lab
from vbpec.controller._certificates import tight
from vbpec.tools._dev.experiments import passive
from vbpec.tools._dev.experiments.campaign import DELTA, wrong_rate_limits


@pytest.mark.parametrize(("machine", "success"), [(PASSIVE, 1), (linear(), 1 / 9)], ids=["qubit", "linear"])
@pytest.mark.parametrize(
    ("attack", "kept", "rates"),
    [
        ({"kind": "unselected", "rate": 0.5}, 0.75, {(0,): 1 / 3, (1,): 0}),
        ({"kind": "picked"}, 0.25, {(0,): 0, (1,): 0}),
        ({"kind": "copied", "rate": 0.4}, 0.5, {(0,): 0, (1,): 0.2}),
        ({"kind": "withheld", "rate": 0.6}, 0.2, {(0,): 0, (1,): 0}),
        ({"kind": "false_angles"}, 0.5, {(0,): 0, (1,): math.sin(math.pi / 8) ** 2}),
        ({"kind": "flips", "vertices": [0], "rate": 0.1}, 0.5, {(0,): 0.1, (1,): 0}),
        ({"kind": "selective_loss"}, 0.25, {(0,): 0, (1,): 0}),
    ],
    ids=lambda value: value["kind"] if isinstance(value, dict) and "kind" in value else "",
)
def test_each_attack_keeps_and_flips_what_it_should(machine, success, attack, kept, rates):
    result = simulate(job(jobs.PAIR, None, machine | {"attack": attack, "capacity": 2048}, epsilon=0.04), seed=1)
    assert result.rounds / result.slots == pytest.approx(kept * success, rel=0.04)
    assert {rate.flips: rate.measured for rate in result.flips if rate.flips} == pytest.approx(rates, abs=0.02)
    if any(rates.values()):
        assert not result.accepted
    else:
        assert_certifies(result, 0.5**0.5)


def test_invented_slots_are_noise_that_the_traps_see():
    result = simulate(job(jobs.PAIR, None, linear() | {"attack": {"kind": "invented"}, "capacity": 128}), seed=1)
    assert not result.accepted
    assert result.rounds / result.slots > 0.95
    assert result.failed_traps / result.test_rounds == pytest.approx(0.375 * 17 / 18, abs=0.04)


def test_they_need_a_passive_server():
    with pytest.raises(InputError, match=r"set simulator\.passive = true"):
        simulated_lab(job(simulator={"attack": {"kind": "picked"}}))


@pytest.mark.parametrize(("certificate", "runs"), [("tight", 6), ("adaptive", 3)])
@pytest.mark.long
def test_a_campaign_finds_fewer_wrong_intervals_than_promised(certificate, runs):
    cells = passive.campaign(certificate, runs, (0.1, 1.0))
    assert 0.15 < sum(cell.accepted for cell in cells) / (runs * len(cells)) < 0.95
    assert wrong_rate_limits(cells)[1] < DELTA


def test_without_the_deficit_the_campaign_fails():
    with patch.object(tight, "deficit", lambda *_: 0.0):
        assert wrong_rate_limits(passive.campaign("tight", 3, (1.0,)))[0] > DELTA
