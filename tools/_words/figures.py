"""Times and counts as text."""

from __future__ import annotations

_LARGEST_WRITTEN_OUT = 1e9


def duration(seconds: float) -> str:
    """A time in the largest unit of which it holds at least two."""
    for unit, size in (("years", 365.25 * 86400), ("days", 86400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:,.1f} {unit}" if seconds < 1000 * size else f"{roughly(seconds / size)} {unit}"
    return f"{seconds:.3g} s"


def roughly(count: float, digits: int = 3) -> str:
    """A count to so many digits: 53,300, or 3.5e+12 where the zeros would be too many to read."""
    text = f"{count:.{digits}g}"
    return f"{float(text):,.10g}" if count < _LARGEST_WRITTEN_OUT else text


def counted(count: int, one: str, several: str = "") -> str:
    """A number with its noun, as in "2 rounds"."""
    return f"{count:,} {one if count == 1 else several or f'{one}s'}"


def graph_size(vertices: int, edges: int) -> str:
    """As in "2 vertices, 1 edge"."""
    return f"{counted(vertices, 'vertex', 'vertices')}, {counted(edges, 'edge')}"
