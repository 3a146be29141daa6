"""The settings of an epoch: a stretch of rounds that are all drawn in the same way."""

from __future__ import annotations

from dataclasses import dataclass, field

from ...link._public.noise import FlipSet
from .sampler import Sampler
from .tally import Tally


@dataclass(frozen=True)
class Epoch:
    """How the kernel draws and counts a stretch of rounds, and when that stretch ends."""

    rounds: int  # no batch goes past this count
    test_probability: float = 0.0  # each round's own coin ...
    test_quota: int = 0  # ... or exactly this many tests among the rounds
    cancellation: Sampler = field(default_factory=Sampler)
    colours: Sampler = field(default_factory=Sampler)  # no choices: general traps
    watched: tuple[FlipSet, ...] = ()  # the flip sets that the tally keeps a count for
    count_passed: bool = False
    so_far: Tally = field(default_factory=Tally)  # what the counts start from
    enough: int | None = None  # ends the epoch sooner, with the first whole batch that reaches this count
    most_pulses: int | None = None  # no batch takes the epoch's pulses past this, those of void rounds included

    @property
    def end(self) -> int:
        """The count of rounds at which it is over."""
        return self.rounds if self.enough is None else min(self.rounds, self.enough)
