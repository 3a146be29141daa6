"""What one epoch adds to the sums, by adaptive-proof.md and shots-proof.md, and in their symbols."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .computation import Computation
from .pieces import Bits, DisagreementError, Reals, Table, parity
from .rounds import Decoded


class EpochSums(NamedTuple):
    """An epoch's part in the estimates and the radii, each times T."""

    estimates: Reals  # by value
    rates: Reals  # λn·p̃, on Λ
    statistics: float  # for the variance, and for the tests' double clicks
    by_value: Reals | float = 0.0  # what each value is charged of its own
    each_pulse: float = 0.0  # h, the charge for a pulse that is sure to hold several photons


def characters(traps: Bits, sets: list[list[int]]) -> Reals:
    """χ_P(S), by flip set P and trap S."""
    return 1.0 - 2.0 * np.array([parity(traps, members) for members in sets])


def _omega(x: Reals) -> Reals:
    """ω(x) = −ln(1 − x) − x. For a tiny x its series keeps more digits."""
    return np.where(x < 1e-4, x**2 / 2 + x**3 / 3 + x**4 / 4, -np.log1p(-x) - x)


class SingleShots:
    """An epoch whose rounds have one shot. One computation in `kept_one_in`, which is 2^r, is kept."""

    def __init__(self, about: Table, job: Computation, kept_one_in: int) -> None:
        self.about, self._job, settings = about, job, about["settings"]
        self.weight, self._tau = settings["weight"], settings["test_probability"]  # λ and τ
        self.gamma, self.tested = settings.get("gamma", 1.0), settings.get("tested", [[]])  # γ and Λ
        self._dilution = job.settings * kept_one_in  # G·2^r
        self.predicted = np.array([1 - sum(settings.get("predicted", ())), *settings.get("predicted", ())])  # p₀
        self.rounds, self._failed, self._doubled_tests = 0, 0, 0
        self._gains, self._characters = np.zeros(len(job.weights)), np.zeros(len(self.tested))

    def _require(self, is_covered: bool) -> None:
        is_listed = self.tested[0] == [] and len(set(map(frozenset, self.tested))) == len(self.tested)
        if not (is_covered and is_listed and self.weight > 0 and 0 < self._tau < 1):
            raise DisagreementError(f"the proof does not cover the settings of epoch {self.about['epoch']}")

    def add(self, rounds: Decoded) -> tuple[Bits, Reals]:
        """Adds some rounds. It returns the traps that failed, and for each the share of its shots that did, d."""
        traps = rounds.trap[:, rounds.failed[0]]
        self.rounds += len(rounds.test)
        self._failed += traps.shape[1]
        self._doubled_tests += int((rounds.doubled & rounds.test).sum())
        self._characters += characters(traps, self.tested).sum(1)
        for score in rounds.scores:
            self._gains[score.value] += (score.sign * score.result).sum()
        return traps, np.ones(traps.shape[1])

    def sums(self) -> EpochSums:
        """For an epoch that has a weight."""
        lam, tau, gamma, K, G, n = self.weight, self._tau, self.gamma, len(self.tested), self._dilution, self.rounds
        self._require(0 < tau < 1)
        x = lam * gamma * max(G / (1 - tau), 4 * K / tau)
        phi = 1 / (2 * (1 - x / 3))
        a = phi * lam**2 * gamma**2 * G / (1 - tau)
        slope, constant = tau / 2 - 4 * phi * lam * gamma, 8 * phi * lam**2 * gamma**2 * K / tau
        discriminant = slope**2 - 2 * phi * tau * constant
        kappa = max(2, 1 + 2 * math.sqrt(K - 1))
        h = lam * gamma * kappa * math.expm1(x + lam * gamma) / (x + lam * gamma)
        q = self.about["double_click_odds"]
        self._require(x < 3 and slope > 0 and discriminant >= 0 and (not q or h < q * tau))
        s = 2 * constant / (slope + math.sqrt(discriminant))  # the smaller root
        nu = -math.log1p(-h / (q * tau)) if q else 0.0
        rates = -2 * lam * self._characters / tau - s * self._failed / (2 * gamma * K)
        rates[0] += lam * n
        estimates = lam * gamma * G / (1 - tau) * self._gains
        return EpochSums(estimates, rates, a * n + nu * self._doubled_tests, each_pulse=h)


class ManyShots(SingleShots):
    """An epoch whose rounds have many shots."""

    def __init__(self, about: Table, job: Computation, kept_one_in: int) -> None:
        super().__init__(about, job, kept_one_in)
        cells = [(way, value) for way, each in enumerate(job.ways) for value in each.reads]
        self._guesses = dict(zip(cells, about["settings"]["guesses"], strict=True))  # v_jt
        self._big_gamma = self.gamma * (1 if len(self.tested) == 2**job.vertices else 2)  # Γ
        self._scale = self._dilution * self.gamma / (1 - self._tau)  # A
        self._costs, self._unknown = np.zeros(len(job.weights)), 0.0
        self._squares = np.zeros((len(self.tested), len(self.tested)))  # H

    def add(self, rounds: Decoded) -> tuple[Bits, Reals]:
        """Adds some rounds. It returns their traps but for the empty ones, and each one's d."""
        lam, tau, A, shots = self.weight, self._tau, self._scale, rounds.came.sum(0)
        U = rounds.doubled.sum(0) / shots
        self.rounds += len(rounds.test)
        for score in rounds.scores:
            own = score.rounds
            mean = (score.sign * score.result * ~rounds.doubled[:, own]).sum(0) / shots[own]
            X = A * mean - self._job.settings * self._guesses[score.way, score.value] / (1 - tau)
            self._gains[score.value] += X.sum()
            self._costs[score.value] += (_omega(lam * (np.abs(X) + A * U[own])) + lam * A * U[own]).sum()
        tests = rounds.trap.any(0)
        traps, failed = rounds.trap[:, tests], ((rounds.failed & ~rounds.doubled).sum(0) / shots + U / 2)[tests]
        chi = characters(traps, self.tested)
        d = failed - self.predicted @ (chi < 0)
        d_plus = np.abs(d) + U[tests] / 2
        x = 2 * lam * self._big_gamma * len(self.tested) * d_plus / tau
        psi = np.where(x > 0, _omega(x) / x**2, 1 / 2)
        self._characters += chi @ d
        self._squares += (chi * psi * d_plus**2) @ chi.T
        self._unknown += float(U[tests].sum())
        return traps, d

    def sums(self) -> EpochSums:
        lam, tau, Gamma, K, n = self.weight, self._tau, self._big_gamma, len(self.tested), self.rounds
        steepest = max(self._scale + self._job.settings / (1 - tau), 2 * Gamma * K / tau)
        are_possible = min(self.predicted) >= -1e-12 and max(map(abs, self._guesses.values())) <= 1
        self._require(lam * steepest < 1 and are_possible)
        guessed = np.zeros(len(self._gains))  # v_j
        for (way, value), guess in self._guesses.items():
            guessed[value] += self._job.ways[way].chance * guess
        variance = (2 * lam * Gamma / tau) ** 2 * K * float(np.linalg.eigvalsh(self._squares).max())
        rates = lam * (n * self.predicted - 2 * self._characters / tau)
        return EpochSums(
            lam * (n * guessed + self._gains), rates, variance + lam * Gamma * K * self._unknown / tau, self._costs
        )
