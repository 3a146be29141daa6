"""Stand-ins for machines that run circuits, and Born's rule on a dense graph state to check them by."""

from functools import reduce

import numpy as np
from qiskit.primitives import BaseSamplerV2
from scipy.stats import chi2

from vbpec import Graph


def line_graph(vertices):
    return Graph(tuple((v, v + 1) for v in range(vertices - 1)), tuple(range(vertices)))


def born(graph, polar, phase):
    """The chance of each outcome, whose bit v is 1 if vertex v's detector 1 clicks."""
    bits = np.arange(1 << graph.vertices)[:, np.newaxis] >> np.arange(graph.vertices) & 1
    state = (-1.0) ** sum((bits[:, u] * bits[:, v] for u, v in graph.edges), bits[:, 0] * 0)
    cos, sin, turn = np.cos(polar / 2), np.sin(polar / 2), np.exp(-1j * phase)
    bras = [np.array([[c, t * s], [s, -t * c]]) for c, s, t in zip(cos, sin, turn, strict=True)]
    return np.abs(reduce(np.kron, bras[::-1]) @ state) ** 2 / len(state)


def measure(lab, graph, polar, phase, rounds=1):
    """The clicks of one job, in which each given row of bases comes `rounds` times."""
    lab.device.expect_graph(graph)
    return lab.device.measure(*(np.tile(np.asarray(angles, float), (rounds, 1)) for angles in (polar, phase)))


def random_bases(rounds, vertices, seed):
    """Of the six that tests use."""
    choice = np.random.default_rng(seed).integers(8, size=(rounds, vertices))
    return np.where(choice < 4, 1, choice % 2 * 2) * np.pi / 2, np.where(choice < 4, choice, 0) * np.pi / 2


def assert_drawn_from(clicks, chances):
    counts = np.bincount((clicks - 1) @ (1 << np.arange(clicks.shape[1])), minlength=len(chances))
    expected = len(clicks) * np.asarray(chances) + 1e-9
    assert ((counts - expected) ** 2 / expected).sum() < chi2.isf(1e-6, len(chances) - 1)


class Provider(BaseSamplerV2):
    """Hides a sampler's settings, and keeps each PUB. `mishap(n)` may give an exception for the wait for job n."""

    def __init__(self, inner, mishap=lambda number: None):
        self.inner, self.mishap, self.pubs, self.cancelled = inner, mishap, [], []

    def run(self, pubs, *, shots=None):
        self.pubs.extend(pubs)
        error = self.mishap(len(self.pubs))
        return _Unlucky(error, self.cancelled) if error else self.inner.run(pubs, shots=shots)

    @property
    def shots(self):
        return sum(len(values) * shots for _, values, shots in self.pubs)


class _Unlucky:
    def __init__(self, error, cancelled):
        self.error, self.cancelled = error, cancelled

    def result(self):
        raise self.error

    def cancel(self):
        self.cancelled.append(self.error)
