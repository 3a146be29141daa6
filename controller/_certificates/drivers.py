"""What drives a plan's cost. Each cause is weighed by planning the job again without it."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

from ...link._errors import InputError
from ...link._public.noise import NoiseModel
from .._job.source import Source
from .goal import Goal
from .interface import Certificate, Cost

_WORTH_NAMING = 1.5  # the least factor on the rounds
_NEGLIGIBLE = 1e-9  # share of the rounds
_USUAL_PRECISION = 0.1  # ε/C, against which a job's own is weighed
_MUCH_OF_EPSILON = 0.1
_SETS_A_VERTEX = 4  # its own flip and its edges'; more tested sets than that are combinations of several flips

Driver = tuple[float, str]  # the factor on the rounds, and a sentence


def drivers_of(planned: Certificate) -> list[str]:
    """The causes of the cost as sentences, the largest first. Each says what would lower it."""
    goal, kind = planned.goal, type(planned)
    job = replace(goal.job, pulses=Source(), guarantee=replace(goal.job.guarantee, mismatch=0.0))
    flips_alone = replace(goal, job=job, measuring=goal.measuring and replace(goal.measuring, double_clicks=0.0))
    noisy = _cost(kind, flips_alone) or planned.cost
    quiet = _cost(kind, replace(flips_alone, job=replace(job, noise=NoiseModel()), expected=None))
    # Some protocols have no plan without a model, and a few flips may cost less than their γ².
    base = min(quiet.rounds if quiet else math.inf, _rounds(noisy) / noisy.gamma**2)
    found = [*_of_flips(goal, noisy, base), *_of_values(goal)]
    if not noisy.is_out_of_reach:
        found.append(_of_light_or_mismatch(goal, _rounds(planned.cost) / noisy.rounds))
    found = [driver for driver in found if driver[0] >= _WORTH_NAMING] + [_of_precision(goal)]
    pruning = [job.cone.advice()] if job.cone else []
    return [*pruning, *(text for _, text in sorted(found, reverse=True)), *planned.advice]


def _cost(kind: type[Certificate], goal: Goal) -> Cost | None:
    try:
        return kind.plan(goal).cost
    except InputError:
        return None


def _rounds(cost: Cost) -> float:
    return math.inf if cost.is_out_of_reach else cost.rounds


def _effect(factor: float) -> str:
    if factor == math.inf:
        return "put ε out of reach"
    rough = float(f"{factor:.2g}")
    return f"multiply the rounds by {rough:,g}"


def _of_flips(goal: Goal, noisy: Cost, base: float) -> Iterator[Driver]:
    gamma, untested = noisy.gamma, noisy.untested
    factor = _rounds(noisy) / base / gamma**2
    fewer = "Lower the noise, or use fewer vertices"
    if not goal.cancels:
        yield factor, f'flips {_effect(factor)}, as the job\'s protocol cancels none. Use protocol = "vbpec"'
    elif noisy.is_out_of_reach:
        cause = "flips that are too near pure chance to be cancelled"
        if gamma * untested > _MUCH_OF_EPSILON * goal.epsilon:
            cause = f"rare sets of flips that cannot be tested, in {untested:.1%} of the rounds,"
        yield factor, f"{cause} {_effect(factor)}. {fewer}"
    elif untested > _NEGLIGIBLE and noisy.support_size > _SETS_A_VERTEX * goal.job.pattern.vertices:
        rare = (
            f"the tests must measure {noisy.support_size:,} sets, and {100 * untested:.2g}% of the rounds still have "
            "flips that cannot be tested, which no number of rounds averages away"
        )
        yield factor, f"rare sets of flips {_effect(factor)}: {rare}. {fewer}"
    else:
        yield factor, f"the tests of {noisy.support_size:,} sets of flips {_effect(factor)}. {fewer}"
    if not noisy.is_out_of_reach:
        yield gamma**2, f"the signs that cancel the flips, at γ = {gamma:.3g}, {_effect(gamma**2)}. {fewer}"


def _of_light_or_mismatch(goal: Goal, factor: float) -> Driver:
    if goal.measuring:
        share = f"{goal.measuring.double_clicks:.2g}"
        return factor, f"double clicks, in a share of {share} of the rounds, {_effect(factor)}. A dimmer beam has fewer"
    if goal.multi_photon:
        lost = "Every pulse is charged for, lost ones too: use a purer source, lower the loss, or measure"
        return factor, f"pulses of several photons {_effect(factor)}. {lost}"
    return factor, f"the model's errors, a mismatch of {goal.mismatch:.2g}, {_effect(factor)}. Calibrate for longer"


def _of_values(goal: Goal) -> Iterator[Driver]:
    yield goal.settings, f"the values need {goal.settings:,} settings of the angles, and each has rounds of its own"
    kept = 1 << goal.uncorrected
    yield kept, f"a client that measures keeps one computation in {kept:,}: each vertex but the outputs halves them"


def _of_precision(goal: Goal) -> Driver:
    job = goal.job
    text = f"ε = {job.guarantee.epsilon:g}: rounds grow as 1/ε², so doubling epsilon saves three quarters"
    if job.pattern.weight > 2:
        text += f". They grow as the square of the observable's weight too, which is C = {job.pattern.weight:.3g}"
    if goal.rounding > goal.epsilon / 3:
        text += ". Rounding takes much of ε: raise angle_bits"
    return (_USUAL_PRECISION / goal.epsilon) ** 2, text
