"""Sets of small numbers as the bits of a Python integer, which adds two sets modulo 2 in one step."""

from __future__ import annotations

from collections.abc import Iterable, Iterator


def bits_of(mask: int) -> Iterator[int]:
    """The places of the bits that are set, highest first."""
    while mask:
        place = mask.bit_length() - 1
        mask ^= 1 << place
        yield place


def mask_of(places: Iterable[int]) -> int:
    """The integer with these distinct bits set."""
    return sum(1 << place for place in places)
