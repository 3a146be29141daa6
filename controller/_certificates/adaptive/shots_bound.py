"""The bound for rounds of many shots. docs/theory/shots-proof.md has the same symbols.

A round's shots may be correlated in any way, so this bound pays for the variance that it sees: for how far each round's
mean is from a guess that was made before the epoch.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....link._public.noise import FlipSet
from ..._rounds.shot_means import Cells, ShotMeans
from ..fewest_rounds import Array, Numbers
from .bound import Ledger, Stakes, untested_weight
from .residual import Indices

_SERIES_BELOW = 1e-4  # the x under which ω(x)/x² would lose its digits


def curvature(x: Numbers) -> Array:
    """ψ = ω(x)/x², where ω(x) = −ln(1 − x) − x is the most by which ln(1 + ξ) falls short of ξ if |ξ| ≤ x."""
    large = np.maximum(x, _SERIES_BELOW)
    return np.where(x < _SERIES_BELOW, 1 / 2 + x / 3 + np.square(x) / 4, (-np.log1p(-large) - large) / large**2)


@dataclass(frozen=True, eq=False)
class Design:
    """What is fixed for the whole run."""

    vertices: int
    sets: Sequence[FlipSet]  # the candidates for Λ
    cells: Cells
    settings: int  # G
    one_kept_in: int  # 2^r

    def characters(self, traps: NDArray[np.bool_], sets: Indices | slice) -> Array:
        """χ_P(S), by trap and by candidate."""
        overlaps = traps.astype(np.float32) @ self._members[:, sets]
        return np.asarray(1.0 - 2.0 * (overlaps.astype(np.int32) & 1))

    @cached_property
    def _members(self) -> NDArray[np.float32]:
        members = np.zeros((self.vertices, len(self.sets)), np.float32)
        for index, flips in enumerate(self.sets):
            members[list(flips), index] = 1
        return members

    def reach(self, gamma: Numbers, size: Numbers) -> Array:
        """Γ: the most that a flip set's weight in a test can be, with K sets tested."""
        return np.asarray(np.where(np.log2(size) == self.vertices, 1, 2) * gamma)

    def most_gain(self, gamma: Numbers) -> Numbers:
        """The most that |X| can be, times 1 − τ."""
        return self.settings * (gamma * self.one_kept_in + 1)


class ShotSums(NamedTuple):
    """An epoch's sums over its rounds."""

    rounds: int
    gains: Array  # Σ X, for each value
    costs: Array  # the computations' part of the cost, for each value
    characters: Array  # Σ d·χ_P(S), on Λ
    squares: Array  # H
    unknown: float  # Σ U, over the tests


@dataclass(frozen=True, eq=False)
class Bet:
    """An epoch's stakes, with its two guesses. Bad guesses only cost rounds.

    Attributes:
        predicted: p₀, the rate of each set of Λ but ∅.
        guesses: v, the result of each cell.

    Raises:
        ValueError: If the proof does not cover them.
    """

    design: Design
    stakes: Stakes
    predicted: Array
    guesses: Array

    def __post_init__(self) -> None:
        stakes, tested = self.stakes, self.stakes.tested
        is_listed = not self.design.sets[tested[0]] and np.all(tested[1:] > tested[:-1])
        are_possible = np.all(self.rates >= 0) and np.all(np.abs(self.guesses) <= 1)
        if not (is_listed and are_possible and 0 < stakes.tau < 1 and 0 <= stakes.weight * self.steepest < 1):
            raise ValueError("the proof does not cover these settings")

    @cached_property
    def rates(self) -> Array:
        """p₀ on all of Λ."""
        return np.concatenate([[1 - self.predicted.sum()], self.predicted])

    @cached_property
    def scale(self) -> float:
        """A: what a computation's mean is multiplied by."""
        return self.design.settings * self.stakes.cancellation.gamma * self.design.one_kept_in / (1 - self.stakes.tau)

    @cached_property
    def reach(self) -> float:
        """Γ."""
        return float(self.design.reach(self.stakes.cancellation.gamma, len(self.stakes.tested)))

    @property
    def steepest(self) -> float:
        """The most by which one round can move the sum, for each unit of λ."""
        stakes = self.stakes
        in_a_computation = float(self.design.most_gain(stakes.cancellation.gamma)) / (1 - stakes.tau)
        return max(in_a_computation, 2 * self.reach * len(stakes.tested) / stakes.tau)

    def surprises(self, means: ShotMeans) -> tuple[Array, Array]:
        """Each test's d and U. The empty trap cannot fail, so both are 0 for it."""
        characters, has_trap = self.design.characters(means.traps, self.stakes.tested), means.traps.any(1)
        return (means.failed - (characters < 0) @ self.rates) * has_trap, means.tests_unknown * has_trap

    def gains(self, means: ShotMeans) -> Array:
        """X, for each cell of each computation."""
        return self.scale * means.mean - self.design.settings * self.guesses[means.cell] / (1 - self.stakes.tau)

    def no_rounds(self) -> ShotSums:
        """The sums before the epoch's first round."""
        values, size = self.design.cells.values, len(self.stakes.tested)
        return ShotSums(0, np.zeros(values), np.zeros(values), np.zeros(size), np.zeros((size, size)), 0.0)

    def added(self, sums: ShotSums, means: ShotMeans) -> ShotSums:
        """The sums, with some more rounds."""
        weight, tau, tested, cells = self.stakes.weight, self.stakes.tau, self.stakes.tested, self.design.cells
        gains, doubt, value = self.gains(means), weight * self.scale * means.unknown, cells.value[means.cell]
        largest = weight * np.abs(gains) + doubt
        costs = curvature(largest) * largest**2 + doubt
        (surprises, unknown), characters = self.surprises(means), self.design.characters(means.traps, tested)
        sizes = np.abs(surprises) + unknown / 2  # d⁺
        spreads = curvature(2 * weight * self.reach * len(tested) * sizes / tau) * sizes**2
        return ShotSums(
            sums.rounds + means.rounds,
            sums.gains + np.bincount(value, gains, cells.values),
            sums.costs + np.bincount(value, costs, cells.values),
            sums.characters + surprises @ characters,
            sums.squares + (characters.T * spreads) @ characters,
            sums.unknown + float(unknown.sum()),
        )

    def entered(self, ledger: Ledger, sums: ShotSums) -> Ledger:
        """The ledger, with the epoch added."""
        weight, tau, tested, cells = self.stakes.weight, self.stakes.tau, self.stakes.tested, self.design.cells
        seen = weight * (sums.rounds * self.rates - 2 * sums.characters / tau)  # λn·p̃
        tail = self.stakes.cancellation.gamma * untested_weight(weight * sums.rounds, seen)
        variance = (2 * weight * self.reach / tau) ** 2 * len(tested) * float(np.linalg.eigvalsh(sums.squares)[-1])
        unknown = weight * self.reach * len(tested) * sums.unknown / tau
        guessed = np.bincount(cells.value, cells.chance * self.guesses, cells.values)  # v_j
        return replace(
            ledger,
            residual=ledger.residual.after(
                self.stakes.cancellation, self.design.sets, tested, seen, weight * sums.rounds
            ),
            sums=ledger.sums + weight * (sums.rounds * guessed + sums.gains),
            weight=ledger.weight + weight * sums.rounds,
            charged=ledger.charged + variance + unknown + tail,
            tail=ledger.tail + tail,
            by_value=ledger.by_value + sums.costs,
        )
