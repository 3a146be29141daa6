"""Tables for the docs pages that are generated."""

from __future__ import annotations

from collections.abc import Iterable, Sequence


def table(heading: Sequence[object], rows: Iterable[Sequence[object]]) -> str:
    lines = (heading, ["---"] * len(heading), *rows)
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)
