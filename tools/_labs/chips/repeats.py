"""Notices a simulator that repeats its random draws, from the rounds that it is running anyway.

Its shots all look valid, so no trap fails. But they are not samples of any quantum state, and its intervals are wrong.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from ....link import Graph, InputError

Angles = NDArray[np.float64]  # of shape (rounds, vertices)
Clicks = NDArray[np.uint8]  # the same, or with an axis of shots between those

_MOST_SURPRISE = 40.0  # −ln of the chance of a false alarm on a perfect machine
_STANDARD_ERRORS = 8  # likewise, for a correlation
_PHYSICAL_CORRELATION = 0.05  # a read-out whose bias swung by ±20% in the course of every job would give less


class RepeatWatch:
    """Looks at each job of one run: at the first shot of each round."""

    def __init__(self, graph: Graph) -> None:
        self._has_edges = bool(graph.edges)
        self._enough = 64 * 4**graph.vertices  # rounds to look at: dozens for each setting
        self._surprise = 0.0
        self._last = np.zeros((0, graph.vertices), np.uint8)

    def check(self, polar: Angles, phase: Angles, clicks: Clicks) -> None:
        """Raises InputError if this job repeats its own draws, or those of the job before it."""
        whole = np.flatnonzero(clicks.all(1))[: self._enough]
        if self._twins_always_agree(polar[whole], phase[whole], clicks[whole]):
            raise InputError(_refusal("rounds with the same bases always gave the same results"))
        if self._echoes_last_job(clicks):
            raise InputError(_refusal("each job's results followed those of the job before, round for round"))
        self._last = clicks

    def _twins_always_agree(self, polar: Angles, phase: Angles, clicks: Clicks) -> bool:
        if (clicks == clicks[:1]).all():  # a stuck machine, which fails its traps
            return False
        bases = polar + 1j * phase
        order = np.argsort(bases @ np.exp(1j * np.arange(bases.shape[1]) ** 2), kind="stable")  # puts twins together
        is_twin = (bases[order[1:]] == bases[order[:-1]]).all(1)
        first, second = order[:-1][is_twin], order[1:][is_twin]
        if (clicks[first] != clicks[second]).any():
            self._surprise = 0.0
        elif self._has_edges:  # an entangled vertex gives a fair coin in any basis
            self._surprise += len(first) * math.log(2)
        else:  # each vertex is |+⟩
            self._surprise -= np.log((1 + (np.sin(polar[first]) * np.cos(phase[first])) ** 2) / 2).sum()
        return self._surprise > _MOST_SURPRISE

    def _echoes_last_job(self, clicks: Clicks) -> bool:
        """The detectors are swapped at random, so nothing should tie a round's clicks to those of another job."""
        shared = min(len(clicks), len(self._last))
        whole = clicks[:shared].all(1) & self._last[:shared].all(1)
        if not whole.any():
            return False
        now, before = (2.0 * (job[:shared][whole] == 1) - 1 for job in (clicks, self._last))
        covariance = (now * before).mean(0) - now.mean(0) * before.mean(0)
        return bool(covariance.max() > _PHYSICAL_CORRELATION + _STANDARD_ERRORS / math.sqrt(len(now)))


def _refusal(evidence: str) -> str:
    return (
        f"the machine's shots are not independent: {evidence}. No interval from it would hold. If it is a simulator, "
        "leave out its seed"
    )
