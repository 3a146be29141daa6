"""Rehearses a run: its real certificate is given counts that are drawn from their statistics, with no qubit sent.

An epoch then costs the same at any length, so a run of 10¹² rounds takes a fraction of a second.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import count
from typing import NamedTuple

import numpy as np

from ...controller import Plan
from ...controller._certificates.adaptive.shots.certificate import ManyShots
from ...controller._certificates.fewest_rounds import Array
from ...controller._certificates.plan import begin
from ...controller._certificates.verdict import Ending
from ...controller._rounds.epoch import Epoch
from ...controller._rounds.tally import Tally
from .conditions import Conditions
from .flips import set_rates
from .shot_rehearsal import rehearse_epoch


class Outcome(NamedTuple):
    """How one run ends. Radii are in the user's units."""

    ending: Ending
    rounds: int
    test_share: float
    gamma: float
    radius: float | None = None  # that it certifies, if that is not ε
    reachable_radius: float | None = None  # that it names on giving up
    epochs: tuple[int, ...] = ()  # the rounds of each, if it was rehearsed

    @property
    def accepted(self) -> bool:
        """Whether it reached ε."""
        return self.ending is Ending.ACCEPTED


def rehearsals(planned: Plan, conditions: Conditions) -> Iterator[Outcome]:
    """One rehearsal after another, the same ones at every call."""
    vertices, rates = planned.job.pattern.vertices, None
    for seed in count():
        certificate, random, epochs = begin(planned), np.random.default_rng(seed), []
        while epoch := certificate.next_epoch():
            epochs.append(epoch.rounds)
            rates = rates or set_rates(conditions.flips, vertices, tuple(dict.fromkeys(((), *epoch.watched))))
            if isinstance(certificate, ManyShots):
                rehearse_epoch(certificate, epoch.rounds, rates, conditions, random)
                continue
            tally = _draw(epoch, rates.over(certificate.counted, epoch.rounds), random)
            doubled = int(random.binomial(tally.tests, conditions.double_clicks))
            pulses = round(epoch.rounds * vertices * conditions.tries_a_round)
            certificate.take(replace(tally, pulses=pulses, double_clicks=doubled, doubled_tests=doubled))
        verdict, (total, gamma, *_) = certificate.verdict(), certificate.evidence()
        test_share = total.tests / max(1, total.rounds)
        yield Outcome(verdict.ending, total.rounds, test_share, gamma, verdict.radius, verdict.reachable, tuple(epochs))


def _draw(epoch: Epoch, rates: Array, random: np.random.Generator) -> Tally:
    """An epoch's counts. `rates` are those of no flip, and then of each other watched set."""
    tests = epoch.test_quota or int(random.binomial(epoch.rounds, epoch.test_probability))
    # Flips fail half of the traps. Those traps overlap oddly with the set that flipped, and with any other by chance.
    shares = np.append(rates[1:], max(0.0, 1 - rates.sum())) / 2
    if epoch.colours.choices:  # a trap then covers one colour of the vertices, and fails for any flip there
        shares = np.array([1 - rates[0] ** (1 / len(epoch.colours.choices[0].sets))])
    *_, passed = counts = random.multinomial(tests, np.append(shares, 0))
    failed, caught = tests - int(passed), counts[: len(rates) - 1]
    odd = caught + random.binomial(failed - caught, 0.5)
    if epoch.count_passed:  # it counts the failed traps that overlap evenly, and the passed ones that overlap oddly
        missed = random.binomial(passed, rates[1:] / (1 + rates[0]))
        odd = failed - odd + random.binomial(passed - missed, 0.5)
    listed = odd.tolist()
    if () in epoch.watched:
        listed.insert(epoch.watched.index(()), failed * epoch.count_passed)
    return Tally(epoch.rounds, tests, failed, odd=tuple(listed))
