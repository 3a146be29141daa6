"""A limit on the work that one input may cause, as a few lines can ask for hours of it."""

from __future__ import annotations

from ...link._errors import InputError

# A step takes about a microsecond. It is counted and never timed, so that every machine takes the same inputs.
MAX_STEPS = 8_000_000


class Work:
    """Counts steps, each before it is taken where that is possible."""

    def __init__(self) -> None:
        self._steps = 0.0

    def spend(self, steps: float, on: str) -> None:
        """Refuses the input once it has asked for too much. `on` names the task, and how to lighten it."""
        self._steps += steps
        if self._steps > MAX_STEPS:
            raise InputError(f"is past the limit on the compiler's work, in {on}")
