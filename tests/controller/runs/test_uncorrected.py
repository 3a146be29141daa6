"""`uncorrected` is the value of the noisy machine, by dense state vectors."""

from dataclasses import replace

import numpy as np
import pytest
from support import jobs
from support.dense import branch_values
from support.recorded_runs import SUM, interrupted

import vbpec

P = 0.08
NOISE = {"independent": [{"flips": [vertex], "p": P} for vertex in (0, 1)]}
TWO_VALUES = {key: SUM[key] for key in SUM.keys() - {"terms", "constant"}} | {
    "values": [
        {"observable": "a sum", "setting": 0, "constant": 0.25, "terms": SUM["terms"]},
        {"observable": "a constant", "setting": 1, "constant": 2.0, "terms": []},
        {"observable": "one term", "setting": 2, "terms": [SUM["terms"][0] | {"coefficient": -1.0}]},
    ]
}


def noisy_value(pattern, quantity=None):
    """A flip of a vertex is a half turn of its angle."""
    total = 0
    for flips in np.ndindex(2, 2):
        angles = tuple(np.add(pattern.angles_over_pi, (*flips, 0)).tolist())
        chance = np.prod(np.where(flips, P, 1 - P))
        total += chance * np.mean(branch_values(replace(pattern, angles_over_pi=angles), quantity))
    return total


@pytest.mark.parametrize(
    ("simulator", "guarantee"),
    [
        ({}, {}),
        ({}, {"certificate": "tight"}),
        ({}, {"protocol": "ubpec", "epsilon": 0.02}),
        ({}, {"protocol": "pea", "epsilon": 0.06}),
        ({"passive": True}, {}),
        ({"client": "measures"}, {}),
        ({"client": "steers"}, {}),
        ({"client": "measures", "shots_per_setting": 64}, {}),
    ],
)
def test_one_value(simulator, guarantee):
    job = vbpec.make_job(SUM, NOISE, {"epsilon": 0.05} | guarantee, simulator)
    result, noisy, ideal = vbpec.run(job, seed=1), noisy_value(job.pattern), branch_values(job.pattern)[0]
    assert abs(noisy - ideal) > 0.08
    assert result.uncorrected == pytest.approx(noisy, abs=0.02)
    assert result.estimate == pytest.approx(ideal, abs=0.03)


@pytest.mark.parametrize("simulator", [{}, {"client": "measures", "shots_per_setting": 64}])
def test_several_values(simulator):
    job = vbpec.make_job(TWO_VALUES, NOISE, {"epsilon": 0.05}, simulator)
    result = vbpec.run(job, seed=1)
    assert result.uncorrected is None
    expected = [noisy_value(job.pattern, quantity) for quantity in job.pattern.quantities]
    assert [value.uncorrected for value in result.values] == pytest.approx(expected, abs=0.02)


def test_a_perfect_machine_gives_a_certain_result_exactly():
    job = vbpec.make_job(jobs.pattern([[0, 1]], [0], [1], [0.5, 0.5]), None, {"epsilon": 0.3}, {"client": "measures"})
    assert vbpec.run(job, seed=1).uncorrected == round(branch_values(job.pattern)[0]) == 1


def test_a_run_of_fixed_rounds_keeps_its_counts_when_it_is_resumed(tmp_path):
    with pytest.raises(KeyboardInterrupt):
        vbpec.run(jobs.job(jobs.LINE3, protocol="uboe"), vbpec.Wiring(batch=500), out=tmp_path, progress=interrupted(3))
    result = vbpec.resume(tmp_path)
    assert result.uncorrected == pytest.approx(result.estimate, abs=1e-12)  # as this protocol cancels nothing
