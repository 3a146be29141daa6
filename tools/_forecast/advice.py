"""Finds the changes that would help a run. Each is forecast like the run itself, and is dropped unless it does help."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from ...controller import Job
from ...controller._job.layouts import GRAPH_SHOWS
from ...controller._pattern.angles import coarsest_grid
from .._words.figures import counted
from . import variants
from .conditions import Conditions
from .prospect import Prospect

_LEAST_SAVING = 1.2  # a forecast is no surer than this factor
_MOST_REDO = 10**9  # that a Lab takes
_RARER = (2, 4, 10, 100)  # the factors by which a fault is made rarer, until one is enough
# How many times cheaper a change must make the run, to rank with one that costs its user nothing. A larger ε always
# saves a factor of 4, by giving less. Nobody has a perfect source, so that is named only when nothing else will do.
_PRICE_OF_EPSILON, _PRICE_OF_HARDWARE, _PRICE_OF_PERFECTION = 4.0, 4.0, 1e9


class Remedy(NamedTuple):
    """A change, and the run that it would give."""

    change: str  # as an instruction to the user
    run: Prospect
    price: float = 1.0
    mends: tuple[str, ...] = ()  # the promises that it keeps, and the job's own run does not


class Others(NamedTuple):
    """The run under each layout that has fewer vertices, and for the other kind of client. A plan shows these too."""

    layouts: dict[str, Prospect]
    client: Prospect | None = None


_Trial = tuple[str, Prospect | None, float]


def remedies(now: Prospect, others: Others) -> list[Remedy]:
    """The changes that make the run finish, keep more of its promises, or cost clearly less. The best comes first."""
    if not now.job.pattern.weight:
        return []
    trials = (*_of_the_job(now), *_of_the_layout(others), *_of_the_light(now, others), *_of_the_hardware(now))
    finishing = [
        Remedy(change, run, price, _mended(now, run))
        for change, run, price in trials
        if run and _rounds(run) is not None
    ]
    if now.is_likely:
        to_beat = _merit(now, price=1 / _LEAST_SAVING)
        finishing = [each for each in finishing if _merit(each.run, price=1) > to_beat]
    return sorted(finishing, key=lambda each: _merit(each.run, each.price), reverse=True)


def smaller_layouts(job: Job, conditions: Conditions) -> dict[str, Prospect]:
    """The job's run under each layout that has fewer vertices than its own."""
    found = {layout: variants.with_layout(job, conditions, layout) for layout in ("pruned", "minimal")}
    return {layout: run for layout, run in found.items() if run}


def others_of(now: Prospect) -> Others:
    """The runs that are worth setting beside this one."""
    return Others(smaller_layouts(now.job, now.conditions), variants.with_other_client(now))


def ways_out(job: Job, conditions: Conditions) -> list[Remedy]:
    """For a job that is refused as too costly, the layouts under which it would finish."""
    trials = _of_the_layout(Others(smaller_layouts(job, conditions)))
    return [Remedy(change, run) for change, run, _ in trials if run and _rounds(run) is not None]


def _mended(now: Prospect, changed: Prospect) -> tuple[str, ...]:
    return ("secure",) * (changed.is_secure > now.is_secure) + ("blind",) * (changed.is_blind > now.is_blind)


def _rounds(run: Prospect) -> int | None:
    """None unless the run finishes, as far as a quick look can tell."""
    return run.quick_rounds(count=2)


def _merit(run: Prospect, price: float) -> tuple[bool, bool, float]:
    """Whether a run is secure, whether it is blind, and how cheap it is. An earlier one outranks the later ones."""
    is_blind = run.is_blind and price < _PRICE_OF_PERFECTION
    a_round = (run.goal.shots + run.terms.shots_per_setting) / 2 * run.conditions.tries_a_round  # its setting and shots
    return run.is_secure, is_blind, 1 / (price * max(1, run.rounds) * a_round)


