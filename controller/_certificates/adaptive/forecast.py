"""Which flip sets to test, how often, and with what weight: the choice that should finish in the fewest rounds."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ....cext._wht import wht
from ..fewest_rounds import Array
from ..flip_space import span_of
from .bound import charges, double_click_charge, exposure_cost
from .candidates import Candidates
from .residual import Indices

MAX_EXACT_RANK = 8  # the kernel draws among up to 2^8 outcomes in constant time

# The share of the traps' statistical error that is still unpaid at the end: on a small span, and under the bound.
_UNPAID_EXACT, _UNPAID_BOUNDED = 0.2, 0.45
MEAN_ERROR = 0.8  # the mean size of a normal error, in standard errors: √(2/π)
_CHANGE_MUST_SAVE = 0.15  # of the rounds: a set that is no longer tested leaves its debt behind
# Going on to a smaller ε later costs in proportion to the weight T so far. So choices are ranked by their rounds
# times this power of T, which of two near ones takes the lighter. A one-off run never goes on. Its lower power
# saves most of the rounds that hurrying costs it.
_THRIFT, _ONE_OFF_THRIFT = 0.4, 0.1
# The odds of a test and the weight λ that are tried, as multiples of what a first-order formula finds best. The
# charges of higher order favour a lighter λ.
_TEST_ODDS = np.array([0.55, 0.75, 1, 1.35, 1.8, 2.6])[:, np.newaxis]
_WEIGHTS = np.array([1.1, 0.95, 0.8, 0.67, 0.55, 0.44, 0.34, 0.25, 0.16, 0.08])
# The proof allows only so much weight for a given share of tests, even with no flips. Those formulas allow for that
# by adding these shares of the room under ε to the share of rounds with flips.
_QUIET_IN_ODDS, _QUIET_IN_VARIANCE = 1 / 8, 1 / 4
_COIN_STEPS = 1024  # τ is a whole number of such parts, so that the kernel's coin is exact and cheap
_HEAVY_NOISE = 0.5  # 1/γ below which the geometric inverse wastes too much
_SINGULAR = 1e-9  # 1/γ at which noise counts as having no inverse ...
USELESS_GAMMA = 1e8  # ... so that such noise gets a γ above this
_SPACED_SIZES, _DROP_SIZES = 6, 4  # how many lists of each sort are tried; more would slow each epoch for little gain


@dataclass(frozen=True)
class Target:
    """What is asked of the rounds to come, for a value between −1 and 1."""

    epsilon: float
    excess: float  # the radius's numerator less ε·T. The radius is at most ε once this reaches 0
    dilution: int = 1  # G·2^r: one computation round in so many gives a result for a value
    tagged: float = 0.0  # the pulses of several photons to expect for each counted round
    cancels: bool = True
    double_click_odds: float = 0.0  # q; 0 where double clicks are not charged for
    doubled: float = 0.0  # the share of tests to expect with a double click
    bias: float = 0.0  # what errors that depend on the basis add to the radius, for each unit of γ
    is_one_off: bool = False  # whether the run is simulated and can never be resumed

    @property
    def exposed(self) -> float:
        """The rounds to be paid for as though the server knew their secrets, for each counted round."""
        return self.tagged + (self.doubled / self.double_click_odds if self.double_click_odds else 0.0)


class Choice(NamedTuple):
    """Settings for the rounds to come, and what to expect of them."""

    tested: Indices  # Λ
    exact: bool  # whether the residual can be kept exactly
    tau: float  # the share of tests
    weight: float  # λ
    gamma: float
    gain: float  # by how much a round should lower the excess
    scatter: float  # the statistical error that n rounds add to the residual is this times √n
    rounds: float  # until the excess is 0


class Options:
    """Lists of flip sets worth testing, the likeliest sets first, with what each list would leave uncancelled.

    Args:
        candidates: The flip sets that the run counts failed traps for.
        rates: How often each of them is flipped.
        noisy: The share of rounds with any flips.
        cancels: Whether the protocol cancels flips at all.
        in_use: The list that is being tested now, which is kept unless another is clearly better.
        may_be_exact: Whether the residual has been kept exactly so far.
    """

    def __init__(
        self,
        candidates: Candidates,
        rates: Array,
        *,
        noisy: float,
        cancels: bool,
        in_use: Indices | None,
        may_be_exact: bool,
    ) -> None:
        self.lists = self._lists_worth_trying(rates) if cancels else [np.zeros(1, np.intp)]
        self.lists += [] if in_use is None else [in_use]
        self.noisy, self._cancels = noisy, cancels
        self.sizes = np.array([len(tested) for tested in self.lists], np.float64)
        covered = np.array([rates[tested].sum() for tested in self.lists])
        self.tails = np.maximum(0, 1 - covered) * (1 if cancels else 2)
        self.inverse_gammas = 2 * rates[0] - covered if cancels else np.ones_like(covered)
        # On a large graph a list may outgrow its span, and an exact residual could then no longer be repaid. So
        # there it is kept for noise too heavy for the geometric inverse.
        heavy = self.inverse_gammas < _HEAVY_NOISE
        self._exact = may_be_exact & (
            (candidates.vertices <= MAX_EXACT_RANK) | heavy & (self.sizes <= MAX_EXACT_RANK + 1)
        )
        for index in (self._exact & heavy).nonzero()[0]:
            self.inverse_gammas[index] = exact_inverse_gamma(candidates, self.lists[index], rates)
        self._unpaid = np.where(self._exact, _UNPAID_EXACT, _UNPAID_BOUNDED)
        self._preference = np.ones(len(covered))
        self._preference[-1] -= _CHANGE_MUST_SAVE * (in_use is not None)

    def _lists_worth_trying(self, rates: Array) -> list[Indices]:
        order = np.concatenate([[0], 1 + (-rates[1:]).argsort(kind="stable")])
        return [order[:size] for size in _sizes_worth_trying(rates[order])]

    def floors(self, doubt: float, target: Target, measured: Array | None = None) -> tuple[Array, Array]:
        """Each list's γ, and the radius that no number of rounds gets under, if every rate is `doubt` worse.

        Given the rates as `measured`, a list is also credited with flips too faint to have been proved.
        """
        spread, tails = doubt * np.sqrt(self.sizes), self.tails
        if measured is not None and self._cancels:
            tails = np.minimum(tails, [1 - measured[tested].sum() for tested in self.lists])
        gammas = 1 / np.minimum(np.maximum(self.inverse_gammas - spread, _SINGULAR), 1)
        return gammas, gammas * (
            np.maximum(0, tails + spread) + target.exposed * exposure_cost(self.sizes) + target.bias
        )

    def best(self, target: Target, doubt: float) -> Choice | None:
        """The settings that finish the target soonest if every rate is `doubt` worse; None if none would finish."""
        gammas, floors = self.floors(doubt, target)
        usable = ((floors < target.epsilon) & (gammas < USELESS_GAMMA)).nonzero()[0]
        if not len(usable):
            return None
        tails = np.maximum(0, self.tails + doubt * np.sqrt(self.sizes))
        # The arrays below have an axis for the list, one for the share of tests, and one for the weight.
        gamma, floor, size, tail = np.array([gammas, floors, self.sizes, tails])[:, usable, np.newaxis, np.newaxis]
        noisy, room = min(1.0, self.noisy + max(doubt, 0)), np.minimum(target.epsilon - floor, 1)
        odds = np.sqrt(4 * size * (noisy + _QUIET_IN_ODDS * room) / target.dilution) * _TEST_ODDS
        tau = share_of_tests(odds)
        variance = gamma**2 * (target.dilution / (1 - tau) + 4 * size * (noisy + _QUIET_IN_VARIANCE * room) / tau)
        weight = room / variance * _WEIGHTS
        a, s, each_tagged = charges(weight, tau, gamma, size, target.dilution)
        margin = s * (tau * noisy / (4 if target.cancels else 2))
        gain = weight * (target.epsilon - gamma * (tail + target.bias)) - a - margin - target.tagged * each_tagged
        if target.double_click_odds:
            gain -= target.doubled * tau * double_click_charge(each_tagged, tau, target.double_click_odds)
        scatter = weight * (MEAN_ERROR * gamma * size * np.sqrt(2 * noisy / tau))
        return self._soonest(target, usable, tau, weight, gamma, gain, scatter)

    def _soonest(
        self, target: Target, usable: Indices, tau: Array, weight: Array, gamma: Array, gain: Array, scatter: Array
    ) -> Choice | None:
        """The best of the choices whose figures these are, by usable list, share of tests and weight."""
        unpaid, preference = (values[usable, np.newaxis, np.newaxis] for values in (self._unpaid, self._preference))
        with np.errstate(invalid="ignore", divide="ignore"):
            left = unpaid * scatter  # n rounds finish once gain·n = excess + left·√n
            rounds = np.where(
                gain > 0, ((left + np.sqrt(left**2 + 4 * gain * target.excess)) / (2 * gain)) ** 2, math.inf
            )
        thrift = _ONE_OFF_THRIFT if target.is_one_off else _THRIFT
        at = np.unravel_index((rounds * preference * (weight * rounds) ** thrift).argmin(), rounds.shape)
        if rounds[at] == math.inf:
            return None
        figures = tau[at[0], at[1], 0], weight[at], gamma[at[0], 0, 0], gain[at], scatter[at], rounds[at]
        chosen = usable[at[0]]
        return Choice(np.sort(self.lists[chosen]), bool(self._exact[chosen]), *map(float, figures))


def share_of_tests(odds: Array) -> Array:
    """The τ nearest to these odds of a test that the kernel's coin takes."""
    steps: Array = np.minimum(np.maximum(np.rint(_COIN_STEPS * odds / (1 + odds)), 1), _COIN_STEPS - 1)
    return steps / _COIN_STEPS


def _sizes_worth_trying(falling: Array) -> list[int]:
    """A few sizes up to all that seem to occur, each size after which the rates drop most, and every candidate."""
    seen = 1 + int(np.count_nonzero(falling[1:]))
    ratios = falling[2:seen] / falling[1 : seen - 1]
    drops = ratios.argsort(kind="stable")[:_DROP_SIZES] + 2
    spaced = (round(seen ** (step / _SPACED_SIZES)) for step in range(_SPACED_SIZES + 1))
    return sorted({*spaced, *drops.tolist(), len(falling)})


def exact_inverse_gamma(candidates: Candidates, tested: Indices, rates: Array) -> float:
    """1/γ for the exact inverse of the tested sets' rates; 0 if they have none that the kernel can draw from."""
    space = span_of([candidates.sets[index] for index in tested.tolist()], MAX_EXACT_RANK)
    if space is None:
        return 0.0
    spread = np.zeros(1 << len(space.basis))
    spread[list(space.points)] = rates[tested]
    spectrum = wht(spread)
    return float(len(spread) / np.abs(wht(1 / spectrum)).sum()) if np.abs(spectrum).min() > _SINGULAR else 0.0
