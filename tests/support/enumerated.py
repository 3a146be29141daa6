"""Exact means of the client kernel's rounds. One batch holds every choice of secrets, with every answer to it."""

import numpy as np

from support.dense import bits_of, numbers_of, qubits_of
from support.rounds import enumerating, kernel_for
from vbpec.controller._pattern.angles import NEAREST
from vbpec.controller._rounds.epoch import Epoch

KINDS = ("interactive", "passive", "measured")
BITS, HALF_TURN = 3, 4


def secrets_drawn(kind, pattern, dither):
    """The name and the vertex of each plane of secret bits, in the order in which a batch draws them."""
    vertices = range(pattern.vertices)
    rounding = [("rounding", None)] * (dither.fraction_bits - dither.own_bits + dither.own_bits * pattern.vertices)
    pads = {
        "interactive": [(name, v) for v in vertices for name in ("theta",) * BITS + ("r",)],
        "passive": [("r", v) for v in pattern.graph.order],
        "measured": [(name, v) for name in ("r", "coin") for v in vertices],
    }
    return [(name, v) for name in ("S", "a") for v in vertices] + rounding + pads[kind]


def packed(bits):
    return np.packbits(bits, axis=-1, bitorder="little").tobytes()


def product_states(numbers):
    states = np.ones((numbers.shape[1], 1))
    for qubit in qubits_of(np.arange(2 << BITS), BITS)[numbers]:
        states = (qubit[:, :, None] * states[:, None, :]).reshape(len(states), -1)
    return states


class Enumerated:
    """A batch in which the secrets that `varies(name, vertex)` take all values, and the others one random value.

    `sent` and `bases` have a row a vertex: the numbers of the states that are entangled, and of those that give 0.
    """

    def __init__(self, kind, pattern, varies, dither=NEAREST, **settings):
        vertices, random = pattern.vertices, np.random.default_rng(1)
        varied = np.array([varies(*secret) for secret in secrets_drawn(kind, pattern, dither)])
        self.pattern, self.rounds = pattern, max(64, 1 << int(varied.sum()) + vertices)
        counting = (np.arange(self.rounds) >> np.arange(vertices + varied.sum())[:, None] & 1).astype(np.uint8)
        secrets = np.repeat(random.integers(0, 2, (len(varied), 1), np.uint8), self.rounds, 1)
        self.answers, secrets[varied] = counting[:vertices], counting[vertices:]
        self.kernel = kernel_for(pattern, Epoch(self.rounds, **settings), enumerating(packed(secrets)), BITS, dither)
        self.kernel.begin(self.rounds)
        self.sent, self.bases = np.zeros((2, vertices, self.rounds), int)
        getattr(self, f"_{kind}")()
        self.kernel.count()

    def _interactive(self):
        count, planes = self.kernel.states()
        self.sent[:] = numbers_of(planes, count).reshape(self.sent.shape)
        for vertex in self.pattern.graph.order:
            planes = np.frombuffer(self.kernel.angles([vertex]), np.uint8).reshape(BITS, -1)
            self.bases[vertex] = numbers_of(planes, self.rounds)
            self.kernel.absorb([vertex], packed(self.answers[vertex]))

    def _passive(self):
        named, outputs = np.arange(self.pattern.vertices, dtype=np.uint32) * 3 % 8, sorted(self.pattern.outputs)
        count, planes = self.kernel.block(named)
        self.sent[:], self.bases[:] = numbers_of(planes, count).reshape(self.rounds, -1).T, named[:, None]
        kept = np.flatnonzero(~np.delete(self.answers, outputs, 0).any(0))
        self.kernel.absorb_survivors(kept.astype(np.uint32), packed(self.answers[outputs][:, kept]))

    def _measured(self):
        planes = np.frombuffer(self.kernel.bases(), np.uint8).reshape(BITS + 1, -1)
        self.bases[:] = numbers_of(planes, self.bases.size).reshape(self.bases.shape)
        self.kernel.absorb_clicks(packed(1 - self.answers) + packed(self.answers))

    def plane(self, group):
        return bits_of(self.kernel.planes(group)[0], self.rounds)

    def weights(self, error=None):
        """Each round's probability, if the matrix `error` acts on the graph state. What it takes away is lost."""
        places = np.arange(1 << self.pattern.vertices)
        states = product_states(self.sent) * (-1) ** sum(places >> u & places >> v & 1 for u, v in self.pattern.edges)
        states = states if error is None else states @ error.T
        found = product_states(self.bases ^ HALF_TURN * self.answers)
        weights = np.abs(np.einsum("ri,ri->r", found.conj(), states)) ** 2 * self.plane("LIVE")
        return weights / weights.sum()

    def value(self, error=None):
        """The mean of sign times result, in the computations that are kept."""
        return np.average(1 - 2 * self.plane("RESULT"), weights=self.weights(error) * (1 - self.plane("DROPPED")))

    def flips(self, error):
        """The probability of each flip set, as the traps show it."""
        places, traps = np.arange(1 << self.pattern.vertices), numbers_of(self.kernel.planes("SUBSET"), self.rounds)
        means = np.bincount(traps, self.weights(error) * (1 - 2 * self.plane("RESULT")))
        return (-1.0) ** np.bitwise_count(places[:, None] & places) @ means
