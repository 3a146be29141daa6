"""Runs a job on a bench that has more photons than the job has vertices.

Measuring a photon of a graph state in Z takes its vertex out of the graph. If the result is 1, it leaves a Z on each
neighbour, which inverts that neighbour's bit unless it is measured in Z too.
"""

from __future__ import annotations

import os

import numpy as np
from numpy.typing import NDArray

from .._errors import InputError
from .._public.graph import Graph
from .bell import Angles

Codes = NDArray[np.uint8]  # of clicks, by round, shot and vertex

MOST_PHOTONS = 16  # past that, the search for the job's graph among them could take long
_BOTH = 3


class SparePhotons:
    """Gives each vertex of a job one of the bench's photons, and measures the others in Z."""

    def __init__(self, job: Graph, bench: Graph) -> None:
        if job.vertices > bench.vertices:
            raise InputError(f"has {bench.vertices} photons, and the job's graph has {job.vertices} vertices")
        if (used := _placed(job, bench, [])) is None:
            raise InputError(
                f"its photons have the edges {_listed(bench)}, and no {job.vertices} of them have just the job's "
                f"edges, {_listed(job)}"
            )
        self._used, self._spare = used, sorted(set(range(bench.vertices)) - set(used))
        beside = [[photon in bench.neighbours[spare] for photon in used] for spare in self._spare]
        self._beside = np.array(beside, np.uint8).reshape(len(self._spare), len(used))

    def bases(self, polar: Angles, phase: Angles) -> tuple[Angles, Angles]:
        """The bases of all the photons. A spare one's detectors are swapped at random, as any other's are."""
        rounds, spares = len(polar), len(self._spare)
        all_polar, all_phase = np.zeros((2, rounds, len(self._used) + spares))
        all_polar[:, self._used], all_phase[:, self._used] = polar, phase
        swaps = np.frombuffer(os.urandom(rounds * spares), np.uint8).reshape(rounds, spares) & 1
        all_polar[:, self._spare] = np.pi * swaps
        return all_polar, all_phase

    def clicks(self, all_polar: Angles, found: Codes) -> Codes:
        """The job's clicks, from all the photons'. A spare photon's double click counts as one of every vertex."""
        own, spare, polar = found[..., self._used], found[..., self._spare], all_polar[:, np.newaxis]
        gave_1 = (spare == 2) ^ (polar[..., self._spare] > 0)
        is_inverted = (gave_1.view(np.uint8) @ self._beside & 1 == 1) & (polar[..., self._used] == np.pi / 2)
        clicks = np.where(is_inverted, own >> 1 | (own & 1) << 1, own)
        clicks[(spare == _BOTH).any(-1) & own.all(-1)] = _BOTH
        clicks[~spare.all(-1)] = 0
        return clicks


def _placed(job: Graph, bench: Graph, first: list[int]) -> list[int] | None:
    """The lowest photons that begin with `first`, and whose edges are just the job's; None if there are none."""
    vertex = len(first)
    if vertex == job.vertices:
        return first
    wanted = {first[earlier] for earlier in job.neighbours[vertex] if earlier < vertex}
    for photon, around in enumerate(bench.neighbours):
        fits = photon not in first and wanted == set(first).intersection(around)
        if fits and (found := _placed(job, bench, [*first, photon])):
            return found
    return None


def _listed(graph: Graph) -> str:
    return str([list(edge) for edge in graph.edges])
