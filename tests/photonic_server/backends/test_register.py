"""The C simulator against Born's rule on dense vectors, with other states and angles in every round."""

from itertools import combinations

import numpy as np
import pytest
from scipy.stats import binomtest
from support.dense import bits_of, pack_numbers, qubits_of
from support.jobs import job, pattern

from vbpec import Graph, Setup, pack_planes, simulate
from vbpec.link._wire.messages import Prepare
from vbpec.photonic_server._backends.qubit import QubitBackend
from vbpec.photonic_server._backends.random_planes import PlaneRandom

IDEAL = np.eye(2), -1, np.array([[1, 1], [1, -1]])
FLAWED = np.array([[1, 0.2j], [0.1, 0.8]]), -np.exp(0.6j), np.array([[0.6, 0.8j], [0.8, -0.6j]])


def simulated(graph, bits, operators, states, angles, random):
    """Each vertex's bits, in the order of measurement, taken a few vertices at a time."""
    machine, rounds = QubitBackend(Setup(graph, bits, {}, random)), states.shape[1]
    machine._register.set_operators(*operators)
    machine.begin(rounds)
    tag = machine.listen(pack_planes(np.ones(states.shape, bool)))
    machine.setup._fibre.deliver(Prepare(tag, 0, states.size, bits, pack_numbers(states.ravel(), bits + 1).tobytes()))
    assert machine.collect() is None
    parts = np.split(np.array(graph.order), np.flatnonzero(random.random(graph.vertices - 1) < 0.5) + 1)
    planes = [machine.measure_several(part.tolist(), pack_numbers(angles[part], bits))[0] for part in parts]
    return bits_of(np.concatenate(planes), rounds)


def odds_of_one(graph, bits, operators, states, angles, outcomes):
    """The probability that each of those bits had of being 1, given the bits before it."""
    arrival, cz, detect = operators
    state, rounds = np.ones(states.shape[1], complex), np.arange(states.shape[1])
    for vertex in graph.order:
        state = np.einsum("r...,rk->r...k", state, qubits_of(states[vertex], bits) @ arrival.T)
    values = dict(zip(graph.order, np.indices(state.shape[1:], sparse=True), strict=True))
    for u, v in graph.edges:
        state = state * np.where(values[u] & values[v], cz, 1)
    for vertex, outcome in zip(graph.order, outcomes, strict=True):
        turned = np.exp(-2j * np.pi * np.outer(angles[vertex], [0, 1]) / 2**bits)
        branches = np.einsum("ki,ri,ri...->rk...", detect, turned, state)
        weights = (np.abs(branches) ** 2).reshape(len(rounds), 2, -1).sum(-1)
        yield weights[:, 1] / weights.sum(1)
        state = branches[rounds, outcome]


@pytest.mark.parametrize("operators", [IDEAL, FLAWED], ids=["ideal", "flawed"])
@pytest.mark.parametrize("bits", [3, 4, 9, 10, 14, 17, 18, 24])
def test_every_bit_follows_borns_rule(operators, bits):
    random, odds, seen = np.random.default_rng(bits), [], []
    for rounds in (1, 15, 17, 500, 510, 512, 513, 1100, 2600, 2600, 2600):
        vertices = int(random.integers(1, 8))
        edges = tuple(pair for pair in combinations(range(vertices), 2) if random.random() < 0.4)
        graph = Graph(edges, tuple(random.permutation(vertices).tolist()))
        phases, quarters = random.integers(0, 2**bits, (vertices, rounds)), random.integers(0, 4, (vertices, rounds))
        states = np.where(
            random.random(phases.shape) < 0.3, 2**bits + phases // 2 ** (bits - 1) * 2 ** (bits - 1), phases
        )
        # Half the rounds differ from their states by quarter turns, which makes many outcomes certain.
        offsets = np.where(
            random.random(rounds) < 0.5, quarters * 2 ** (bits - 2), random.integers(0, 2**bits, phases.shape)
        )
        angles = (phases + offsets) % 2**bits
        outcomes = simulated(graph, bits, operators, states, angles, random)
        odds += odds_of_one(graph, bits, operators, states, angles, outcomes)
        seen += list(outcomes)
    odds, seen = np.concatenate(odds), np.concatenate(seen)
    assert np.where(seen, odds, 1 - odds).min() > 1e-9
    assert operators is FLAWED or np.count_nonzero(odds < 1e-9) > 200
    for band in range(10):
        chosen = np.minimum(odds * 10 + 1e-6, 9).astype(int) == band
        assert abs((seen - odds)[chosen].sum()) < 4.5 * np.sqrt((odds * (1 - odds))[chosen].sum() + 1)


@pytest.mark.parametrize("attack", [{}, {"attack": {"kind": "rotation", "angle": 0.0}}], ids=["ideal", "flawed"])
def test_rounding_fails_no_trap_on_a_long_graph_with_the_finest_angles(attack):
    edges = [[v, v + 2] for v in range(1998)] + [[v, v + 1] for v in range(4, 1998, 6)]
    angles = np.random.default_rng(1).uniform(0, 2, 2000).tolist()
    result = simulate(
        job(pattern(edges, [0, 1], [1998, 1999], angles) | {"angle_bits": 24}, None, attack, epsilon=0.3), 1
    )
    assert (result.accepted, result.failed_traps) == (True, 0)


@pytest.mark.parametrize("odds", [0.0, 3e-5, 0.001, 0.3, 0.5, 0.9999, 1.0])
def test_coins_fall_at_their_rate_and_each_on_its_own(odds):
    heads = np.unpackbits(PlaneRandom(np.random.default_rng(1)).coins(odds, 500_003))
    assert binomtest(int(heads.sum()), heads.size, odds).pvalue > 1e-4
    for apart in (1, 32, 512):
        first, second = heads[: 2 * apart * 3900].reshape(-1, 2, apart).swapaxes(0, 1)
        assert binomtest(int((first & second).sum()), first.size, odds**2).pvalue > 1e-4


def test_coins_fall_at_the_rate_of_each_state():
    random, odds = np.random.default_rng(1), [0.3, 0.05, 0.8]
    top, pole = random.integers(0, 2, (2, 80_008))
    heads = bits_of(PlaneRandom(random).coins_by_state(odds, pack_planes(top), pack_planes(pole)), len(top))
    for kind, rate in enumerate(odds):
        own = heads[pole * (1 + top) == kind]
        assert binomtest(int(own.sum()), own.size, rate).pvalue > 1e-4