def _of_the_job(now: Prospect) -> Iterator[_Trial]:
    guarantee = now.job.guarantee
    if now.has_fixed_rounds or not now.goal.cancels:
        protocol = ' and protocol = "vbpec"' * (guarantee.protocol != "vbpec")
        learning = variants.with_guarantee(now, protocol="vbpec", certificate="adaptive")
        yield f'Set certificate = "adaptive"{protocol}, so that the run learns the noise', learning, 1
    if guarantee.max_rounds and not now.is_likely:
        yield (
            "Raise max_rounds" + ", or leave it out" * (not now.terms.shots_are_paid),
            variants.with_guarantee(now, max_rounds=None),
            1,
        )
    if now.is_too_lossy:
        enough = min(_MOST_REDO, 10 ** math.ceil(math.log10(2 * now.conditions.tries_a_round)))
        patient = replace(now.conditions, lab=replace(now.conditions.lab, max_redo=enough))
        yield f"Run with --max-redo {enough}", variants.with_conditions(now, patient), 1
    if guarantee.mismatch:
        closer = variants.with_guarantee(now, mismatch=guarantee.mismatch / 2)
        yield "Calibrate for four times as long, to halve the mismatch", closer, _PRICE_OF_HARDWARE
    yield "Leave out angle_bits, so that rounding costs less", variants.with_grid(now, None), 1
    if not now.job.angle_bits and (bits := coarsest_grid(now.job.pattern)):
        named = f"Set angle_bits = {bits}, which tells the server that the angles lie on that grid"
        yield named, variants.with_grid(now, bits), 1
    epsilon = now.reachable_radius or 2 * guarantee.epsilon
    yield f"Set epsilon = {epsilon:g}", variants.with_guarantee(now, epsilon=epsilon), _PRICE_OF_EPSILON


def _of_the_layout(others: Others) -> Iterator[_Trial]:
    for layout, run in others.layouts.items():
        vertices = counted(run.job.pattern.vertices, "vertex", "vertices")
        yield f'Set layout = "{layout}", which has {vertices} and shows the server {GRAPH_SHOWS[layout]}', run, 1


def _of_the_light(now: Prospect, others: Others) -> Iterator[_Trial]:
    if others.client and not others.client.terms.emits:
        yield 'Let the client measure, with an analyser and certificate = "adaptive"', others.client, 1
    if declared := variants.with_source_declared(now):
        several = f"multi_photon = {declared.job.pulses.multi_photon:g}"
        yield f'Declare the light with {several} in [source], and set certificate = "adaptive"', declared, 1
    if variants.has_spare_photons(now):
        yield "Use a source of true single photons", variants.with_single_photons(now), _PRICE_OF_PERFECTION
    if now.terms.basis_leak:
        balanced = "Balance the detectors, and state a mismatch and a spread of 0 as your assumption"
        yield balanced, variants.with_equal_detectors(now), _PRICE_OF_HARDWARE


def _of_the_hardware(now: Prospect) -> Iterator[_Trial]:
    def dimmer(factor: int) -> Prospect | None:
        doubles, odds = now.conditions.double_clicks / factor, now.conditions.odds
        odds = odds if now.terms.heralds else odds._replace(survival=odds.survival / factor)
        return variants.with_conditions(now, replace(now.conditions, double_clicks=doubles, odds=odds))

    calmer = "fewer dark counts" if now.terms.heralds else "a dimmer beam"
    faults = (
        (now.flip_share, "Make the flips {} times rarer", lambda factor: variants.with_flips_times(now, 1 / factor)),
        (now.conditions.double_clicks, f"Make double clicks {{}} times rarer, as with {calmer}", dimmer),
    )
    for share, change, rarer in faults:
        for factor in _RARER[-1 if now.is_large else 0 :] if share else ():
            if (run := rarer(factor)) and _rounds(run):
                yield change.format(factor), run, _PRICE_OF_HARDWARE * factor**2
                break
