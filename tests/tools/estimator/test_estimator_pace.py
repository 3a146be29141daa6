"""A simulated call that keeps no folder has fewer epochs. A call that keeps one is the yardstick."""

import math

import numpy as np
import pytest
from qiskit import QuantumCircuit
from support.estimating import BELL

from vbpec import Estimator

ANGLE = 0.7
TURNED = QuantumCircuit(2)
TURNED.ry(ANGLE, 0)
TURNED.cx(0, 1)
PUB = (TURNED, {"ZZ": 0.5, "XX": 0.5})
LIGHT = {"noise": {"per_vertex": 0.005}}


def results(count, simulator=LIGHT, **settings):
    estimator = Estimator(simulator=simulator, layout="compact", seed=1, **settings)
    return [each.metadata["result"] for each in estimator.run([PUB] * count, precision=0.1).result()]


def mean_epochs(found):
    return np.mean([len(result.history) for result in found])


def test_it_takes_half_the_epochs_and_no_more_rounds_as_planned(tmp_path):
    hurried, kept = results(30), results(30, out=tmp_path)
    assert mean_epochs(hurried) < mean_epochs(kept) / 2
    rounds = np.mean([result.rounds for result in hurried])
    assert rounds < 1.05 * np.mean([result.rounds for result in kept])  # the means are good to 2.5% each
    (forecast,) = Estimator(simulator=LIGHT, layout="compact").plan([PUB], precision=0.1)
    assert forecast.rounds == pytest.approx(rounds, rel=0.1)
    for result in hurried:
        (value,) = result.values
        assert abs(value.estimate - (1 + math.sin(ANGLE)) / 2) <= value.radius <= 0.1


@pytest.mark.parametrize(
    "settings",
    [
        {"simulator": {"noise": {"per_vertex": 0.02}}},
        {"simulator": LIGHT | {"drift": {"period": 20_000, "swing": 0.5}}},
        {"max_rounds": 100_000},
    ],
    ids=["heavy noise", "drift", "a limit"],
)
def test_it_does_not_hurry_where_that_could_cost_rounds(settings):
    assert mean_epochs(results(3, **settings)) > 9


@pytest.mark.filterwarnings("error")
def test_a_lone_simulated_run_of_billions_of_rounds_warns():
    """It is not planned ahead, so the warning comes from its job."""
    with pytest.raises(UserWarning, match="forecast to take"):
        Estimator().run([(BELL, "ZZ")], precision=1e-4).result()
