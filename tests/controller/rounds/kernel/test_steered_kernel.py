"""Steered rounds, by enumeration: one batch holds every choice of secrets, with every click and every answer."""

from functools import cache

import numpy as np
import pytest
from scipy.linalg import expm
from support import jobs
from support.dense import bits_of, numbers_of, qubits_of
from support.enumerated import packed
from support.rounds import enumerating, kernel_for

from vbpec import pack_planes
from vbpec.controller._rounds.epoch import Epoch
from vbpec.link._public.stages import stages_of
from vbpec.tools._labs.ideal import ideal_value

BITS, HALF_TURN, POLE = 3, 4, 8
STATES = qubits_of(np.arange(2 * POLE), BITS)
LONE = jobs.pattern([], [0], [0], [0.25])
# Each pattern, with another on the same graph and the server's memory.
CASES = {
    "one vertex": (LONE, jobs.pattern([], [0], [0], [0.75]), None),
    "a pair": (jobs.PAIR, jobs.pattern([[0, 1]], [0], [1], [0.0, 0.25]), None),
    "a line, in stages": (jobs.LINE3, jobs.pattern([[0, 1], [1, 2]], [0], [2], [0.75, 0.0, 0.5]), 2),
}


def near_one(random, size, strength):
    matrix = random.normal(size=(size, size)) + 1j * random.normal(size=(size, size))
    return expm(1j * strength * (matrix + matrix.conj().T) / np.sqrt(size))


@cache
def random_server(graph, memory, seed, strength):
    """For each choice of angles and of bits, what the photons are left in. Axes 0 to n − 1 are the photons.

    It starts from any state of photons and memory. On hearing each angle it applies a unitary that depends on all that
    it has heard and seen, to the qubits that it holds and the photons that it has yet to send. Then it measures.
    """
    random, count = np.random.default_rng(seed), graph.vertices
    places = np.arange(1 << count)
    signs = (-1.0) ** sum(
        ((places >> count - 1 - u) & (places >> count - 1 - v) & 1 for u, v in graph.edges), 0 * places
    )
    start = near_one(random, 4**count, strength) @ np.diag(signs).ravel() / 2 ** (count / 2)
    branches, unsent, held = start.reshape(1, *(2,) * 2 * count), list(range(count)), list(range(count))
    for stage in stages_of(graph, memory):
        unsent = [vertex for vertex in unsent if vertex not in stage.delivered]
        for vertex in stage.measured:
            own = [1 + photon for photon in unsent] + list(range(1 + count, branches.ndim))
            last = range(-len(own), 0)
            moved = np.moveaxis(branches, own, last)
            flat = moved.reshape(len(moved), -1, 1 << len(own))
            pool = np.array([near_one(random, flat.shape[-1], strength) for _ in range(16)])
            turned = np.einsum("bdij,bkj->bdki", pool[random.integers(16, size=(len(flat), 8))], flat)
            turned = np.moveaxis(turned.reshape(len(flat), 8, *moved.shape[1:]), last, [1 + axis for axis in own])
            found = STATES[np.arange(8)[:, None] ^ HALF_TURN * np.arange(2)].conj()
            turned = np.moveaxis(turned, 2 + count + held.index(vertex), -1)
            branches = np.einsum("dai,bd...i->bda...", found, turned).reshape(-1, *turned.shape[2:-1])
            held.remove(vertex)
    return branches.reshape(len(branches), -1)


class Enumerated:
    """Tests or computations. The pads named in `without` are 0, and so is the click that the kernel is told of."""

    def __init__(self, table, memory, *, tests, without=""):
        self.pattern = pattern = jobs.job(table).pattern
        count, stages = pattern.vertices, stages_of(pattern.graph, memory)
        names = ["S"] * count + ["a"] * count
        for stage in stages:
            names += (["theta"] * BITS + ["r"]) * len(stage.delivered) + ["coin"] * len(stage.delivered)
        varied = np.array([name not in ("coin", without, "a" if tests else "S") for name in names])
        self.rounds = rounds = max(64, 1 << int(varied.sum()) + 2 * count)
        counting = np.array(
            [np.arange(rounds, dtype=np.int32) >> bit & 1 for bit in range(varied.sum() + 2 * count)], "u1"
        )
        secrets = np.zeros((len(names), rounds), np.uint8)
        clicks, answers, secrets[varied] = counting[:count], counting[count : 2 * count], counting[2 * count :]
        told = clicks * (without != "click")
        self.kernel = kernel = kernel_for(pattern, Epoch(rounds, float(tests)), enumerating(packed(secrets)))
        kernel.begin(rounds)
        self.found, self.view = np.zeros((count, rounds), np.int8), np.zeros(rounds, np.int64)
        for stage in stages:
            rows = list(stage.delivered)
            listed, bases = kernel.steer(None, stage.delivered)
            numbers = numbers_of(np.frombuffer(bases, np.uint8).reshape(BITS + 1, -1), listed).reshape(len(rows), -1)
            self.found[rows] = numbers ^ HALF_TURN * clicks[rows]
            kernel.absorb_heralds(packed(1 - told[rows]) + packed(told[rows]))
            for vertex in stage.measured:
                angles = numbers_of(np.frombuffer(kernel.angles([vertex]), np.uint8).reshape(BITS, -1), rounds)
                self.view = (self.view * 8 + angles) * 2 + answers[vertex]
                kernel.absorb([vertex], packed(answers[vertex]))
        kernel.close_steered()
        kernel.count()
        self.results = 1 - 2 * bits_of(kernel.planes("RESULT")[0], rounds)
        self.traps = numbers_of(kernel.planes("SUBSET"), rounds)

    def weights(self, server):
        """Each round's probability."""
        used = np.unique(self.found)
        amplitudes = server.reshape(len(server), *(2,) * len(self.found))
        for _ in self.found:
            amplitudes = np.tensordot(amplitudes, STATES[used].conj(), (1, 1))
        weights = (np.abs(amplitudes) ** 2)[self.view, *np.searchsorted(used, self.found)]
        return weights / weights.sum()

    def views(self, server):
        """The distribution of all that the server hears and finds, for each trap."""
        size = len(server) * (self.traps.max() + 1)
        joint = np.bincount(self.traps * len(server) + self.view, self.weights(server), size).reshape(-1, len(server))
        return joint / joint.sum(1, keepdims=True)

    def flips(self, server):
        """The probability of each flip set, as the traps show it."""
        places = np.arange(1 << self.pattern.vertices)
        return (-1.0) ** np.bitwise_count(places[:, None] & places) @ np.bincount(
            self.traps, self.weights(server) * self.results
        )


