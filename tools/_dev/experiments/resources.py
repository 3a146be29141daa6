"""The paper's ideal resources, and each protocol's estimates beside those of its own."""

from __future__ import annotations

from itertools import product

import numpy as np
from numpy.typing import NDArray
from scipy.stats import ks_2samp

from ....controller._pattern.pattern import Pattern
from ....link import NoiseModel
from ..._forecast.conditions import likely_plan
from ..._labs.ideal import Values, dense_inverse, flip_distribution, ideal_value
from .common import flipping, pair_job, repeat

CASES = (
    ("uboe", "paper", "BDOE"),
    ("ubpec", "paper", "BDPEC"),
    ("vboe", "paper", "SDPEC"),
    ("vbpec", "paper", "SDPEC"),
    ("vbpec", "tight", "SDPEC"),
)
_IDEAL_RUNS = 100_000

Rounds = int | NDArray[np.int64]  # of computation: in every run, or in each


def bdoe(pattern: Pattern, rounds: int, runs: int, random: np.random.Generator) -> Values:
    """Blind delegated observable estimation: the mean of noiseless shots, for each of `runs`."""
    return np.asarray(2 * random.binomial(rounds, (1 + ideal_value(pattern)) / 2, runs) / rounds - 1)


def bdpec(pattern: Pattern, model: NoiseModel, rounds: Rounds, runs: int, random: np.random.Generator) -> Values:
    """Blind delegated error cancellation: noisy shots, under signed flips drawn from the model's inverse."""
    count = pattern.vertices
    inverse, noise = dense_inverse(model, count), flip_distribution(model, count)
    values = [ideal_value(pattern, [v for v in range(count) if place >> v & 1]) for place in range(1 << count)]
    gamma = np.abs(inverse).sum()
    pairs = product(range(1 << count), repeat=2)
    signed_mean = sum(inverse[z] / gamma * noise[e] * values[z ^ e] for z, e in pairs)
    return np.asarray(gamma * (2 * random.binomial(rounds, (1 + signed_mean) / 2, runs) / rounds - 1))


def sdpec(
    pattern: Pattern, model: NoiseModel, rounds: Rounds, epsilon: float, runs: int, random: np.random.Generator
) -> Values:
    """Secure delegated error cancellation: as above, but NaN, for an abort, in place of a wrong value."""
    estimates = bdpec(pattern, model, rounds, runs, random)
    return np.where(np.abs(estimates - ideal_value(pattern)) < epsilon, estimates, np.nan)


def real_and_ideal(protocol: str, certificate: str, runs: int) -> tuple[Values, Values]:
    """Accepted estimates against an honest server."""
    job = pair_job(
        flipping(1, 0.1) if "pec" in protocol else None, protocol=protocol, certificate=certificate, epsilon=0.3
    )
    planned, random = likely_plan(job), np.random.default_rng(1)
    assert planned.rounds
    real = np.array([result.estimate for result in repeat(job, runs) if result.accepted])
    usual = planned.rounds * (1 - planned.test_share)
    if protocol == "uboe":
        return real, bdoe(job.pattern, planned.rounds, _IDEAL_RUNS, random)
    if protocol == "ubpec":
        return real, np.clip(bdpec(job.pattern, job.noise, planned.rounds, _IDEAL_RUNS, random), -1, 1)
    # `tight` tosses a coin for each round, and divides by the computation rounds that it expects.
    rounds = (
        round(usual) if certificate == "paper" else random.binomial(planned.rounds, 1 - planned.test_share, _IDEAL_RUNS)
    )
    ideal = sdpec(job.pattern, job.noise, rounds, job.guarantee.epsilon, _IDEAL_RUNS, random) * rounds / usual
    return real, np.clip(ideal[~np.isnan(ideal)], -1, 1)


def agreement(real: Values, ideal: Values) -> float:
    """The p-value of a Kolmogorov-Smirnov test. Rounding makes equal estimates tie."""
    return float(ks_2samp(real.round(9), ideal.round(9)).pvalue)
