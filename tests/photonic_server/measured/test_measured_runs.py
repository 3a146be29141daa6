"""Whole runs of a client that measures: on real sources' figures, and under attack."""

from dataclasses import replace

import numpy as np
import pytest
from support.jobs import EXAMPLES, assert_certifies

from vbpec import load_job, simulate
from vbpec.tools._dev.experiments import measured
from vbpec.tools._labs.ideal import ideal_value


@pytest.mark.parametrize(
    "name", ["`pairs`, 2", "`linear`, 2", "`linear`, 3", pytest.param("`linear`, 4", marks=pytest.mark.long)]
)
def test_real_sources_are_certified_secure_and_blind(name):
    job = measured.real_job(name)
    result = simulate(job, 1)
    assert_certifies(result, ideal_value(job.pattern))
    assert (result.secure, result.blind, result.client) == (True, True, "measures")
    assert 0 < result.double_clicks < result.rounds == result.settings < result.slots / 1000


@pytest.mark.parametrize("source", ["`pairs`, 2", "`linear`, 2"])
def test_a_scan_of_hydrogen_is_certified_on_a_real_source(source):
    job = load_job(EXAMPLES / "h2_pairs.toml")
    assert job.simulator == measured.real_job("`pairs`, 2").simulator
    result = simulate(replace(job, simulator=measured.real_job(source).simulator), 1)
    assert (result.accepted, result.secure, result.blind, len(result.values)) == (True, True, True, 7)
    for value in result.values:  # the ansatz gives cos(θ/2)|1, 0⟩ + sin(θ/2)|0, 1⟩
        theta = value.parameters["theta"]
        energy = -1.052373 + 0.011280 - 2 * 0.397937 * np.cos(theta) + 0.180931 * np.sin(theta)
        assert abs(value.estimate - energy) <= value.radius <= 0.05


def test_bright_pulses_win_only_without_the_charge_or_with_double_clicks_dropped():
    (cell,) = measured.bright_campaign(4)
    assert (cell.accepted, cell.wrong) == (0, 0)
    for fault in measured.FAULTS.values():
        with fault():
            (cell,) = measured.bright_campaign(4)
        assert cell.accepted == 4
        assert cell.wrong >= 3


@pytest.mark.long
def test_no_attack_gives_a_wrong_interval():
    cells = measured.campaign(1, strengths=(0.3, 0.8))
    assert sum(cell.wrong for cell in cells) <= 1  # δ allows 3
    assert len(cells) / 3 < sum(cell.accepted for cell in cells) < len(cells)
