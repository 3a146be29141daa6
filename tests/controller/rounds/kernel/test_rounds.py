"""Single rounds against dense state vectors, and the five corrections to the printed protocols."""

from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import jobs
from support.dense import bits_of, numbers_of, play
from support.jobs import assert_certifies, bare_graph, job
from support.rounds import design

from vbpec import calibrate, simulate, simulated_lab
from vbpec.tools._forecast.conditions import likely_plan
from vbpec.tools._labs.ideal import ideal_value

# Each with the number of traps that an honest server fails under the printed rule.
GRAPHS = {
    "3-line": ([(0, 1), (1, 2)], 1),
    "5-line": ([(0, 1), (1, 2), (2, 3), (3, 4)], 6),
    "2x3 grid": ([(0, 1), (1, 2), (3, 4), (4, 5), (0, 3), (1, 4), (2, 5)], 18),
    "K5": (list(combinations(range(5), 2)), 10),
    "triangle": ([(0, 1), (1, 2), (0, 2)], None),
    "5-cycle": ([(0, 1), (1, 2), (2, 3), (3, 4), (0, 4)], None),
}


def parity(numbers):
    return np.bitwise_count(numbers) % 2


def results(kernel, rounds):
    return bits_of(kernel.planes("RESULT")[0], rounds)


@pytest.mark.parametrize("name", GRAPHS)
def test_every_trap_returns_the_character_of_every_flip_set(name):
    pattern = job(bare_graph(GRAPHS[name][0])).pattern
    count = 2**pattern.vertices
    rounds = 14 * count**2 + 3
    flips, watched = np.arange(rounds) % count, ((), (0,), (1, 2))
    kernel = play(pattern, rounds, flips, test_probability=1.0, watched=watched)
    traps, failed = numbers_of(kernel.planes("SUBSET"), rounds), results(kernel, rounds)
    assert len(set(zip(traps, flips, strict=True))) == count**2
    assert np.array_equal(failed, parity(traps & flips))
    assert kernel.tally().odd == tuple(int((failed & parity(traps & mask)).sum()) for mask in (0, 1, 6))


@pytest.mark.parametrize("name", [name for name, (_, printed) in GRAPHS.items() if printed])
def test_correction_1_the_printed_trap_lacks_a_sign(name):
    edges, expected = GRAPHS[name]
    pattern, rounds = job(bare_graph(edges)).pattern, 2000
    kernel = play(pattern, rounds, test_probability=1.0)
    inside, decoded = bits_of(kernel.planes("SUBSET"), rounds), bits_of(kernel.planes("OUTCOME"), rounds)
    dummy_bits = bits_of(kernel.planes("PADS")[3::4], rounds)
    odd = np.array([inside[list(around)].sum(0) % 2 for around in pattern.graph.neighbours])
    printed = (inside * decoded + (1 - inside) * odd * dummy_bits).sum(0) % 2
    assert len(set(numbers_of(kernel.planes("SUBSET"), rounds)[printed == 1])) == expected
    assert kernel.tally().failed == 0


def test_correction_2_inputs_take_z_corrections():
    assert play(job(jobs.INPUT_BESIDE_SUCCESSOR).pattern, 500).tally().signed_sum == 500


def test_correction_3_a_vertex_is_not_in_its_own_z_set():
    # Counting b ⊕ r of a vertex before it is measured would leave a random π in its angle.
    assert play(job(jobs.pattern([[0, 1], [1, 2]], [0], [2], [0.25, 0, 1.75])).pattern, 500).tally().signed_sum == 500


def test_correction_4_the_threshold_shrinks_with_gamma():
    noise, cheat = {"table": [{"flips": [1], "p": 0.4}]}, {"noise": {"table": [{"flips": [1], "p": 0.36}]}}
    planned = likely_plan(
        job(jobs.pattern([[0, 1]], [0], [1], [0.25, 0.5]), noise, cheat, certificate="paper", epsilon=0.4)
    )
    assert design(planned).threshold == pytest.approx(0.4 / (4 * 5))
    result = simulate(planned, seed=1)
    assert not result.accepted
    assert result.test_statistic < 0.4 / 4  # so the printed threshold would have passed it


def test_correction_5_every_vertex_is_twirled():
    cheat = {"noise": {}, "attack": {"kind": "rotation", "vertices": [2], "angle": 0.2003}}
    result = simulate(job(jobs.MORE_OUTPUTS, {"table": [{"flips": [2], "p": 0.01}]}, cheat), seed=1)
    assert result.failed_traps > 0.003 * result.test_rounds
    assert_certifies(result, 0.0)


@given(st.sampled_from([jobs.LINE5, jobs.TRIANGLE, jobs.SQUARE]), st.integers(3, 24), st.integers(0, 15), st.data())
def test_computation_rounds_give_the_dense_value_on_any_grid(computation, bits, flips, data):
    numbers = [data.draw(st.integers(0, 2**bits - 1)) for _ in computation["angles_over_pi"]]
    pattern = job(computation).pattern
    pattern = type(pattern)(
        pattern.edges, pattern.inputs, pattern.outputs, tuple(n / 2 ** (bits - 1) for n in numbers), pattern.terms
    )
    expected = ideal_value(pattern, [v for v in range(4) if flips >> v & 1])
    assert play(pattern, 4001, flips, bits).tally().signed_sum / 4001 == pytest.approx(expected, abs=0.07)


def rotation(axis, radians):
    pauli = {"x": [[0, 1], [1, 0]], "y": [[0, -1j], [1j, 0]], "z": [[1, 0], [0, -1]]}[axis]
    return [np.cos(radians / 2) * np.eye(2) - 1j * np.sin(radians / 2) * np.array(pauli)]


DAMPING = [np.diag([1, 0.7**0.5]), np.array([[0, 0.3**0.5], [0, 0]])]


@pytest.mark.parametrize(
    "computation", [jobs.LINE3, jobs.MORE_OUTPUTS | {"readout": [1, 2], "angles_over_pi": [0.25, 0.25, 0.25]}]
)
@pytest.mark.parametrize(
    "kraus",
    [
        {0: rotation("z", 0.6), 1: rotation("x", 0.7), 2: rotation("z", 0.7)},
        {0: DAMPING, 1: rotation("y", 0.5), 2: DAMPING},
    ],
    ids=["coherent", "damping"],
)
def test_flips_recovered_from_traps_predict_the_computation(computation, kraus):
    simulator = {"backend": "support.dense:DenseBackend", "options": {"kraus": kraus}}
    noisy = job(computation, None, simulator, protocol="uboe", epsilon=0.015)
    model = calibrate(noisy, simulated_lab(noisy, 1), rounds=120_000, model="table", seed=1).model
    predicted = sum(p * ideal_value(noisy.pattern, flips) for flips, p in (((), model.quiet), *model.entries))
    assert abs(predicted - ideal_value(noisy.pattern)) > 0.08
    assert simulate(noisy, seed=2).estimate == pytest.approx(predicted, abs=0.02)
