"""What drives a run's cost. Each cause is weighed by planning the run without it. What would help is in `advice`."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

from .._words.figures import roughly
from . import variants
from .conditions import MOST_TRIES
from .prospect import Prospect

_WORTH_NAMING = 1.5  # the least factor on the cost
_NEGLIGIBLE = 1e-9  # share of the rounds
_USUAL_PRECISION = 0.1  # ε/C, against which a job's own is weighed
_MUCH_OF_EPSILON = 0.1
_SETS_A_VERTEX = 4  # its own flip and its edges'; more tested sets than that are combinations of several flips

Cause = tuple[float, str]  # the factor on the cost, and a sentence


def causes(run: Prospect) -> list[str]:
    """The causes of the cost as sentences, the largest first."""
    if not run.job.pattern.weight:
        return []
    single = (variants.with_equal_detectors if run.terms.heralds else variants.with_single_photons)(run) or run
    matched = variants.with_guarantee(single, mismatch=0.0) or single
    flips_alone = variants.with_conditions(matched, replace(matched.conditions, double_clicks=0.0)) or matched
    found = [*(_of_flips(flips_alone) if run.flip_share else ()), *_of_sharing(run)]
    if run.terms.bias:
        floor = run.cost.gamma * run.terms.bias
        factor = (1 - floor / run.goal.epsilon) ** -_power(run) if floor < run.goal.epsilon else math.inf
        error = f"the analyser's errors that depend on the basis, which take {floor * run.job.pattern.weight:.2g} of ε,"
        found.append((factor, f"{error} {_effect(factor)}"))
    if not flips_alone.cost.is_out_of_reach:
        found.append(_of_light_or_mismatch(run, _rounds(run) / _rounds(flips_alone)))
    found = [cause for cause in found if cause[0] >= _WORTH_NAMING] + [_of_precision(run)]
    return [text for _, text in sorted(found, reverse=True)]


def _rounds(run: Prospect | None) -> float:
    return (run and run.planned.rounds) or math.inf


def _power(run: Prospect) -> int:
    """That of γ/ε as which the rounds grow."""
    return 1 if run.goal.shots > 1 else 2


def _effect(factor: float) -> str:
    return "put ε out of reach" if factor == math.inf else f"multiply the rounds by {roughly(factor, 2)}"


def _of_flips(run: Prospect) -> Iterator[Cause]:
    cost, gamma, untested = run.cost, run.cost.gamma, run.cost.untested
    by_gamma = gamma ** _power(run)
    # Some protocols have no plan without a model, and a few flips may cost less than their γ².
    factor = math.inf if cost.is_out_of_reach else cost.rounds / by_gamma / _rounds(variants.with_flips_times(run, 0))
    if not run.goal.cancels:
        yield factor, f"flips {_effect(factor)}, as protocol {run.job.guarantee.protocol} cancels none"
    elif cost.is_out_of_reach:
        cause = "flips that are too near pure chance to be cancelled"
        if gamma * untested > _MUCH_OF_EPSILON * run.goal.epsilon:
            cause = f"rare sets of flips that cannot be tested, in {untested:.1%} of the rounds,"
        yield factor, f"{cause} {_effect(factor)}"
    elif untested > _NEGLIGIBLE and cost.support_size > _SETS_A_VERTEX * run.job.pattern.vertices:
        rare = (
            f"the tests must measure {cost.support_size:,} sets, and {100 * untested:.2g}% of the rounds still have "
            "flips that cannot be tested, which no number of rounds averages away"
        )
        yield factor, f"rare sets of flips {_effect(factor)}: {rare}"
    else:
        yield factor, f"the tests of {cost.support_size:,} sets of flips {_effect(factor)}"
    if not cost.is_out_of_reach:
        yield by_gamma, f"the signs that cancel the flips, at γ = {gamma:.3g}, {_effect(by_gamma)}"


def _of_light_or_mismatch(run: Prospect, factor: float) -> Cause:
    if run.terms.heralds and run.terms.multi_photon:
        also = " and their double clicks" * bool(run.conditions.double_clicks)
        return factor, f"the unequal detectors{also} {_effect(factor)}. Every setting is charged for"
    if doubles := run.conditions.double_clicks:
        return factor, f"double clicks, in a share of {doubles:.2g} of the rounds, {_effect(factor)}"
    if run.terms.multi_photon:
        return factor, f"pulses of several photons {_effect(factor)}. Every pulse is charged for, lost ones too"
    return factor, f"the model's errors, a mismatch of {run.goal.mismatch:.2g}, {_effect(factor)}"


def _of_sharing(run: Prospect) -> Iterator[Cause]:
    """The rounds and slots that give no result for a value: they serve another, or are dropped, or are lost."""
    settings, kept, tries = run.goal.settings, run.terms.dilution, run.conditions.tries_a_round
    yield settings, f"the values need {settings:,} settings of the angles, and each has rounds of its own"
    if kept < MOST_TRIES:
        yield kept, f"{run.terms.name} rounds keep one computation in {kept:,}, as an angle cannot be corrected"
    if tries < MOST_TRIES and run.typical.accepted:
        yield tries, f"loss: each round takes {roughly(tries)} tries. Every vertex and every lossy part multiplies them"


def _of_precision(run: Prospect) -> Cause:
    goal, weight = run.goal, run.job.pattern.weight
    growth = "1/ε, until the shots' own noise takes over" if goal.shots > 1 else "1/ε²"
    text = f"ε = {run.job.guarantee.epsilon:g}: rounds grow as {growth}"
    if weight > 2:
        text += f", and likewise with the observable's weight, which is C = {weight:.3g}"
    if goal.rounding > goal.epsilon / 3:
        text += ". Rounding the angles takes much of ε"
    return (_USUAL_PRECISION / goal.epsilon) ** _power(run), text
