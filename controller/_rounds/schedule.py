"""Whatever decides which rounds are run: a certificate, a calibration, or a request for single shots."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any

from .epoch import Epoch
from .kernel import Kernel
from .outbox import SentJob
from .tally import Tally


class Schedule(ABC):
    """Gives the run loop one epoch after another, and takes their counts."""

    computes = True  # False if every round is a test, so that the job's angles are never used

    @property
    def charges_pulses(self) -> bool:
        """Whether every pulse must be in a saved tally before it is emitted."""
        return False

    @property
    def negligible_rounding(self) -> float:
        """What rounding the angles should cost at most, where a small share of ε would be too much."""
        return math.inf

    @abstractmethod
    def next_epoch(self) -> Epoch | None:
        """Looks at the counts so far, and gives the next settings, or None once it is done."""

    @abstractmethod
    def take(self, tally: Tally) -> None:
        """Keeps the latest counts of the epoch in progress, and draws no conclusion from them."""

    @abstractmethod
    def progress(self, counted: int) -> tuple[int, int]:
        """The rounds done and those expected in all, when the epoch in progress has counted so many."""

    def epoch_settings(self) -> Mapping[str, Any]:
        """For JSON, what a later process needs to weigh a batch of the epoch in progress."""
        return {}

    def epoch_for(self, job: SentJob) -> Epoch:
        """Begins an epoch for that one batch, with the settings that it was drawn under."""
        raise NotImplementedError(f"{type(self).__name__} is never resumed")

    def observe(self, kernel: Kernel) -> None:  # noqa: B027 (most schedules need only the counts)
        """Sees each batch once it is counted, before its secrets are wiped."""
