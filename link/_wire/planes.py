"""Bit planes, the form of all bulk data: item i is bit i % 8 of byte i // 8, and spare bits are 0."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import accumulate, chain
from math import prod

import numpy as np
from numpy.typing import NDArray

Planes = NDArray[np.uint8]


def plane_bytes(items: int) -> int:
    """The bytes of a plane of so many items."""
    return (items + 7) // 8


def pack_planes(bits: NDArray[np.bool_] | NDArray[np.integer]) -> Planes:
    """Pack bits eight to a byte, as the link and the back ends hold them.

    Args:
        bits: An array whose last axis runs over the items, such as a batch's rounds. Anything but 0 counts as 1.

    Returns:
        Bytes, with item i in bit i % 8 of byte i // 8.
    """
    return np.packbits(bits, axis=-1, bitorder="little")


def unpack_planes(planes: Planes, items: int) -> NDArray[np.bool_]:
    """Undo `pack_planes`.

    Args:
        planes: Packed bits, along the last axis.
        items: How many bits each plane holds.

    Returns:
        Booleans, with `items` along the last axis.
    """
    return np.unpackbits(planes, axis=-1, count=items, bitorder="little").view(np.bool_)


def unpack_numbers(planes: Planes, items: int) -> NDArray[np.int64]:
    """Read whole numbers, such as angles in steps, that are stored one plane for each binary digit.

    Args:
        planes: The digits along the first axis, lowest first, each packed along the last axis.
        items: How many numbers each plane holds.

    Returns:
        The numbers, with `items` along the last axis.
    """
    digits = unpack_planes(planes, items)
    numbers = (1 << np.arange(len(planes), dtype=np.int64)) @ digits.reshape(len(planes), prod(digits.shape[1:]))
    return numbers.reshape(digits.shape[1:])


def planes_from(data: bytes | memoryview, rows: int) -> Planes:
    """A message's array, seen as so many planes of one length."""
    return np.frombuffer(data, np.uint8).reshape(rows, -1)


def slice_planes(planes: Planes, first: int, count: int) -> Planes:
    """Items `first` to `first + count` of each plane."""
    part = planes[:, first // 8 : plane_bytes(first + count)]
    if first % 8 or count % 8:
        return pack_planes(unpack_planes(part, first % 8 + count)[:, first % 8 :])
    return part


def full_planes(rows: int, items: int) -> Planes:
    """So many planes, with every item's bit set."""
    planes = np.empty((rows, plane_bytes(items)), np.uint8)
    planes.fill(0xFF)
    if items % 8:
        planes[:, -1] = (1 << items % 8) - 1
    return planes


def full_plane(items: int) -> Planes:
    """One plane, with every item's bit set."""
    return full_planes(1, items).reshape(-1)


def slot_number_type(slots: int) -> np.dtype[np.unsignedinteger]:
    """The type of the numbers that a passive server lists for a block of that many slots."""
    return np.dtype(np.uint16 if slots <= 1 << 16 else np.uint32)


def flatten_sets(sets: Iterable[Sequence[int]]) -> tuple[NDArray[np.uint32], NDArray[np.uint32]]:
    """(start, items), where set i is items[start[i]:start[i + 1]]."""
    listed = list(sets)
    start = np.array([0, *accumulate(map(len, listed))], np.uint32)
    return start, np.fromiter(chain.from_iterable(listed), np.uint32, int(start[-1]))
