"""The kernel's measured rounds against dense state vectors, for any state of the light."""

import numpy as np
import pytest
from support import jobs
from support.analysers import born, graph_state
from support.dense import bits_of
from support.rounds import kernel_for

from vbpec import pack_planes
from vbpec.controller._rounds.epoch import Epoch
from vbpec.controller._rounds.sampler import Choice, Sampler
from vbpec.link._device.device import bloch_angles
from vbpec.tools._labs.ideal import ideal_value

LONE = jobs.pattern([[0, 1]], [0], [1, 2], [0.25, 0.5, 0.25])
GRAPHS = [jobs.PAIR, jobs.LINE3, jobs.TRIANGLE, jobs.SQUARE, jobs.INPUT_BESIDE_SUCCESSOR, jobs.MORE_OUTPUTS, LONE]


def play(pattern, rounds, clicks_for, **settings):
    """One batch, counted and not yet wiped, with the bases that it asked for."""
    kernel = kernel_for(pattern, Epoch(rounds, **settings))
    kernel.begin(rounds)
    states = np.frombuffer(kernel.bases(), np.uint8).reshape(4, pattern.vertices, -1)
    polar, phase = (angles.T for angles in bloch_angles(states, rounds))
    clicks = clicks_for(polar, phase).T
    kernel.absorb_clicks(pack_planes(np.stack([clicks & 1, clicks >> 1])).tobytes())
    kernel.count()
    return kernel, polar, phase


def light(state):
    return lambda polar, phase: 1 + born(state, polar, phase, np.random.default_rng(3))


def plane(kernel, group, rounds):
    return bits_of(kernel.planes(group), rounds)


def characters(count):
    return (-1.0) ** np.bitwise_count(np.arange(count)[:, None] & np.arange(count))


def random_light(pattern, spread):
    """A state near the graph state, or with a large `spread` any state; and its weight on each Z^e|G⟩."""
    random, shape = np.random.default_rng(pattern.vertices + len(pattern.edges)), (2,) * pattern.vertices
    noise = random.normal(size=shape) + 1j * random.normal(size=shape)
    state = graph_state(pattern.vertices, pattern.edges) + spread * noise / np.linalg.norm(noise)
    state /= np.linalg.norm(state)
    flipped = [graph_state(pattern.vertices, pattern.edges, e) for e in range(state.size)]
    return state, np.array([abs(np.vdot(each, state)) ** 2 for each in flipped])


@pytest.mark.parametrize("table", GRAPHS)
def test_every_trap_returns_its_character(table):
    pattern, rounds = jobs.job(table).pattern, 301
    for flips in range(1 << pattern.vertices):
        state = graph_state(pattern.vertices, pattern.edges, flips)
        kernel, *_ = play(pattern, rounds, light(state), test_probability=1.0)
        traps = (1 << np.arange(pattern.vertices)) @ plane(kernel, "SUBSET", rounds)
        assert len(set(traps)) == 1 << pattern.vertices
        assert np.array_equal(plane(kernel, "RESULT", rounds)[0], np.bitwise_count(traps & flips) % 2)


@pytest.mark.parametrize("table", GRAPHS)
def test_any_state_is_a_mixture_of_flips_and_is_kept_once_in_2_to_the_k(table):
    pattern, rounds = jobs.job(table).pattern, 40_000
    state, weights = random_light(pattern, spread=10)
    kernel, *_ = play(pattern, rounds, light(state), test_probability=0.5)
    test, result, dropped = (plane(kernel, group, rounds)[0] == 1 for group in ("TEST", "RESULT", "DROPPED"))
    traps = (1 << np.arange(pattern.vertices)) @ plane(kernel, "SUBSET", rounds)
    counts = np.bincount(traps[test])
    seen = np.bincount(traps[test], 1 - 2.0 * result[test]) / counts
    assert np.all(np.abs(seen - characters(state.size) @ weights) < 4.5 / np.sqrt(counts))
    assert not dropped[test].any()
    assert 1 - dropped[~test].mean() == pytest.approx(0.5 ** (pattern.vertices - len(pattern.outputs)), abs=0.015)


@pytest.mark.parametrize("table", GRAPHS)
def test_the_cancelled_mean_is_the_ideal_value_under_coherent_errors(table):
    pattern, rounds = jobs.job(table).pattern, 60_000
    state, weights = random_light(pattern, spread=0.4)
    transform = characters(state.size)
    inverse = transform @ (1 / (transform @ weights)) / state.size
    sampler = Sampler((Choice(inverse, [(v,) for v in range(pattern.vertices)], by_bits=True),))
    kernel, *_ = play(pattern, rounds, light(state), cancellation=sampler)
    gamma, one_in = np.abs(inverse).sum(), 2 ** (pattern.vertices - len(pattern.outputs))
    mean = gamma * one_in * kernel.tally().signed_sum / rounds
    assert mean == pytest.approx(ideal_value(pattern), abs=4 * gamma * np.sqrt(one_in / rounds))


def test_the_x_pad_turns_a_tilted_photon_into_flips():
    """Without it, a small turn of the output would move the value to first order, and fail next to no trap."""
    pattern = jobs.job(jobs.MORE_OUTPUTS).pattern
    tilted = graph_state(3, pattern.edges) * np.exp(0.3j * np.arange(2))
    kernel, *_ = play(pattern, 40_000, light(tilted))
    assert 2 * kernel.tally().signed_sum / 40_000 == pytest.approx(0, abs=0.03)


def test_each_basis_comes_with_its_detectors_swapped_as_often():
    kernel, polar, phase = play(jobs.job(jobs.LINE3).pattern, 40_000, light(graph_state(3, [])), test_probability=0.5)
    bloch = np.array([np.cos(polar), np.sin(polar) * np.cos(phase), np.sin(polar) * np.sin(phase)])
    for rounds in np.array([[0], [1]]) == plane(kernel, "TEST", 40_000):
        assert np.abs(bloch[:, rounds].mean(1)).max() < 0.03
    assert set(polar.ravel()) == {0, np.pi / 2, np.pi}
    assert not phase[polar != np.pi / 2].any()


def test_a_double_click_is_a_coin_that_the_bases_do_not_tell():
    pattern = jobs.job(jobs.pattern([], [0], [0], [0.0])).pattern
    kernel, _, phase = play(pattern, 20_000, lambda polar, _: np.full(polar.shape, 3))
    result = 1 - 2 * plane(kernel, "RESULT", 20_000)[0]
    assert abs(result.mean()) < 0.03
    assert abs((result * np.cos(phase[:, 0])).mean()) < 0.03


def test_a_silent_vertex_voids_its_round_and_double_clicks_are_counted_by_type():
    clicks = np.random.default_rng(1).integers(4, size=(999, 3))
    kernel, *_ = play(jobs.job(jobs.LINE3).pattern, 999, lambda *_: clicks, test_probability=0.25)
    tally, test = kernel.tally(), plane(kernel, "TEST", 999)[0] == 1
    came = clicks.all(1)
    doubled = came & (clicks == 3).any(1)
    assert (tally.rounds, tally.voided, tally.tests) == (came.sum(), (~came).sum(), (came & test).sum())
    assert (tally.double_clicks, tally.doubled_tests) == (doubled.sum(), (doubled & test).sum())


def test_the_bases_are_wiped_with_the_batch():
    kernel = kernel_for(jobs.job(jobs.LINE3).pattern, Epoch(100, test_probability=0.5))
    kernel.begin(100)
    bases = kernel.bases()
    assert any(bases)
    kernel.wipe()
    assert not any(bases)