def view_gap(table, other, memory, without=""):
    batches = [
        Enumerated(each, memory, tests=tests, without=without) for each, tests in ((table, 0), (other, 0), (table, 1))
    ]
    gaps = []
    for seed in range(2):
        server = random_server(batches[0].pattern.graph, memory, seed, strength=1.0)
        views = np.concatenate([batch.views(server) for batch in batches])
        gaps.append(np.abs(views - views[0]).sum(1).max())
    return max(gaps)


def mean_gap(table, memory, without=""):
    computations, tests = (Enumerated(table, memory, tests=tests, without=without) for tests in (0, 1))
    pattern, gaps = tests.pattern, []
    values = [ideal_value(pattern, [v for v in range(3) if e >> v & 1]) for e in range(1 << pattern.vertices)]
    for seed, strength in enumerate((0.0, 0.15, 1.0)):
        server = random_server(pattern.graph, memory, seed, strength)
        flips = tests.flips(server)
        gaps.append(abs(computations.weights(server) @ computations.results - flips @ values))
        gaps.append(abs(flips[0] - 1) if not strength else -flips.min())
    return max(gaps)


EACH_CASE = [pytest.param(name, marks=[pytest.mark.long] * ("line" in name)) for name in CASES]


@pytest.mark.parametrize("name", EACH_CASE)
def test_the_view_does_not_depend_on_the_angles_or_the_trap(name):
    assert view_gap(*CASES[name]) < 1e-9


@pytest.mark.parametrize("name", EACH_CASE)
def test_a_computations_mean_is_that_of_the_flips_that_the_traps_measure(name):
    assert mean_gap(*CASES[name][::2]) < 1e-9


@pytest.mark.parametrize("pad", ["r", "theta"])
def test_without_a_pad_the_view_tells(pad):
    assert view_gap(*CASES["a pair"], without=pad) > 0.1


@pytest.mark.parametrize("term", ["a", "click"])
def test_without_the_x_pad_or_the_click_the_mean_is_another(term):
    assert mean_gap(*CASES["a pair"][::2], without=term) > 0.01


def steered(rounds, *tries):
    """A pair's batch, counted. Each try is the qubits that are wanted, or None, and the click of every qubit."""
    kernel, heralds = kernel_for(jobs.job(jobs.PAIR).pattern, Epoch(rounds, 0.25)), 0
    kernel.begin(rounds)
    for wanted, clicks in tries:
        listed = clicks.ravel() if wanted is None else clicks[wanted]
        assert kernel.steer(None if wanted is None else pack_planes(wanted).tobytes(), (0, 1))[0] == len(listed)
        heralds += kernel.absorb_heralds(pack_planes(np.stack([listed & 1, listed >> 1])).tobytes())
    singles = kernel.close_steered()
    kernel.count()
    return kernel, heralds, singles


@pytest.mark.parametrize("rounds", [1, 63, 128, 999])
def test_only_the_last_click_of_a_qubit_counts_but_every_herald_does(rounds):
    random = np.random.default_rng(rounds)
    first, second, again = *random.integers(4, size=(2, 2, rounds)), random.random((2, rounds)) < 0.5
    kernel, heralds, singles = steered(rounds, (None, first), (again, second))
    used, tally, test = np.where(again, second, first), kernel.tally(), bits_of(kernel.planes("TEST")[0], rounds) == 1
    came = used.all(0)
    doubled = came & (used == 3).any(0)
    assert heralds == np.count_nonzero(first) + np.count_nonzero(second[again])
    assert singles == ((used[:, came] == 1).sum(), (used[:, came] == 2).sum())
    assert (tally.rounds, tally.double_clicks, tally.doubled_tests) == (
        came.sum(),
        doubled.sum(),
        (doubled & test).sum(),
    )


def test_a_double_click_is_a_coin_that_the_basis_does_not_tell():
    kernel = kernel_for(jobs.job(LONE).pattern, Epoch(20_000))
    kernel.begin(20_000)
    _, bases = kernel.steer(None, (0,))
    before = kernel.planes("PADS").copy()
    kernel.absorb_heralds(b"\xff" * 5000)
    coin = bits_of(kernel.planes("PADS")[BITS - 1] ^ before[BITS - 1], 20_000)
    numbers = numbers_of(np.frombuffer(bases, np.uint8).reshape(BITS + 1, -1), 20_000)
    assert np.abs(np.bincount(numbers, coin) / np.bincount(numbers) - 0.5).max() < 0.045


def test_the_bases_and_the_clicks_are_wiped_with_the_batch():
    kernel, *_ = steered(100, (None, np.ones((2, 100), int)), (np.eye(2, 100, dtype=bool), np.ones((2, 100), int)))
    assert any(array.any() for array in kernel._steering.arrays)
    kernel.wipe()
    assert not any(array.any() for array in kernel._steering.arrays)
