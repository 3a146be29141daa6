"""A server of dense numpy state vectors, which shares nothing with the C simulator."""

import numpy as np

from support.rounds import kernel_for
from vbpec import SimulatedBackend, pack_planes, unpack_numbers
from vbpec.controller._pattern.pattern import corrections
from vbpec.controller._rounds.epoch import Epoch


def bits_of(planes, count):
    return np.unpackbits(np.asarray(planes), axis=-1, bitorder="little")[..., :count].astype(np.int64)


def numbers_of(planes, count):
    return sum(row << place for place, row in enumerate(bits_of(planes, count)))


def pack_numbers(numbers, bits):
    return np.ascontiguousarray(pack_planes(np.asarray(numbers)[..., None, :] >> np.arange(bits)[:, None] & 1))


def qubits_of(states, angle_bits):
    """Prepare's state numbers as amplitudes."""
    pole, angle = np.divmod(states, 2**angle_bits)
    equator = np.stack([np.ones(angle.shape), np.exp(2j * np.pi * angle / 2**angle_bits)], -1) / np.sqrt(2)
    return np.where(pole[..., None], np.eye(2)[angle >> (angle_bits - 1)], equator)


class Rounds:
    """The whole graph state of every round. Axis 0 is the round, and axis v + 1 is vertex v."""

    def __init__(self, qubits, edges, random):
        self.random, self.state = random, np.ones(len(qubits[0]), complex)
        for qubit in qubits:
            self.state = np.einsum("r...,rk->r...k", self.state, qubit)
        bits = np.indices(self.state.shape[1:], sparse=True)
        for u, v in edges:
            self.state = self.state * (1 - 2 * bits[u] * bits[v])

    def branch(self, vertex, operators):
        """Applies one of the Kraus operators to each round, by Born's rule, and says which."""
        last = np.moveaxis(self.state, vertex + 1, -1)
        each = np.broadcast_to(operators, (len(last), *np.shape(operators)[-3:]))
        branches = np.einsum("rkij,r...j->rk...i", each, last)
        weights = (np.abs(branches) ** 2).reshape(*branches.shape[:2], -1).sum(-1).cumsum(1)
        drawn = (self.random.random((len(last), 1)) * weights[:, -1:] > weights).sum(1)
        self.state = np.moveaxis(branches[np.arange(len(last)), drawn], -1, vertex + 1)
        return drawn

    def measure(self, vertex, radians):
        basis = np.stack([np.ones((len(radians), 2)), np.outer(np.exp(1j * radians), [1, -1])], -1) / np.sqrt(2)
        return self.branch(vertex, np.einsum("rki,rkj->rkij", basis, basis.conj()))


class DenseBackend(SimulatedBackend):
    """A lab's own back end. `options.kraus` maps a vertex to a channel that acts once it is entangled."""

    capacity = 8192

    def measure(self, vertex, angles):
        graph = self.setup.graph
        if vertex == graph.order[0]:
            self.dense = Rounds([self.amplitudes(v) for v in range(graph.vertices)], graph.edges, self.setup.random)
            for noisy, operators in self.setup.options.get("kraus", {}).items():
                self.dense.branch(noisy, operators)
        radians = unpack_numbers(angles, self.rounds) * 2 * np.pi / 2**self.setup.angle_bits
        return pack_planes(self.dense.measure(vertex, radians)), None


def play(pattern, rounds, flips=0, angle_bits=3, **settings):
    """One batch between the client kernel and dense vectors. Returns the kernel, counted and not yet wiped."""
    kernel = kernel_for(pattern, Epoch(rounds, **settings), angle_bits=angle_bits)
    kernel.begin(rounds)
    count, planes = kernel.states()
    qubits = qubits_of(numbers_of(planes, count), angle_bits).reshape(pattern.vertices, rounds, 2)
    dense = Rounds(qubits, pattern.edges, np.random.default_rng(2))
    for vertex in pattern.graph.order:
        angles = numbers_of(np.frombuffer(kernel.angles([vertex]), np.uint8).reshape(angle_bits, -1), rounds)
        bits = dense.measure(vertex, angles * 2 * np.pi / 2**angle_bits) ^ (flips >> vertex & 1)
        kernel.absorb([vertex], np.packbits(bits, bitorder="little").tobytes())
    kernel.count()
    return kernel


def branch_means(pattern, term, most=4096):
    """A term's mean parity on each branch of outcomes, with `corrections` applied. Past `most`, on a sample of them.

    It holds only the live qubits, and asserts that each corrected outcome is a fair coin.
    """
    random, (s_x, s_z), graph = np.random.default_rng(0), corrections(pattern), pattern.graph
    angles = dict(enumerate(pattern.angles_over_pi)) | dict(term.angles_over_pi)
    place = {vertex: index for index, vertex in enumerate(graph.order)}
    state, live, bits = np.ones(1, complex), [], {}
    order = [v for v in graph.order if v not in pattern.outputs] + [v for v in graph.order if v in pattern.outputs]

    def parity(vertices):
        return sum((bits[u] for u in vertices), np.zeros(len(state), int)) % 2

    def along(values, vertex):
        return np.reshape(values, (-1, *(2 if u == vertex else 1 for u in live)))

    for vertex in order:
        assert all(place[u] < place[vertex] for u in s_x[vertex] + s_z[vertex])
        for joining in (vertex, *graph.neighbours[vertex]):
            if joining not in live and joining not in bits:
                state = np.stack([state, state], -1) / np.sqrt(2)
                live.append(joining)
                for u in set(graph.neighbours[joining]).intersection(live):
                    state = state * (1 - 2 * along([0, 1], u) * along([0, 1], joining))
        turn = np.exp(-1j * np.pi * ((1 - 2 * parity(s_x[vertex])) * angles[vertex] + parity(s_z[vertex])))
        if vertex not in term.in_z:
            state = state * along(np.stack([np.ones_like(turn), turn], -1), vertex)
        if vertex in pattern.outputs:
            continue
        zero, one = np.moveaxis(state, 1 + live.index(vertex), 0)
        live.remove(vertex)
        kept = np.sort(random.permutation(2 * len(state))[:most])
        bits = {u: np.tile(row, 2)[kept] for u, row in bits.items()} | {vertex: (kept >= len(state)).astype(int)}
        state = np.concatenate([zero + one, zero - one])[kept]
        flat = state.reshape(len(state), -1)
        assert np.abs(np.vecdot(flat, flat) - 1).max() < 1e-9
    read = state
    for vertex in term.readout:
        if vertex in term.in_z:
            read = read * along(1 - 2 * (parity(s_x[vertex])[:, None] ^ [0, 1]), vertex)
        else:
            read = np.flip(read, 1 + live.index(vertex))
    return (state.conj() * read).real.reshape(len(state), -1).sum(1)


def branch_values(pattern, quantity=None, most=4096):
    """The value of a pattern, or of one of its quantities, on each branch of outcomes."""
    whole = quantity or pattern
    return whole.constant + sum(term.coefficient * branch_means(pattern, term, most) for term in whole.terms)
