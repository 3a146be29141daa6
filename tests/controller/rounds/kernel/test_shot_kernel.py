"""The kernel's rounds of many shots, against dense state vectors."""

import numpy as np
import pytest
from support import jobs
from support.analysers import born, graph_state
from support.dense import branch_means

from vbpec import make_job, pack_planes
from vbpec.controller._pattern.angles import NEAREST
from vbpec.controller._pattern.keeping import fewest_halvings
from vbpec.controller._rounds.epoch import Epoch
from vbpec.controller._rounds.kernel.many_shots import ShotKernel
from vbpec.controller._rounds.kernel.secrets import choose_secrets
from vbpec.controller._rounds.sampler import Choice, Sampler
from vbpec.controller._rounds.shot_means import Cells
from vbpec.link._device.device import bloch_angles

LINE3 = jobs.job(jobs.LINE3).pattern


def play(pattern, rounds, shots, flips=0, spoil=lambda clicks: None, **settings):
    kernel = ShotKernel(pattern, 3, choose_secrets(1, None), NEAREST, fewest_halvings(pattern), shots)
    kernel.start(Epoch(rounds, **settings))
    kernel.begin(rounds)
    bases = bloch_angles(np.frombuffer(kernel.bases(), np.uint8).reshape(4, pattern.vertices, -1), rounds)
    state, random = graph_state(pattern.vertices, pattern.edges, flips), np.random.default_rng(2)
    clicks = 1 + born(state, *(np.repeat(angles.T, shots, 0) for angles in bases), random).reshape(rounds, shots, -1)
    spoil(clicks)
    kernel.absorb_clicks(pack_planes(np.stack([clicks.T & 1, clicks.T >> 1])).tobytes())
    kernel.count()
    return kernel


@pytest.mark.parametrize(("rounds", "shots"), [(1, 2), (7, 3), (8, 8), (65, 2), (130, 37)])
def test_every_shot_of_a_test_returns_its_traps_character(rounds, shots):
    for flips in range(8):
        means = play(LINE3, rounds, shots, flips, test_probability=1.0).means
        assert (means.rounds, means.shots) == (rounds, rounds * shots)
        assert np.array_equal(means.failed, means.traps @ (flips >> np.arange(3) & 1) % 2)


def test_each_shot_draws_its_own_cancelling_flips_and_their_sign():
    pair = jobs.job(jobs.PAIR).pattern
    three_to_one = Sampler((Choice([3, -1], [(1,)], by_bits=True),))  # the flip and the sign both negate a result
    assert play(pair, 40, 4000, cancellation=three_to_one).means.mean == pytest.approx([0.5**0.5] * 40, abs=0.05)
    unsigned = Sampler((Choice([3, 1], [(1,)], by_bits=True),))
    assert play(pair, 40, 4000, cancellation=unsigned).means.mean == pytest.approx([0.5**1.5] * 40, abs=0.06)


def test_each_computation_gives_the_means_of_the_cells_of_the_way_that_it_drew():
    def term(coefficient, readout, angle):
        return {"coefficient": coefficient, "readout": readout, "vertices": [0], "angles": [angle]}

    values = [
        {"terms": [term(0.6, [2], 0.25), term(-0.3, [2], 0.0), term(0.1, [], 0.0)], "setting": 0},
        {"terms": [term(2.0, [2], 1.0)], "setting": 1},
        {"terms": [term(1.0, [], 1.0)], "setting": 1},
    ]
    table = jobs.pattern([[0, 1], [1, 2]], [0], [2], [0.0, 0.25, 0.0]) | {"values": values}
    pattern = make_job(table).pattern
    cells, means = Cells.of(pattern), play(pattern, 400, 1000).means
    (first, second, _), (third,), _ = ([branch_means(pattern, t)[0] for t in q.terms] for q in pattern.quantities)
    expected = np.array([first, 0.25 - 0.75 * second, third, 1]) / 2  # half of the shots are kept
    assert (cells.value.tolist(), cells.chance.tolist()) == ([0, 0, 1, 2], pytest.approx([0.6, 0.4, 1, 1]))
    assert np.diff(np.sort(expected)).min() > 0.1
    assert means.mean == pytest.approx(expected[means.cell], abs=0.08)
    assert np.bincount(means.cell) / 400 == pytest.approx([0.3, 0.2, 0.5, 0.5], abs=0.08)


def test_an_unknown_shot_scores_nothing_and_a_round_with_no_shot_is_void():
    def spoil(clicks):
        clicks[:, :2, 0], clicks[:, 8:, 1], clicks[::4] = 3, 0, 0

    line = jobs.job(jobs.pattern([[0, 1]], [0], [1], [0.5, 0.5])).pattern  # its value is 1
    kernel = play(line, 100, 11, spoil=spoil, test_probability=0.5)
    means, tally = kernel.means, kernel.tally()
    assert (tally.rounds, tally.voided, means.shots, means.double_clicks) == (75, 25, 600, 150)
    assert set(means.mean) == {0.75}
    assert set(means.failed) == {0.125}
    assert {*means.unknown, *means.tests_unknown} == {0.25}


def test_nothing_of_a_batch_is_left_once_it_is_wiped():
    kernel = play(LINE3, 9, 100, test_probability=0.5)
    kernel.wipe()
    assert (kernel.means, kernel._workspace.any()) == (None, False)
