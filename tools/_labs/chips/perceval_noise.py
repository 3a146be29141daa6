"""What the tests of a run should find with a given source, from a local simulation of every trap."""

from __future__ import annotations

from typing import Any

import numpy as np
import perceval
from scipy.linalg import hadamard

from ....link import Graph, NoiseModel
from ....link._public.noise import merged_model
from .perceval_circuit import clicks_of, parameter_names, parameter_values, round_experiment

MOST_VERTICES = 5  # there are 2^vertices traps, and each vertex makes one several times slower to simulate


def source_flips(graph: Graph, noise: Any) -> tuple[NoiseModel, float]:
    """The flips that give every trap its mean, and the share of tests with a double click.

    Args:
        graph: One of `MOST_VERTICES` at most.
        noise: Perceval's `NoiseModel`. Its errors in phases are left out.
    """
    simulator, experiment = perceval.SimulatedComputer("SLOS"), round_experiment(graph)
    simulator.noise = perceval.NoiseModel(
        **{key: getattr(noise, key) for key in ("brightness", "indistinguishability", "g2", "transmittance")}
    )
    subsets = np.arange(1 << graph.vertices)[:, np.newaxis] >> np.arange(graph.vertices) & 1
    means, doubles = [], []
    for inside in subsets:
        odd = np.array([inside[list(around)].sum() % 2 for around in graph.neighbours])
        (values,) = parameter_values(np.pi / 2 * inside[np.newaxis], np.pi / 2 * (inside * odd)[np.newaxis])
        for name, value in zip(parameter_names(graph.vertices), values.tolist(), strict=True):
            experiment.get_circuit_parameters()[name].set_value(value)
        found = simulator.probs(experiment)["results"]
        clicks, chances = clicks_of(found.keys(), graph.vertices), np.array(list(found.values()))
        signs = np.array([0, 1, -1, 0])[clicks[:, (inside | odd) == 1]]  # a double click is a coin
        means.append(abs(chances @ signs.prod(1)))  # a perfect trap has a fixed parity, and which one does not matter
        doubles.append(chances @ (clicks == 3).any(1))
    rates = (hadamard(len(subsets)) @ means / len(subsets)).round(9)
    flips = (tuple(np.flatnonzero(inside).tolist()) for inside in subsets)
    return merged_model(zip(flips, rates.tolist(), strict=True), exclusive=True), float(np.mean(doubles))
