"""Continuous tests of a raw entropy source. They catch a broken source; no test can show that one is good.

The first two are the repetition count and adaptive proportion tests of NIST SP 800-90B, section 4.4, for bytes that
should hold 8 bits of entropy each. A run may draw 10^12 bytes, so every cutoff is set for a false alarm near 2^−50.
"""

from __future__ import annotations

import math

_LONGEST_RUN = 8  # of equal bytes: 1 + 56/8
_WINDOW, _MOST_IN_WINDOW = 512, 24
_MOST_ERRORS = 8.5  # standard errors, for the share of ones in each of a byte's bits
_BIAS_BYTES = 1 << 20  # over which they are counted, at most; this shows a bias of 0.4%
_ANCHOR_BYTES = 16


class UnhealthySourceError(Exception):
    pass


class HealthTests:
    """Feed it every block, in order. Blocks are of one size, which is a multiple of 512 bytes."""

    def __init__(self) -> None:
        self._last = b""  # the end of the block before, for whatever straddles two
        self._ones, self._counted = [0] * 8, 0
        self._anchor, self._anchor_age, self._anchor_life = b"", 0, 1

    def check(self, block: bytes) -> None:
        joined, self._last = self._last + block, block[-_ANCHOR_BYTES + 1 :]
        self._check_runs(joined)
        if block.isascii():
            raise UnhealthySourceError("it gives text, not raw bytes; decode its hex or Base64 first")
        self._check_cycles(joined)
        self._check_proportions(block)
        self._check_bits(block)

    def _check_runs(self, data: bytes) -> None:
        changes = (int.from_bytes(data[1:]) ^ int.from_bytes(data[:-1])).to_bytes(len(data) - 1)
        if bytes(_LONGEST_RUN - 1) in changes:
            raise UnhealthySourceError(f"it is stuck: it gave one byte {_LONGEST_RUN} times in a row")

    def _check_proportions(self, block: bytes) -> None:
        for start in range(0, len(block), _WINDOW):
            if (count := block.count(block[start], start, start + _WINDOW)) >= _MOST_IN_WINDOW:
                raise UnhealthySourceError(f"it is biased: one value made up {count} of {_WINDOW} bytes")

    def _check_bits(self, block: bytes) -> None:
        if self._counted >= _BIAS_BYTES:
            self._ones, self._counted = [0] * 8, 0
        number, lowest_bits = int.from_bytes(block), int.from_bytes(b"\1" * len(block))
        self._counted += len(block)
        for bit in range(8):
            self._ones[bit] += (number >> bit & lowest_bits).bit_count()
            if abs(2 * self._ones[bit] - self._counted) > _MOST_ERRORS * math.sqrt(self._counted):
                share = self._ones[bit] / self._counted
                raise UnhealthySourceError(f"it is biased: bit {bit} was 1 in {share:.1%} of {self._counted:,} bytes")

    def _check_cycles(self, data: bytes) -> None:
        """Brent's method: watch for one short stretch to come again, and take a new one ever more seldom."""
        if (self._anchor and self._anchor in data) or data[-_ANCHOR_BYTES:] in data[:-1]:
            raise UnhealthySourceError(f"it is repeating: {_ANCHOR_BYTES} bytes in a row came a second time")
        self._anchor_age += 1
        if self._anchor_age == self._anchor_life:
            self._anchor, self._anchor_age, self._anchor_life = data[-_ANCHOR_BYTES:], 0, 2 * self._anchor_life
