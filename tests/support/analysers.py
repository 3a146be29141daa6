"""Analysers that measure dense numpy state vectors, and share nothing with the simulator."""

import json
from pathlib import Path

import numpy as np

from vbpec import Analyser, Lab
from vbpec.link._device.analyser import AnalyserMeasurer
from vbpec.link._transports.in_process import InProcess


def graph_state(vertices, edges, flips=0):
    """Z^e|G⟩, with an axis for each vertex. Bit v of `flips` says whether e holds vertex v."""
    bits = np.indices((2,) * vertices)
    parity = sum((bits[u] * bits[v] for u, v in edges), 0) + sum(bits[v] * (flips >> v & 1) for v in range(vertices))
    return (-1.0) ** parity / 2 ** (vertices / 2) + 0j


def born(state, polar, phase, random):
    """Which detector each vertex's photon reaches in each round. `state` may have a first axis of rounds."""
    rounds, vertices = polar.shape
    amplitudes = np.broadcast_to(state, (rounds,) + (2,) * vertices)
    cos, sin = np.cos(polar / 2), np.sin(polar / 2) * np.exp(-1j * phase)
    bras = np.array([[cos, sin], [-sin.conj(), cos]])
    for vertex in range(vertices):
        turned = np.einsum("kjr,r...j->r...k", bras[..., vertex], np.moveaxis(amplitudes, vertex + 1, -1))
        amplitudes = np.moveaxis(turned, -1, vertex + 1)
    running = (np.abs(amplitudes) ** 2).reshape(rounds, -1).cumsum(1)
    drawn = (random.random((rounds, 1)) * running[:, -1:] > running).sum(1)
    return drawn[:, None] >> np.arange(vertices)[::-1] & 1


class DenseAnalyser(Analyser):
    """Measures the job's graph state, or `state`. Each vertex is flipped, lost or clicks twice at these rates."""

    capacity, dead_time, basis_error = 1 << 14, "gated", 0.0

    def __init__(self, state=None, flips=0.0, lost=0.0, doubled=0.0, seed=1):
        self.state, self.flips, self.lost, self.doubled = state, flips, lost, doubled
        self.random, self.rounds, self.doubles = np.random.default_rng(seed), 0, 0

    def expect_graph(self, graph):
        self.light = graph_state(graph.vertices, graph.edges) if self.state is None else self.state

    def detectors(self, polar, phase):
        flipped = self.random.random(polar.shape) < self.flips  # a Z error is a half turn of the basis
        return born(self.light, polar, phase + np.pi * flipped, self.random)

    def measure(self, polar, phase):
        clicks = 1 + self.detectors(polar, phase)
        clicks[self.random.random(polar.shape) < self.doubled] = 3
        clicks[self.random.random(polar.shape) < self.lost] = 0
        self.rounds += len(clicks)
        self.doubles += int((clicks.all(1) & (clicks == 3).any(1)).sum())
        return clicks


class SlowAnalyser(DenseAnalyser):
    """The same, for which a setting costs many shots."""

    shots_per_setting, shot_capacity = 64, 1 << 16

    def measure_many(self, polar, phase, shots):
        clicks = self.measure(*(np.repeat(angles, shots, 0) for angles in (polar, phase)))
        return clicks.reshape(len(polar), shots, -1)


def measured_pairs():
    """Two states that were fitted to public coincidence counts: by their `pair`, their density matrices."""
    states = json.loads(Path(__file__).with_name("measured_pairs.json").read_text(encoding="utf-8"))["states"]
    return {state["pair"]: np.array(state["rho"]) @ [1, 1j] for state in states}


def seeded_lab(analyser, **settings):
    """A lab whose analyser passes for a mock, so that a test may seed the client."""
    measurer = AnalyserMeasurer(analyser)
    measurer._info = measurer._info._replace(mock=True)
    return Lab(lambda: InProcess(measurer), **settings)
