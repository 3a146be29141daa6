"""Flips that change with time, read straight off the bits of a machine that always reports 0."""

import sys

import numpy as np
import pytest
from scipy.stats import chisquare
from support.jobs import job

from vbpec import Backend, Graph, InputError, NoiseModel, simulate, simulated_lab, unpack_planes
from vbpec.link._public.job import PublicJob
from vbpec.photonic_server._server.simulator import Simulator
from vbpec.photonic_server._source.fibre import Fibre

LINE3 = PublicJob(Graph(((0, 1), (1, 2)), (0, 1, 2)), 3, 0, NoiseModel())


class Zeros(Backend):
    capacity = 1 << 16

    def listen(self, wanted):
        return 0

    def collect(self):
        return None

    def measure(self, vertex, angles):
        return np.zeros((self.rounds + 7) // 8, np.uint8), None


def flips_in(batches, **table):
    """A row a vertex, and a column a round."""
    machine = Simulator({"backend": f"{__name__}:Zeros", **table}, seed=1).build(LINE3, Fibre())
    found = []
    for rounds in batches:
        machine.begin(rounds)
        found.append(
            [
                unpack_planes(machine.measure(vertex, np.zeros((3, (rounds + 7) // 8), np.uint8))[0], rounds)
                for vertex in range(3)
            ]
        )
    return np.hstack(found)


@pytest.mark.parametrize("period", [40_000, 8])
@pytest.mark.parametrize("kind", ["independent", "table"])
def test_drift_follows_the_cosine_within_and_across_batches(kind, period):
    noise = {kind: [{"flips": [0], "p": 0.2}, {"flips": [1, 2], "p": 0.1}]}
    flips = flips_in([1001, *[65_536] * 12], noise=noise, drift={"period": period, "swing": 0.8})
    rounds = np.arange(flips.shape[1])
    factors, eighth = 1 - 0.8 * np.cos(2 * np.pi * rounds / period), rounds % period * 8 // period
    together = 0.02 * factors**2 * (kind == "independent")
    for found, rates in ((flips[0], 0.2 * factors), (flips[2], 0.1 * factors), (flips[0] & flips[1], together)):
        expected = np.bincount(eighth, rates)
        assert np.all(np.abs(np.bincount(eighth, found) - expected) <= 4 * np.sqrt(expected))


@pytest.mark.parametrize(
    ("noise", "drift", "cause"),
    [
        ({"per_vertex": 0.6}, {"period": 10, "swing": 0.7}, "drift.swing: would raise .* to 1.02"),
        ({"table": [{"flips": [v], "p": 0.3} for v in (0, 1)]}, {"period": 10, "swing": 1}, "to 1.2"),
        ({}, {"period": 0, "swing": 0.5}, "drift.period: must be at least 1"),
        ({}, {"period": 10, "swing": 1.5}, "drift.swing: must be between"),
        ({}, {"period": 10}, "drift.swing: is missing"),
        ({}, {"period": 10, "swings": 1}, "did you mean 'swing'"),
    ],
)
def test_an_impossible_drift_is_refused(noise, drift, cause):
    with pytest.raises(InputError, match=cause):
        simulated_lab(job(simulator={"noise": noise, "drift": drift}))


def test_a_drift_with_no_flips_is_pointed_out():
    with pytest.warns(UserWarning, match="drift has no effect"):
        simulate(job(simulator={"drift": {"period": 10, "swing": 1}}), seed=1)


def test_late_starts_at_its_round():
    flips = flips_in([100, 100, 100], attack={"kind": "late", "after": 133, "vertices": [0, 2]})
    assert flips.tolist() == [[struck and i >= 133 for i in range(300)] for struck in (True, False, True)]
    flips = flips_in([50_000], attack={"kind": "late", "after": 10_000, "rate": 0.3})
    assert flips[2, 10_000:].mean() == pytest.approx(0.3, abs=0.01)


@pytest.mark.parametrize(("capacity", "full"), [(100, 100), (1100, 1024), (1 << 20, 1 << 16)])
def test_switching_turns_after_each_batch_that_is_not_full(capacity, full):
    batches = [full, 7, full, full, 30, 9, full]
    flips = flips_in(batches, capacity=capacity, attack={"kind": "switching"})
    assert np.array_equal(flips[2], np.repeat([0, 0, 1, 1, 1, 0, 1], batches))
    assert not flips[:2].any()


def test_scattered_flips_its_targets_with_any_set_of_the_others():
    flips = flips_in([60_000], attack={"kind": "scattered", "rate": 0.4, "vertices": [1]})
    counts = np.bincount([1, 2, 4] @ flips, minlength=8)
    assert not counts[[1, 4, 5]].any()
    assert chisquare(counts[[0, 2, 3, 6, 7]], [36_000, *[6000] * 4]).pvalue > 1e-3


def test_only_loading_imports_a_foreign_back_end(write, monkeypatch):
    monkeypatch.syspath_prepend(write("Machine = 1", "foreign_bench.py").parent)
    simulator = Simulator({"backend": "foreign_bench:Machine", "attack": {"kind": "random"}})
    simulator.check(LINE3)
    assert (simulator.foreign, simulator.backend_name, simulator.pulse_odds) == (True, "foreign_bench:Machine", (0, 1))
    assert not Simulator({"backend": "gkp"}).foreign
    assert "foreign_bench" not in sys.modules
    with pytest.raises(InputError, match="not a subclass"):
        simulator.load()
    assert sys.modules.pop("foreign_bench")
