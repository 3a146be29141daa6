"""Noise models: public distributions over sets of flipped vertices."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from .._limits import MAX_NOISE_ENTRIES, MAX_NOISE_FLIPS
from .._settings import Settings

FlipSet = tuple[int, ...]  # ascending
Entry = tuple[FlipSet, float]


@dataclass(frozen=True)
class NoiseModel:
    """How often a server's bits are wrong. A *flip set* is some vertices whose bits are all inverted in one round.

    Attributes:
        entries: Distinct, non-empty flip sets, each with its probability.
        exclusive: If true, a round suffers one entry at most; otherwise each strikes on its own.
    """

    entries: tuple[Entry, ...] = ()
    exclusive: bool = False

    @property
    def quiet(self) -> float:
        """The probability that no entry strikes."""
        if self.exclusive:
            return max(0.0, 1 - math.fsum(p for _, p in self.entries))
        return math.prod(1 - p for _, p in self.entries)

    def as_table(self) -> dict[str, Any]:
        """The model as a job's `[noise]` table."""
        rows = [{"flips": list(flips), "p": p} for flips, p in self.entries]
        return {"table" if self.exclusive else "independent": rows} if rows else {}


def rates_alone(model: NoiseModel) -> list[Entry]:
    """Each entry with the probability that it strikes and no other does."""
    quiet = model.quiet
    return [(flips, p if model.exclusive else quiet * p / (1 - p)) for flips, p in model.entries]


def merged_model(entries: Iterable[Entry], exclusive: bool) -> NoiseModel:
    """A model with one entry for each flip set. Two for the same set would make the certificate unsound."""
    merged: dict[FlipSet, float] = {}
    for flips, p in entries:
        key = tuple(sorted(flips))
        other = merged.get(key, 0.0)
        merged[key] = other + p if exclusive else other + p - 2 * other * p
    return NoiseModel(tuple((flips, p) for flips, p in merged.items() if flips and p > 0), exclusive)


def read_noise(settings: Settings, vertices: int) -> NoiseModel:
    """The model in a `[noise]` table, for a graph of so many vertices."""
    settings.allow("table", "independent", "per_vertex", "file")
    exclusive = "table" in settings
    if exclusive and ("independent" in settings or "per_vertex" in settings):
        settings.fail("table", "lists exclusive events, so cannot stand beside `independent` or `per_vertex`")
    key = "table" if exclusive else "independent"
    if len(settings.items(key, ())) + vertices * ("per_vertex" in settings) > MAX_NOISE_ENTRIES:
        settings.fail(key, f"has more than the limit of {MAX_NOISE_ENTRIES:,} entries")
    entries = []
    for row in settings.tables(key):
        row.allow("flips", "p")
        entries.append((row.vertices("flips", vertices), row.number("p", None, 0, 1)))
    if "per_vertex" in settings:
        rate = settings.number("per_vertex", None, 0, 1)
        entries += [((vertex,), rate) for vertex in range(vertices)]
    if sum(len(flips) for flips, _ in entries) > MAX_NOISE_FLIPS:
        settings.fail(key, f"names more than the limit of {MAX_NOISE_FLIPS:,} flips in all")
    total = math.fsum(p for _, p in entries)
    if exclusive and total > 1 + 1e-12:
        settings.fail(key, f"its events exclude each other, but their probabilities add up to {total:g}")
    return merged_model(entries, exclusive)
