"""Warnings that a script can see too: each is also kept, for the result of the run that it concerns."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_MOST_KEPT = 50  # a failing lab may find new words for each batch

_keepers: ContextVar[tuple[list[str], ...]] = ContextVar("keepers", default=())


def warn(text: str) -> None:
    """Gives a Python warning, and adds it to each list that is being kept."""
    for kept in _keepers.get():
        if text not in kept and len(kept) < _MOST_KEPT:
            kept.append(text)
    warnings.warn(text, stacklevel=2)


@contextmanager
def keeping_warnings(kept: list[str]) -> Iterator[list[str]]:
    """Adds to `kept` the warnings of this block, in this thread."""
    token = _keepers.set((*_keepers.get(), kept))
    try:
        yield kept
    finally:
        _keepers.reset(token)
