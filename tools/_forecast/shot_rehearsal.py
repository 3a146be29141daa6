"""An epoch of many shots a round, for a rehearsal: each round's means are drawn from their statistics."""

from __future__ import annotations

import math
from typing import Any, TypeVar

import numpy as np

from ...controller._certificates.adaptive.shots.certificate import ManyShots
from ...controller._certificates.adaptive.shots.estimate import Seen
from ...controller._certificates.adaptive.shots.totals import ShotEpoch
from ...controller._certificates.adaptive.shots_bound import Bet, ShotSums
from ...controller._certificates.fewest_rounds import Array
from ...controller._rounds.shot_means import ShotMeans
from ...controller._rounds.tally import Tally
from .conditions import Conditions
from .flips import SetRates

Sums = TypeVar("Sums", Seen, ShotSums)

_VALUE = 0.5  # taken for every cell's ideal result. The true ones are not known, and matter little
_MOST_ROUNDS, _MOST_ENTRIES = 2048, 1 << 17  # that are drawn. A longer epoch's sums are scaled up from these


def rehearse_epoch(
    run: ManyShots, rounds: int, rates: SetRates, conditions: Conditions, random: np.random.Generator
) -> None:
    """Gives the certificate its next so many rounds."""
    bet, shots = run.epoch.bet, run.goal.shots
    widest = max(int(np.diff(bet.design.cells.first).max()), len(bet.design.sets) // 16)
    drawn = min(rounds, _MOST_ROUNDS, max(64, _MOST_ENTRIES // widest))
    honest, struck, share = rates.parts(run.counted, rounds)
    means = _draw(bet, drawn, shots, np.array([honest, struck]), share, conditions.double_clicks, random)
    epoch = _scaled(run.epoch.added(means), rounds / drawn, honest + share * (struck - honest))
    doubled = round(means.double_clicks * rounds / drawn)
    run.take_epoch(epoch, Tally(rounds, shots=rounds * shots, double_clicks=doubled))
    run.take(Tally(pulses=rounds * shots * bet.design.vertices))


def _draw(
    bet: Bet, rounds: int, shots: int, rates: Array, share: float, doubled: float, random: np.random.Generator
) -> ShotMeans:
    """`rates` has a row for an honest round, and one for the `share` of rounds that a cheat spoils whole."""
    design, cells = bet.design, bet.design.cells
    tests, is_struck = int(random.binomial(rounds, bet.stakes.tau)), (random.random(rounds) < share).astype(np.intp)
    traps, occur = random.random((tests, design.vertices)) < 1 / 2, np.flatnonzero(rates.any(0))
    passing = np.take_along_axis(design.characters(traps, occur) @ rates[:, occur].T, is_struck[:tests, None], 1)[:, 0]
    unknown = random.binomial(shots, doubled, rounds) / shots
    failed = random.binomial(shots, np.clip((1 - passing) / 2, 0, 1)) / shots
    chances = cells.chance[cells.first[:-1]]
    ways = random.choice(len(chances), rounds - tests, p=chances / chances.sum())
    owner = np.repeat(np.arange(tests, rounds), np.diff(cells.first)[ways])
    cell = np.concatenate([np.zeros(0, np.intp), *(np.arange(*cells.first[way : way + 2]) for way in ways)])
    kept = random.binomial(shots, 1 / design.one_kept_in, len(cell))
    value = _VALUE / bet.stakes.cancellation.gamma * (1 - 2 * is_struck[owner])
    mean = (2 * random.binomial(kept, np.clip((1 + value) / 2, 0, 1)) - kept) / shots * (1 - unknown[owner])
    failed += unknown[:tests] * (1 / 2 - failed)
    counts = rounds * shots, round(shots * unknown.sum())
    return ShotMeans(traps, failed, unknown[:tests], rounds - tests, cell, mean, unknown[owner], *counts)


def _scaled(epoch: ShotEpoch, factor: float, rates: Array) -> ShotEpoch:
    """The sums of so many times as many rounds. The errors of the measured rates grow only as its square root."""
    bet, seen, sums = epoch
    if factor == 1:
        return epoch
    gaps = -rates
    gaps[bet.stakes.tested] += bet.rates
    expected = seen.tests * gaps / 2
    characters = factor * expected + math.sqrt(factor) * (seen.characters - expected)
    seen = _times(seen, factor)._replace(tests=round(factor * seen.tests), characters=characters)
    if sums:
        sums = _times(sums, factor)._replace(
            rounds=round(factor * sums.rounds), characters=characters[bet.stakes.tested]
        )
    return ShotEpoch(bet, seen, sums)


def _times(sums: Sums, factor: float) -> Sums:
    parts: list[Any] = [factor * part for part in sums]
    return type(sums)(*parts)
