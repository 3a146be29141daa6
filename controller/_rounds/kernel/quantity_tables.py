"""The kernel's tables for a run of several values (client_quantities), and the values' sums from its counts."""

from __future__ import annotations

from collections import Counter
from itertools import accumulate

import numpy as np
from numpy.typing import NDArray

from ..._pattern.pattern import Pattern, varied_vertices
from ..._pattern.settings import Way, settings_of
from .tables import CERTAIN, Tables, change_table


def _way_thresholds(settings: list[list[Way]]) -> list[int]:
    """For each way, the running sum of probability within its setting, as the kernel compares it."""
    running = (total for setting in settings for total in accumulate(way.probability for way in setting))
    return [min(round(total * CERTAIN), CERTAIN - 1) for total in running]


class QuantityTables(Tables):
    def __init__(self, pattern: Pattern, fine_bits: int) -> None:
        super().__init__()
        settings, outputs = settings_of(pattern), sorted(pattern.outputs)
        ways = [way for setting in settings for way in setting]
        scores = [score for way in ways for score in way.scores]
        varied = varied_vertices(pattern)
        place, column = ({vertex: index for index, vertex in enumerate(listed)} for listed in (varied, outputs))
        reads = np.zeros((len(scores), len(outputs)), np.uint8)
        for flags, score in zip(reads, scores, strict=True):
            flags[[column[vertex] for vertex in score.readout]] = 1
        self.fields = {
            "settings": len(settings),
            "first_way": self._lend([0, *accumulate(map(len, settings))], "uint32"),
            "thresholds": self._lend(_way_thresholds(settings), "uint64"),
            "way_count": len(ways),
            "varied_count": len(varied),
            "varied": self._lend(varied, "uint32"),
            "changes": self._lend(change_table(pattern, ways, place, fine_bits), "uint32"),
            "first_readout": self._lend([0, *accumulate(len(way.scores) for way in ways)], "uint32"),
            "output_count": len(outputs),
            "outputs": self._lend(outputs, "uint32"),
            "reads": self._lend(reads, "uint8"),
        }
        self.readouts = len(scores)
        self._quantities = len(pattern.quantities)
        self._owners = np.array([score.quantity for score in scores], np.intp)
        self._shares = np.array([score.share for score in scores])
        # A value's read-outs in one way share their rounds, so each counts a part of them.
        in_way = [Counter(score.quantity for score in way.scores) for way in ways]
        self._parts = np.array(
            [1 / counts[s.quantity] for way, counts in zip(ways, in_way, strict=True) for s in way.scores]
        )

    def means(self, by_readout: NDArray[np.int64]) -> tuple[tuple[float, ...], tuple[int, ...]]:
        """Each value's sum and its rounds, from those of each read-out."""
        rounds = np.bincount(self._owners, self._parts * by_readout[:, 1], self._quantities)
        return self.by_quantity(by_readout[:, 0]), tuple(map(round, rounds.tolist()))

    def by_quantity(self, sums: NDArray[np.int64]) -> tuple[float, ...]:
        return tuple(np.bincount(self._owners, self._shares * sums, self._quantities).tolist())
