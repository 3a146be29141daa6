"""A job with fewer vertices than the bench has photons, against dense state vectors."""

import numpy as np
import pytest
from support import jobs
from support.analysers import DenseAnalyser, SlowAnalyser, seeded_lab
from support.jobs import EXAMPLES, assert_certifies

from vbpec import Graph, InputError, load_job, make_job
from vbpec.controller import run
from vbpec.link._device.spare_photons import SparePhotons
from vbpec.tools._labs.ideal import ideal_value

PAIR, LONE = Graph(((0, 1),), (0, 1)), Graph((), (0,))
KITE = Graph(((0, 1), (0, 2), (1, 2), (1, 3), (2, 3), (3, 4)), tuple(range(5)))


def bench(graph, kind=SlowAnalyser, **faults):
    return seeded_lab(type("Bench", (kind,), {"source_graph": graph})(**faults))


@pytest.mark.parametrize("kind", [DenseAnalyser, SlowAnalyser])
@pytest.mark.parametrize("table", [jobs.pattern([], [0], [0], [0.25]), jobs.PAIR, jobs.LINE3, jobs.TRIANGLE])
def test_a_smaller_job_passes_every_trap_and_gets_its_value(table, kind):
    job = make_job(table, guarantee={"epsilon": 0.2})
    result = run(job, bench(KITE, kind), seed=1)
    assert_certifies(result, ideal_value(job.pattern))
    assert result.failed_traps == 0


def test_h2_runs_on_a_pair_and_half_a_pair_alone_is_pure_noise(monkeypatch):
    job = load_job(EXAMPLES / "h2.toml").with_guarantee(epsilon=0.05)
    assert_certifies(run(job, bench(PAIR, flips=0.02), seed=1), -1.857275)
    monkeypatch.setattr(SparePhotons, "clicks", lambda self, polar, found: found[..., :1])
    ignored = run(job, bench(PAIR), seed=1)
    assert (ignored.accepted, ignored.failed_traps / ignored.test_rounds) == (False, pytest.approx(0.25, abs=0.03))


def test_a_spare_photon_is_measured_in_z_with_its_detectors_swapped_at_random():
    polar, phase = SparePhotons(LONE, PAIR).bases(np.full((4000, 1), np.pi / 2), np.ones((4000, 1)))
    assert (set(polar[:, 1]), set(phase[:, 1]), set(phase[:, 0])) == ({0, np.pi}, {0}, {1})
    assert polar[:, 1].mean() == pytest.approx(np.pi / 2, abs=0.15)


def test_its_double_clicks_count_and_its_loss_voids_the_shot():
    found = np.array([[[1, 1], [1, 2], [2, 2], [3, 2], [1, 3], [0, 3], [1, 0]]], np.uint8)
    spares = SparePhotons(LONE, PAIR)
    assert spares.clicks(np.array([[np.pi / 2, 0]]), found).ravel().tolist() == [1, 2, 1, 3, 3, 0, 0]
    assert spares.clicks(np.array([[np.pi / 2, np.pi]]), found).ravel().tolist() == [2, 1, 2, 3, 3, 0, 0]
    assert spares.clicks(np.array([[np.pi, 0]]), found).ravel().tolist() == [1, 1, 2, 3, 3, 0, 0]


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        (jobs.LINE3, "has 2 photons, and the job's graph has 3 vertices"),
        (jobs.pattern([], [0, 1], [0, 1], [0.25, 0.0]), r"have the edges \[\[0, 1\]\], and no 2 of them"),
    ],
)
def test_a_graph_that_the_photons_do_not_hold_is_refused(table, cause):
    with pytest.raises(InputError, match=cause):
        run(make_job(table), bench(PAIR), seed=1)
