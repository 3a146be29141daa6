"""All that a server is told about a job, and its form in the Open message."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from .._errors import MalformedError
from .._limits import MAX_ANGLE_BITS, MAX_EDGES, MAX_NOISE_ENTRIES, MAX_NOISE_FLIPS, MAX_VERTICES, MIN_ANGLE_BITS
from .._wire.messages import Expect, Open, OpenPassive, Start
from .._wire.planes import flatten_sets
from .graph import Graph
from .noise import NoiseModel


@dataclass(frozen=True)
class PublicJob:
    """What a server is told of a job. One that sends graph states is told no `angle_bits`, and has 0 there.

    Of the `rounds` it is told only the nearest power of two.
    """

    graph: Graph
    angle_bits: int
    rounds: int
    noise: NoiseModel
    outputs: tuple[int, ...] = ()  # ascending; only a passive server is told them


def to_expect(graph: Graph) -> Expect:
    """The message that tells an analyser the graph."""
    return Expect(np.array(graph.order, "<u4").tobytes(), np.array(graph.edges, "<u4").tobytes())


def to_open(job: PublicJob) -> Open:
    """The message that opens a job with an interactive server."""
    starts, flips = flatten_sets(flips for flips, _ in job.noise.entries)
    return Open(
        job.angle_bits,
        job.rounds and 1 << round(math.log2(job.rounds)),  # the exact count would tell more of the job
        *to_expect(job.graph),
        job.noise.exclusive,
        np.array([p for _, p in job.noise.entries], "<f8").tobytes(),
        starts.tobytes(),
        flips.tobytes(),
    )


def to_open_passive(job: PublicJob) -> OpenPassive:
    """The same for a passive server."""
    return OpenPassive(*to_open(job), np.array(job.outputs, "<u4").tobytes())


def to_start(job: PublicJob) -> Start:
    """The same for a server that sends graph states."""
    return Start(*to_open(job)[1:])


def graph_from(message: Expect | Open | OpenPassive | Start) -> Graph:
    """The graph in a message from the other side, checked."""
    order = _numbers(message.order, MAX_VERTICES, "order")
    _require(bool(order) and sorted(order) == list(range(len(order))), "order")
    ends = _numbers(message.edges, 2 * MAX_EDGES, "edges")
    edges = tuple(zip(ends[0::2], ends[1::2], strict=False))
    _require(2 * len(set(edges)) == len(ends) and all(u < v < len(order) for u, v in edges), "edges")
    return Graph(edges, tuple(order))


def from_open(message: Open | OpenPassive | Start) -> PublicJob:
    """The job in a message from a client, checked."""
    angle_bits = 0 if isinstance(message, Start) else message.angle_bits
    _require(isinstance(message, Start) or MIN_ANGLE_BITS <= angle_bits <= MAX_ANGLE_BITS, "angle_bits")
    graph = graph_from(message)
    outputs = _numbers(message.outputs, MAX_VERTICES, "outputs") if isinstance(message, OpenPassive) else []
    _require(all(u < v for u, v in pairwise([*outputs, graph.vertices])), "outputs")
    return PublicJob(graph, angle_bits, message.rounds, _noise(message, graph.vertices), tuple(outputs))


def _noise(message: Open | OpenPassive | Start, vertices: int) -> NoiseModel:
    starts = _numbers(message.flip_starts, MAX_NOISE_ENTRIES + 1, "flip_starts")
    flips = _numbers(message.flips, MAX_NOISE_FLIPS, "flips")
    _require(starts[:1] == [0] and starts[-1] == len(flips) and starts == sorted(starts), "flip_starts")
    _require(all(vertex < vertices for vertex in flips), "flips")
    _require(len(message.probabilities) == 8 * (len(starts) - 1), "probabilities")
    rates = np.frombuffer(message.probabilities, "<f8").tolist()
    _require(all(0 <= p <= 1 + 1e-9 for p in rates), "probabilities")
    sets = (tuple(sorted(set(flips[first:last]))) for first, last in pairwise(starts))
    return NoiseModel(tuple(zip(sets, rates, strict=True)), message.exclusive)


def _numbers(data: bytes, most: int, field: str) -> list[int]:
    _require(len(data) % 4 == 0 and len(data) <= 4 * most, field)
    numbers: list[int] = np.frombuffer(data, "<u4").tolist()
    return numbers


def _require(holds: bool, field: str) -> None:
    if not holds:
        raise MalformedError(f"an Open message with invalid {field}")
