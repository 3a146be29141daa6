"""Test rounds alone, for learning a server's flips. Nothing here is trusted by a later run."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ....cext._wht import wht
from ....link._public.noise import FlipSet
from ....link._wire.planes import unpack_numbers, unpack_planes
from ..._rounds.epoch import Epoch
from ..._rounds.kernel import Kernel
from ..._rounds.schedule import Schedule
from ..._rounds.tally import Tally

_FIRST_LOOK = 20_000


@dataclass(frozen=True)
class Survey:
    """How often exactly each flip set struck. All the rates have about the same standard error."""

    rounds: int
    error: float
    rates: dict[FlipSet, float]


class TrapSurvey(Schedule):
    computes = False

    def __init__(
        self, vertices: int, sets: Sequence[FlipSet] | None, most: int, needed: Callable[[Survey], int] | None = None
    ) -> None:
        """Counts the given flip sets or, with None, all 2^|V|. It ends after `most` rounds, or those `needed`."""
        self.tally = Tally()
        self._vertices = vertices
        self._watched = tuple(sets or ())
        self._failures = np.zeros(0 if sets else 1 << vertices)  # by trap
        self._most = self._expected = most
        self._needed = needed

    def next_epoch(self) -> Epoch | None:
        done, look = self.tally.rounds, None
        if self._needed:
            if done:
                self._expected = min(self._most, self._needed(self.so_far()))
            look = min(self._expected, 2 * done or _FIRST_LOOK)
        if done >= self._expected:
            return None
        return Epoch(self._most, 1.0, watched=self._watched, so_far=self.tally, enough=look)

    def take(self, tally: Tally) -> None:
        self.tally = tally

    def progress(self, counted: int) -> tuple[int, int]:
        return counted, max(counted, self._expected)

    def observe(self, kernel: Kernel) -> None:
        if not self._watched:
            failed = kernel.planes("RESULT")[0]
            traps = unpack_numbers(kernel.planes("SUBSET"), 8 * failed.size)
            self._failures += np.bincount(traps, unpack_planes(failed, 8 * failed.size), len(self._failures))

    def so_far(self) -> Survey:
        rounds, sets = self.tally.rounds, self._watched
        if sets:
            rates = self.tally.rates(sets, rounds)
        else:
            rates = wht(self._failures * (-2 / rounds)).tolist()
            rates[0] += 1
            sets = tuple(tuple(v for v in range(self._vertices) if number >> v & 1) for number in range(len(rates)))
        return Survey(rounds, self.tally.rate_error(rounds), dict(zip(sets, rates, strict=True)))
