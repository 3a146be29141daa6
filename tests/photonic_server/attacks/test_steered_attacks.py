"""Attacks on a client that steers, and the charges that stop them."""

import numpy as np
import pytest
from support import jobs

from vbpec import LinkError
from vbpec.tools._dev.experiments import steered
from vbpec.tools._dev.experiments.campaign import DELTA, wrong_rate_limits
from vbpec.tools._labs.simulated import run_simulated

PROBED = jobs.pattern([[0, 1], [1, 2]], [0], [2], [0.25, 0, 0])


def probed(**guarantee):
    server = {"client": "steers", "optics": {"detector_mismatch": 0.1}, "attack": {"kind": "herald_probe"}}
    return jobs.job(PROBED, None, server, certificate="adaptive", **guarantee)


def test_probing_the_heralds_wins_without_the_charge_and_loses_with_it():
    fooled = run_simulated(probed(max_heralds=100, epsilon=0.2, waive=["secure"]), 1)
    assert (fooled.accepted, fooled.estimate) == (True, pytest.approx(0.42, abs=0.07))
    charged = run_simulated(probed(max_heralds=100, epsilon=0.2), 1)
    assert not charged.accepted
    assert charged.interval[0] < 0.5**0.5 < charged.interval[1]


def test_by_default_it_runs_out_of_heralds():
    with pytest.raises(LinkError, match="max_heralds"):
        run_simulated(probed(), 1)


def test_bright_pulses_win_only_without_the_charge_for_double_clicks():
    assert steered.bright_campaign(4)[0].wrong == 0
    with steered.without_the_charge_for_double_clicks():
        assert steered.bright_campaign(4)[0].wrong >= 2


@pytest.mark.parametrize("client", ["prepares", "steers"])
def test_an_attack_on_a_qubit_acts_once_whichever_stage_it_comes_in(client):
    def failing(memory):
        attack = {"kind": "early", "vertices": [1, 4], "rate": 0.3}
        server = {"client": client, "memory": memory, "attack": attack}
        result = run_simulated(jobs.job(jobs.LINE5, None, server, certificate="adaptive", epsilon=0.05), 1)
        return result.failed_traps / result.test_rounds

    assert failing(2) == pytest.approx(failing(5), rel=0.03)


def test_spare_photons_are_sought_in_every_stage():
    optics = {"source": "weak_coherent", "mean_photons": 0.5}
    server = {"backend": "photonic", "optics": optics, "attack": {"kind": "spare_photons"}}
    whole, staged = (run_simulated(jobs.job(jobs.LINE3, None, server | memory), 1) for memory in ({}, {"memory": 2}))
    assert staged.failed_traps == 0
    assert np.allclose(whole.estimate, staged.estimate, atol=0.06)
    assert staged.redone_qubits / staged.pulses == pytest.approx(whole.redone_qubits / whole.pulses, abs=0.01)


@pytest.mark.long
def test_no_attack_gets_a_wrong_interval_more_often_than_delta():
    cells = steered.campaign(4)
    assert sum(cell.accepted for cell in cells) > 100
    assert wrong_rate_limits(cells)[1] < DELTA
