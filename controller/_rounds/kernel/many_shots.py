"""The kernel for measured rounds of many shots. C draws and decodes each shot, and this takes each round's means.

No server is told of such a run's pace, so its time may depend on the secrets.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from ....cext._client import lib
from ....link._wire.planes import plane_bytes, unpack_numbers, unpack_planes
from ..._pattern.angles import Dither
from ..._pattern.pattern import Pattern
from ..._pattern.settings import settings_of
from ..shot_means import Cells, Reals, ShotMeans, with_values
from . import Kernel
from .secrets import Secrets

Bits = NDArray[np.bool_]


class ShotKernel(Kernel):
    """Each batch is `begin`, `bases`, `absorb_clicks`, `count` and `wipe`.

    Attributes:
        means: Those of the batch that was counted, until it is wiped.
    """

    def __init__(
        self, pattern: Pattern, angle_bits: int, secrets: Secrets, dither: Dither, halvings: int, shots: int
    ) -> None:
        pattern = with_values(pattern)
        super().__init__(pattern, angle_bits, secrets, dither, halvings)
        self.shots, self._rounds = shots, 0
        self.means: ShotMeans | None = None
        self._ways, self._cells = [way for setting in settings_of(pattern) for way in setting], Cells.of(pattern)

    @property
    def rounds_in_flight(self) -> int:
        return self._rounds

    def begin(self, rounds: int) -> None:
        self.wipe()
        if (all_shots := 8 * plane_bytes(rounds) * self.shots) > self._room:
            self._reserve(all_shots)
        super().begin(rounds)
        self._rounds = rounds

    def absorb_clicks(self, clicks: bytes) -> None:
        """Decodes the clicks of every shot, each under cancelling flips of its own."""
        lib.client_repeat(self._client, self.shots)
        super().absorb_clicks(clicks)
        self._checked(None)

    @property
    def survivors(self) -> int:
        return int(np.count_nonzero(self._by_round("LIVE").any(1)))

    def count(self) -> None:
        """Takes the batch's means. The tally counts only its rounds, and the uncancelled shots."""
        self._record_batch()
        lib.client_decode(self._client)
        lib.client_count_values(self._client)
        came, doubled, failed = (self._by_round(group) for group in ("LIVE", "DOUBLED", "RESULT"))
        shots, unknown = came.sum(1), doubled.sum(1)
        is_test = self._once("TEST")[0]
        tests, computations = (np.flatnonzero(of_type & (shots > 0)) for of_type in (is_test, ~is_test))
        counts = came & ~doubled & ~self._by_round("DROPPED")
        signed = counts.view(np.int8) * self._signs("SIGN")
        owner, cell, total = self._scores(computations, signed)
        self.means = ShotMeans(
            self._once("SUBSET").T[tests],
            ((failed & ~doubled)[tests].sum(1) + unknown[tests] / 2) / shots[tests],
            unknown[tests] / shots[tests],
            len(computations),
            cell,
            total / shots[owner],
            unknown[owner] / shots[owner],
            int(shots.sum()),
            int(unknown.sum()),
        )
        self._client.tally.rounds += self.means.rounds
        self._client.tally.voided += self._rounds - self.means.rounds

    def wipe(self) -> None:
        super().wipe()
        self.means, self._rounds = None, 0

    def _by_round(self, group: str, place: int = 0) -> Bits:
        """One plane, by round and shot."""
        size = plane_bytes(self._rounds)
        by_shot = self.planes(group)[place, : self.shots * size].reshape(self.shots, size)
        return np.ascontiguousarray(unpack_planes(by_shot, self._rounds).T)

    def _signs(self, group: str, place: int = 0) -> NDArray[np.int8]:
        """The same, as +1 for 0 and −1 for 1."""
        return 1 - 2 * self._by_round(group, place).view(np.int8)

    def _once(self, group: str) -> Bits:
        """Planes that are the same in every shot, by plane and round."""
        return unpack_planes(self.planes(group), self._rounds)

    def _scores(
        self, computations: NDArray[np.intp], signed: NDArray[np.int8]
    ) -> tuple[NDArray[np.intp], NDArray[np.intp], Reals]:
        """For each cell of each computation: its round, the cell, and the sum of sign·y over the round's shots."""
        ways, cells = unpack_numbers(self.planes("TERM"), self._rounds)[computations], self._cells
        results = {vertex: self._signs("OUTCOME", vertex) for vertex in self.outputs}
        found = [(np.zeros(0, np.intp), np.zeros(0, np.intp), np.zeros(0))]
        for way in np.unique(ways):
            rounds, own = computations[ways == way], np.arange(*cells.first[way : way + 2])
            totals = np.zeros((len(own), len(rounds)))
            for quantity, share, readout in self._ways[way].scores:
                product = signed[rounds]
                for vertex in readout:
                    product *= results[vertex][rounds]
                totals[np.searchsorted(cells.value[own], quantity)] += share * product.sum(1)
            found.append((np.tile(rounds, len(own)), np.repeat(own, len(rounds)), totals.ravel()))
        owner, cell, total = map(np.concatenate, zip(*found, strict=True))
        return owner, cell, total
