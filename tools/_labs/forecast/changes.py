"""Tries changes to a job or its lab, one at a time, to find the one that would help most."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from enum import Enum, auto
from typing import NamedTuple

from ....controller import InputError
from ....controller._certificates.goal import CANCELLING_PROTOCOLS
from .flips import scaled
from .prospect import Prospect
from .variants import has_spare_photons, with_single_photons, with_source_declared


class Change(Enum):
    """What could be changed."""

    CERTIFICATE = auto()  # to `adaptive`, under protocol `vbpec`
    MAX_ROUNDS = auto()  # left out
    MAX_REDO = auto()
    MEASURE = auto()
    LAYOUT = auto()  # to `minimal`
    FLIPS = auto()
    EPSILON = auto()
    DECLARE = auto()  # the source that the lab has, in [source]
    SOURCE = auto()  # to true single photons


# How many times cheaper a change must make the run, to rank with one that costs its user nothing. A larger ε always
# saves a factor of 4, by giving less. Nobody has a perfect source, so that is named only when nothing else will do.
_PRICES = {Change.FLIPS: 4.0, Change.EPSILON: 4.0, Change.SOURCE: 1e9}
_MOST_REDO = 10**9  # that a Lab takes
_FEWER_FLIPS = (2, 4, 10, 100)  # the factors that are tried, until one is enough


class Remedy(NamedTuple):
    """A change, and the run that it would give."""

    change: Change
    prospect: Prospect
    factor: int = 1  # by which the flips are fewer


class _Merit(NamedTuple):
    """How good a run that finishes is. An earlier field outranks the later ones."""

    is_secure: bool
    is_blind: bool
    thrift: float  # 1 over the qubits that it takes


def best_remedy(now: Prospect, smaller: Prospect | None, other: Prospect | None) -> Remedy | None:
    """The change that does most to make the run finish, then to keep its promises, then to lower its cost.

    `smaller` is the run under layout `minimal`, and `other` that of the other kind of client, if there are such.
    """
    if not now.job.pattern.weight:
        return None
    remedies = [*_remedies(now), *([Remedy(Change.LAYOUT, smaller)] if smaller else [])]
    remedies += [Remedy(Change.MEASURE, other)] if other and other.conditions.measuring else []
    as_it_is = _merit(now, now.rounds) if now.is_likely else None
    ranked = []
    for remedy in remedies:
        if (rounds := _rounds(remedy.prospect)) is None:
            continue
        merit = _merit(remedy.prospect, rounds)
        if as_it_is is None or merit > as_it_is:
            is_blind = merit.is_blind and remedy.change is not Change.SOURCE  # no real source is as good as that one
            price = _PRICES.get(remedy.change, 1.0) * remedy.factor**2
            ranked.append((_Merit(merit.is_secure, is_blind, merit.thrift / price), remedy))
    return max(ranked, key=lambda pair: pair[0])[1] if ranked else None


def _rounds(run: Prospect) -> int | None:
    """None unless the run finishes, as far as a quick look can tell."""
    return run.quick_rounds(count=2)


def _merit(run: Prospect, rounds: int) -> _Merit:
    broken, qubits = run.broken_after(rounds), rounds * run.conditions.tries_a_round * run.job.pattern.vertices
    return _Merit(run.planned.verified and not broken.security, not broken.blindness, thrift=1 / max(qubits, 1))


def _remedies(now: Prospect) -> Iterator[Remedy]:
    job, conditions = now.job, now.conditions
    is_capped = bool(job.guarantee.max_rounds) and not now.is_likely
    learns = not now.has_fixed_rounds and job.guarantee.protocol in CANCELLING_PROTOCOLS
    trials: list[tuple[bool, Change, Callable[[], Prospect | None]]] = [
        (not learns, Change.CERTIFICATE, lambda: now.with_guarantee(protocol="vbpec", certificate="adaptive")),
        (is_capped, Change.MAX_ROUNDS, lambda: now.with_guarantee(max_rounds=None)),
        (conditions.is_too_lossy, Change.MAX_REDO, lambda: _with_patience(now)),
        (True, Change.EPSILON, lambda: now.with_guarantee(epsilon=now.reachable_radius or 2 * job.guarantee.epsilon)),
        (has_spare_photons(now), Change.DECLARE, lambda: with_source_declared(now)),
        (has_spare_photons(now), Change.SOURCE, lambda: with_single_photons(now)),
    ]
    for applies, change, trial in trials:
        with suppress(InputError):
            if applies and (prospect := trial()):
                yield Remedy(change, prospect)
    for factor in _FEWER_FLIPS if now.flip_share else ():
        with suppress(InputError):
            quieter = replace(conditions, flips=conditions.flips.times(1 / factor))
            if _rounds(prospect := Prospect(replace(job, noise=scaled(job.noise, 1 / factor)), quieter)):
                yield Remedy(Change.FLIPS, prospect, factor)
                break


def _with_patience(now: Prospect) -> Prospect:
    enough = 10 ** math.ceil(math.log10(2 * now.conditions.tries_a_round))
    return Prospect(now.job, replace(now.conditions, max_redo=min(enough, _MOST_REDO)))
