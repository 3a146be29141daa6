"""For tests of the Estimator: a circuit, a lab that can be held in a batch, and an analyser."""

import threading

import numpy as np
from qiskit import QuantumCircuit

from support.cables import Bench
from vbpec import Analyser

BELL = QuantumCircuit(2)
BELL.h(0)
BELL.cx(0, 1)
BELL_VERTICES, BATCH = 4, 512
HUNG_SECONDS = 120


class HeldBench(Bench):
    """Its device waits in the command that takes it past so many rounds of the Bell circuit, until it is released."""

    def __init__(self, rounds, *arguments):
        super().__init__(*arguments)
        self.limit, self.rounds, self._held, self._released = rounds, 0, threading.Event(), threading.Event()
        self.release = self._released.set

    def _emit(self, pulses):
        self.rounds += pulses.qubits // BELL_VERTICES
        if self.rounds > self.limit:
            self._held.set()
            assert self._released.wait(HUNG_SECONDS)
        super()._emit(pulses)

    def wait_until_held(self):
        assert self._held.wait(HUNG_SECONDS)
        return self.rounds

    def lab(self):
        return super().lab(batch=BATCH)


class DenseAnalyser(Analyser):
    """Measures a perfect graph state, by Born's rule on its state vector."""

    has_double_clicks, dead_time, basis_error = False, "gated", 0.0

    def __init__(self, **stated):
        vars(self).update(stated, random=np.random.default_rng(1))

    def expect_graph(self, graph):
        ones = np.indices((2,) * graph.vertices)
        self.state = (-1.0) ** sum((ones[u] * ones[v] for u, v in graph.edges), 0 * ones[0]).ravel()

    def measure(self, polar, phase):
        rounds, clicks = np.arange(len(polar)), np.empty(polar.shape, int)
        states = np.tile(self.state, (len(polar), 1))
        for vertex in range(polar.shape[1]):
            cos, sin = np.cos(polar[:, vertex] / 2), np.sin(polar[:, vertex] / 2)
            turn = np.exp(-1j * phase[:, vertex])
            bras = np.array([[cos, turn * sin], [sin, -turn * cos]])
            branches = np.einsum("dbr,rbx->rdx", bras, states.reshape(len(polar), 2, -1))
            chances = (np.abs(branches) ** 2).sum(-1)
            bits = (self.random.random(len(polar)) * chances.sum(-1) > chances[:, 0]).astype(int)
            states, clicks[:, vertex] = branches[rounds, bits], 1 + bits
        return clicks
