"""All that a server is told about a job, and its form in the Open message."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from .._errors import MalformedError
from .._limits import MAX_ANGLE_BITS, MAX_EDGES, MAX_NOISE_ENTRIES, MAX_NOISE_FLIPS, MAX_VERTICES, MIN_ANGLE_BITS
from .._wire.messages import Open, OpenPassive
from .._wire.planes import flatten_sets
from .graph import Graph
from .noise import NoiseModel


@dataclass(frozen=True)
class PublicJob:
    graph: Graph
    angle_bits: int
    rounds: int
    noise: NoiseModel
    outputs: tuple[int, ...] = ()  # ascending; only a passive server is told them


def to_open(job: PublicJob) -> Open:
    starts, flips = flatten_sets(flips for flips, _ in job.noise.entries)
    return Open(
        job.angle_bits,
        job.rounds,
        np.array(job.graph.order, "<u4").tobytes(),
        np.array(job.graph.edges, "<u4").tobytes(),
        job.noise.exclusive,
        np.array([p for _, p in job.noise.entries], "<f8").tobytes(),
        starts.tobytes(),
        flips.tobytes(),
    )


def to_open_passive(job: PublicJob) -> OpenPassive:
    return OpenPassive(*to_open(job), np.array(job.outputs, "<u4").tobytes())


def from_open(message: Open | OpenPassive) -> PublicJob:
    _require(MIN_ANGLE_BITS <= message.angle_bits <= MAX_ANGLE_BITS, "angle_bits")
    order = _numbers(message.order, MAX_VERTICES, "order")
    _require(bool(order) and sorted(order) == list(range(len(order))), "order")
    ends = _numbers(message.edges, 2 * MAX_EDGES, "edges")
    edges = tuple(zip(ends[0::2], ends[1::2], strict=False))
    _require(2 * len(set(edges)) == len(ends) and all(u < v < len(order) for u, v in edges), "edges")
    outputs = _numbers(message.outputs, MAX_VERTICES, "outputs") if isinstance(message, OpenPassive) else []
    _require(all(u < v for u, v in pairwise([*outputs, len(order)])), "outputs")
    graph = Graph(edges, tuple(order))
    return PublicJob(graph, message.angle_bits, message.rounds, _noise(message, len(order)), tuple(outputs))


def _noise(message: Open | OpenPassive, vertices: int) -> NoiseModel:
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
