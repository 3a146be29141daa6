"""Holds each run's intervals against the true values of its job."""

from __future__ import annotations

from typing import Any

from ...controller._pattern.pattern import Pattern
from .._labs.ideal import ideal_values, is_cheap

_ROUNDING = 1e-9  # of the observable's size: what floating point may add to a true value that lies on an interval's end


class Truth:
    """The true values of a sweep's jobs. Each is worked out once, however many points share its computation."""

    def __init__(self) -> None:
        self._known: dict[Pattern, list[float]] = {}

    def values(self, pattern: Pattern) -> list[float]:
        """One for each value that a run gives, or none if they would take too long."""
        if pattern not in self._known:
            self._known[pattern] = ideal_values(pattern) if is_cheap(pattern) else []
        return self._known[pattern]

    def judge(self, pattern: Pattern, outcome: dict[str, Any]) -> dict[str, Any]:
        """A run's outcome, with its `true_value` and whether it is `wrong`. Each is None where it is not known."""
        truths = self.values(pattern)
        true_value = truths[0] if truths and not pattern.quantities else None
        return outcome | {"true_value": true_value, "wrong": _is_wrong(outcome, truths, pattern.weight)}


def _is_wrong(outcome: dict[str, Any], truths: list[float], weight: float) -> bool | None:
    """Whether the run was accepted with an interval that misses. That is the event whose chance δ bounds."""
    if not truths or outcome.get("accepted") is None:
        return None
    if not outcome["accepted"]:
        return False
    found = [(value.get("estimate"), value.get("radius")) for value in outcome.get("values") or [outcome]]
    # A majority vote has no radius, and a stored row of several values has no estimate.
    if any(None in interval for interval in found):
        return None
    return any(
        abs(estimate - truth) > radius + _ROUNDING * (weight + abs(truth))
        for (estimate, radius), truth in zip(found, truths, strict=True)
    )
