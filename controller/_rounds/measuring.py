"""What a certificate must know of a client that measures. A client that prepares has no such record."""

from __future__ import annotations

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Measuring:
    """What an analyser says of itself. It is fixed for a run.

    Attributes:
        has_double_clicks: Whether both of a vertex's detectors can click at once, which the radius must charge for.
        on_one_chip: Whether the machine that makes the graph state also measures it.
        double_clicks: For a forecast, the share of rounds expected to have one. A run measures its own.
    """

    has_double_clicks: bool = True
    on_one_chip: bool = False
    double_clicks: float = field(default=0.0, compare=False)
