"""Reads the pieces of a record, in order. docs/reference/record.md gives their format."""

from __future__ import annotations

import hashlib
import json
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

Bits = NDArray[np.bool_]
Reals = NDArray[np.float64]
Numbers = NDArray[np.int64]
Table = dict[str, Any]  # as JSON or TOML holds it

_FORMAT = 1
_MOST_BYTES = 1 << 31  # of a piece, unzipped. vbpec writes none so large
_QUBITS_AT_ONCE = 1 << 18  # that are unpacked, which keeps the memory flat
# What a damaged piece can raise, when it is opened or when its arrays turn out not to fit together.
_DAMAGE = (OSError, EOFError, zipfile.BadZipFile, LookupError, TypeError, ValueError, ArithmeticError, MemoryError,
           AttributeError, RuntimeError)  # fmt: skip


class DisagreementError(Exception):
    """The first thing that does not agree, as a clause."""


@contextmanager
def reading(piece: Path) -> Iterator[None]:
    """Blames the piece for whatever goes wrong in the block."""
    if not piece.is_file():
        raise DisagreementError(f"piece {piece.name} is missing")
    try:
        with np.errstate(all="ignore"):  # a NaN agrees with nothing
            yield
    except _DAMAGE as error:
        raise DisagreementError(f"piece {piece.name} is damaged: {error!r:.100}") from None


def about_of(piece: Path) -> Table:
    """What a piece says of itself and of its epoch."""
    with zipfile.ZipFile(piece) as archive:
        if sum(member.file_size for member in archive.infolist()) > _MOST_BYTES:
            raise ValueError("it is too large")
    with np.load(piece) as arrays:
        about: Table = json.loads(arrays["about"].item())
    if about["format"] != _FORMAT:
        raise ValueError(f"it has format {about['format']}, and this release reads {_FORMAT}")
    return about


def pieces_of(folder: Path, last: str, count: int) -> list[Path]:
    """The record's pieces, first to last. The checkpoint names the last, and each names the one before."""
    pieces, name = [], last
    for number in range(count, 0, -1):
        if not re.fullmatch(rf"{number:06}-[0-9a-f]{{16}}\.npz", name):
            raise DisagreementError(f"piece {number} is named {name!r:.40}, which is no name of that piece")
        pieces.append(folder / name)
        with reading(pieces[-1]):
            about = about_of(pieces[-1])
            if about["number"] != number:
                raise DisagreementError(f"piece {name} holds piece {about['number']:d}, of epoch {about['epoch']:d}")
            name = str(about["previous"])
    return pieces[::-1]


def require_unchanged(piece: Path) -> None:
    """A piece's name holds the start of its SHA-256."""
    with piece.open("rb") as file:
        if not piece.name.endswith(f"{hashlib.file_digest(file, 'sha256').hexdigest()[:16]}.npz"):
            raise DisagreementError(f"piece {piece.name} has changed since it was written")


def rounds_in(piece: Path, about: Table, vertices: int) -> Iterator[tuple[int, dict[str, Bits]]]:
    """The piece's arrays, unpacked, some rounds at a time. Each lot comes with the number of its first round."""
    with np.load(piece) as arrays:
        packed = {name: arrays[name] for name in arrays.files if name != "about"}
    rounds, step = about["rounds"], 8 * max(1, _QUBITS_AT_ONCE // (8 * vertices * about["shots"]))
    if any(array.shape[-1] != (rounds + 7) // 8 for array in packed.values()):
        raise ValueError(f"its arrays do not hold {rounds} rounds")
    for start in range(0, rounds, step):
        count, part = min(step, rounds - start), slice(start // 8, (start + step) // 8)
        yield (
            about["first_round"] + start,
            {name: np.unpackbits(array[..., part], -1, count, "little").view(bool) for name, array in packed.items()},
        )


def number(digits: Bits) -> Numbers:
    """The whole numbers whose binary digits lie along the first axis, lowest first."""
    total = np.zeros(digits.shape[1:], np.int64)
    for digit in digits[::-1]:
        total = 2 * total + digit
    return total


def parity(bits: Bits, vertices: list[int]) -> Bits:
    """The XOR of these vertices' bits."""
    return np.asarray(np.logical_xor.reduce(bits[vertices]))
