"""Passive rounds against dense state vectors, and what a passive server can see of them."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import jobs
from support.cables import Bench, messages_in, recording
from support.dense import bits_of, numbers_of, qubits_of
from support.jobs import job
from support.passive import PASSIVE, block_states, play_block
from support.rounds import kernel_for, run_epoch

from vbpec.controller._rounds.epoch import Epoch
from vbpec.link._wire.messages import Survivors
from vbpec.tools._forecast.conditions import likely_plan
from vbpec.tools._labs.ideal import ideal_value

SLOTS = 1600  # enough to draw each of a slot's 64 sets of secrets


def states_over_all_secrets(kernel, angles):
    """A 3-line's state once for each value of r, and of a in a computation or S in a test."""
    states = block_states(kernel, SLOTS, angles)
    second = "SUBSET" if kernel.epoch.test_probability else "X_PAD"
    secrets = numbers_of(np.vstack([kernel.planes("PADS")[3::4], kernel.planes(second)]), SLOTS)
    _, first, which = np.unique(secrets, return_index=True, return_inverse=True)
    assert len(first) == 64
    assert np.array_equal(states, states[:, first[which]])  # no other secret has a part
    return np.einsum("ri,rj,rk->rijk", *qubits_of(states[:, first], 3)).reshape(64, 8)


@pytest.mark.parametrize(("computation", "test"), [([0.25, 0.5, 1.75], 0.0), ([0, 1.25, 0.5], 0.0), ([0, 0, 0], 1.0)])
def test_whatever_angles_the_server_names_it_gets_the_maximally_mixed_state(computation, test):
    kernel = kernel_for(job(jobs.LINE3 | {"angles_over_pi": computation}).pattern, Epoch(SLOTS, test))
    for angles in product(range(8), repeat=3):
        states = states_over_all_secrets(kernel, angles)
        assert np.abs(states.T @ states.conj() / 64 - np.eye(8) / 8).max() < 1e-12


@pytest.mark.parametrize("test", [0.0, 1.0])
def test_the_same_share_of_tests_and_of_computations_survives(test):
    kernel = kernel_for(job(jobs.LINE3).pattern, Epoch(SLOTS, test))
    u, v, w = np.indices((2, 2, 2))
    for angles in [(0, 0, 0), (1, 6, 3), (7, 2, 5)]:
        entangled = states_over_all_secrets(kernel, angles).reshape(64, 2, 2, 2) * (-1) ** (u * v + v * w)
        first, second = qubits_of(np.array(angles[:2]), 3).conj()
        left = np.einsum("rijk,i,j->rk", entangled, first, second)
        assert (np.abs(left) ** 2).sum() / 64 == pytest.approx(1 / 4, abs=1e-12)


@pytest.mark.parametrize("computation", [jobs.PAIR, jobs.LINE3, jobs.TRIANGLE, jobs.SQUARE, jobs.MORE_OUTPUTS])
def test_every_trap_returns_the_character_of_every_flip_set(computation):
    pattern = job(computation).pattern
    count = 2**pattern.vertices
    slots = 50 * count**2 + 3
    flips = np.arange(slots) % count
    kernel, kept = play_block(pattern, slots, (3, 6, 1, 4)[: pattern.vertices], flips, test_probability=1.0)
    traps, failed = numbers_of(kernel.planes("SUBSET"), slots)[kept], bits_of(kernel.planes("RESULT")[0], slots)[kept]
    assert len(set(zip(traps, flips[kept], strict=True))) == count**2
    assert np.array_equal(failed, np.bitwise_count(traps & flips[kept]) % 2)
    tally = kernel.tally()
    assert (tally.rounds, tally.voided, tally.failed) == (len(kept), slots - len(kept), failed.sum())


@settings(max_examples=12)
@given(st.sampled_from([jobs.LINE3, jobs.TRIANGLE, jobs.SQUARE]), st.integers(3, 24), st.integers(0, 7), st.data())
def test_computation_rounds_give_the_dense_value_on_any_grid(computation, bits, flips, data):
    numbers = st.tuples(*[st.integers(0, 2**bits - 1)] * len(computation["angles_over_pi"]))
    secret = tuple(number / 2 ** (bits - 1) for number in data.draw(numbers))
    pattern = replace(job(computation).pattern, angles_over_pi=secret)
    kernel, kept = play_block(pattern, 12_001, data.draw(numbers), flips, bits)
    expected = ideal_value(pattern, [v for v in range(3) if flips >> v & 1])
    assert kernel.tally().signed_sum / len(kept) == pytest.approx(expected, abs=0.08)


def test_tests_and_computations_send_the_same_sizes_in_the_same_order():
    shapes = []
    for test in (0.0, 1.0):
        log = []
        taps = (recording(log),) * 2
        run_epoch(likely_plan(job()), Epoch(10**6, test, enough=200), Bench(PASSIVE, 64).lab(taps, taps, batch=100))
        kinds = [type(messages_in(data)[0].message) for data in log]
        shapes.append([(kind, kind is Survivors or len(data)) for kind, data in zip(kinds, log, strict=True)][:400])
    assert len(shapes[0]) == 400
    assert shapes[0] == shapes[1]
