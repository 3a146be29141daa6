"""Which flip sets to test, how often, and with what weight: the choice that should finish in the fewest rounds."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ....cext._wht import wht
from ..fewest_rounds import Array
from ..flip_space import span_of
from .bound import charges, double_click_charge
from .candidates import Candidates
from .residual import Indices

MAX_EXACT_RANK = 8  # the kernel draws among up to 2^8 outcomes in constant time

# The share of the traps' statistical error that is still unpaid at the end: on a small span, and under the bound.
_UNPAID_EXACT, _UNPAID_BOUNDED = 0.2, 0.45
_CHANGE_MUST_SAVE = 0.15  # of the rounds: a set that is no longer tested leaves its debt behind
# Going on to a smaller ε later costs in proportion to the weight T so far, so of two near choices take the lighter.
_THRIFT = 0.4
_TEST_ODDS = np.array([0.55, 0.75, 1, 1.35, 1.8, 2.6])[:, np.newaxis]
_WEIGHTS = np.array([1.1, 0.95, 0.8, 0.67, 0.55, 0.44, 0.34, 0.25, 0.16, 0.08])


@dataclass(frozen=True)
class Task:
    """What is asked of the rounds to come, for a value between −1 and 1."""

    epsilon: float
    owed: float  # the radius's numerator less ε·T. The run ends once this is paid off
    settings: int = 1  # G·2^k: one computation round in so many gives a result for a value
    tagged: float = 0.0  # the pulses of several photons to expect for each counted round
    cancels: bool = True
    double_click_odds: float = 0.0  # q; 0 where double clicks are not charged for
    doubled: float = 0.0  # the share of tests to expect with a double click

    @property
    def suspect(self) -> float:
        """The rounds to be paid for as though the server knew their secrets, for each counted round."""
        return self.tagged + (self.doubled / self.double_click_odds if self.double_click_odds else 0.0)


class Choice(NamedTuple):
    tested: Indices
    exact: bool
    tau: float
    weight: float
    gamma: float
    gain: float  # what a round should pay off
    scatter: float  # the statistical error that n rounds add to the residual is this times √n
    rounds: float  # to pay off all that is owed


class Options:
    """Lists of flip sets worth testing, the likeliest sets first, with what each list would leave uncancelled."""

    def __init__(
        self, candidates: Candidates, rates: Array, noisy: float, cancels: bool, in_use: Indices | None, exact: bool
    ) -> None:
        order = np.concatenate([[0], 1 + (-rates[1:]).argsort(kind="stable")])
        self.lists = [order[:size] for size in (_sizes_worth_trying(rates[order]) if cancels else [1])]
        self.lists += [] if in_use is None else [in_use]
        self.noisy, self._cancels = noisy, cancels
        self.sizes = np.array([len(tested) for tested in self.lists], np.float64)
        covered = np.array([rates[tested].sum() for tested in self.lists])
        self.tails = np.maximum(0, 1 - covered) * (1 if cancels else 2)
        self.clarity = 2 * rates[0] - covered if cancels else np.ones_like(covered)  # 1/γ
        # On a large graph a list may outgrow its span, and an exact residual could then no longer be repaid. So
        # there it is kept for noise too heavy for the geometric inverse.
        heavy = self.clarity < 0.5
        self._exact = exactly = exact & (
            (candidates.vertices <= MAX_EXACT_RANK) | heavy & (self.sizes <= MAX_EXACT_RANK + 1)
        )
        for index in (exactly & heavy).nonzero()[0]:
            self.clarity[index] = _exact_clarity(candidates, self.lists[index], rates)
        self._unpaid = np.where(exactly, _UNPAID_EXACT, _UNPAID_BOUNDED)
        self._handicap = np.ones(len(covered))
        self._handicap[-1] -= _CHANGE_MUST_SAVE * (in_use is not None)

    def floors(self, doubt: float, tagged: float, measured: Array | None = None) -> tuple[Array, Array]:
        """Each list's γ, and the radius that no number of rounds gets under, if every rate is `doubt` worse.

        Given the rates as `measured`, a list is also credited with flips too faint to have been proved.
        """
        spread, tails = doubt * np.sqrt(self.sizes), self.tails
        if measured is not None and self._cancels:
            tails = np.minimum(tails, [1 - measured[tested].sum() for tested in self.lists])
        gammas = 1 / np.minimum(np.maximum(self.clarity - spread, 1e-9), 1)
        source = tagged * np.maximum(2, 1 + 2 * np.sqrt(self.sizes - 1))
        return gammas, gammas * (np.maximum(0, tails + spread) + source)

    def best(self, task: Task, doubt: float) -> Choice | None:
        gammas, floors = self.floors(doubt, task.suspect)
        usable = ((floors < task.epsilon) & (gammas < 1e8)).nonzero()[0]
        if not len(usable):
            return None
        tails = np.maximum(0, self.tails + doubt * np.sqrt(self.sizes))
        gamma, floor, size, tail, unpaid, handicap = (
            values[usable, np.newaxis, np.newaxis]
            for values in (gammas, floors, self.sizes, tails, self._unpaid, self._handicap)
        )
        noisy, room = min(1.0, self.noisy + max(doubt, 0)), np.minimum(task.epsilon - floor, 1)
        # Even a quiet server needs tests, as the proof allows only so much weight for a given share of them.
        odds = np.sqrt(4 * size * (noisy + room / 8) / task.settings) * _TEST_ODDS
        tau = np.minimum(np.maximum(np.rint(1024 * odds / (1 + odds)), 1), 1023) / 1024
        variance = gamma**2 * (task.settings / (1 - tau) + 4 * size * (noisy + room / 4) / tau)
        weight = room / variance * _WEIGHTS
        a, s, each_tagged = charges(weight, tau, gamma, size, task.settings)
        margin = s * (tau * noisy / (4 if task.cancels else 2))
        gain = weight * (min(task.epsilon, 1e3) - gamma * tail) - a - margin - task.tagged * each_tagged
        gain -= task.doubled * tau * double_click_charge(each_tagged, tau, task.double_click_odds)
        scatter = weight * (0.8 * gamma * size * np.sqrt(2 * noisy / tau))
        with np.errstate(invalid="ignore", divide="ignore"):
            left = unpaid * scatter
            rounds = np.where(gain > 0, ((left + np.sqrt(left**2 + 4 * gain * task.owed)) / (2 * gain)) ** 2, math.inf)
        at = np.unravel_index((rounds * handicap * (weight * rounds) ** _THRIFT).argmin(), rounds.shape)
        if rounds[at] == math.inf:
            return None
        figures = tau[at[0], at[1], 0], weight[at], gamma[at[0], 0, 0], gain[at], scatter[at], rounds[at]
        chosen = usable[at[0]]
        return Choice(np.sort(self.lists[chosen]), bool(self._exact[chosen]), *map(float, figures))


def _sizes_worth_trying(falling: Array) -> list[int]:
    """A few sizes up to all that seem to occur, each size after which the rates drop most, and every candidate."""
    seen = 1 + int(np.count_nonzero(falling[1:]))
    ratios = falling[2:seen] / falling[1 : seen - 1]
    drops = ratios.argsort(kind="stable")[:4] + 2
    return sorted({*(round(seen ** (step / 6)) for step in range(7)), *drops.tolist(), len(falling)})


def _exact_clarity(candidates: Candidates, tested: Indices, rates: Array) -> float:
    space = span_of([candidates.sets[index] for index in tested.tolist()], MAX_EXACT_RANK)
    if space is None:
        return 0.0
    spread = np.zeros(1 << len(space.basis))
    spread[list(space.points)] = rates[tested]
    spectrum = wht(spread)
    return float(len(spread) / np.abs(wht(1 / spectrum)).sum()) if np.abs(spectrum).min() > 1e-9 else 0.0
