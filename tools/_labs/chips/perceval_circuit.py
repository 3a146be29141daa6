"""The one linear-optical circuit of every round: a photon a vertex on two rails, a gate an edge, and the analysers.

Vertex v has modes 2v and 2v + 1, which are its rails and then its detectors. Each gate adds two modes that stay dark.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
import perceval

from ....link import Graph, InputError
from ....photonic_server._optics.linear.parts import interferometer
from ....photonic_server._optics.linear.validity import closing_edge
from ....photonic_server._optics.settings import Optics
from .repeats import Angles, Clicks

GATE_SUCCESS = 1 / 9


def require_tree(graph: Graph) -> None:
    """Raises InputError if post-selected gates cannot make the graph."""
    if edge := closing_edge(graph):
        raise InputError(
            f"edge {list(edge)} closes a cycle, and post-selected gates make only graphs with none: in a cycle, failed "
            "gates can still leave a photon on each vertex. Use a graph that is a tree"
        )


def round_experiment(graph: Graph) -> Any:
    """Keeps each event in which every vertex has a photon or more. No choice of basis can change which those are."""
    bench, rails = interferometer(Optics(gate="postselected"), graph), 2 * graph.vertices
    # The bench takes rails in, and ends in a splitter on each vertex. Here that splitter comes first, to make |+⟩.
    splitters = np.eye(len(bench.unitary))
    splitters[:rails, :rails] = np.kron(np.eye(graph.vertices), [[1, 1], [1, -1]]) / math.sqrt(2)
    circuit = perceval.Circuit(len(splitters))
    circuit.add(0, perceval.Unitary(perceval.Matrix(splitters @ bench.unitary @ splitters), name="graph state"))
    for mode, name in enumerate(parameter_names(graph.vertices)):  # two for each vertex: a Mach-Zehnder interferometer
        circuit.add(mode | 1, perceval.PS(perceval.P(name)))
        circuit.add(mode & ~1, perceval.BS.H())
    experiment = perceval.Experiment(circuit, name="vbpec")
    for dark, photons in bench.heralds.items():
        experiment.add_herald(dark, photons)
    experiment.with_input(perceval.FockState([1, 0] * graph.vertices))
    experiment.min_detected_photons_filter(graph.vertices)
    # Not "== 1", as Perceval's gates have it: behind detectors that cannot count, that would select by basis.
    experiment.set_postselection(perceval.PostSelect(" & ".join(f"[{r},{r + 1}] > 0" for r in range(0, rails, 2))))
    return experiment


def parameter_names(vertices: int) -> list[str]:
    return [f"{angle}{vertex}" for vertex in range(vertices) for angle in ("phase", "polar")]


def parameter_values(polar: Angles, phase: Angles) -> Angles:
    """For each round, the phase shifts that send the state of each detector 0 to that vertex's first mode."""
    return np.stack([(np.pi / 2 - phase) % (2 * np.pi), polar], axis=-1).reshape(len(polar), -1)


def clicks_of(states: Iterable[Any], vertices: int) -> Clicks:
    """A row for each state of the detectors. Several photons in one of them make one click."""
    lit = np.array([list(state)[: 2 * vertices] for state in states]).reshape(-1, vertices, 2) > 0
    return np.asarray(lit @ [1, 2], np.uint8)


def mean_pulses(graph: Graph, noise: Any) -> float:
    """About how many ticks of the source's clock it takes to get a photon on every vertex."""
    whole = (noise.brightness * noise.transmittance) ** graph.vertices * GATE_SUCCESS ** len(graph.edges)
    return float(1 / whole) if whole else math.inf


def mean_shots(graph: Graph, noise: Any) -> float:
    """About how many of those ticks have any photon."""
    pulses, dark = mean_pulses(graph, noise), (1 - noise.brightness * noise.transmittance) ** graph.vertices
    return float((1 - dark) * pulses) if pulses < math.inf else math.inf
