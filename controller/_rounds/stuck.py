"""Notices a stuck detector. Secret pads make every raw bit a fair coin, whatever the state and the noise."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ...link._errors import LinkError

Planes = NDArray[np.uint8]  # a row for each vertex, and a bit for each round

_SAMPLED_BYTES = 128  # of each batch's planes; more would only cost time
_WINDOW = 256  # bits of one vertex that are judged together
# The share below which the rarer bit counts as missing. Even detectors that differ threefold get there in fewer than
# one window in 10¹³.
_RAREST = 1 / 16
_FIRST_LOOK = 64  # a run's first bits, which are enough if they are all the same
_CLICKS_ELSEWHERE = 1024  # by which a vertex that has never clicked counts as dark


class StuckWatch:
    """Counts each vertex's raw bits, and forgets them once it has judged them, so that a late fault shows too."""

    def __init__(self, vertices: int, owner: str) -> None:
        self._owner = owner
        self._counts = np.zeros((2, vertices), np.int64)
        self._ever = np.zeros(vertices, np.int64)

    def take(self, vertices: Sequence[int], zeros: Planes, ones: Planes) -> None:
        """Counts the rounds in which these vertices gave 0, and those in which they gave 1."""
        counts = np.bitwise_count([zeros[:, :_SAMPLED_BYTES], ones[:, :_SAMPLED_BYTES]]).sum(2, dtype=np.int64)
        self._counts[:, vertices] += counts
        self._ever[list(vertices)] += counts.sum(0)

    def take_bits(self, vertices: Sequence[int], bits: bytes, kept: NDArray[np.uint8]) -> None:
        """Counts a plane of bits for each vertex, in the rounds that the plane `kept` marks."""
        ones = np.frombuffer(bits, np.uint8).reshape(len(vertices), len(kept))
        self.take(vertices, ~ones & kept, ones & kept)

    def take_counts(self, zeros: int, ones: int) -> None:
        """Counts bits of the first vertex that have been added up already."""
        self._counts[:, 0] += zeros, ones

    def check(self) -> None:
        """Raises a LinkError that names a vertex whose bits are nearly all the same."""
        totals = self._counts.sum(0)
        due = totals >= _WINDOW
        never_differed = (totals == self._ever) & (totals >= _FIRST_LOOK) & (self._counts.min(0) == 0)
        stuck = np.flatnonzero(due & (self._counts.min(0) <= _RAREST * totals) | never_differed)
        if stuck.size:
            vertex, bit = stuck[0], self._counts[:, stuck[0]].argmax()
            others = f", as did {stuck.size - 1} more" * (stuck.size > 1)
            raise LinkError(
                f"a detector of the {self._owner} seems stuck: vertex {vertex} gave {bit} in "
                f"{self._counts[bit, vertex]} of its last {totals[vertex]} rounds{others}, where each bit should be a "
                f"fair coin. Its detector {1 - bit} is dead or unplugged, or its detector {bit} always fires"
            )
        self._counts[:, due] = 0

    def check_for_dark(self) -> None:
        """Raises a LinkError that names a vertex which has given no bit, while another has given many."""
        if self._ever.max() >= _CLICKS_ELSEWHERE and not self._ever.min():
            raise LinkError(
                f"vertex {self._ever.argmin()} of the {self._owner} has never had a click on just one detector, while "
                f"vertex {self._ever.argmax()} has had {self._ever.max():,}. Check its light, cables and channels"
            )
