"""Times and counts as text."""

from __future__ import annotations


def duration(seconds: float) -> str:
    """A time in the largest unit of which it holds at least two."""
    for unit, size in (("days", 86400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:,.1f} {unit}"
    return f"{seconds:.3g} s"
