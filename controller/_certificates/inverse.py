"""The signed flips that cancel a noise model, or that amplify it for extrapolation."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...cext._wht import wht
from ...link._errors import InputError
from ...link._public.noise import Entry, NoiseModel
from .._rounds.sampler import Choice, Sampler
from .flip_space import FlipSpace, find_flip_space
from .goal import TooCostlyError

MAX_EXACT_RANK = 24
MAX_GAMMA = 1e6  # past this, no useful ε fits in the rounds that can be planned
_SINGULAR = 1e-12
_NEGLIGIBLE = 2.0**-52
_MOST_STEPS = 1 << 16
_FEW_TERMS = 8
_TERMS_A_CHOICE = 3  # past this, searching the outcomes costs more than the bits saved


@dataclass(frozen=True)
class Inverse:
    """Signed flips for the client to add, and γ, the weight by which their results are scaled."""

    gamma: float
    sampler: Sampler


NO_INVERSE = Inverse(1.0, Sampler())


def invert(model: NoiseModel) -> Inverse:
    """The flips that cancel the model. Raises InputError if there are none, or γ would be of no use."""
    if not model.entries:
        return NO_INVERSE
    if not model.exclusive:
        return _independent(model)
    space = find_flip_space(model, MAX_EXACT_RANK)
    return _exact(model, space) if space else _geometric(model)


def _exact(model: NoiseModel, space: FlipSpace) -> Inverse:
    values = wht(space.distribution(model))
    if np.abs(values).min() < _SINGULAR:
        raise InputError(
            "noise.table: the model cannot be inverted: it flips some parity of vertices with probability "
            "exactly 1/2, which erases that parity. Change the probabilities, or lower the noise"
        )
    wht(np.reciprocal(values, out=values))
    values /= len(values)
    return _checked(float(np.abs(values).sum()), Sampler((Choice(values, space.basis, by_bits=True),)))


def _geometric(model: NoiseModel) -> Inverse:
    quiet = model.quiet
    ratio = (1 - quiet) / max(quiet, 0.5)
    if quiet <= 0.5 or ratio**_MOST_STEPS > _NEGLIGIBLE:
        raise InputError(
            f"noise.table: the model cannot be inverted: its flip sets span more than {MAX_EXACT_RANK} dimensions, "
            f"so no flip must have a probability clearly above 1/2, and it has {quiet:.4g}. "
            "Lower the probabilities, or give the model as `independent` terms"
        )
    steps = math.ceil(math.log(_NEGLIGIBLE) / math.log(max(ratio, _NEGLIGIBLE)))
    sets, rates = zip(*model.entries, strict=True)
    return _checked(1 / (2 * quiet - 1), Sampler((Choice(rates, sets),), (ratio,) * steps))


def _independent(model: NoiseModel) -> Inverse:
    for flips, p in model.entries:
        if p >= 0.5:
            raise InputError(
                f"noise: the model cannot be inverted: the independent term on {list(flips)} has p = {p:g}. "
                "Keep each p below 0.5, or give the model as a `table`"
            )
    log_gamma = -math.fsum(math.log1p(-2 * p) for _, p in model.entries)
    size = _TERMS_A_CHOICE if len(model.entries) > _FEW_TERMS else 1
    choices = tuple(_jointly(model.entries[first : first + size]) for first in range(0, len(model.entries), size))
    return _checked(math.exp(min(log_gamma, 700)), Sampler(choices))


def _jointly(entries: Sequence[Entry]) -> Choice:
    """Independent terms as one choice, which takes no more secret bits than a single term would."""
    weights = [1.0]
    for _, p in entries:
        weights = [weight * factor for factor in (1 - p, -p) for weight in weights]
    return Choice(weights, tuple(flips for flips, _ in entries), by_bits=True)


def _checked(gamma: float, sampler: Sampler) -> Inverse:
    if gamma > MAX_GAMMA:
        raise TooCostlyError(
            f"noise: cancelling this model needs γ = {gamma:.3g}, and rounds grow as γ². "
            "Lower the noise, or use fewer vertices"
        )
    return Inverse(gamma, sampler)


def extrapolate(model: NoiseModel, order: int) -> Inverse:
    """Richardson extrapolation to zero noise: k extra draws of the model make its noise k + 1 times as strong."""
    if not model.entries:
        raise InputError("noise: protocol pea amplifies the [noise] model, and the job has none")
    sizes = [math.comb(order + 1, extra + 1) for extra in range(order + 1)]
    go_on = tuple(sum(sizes[extra + 1 :]) / sum(sizes[extra:]) for extra in range(order))
    if model.exclusive:
        sets, rates = zip(((), model.quiet), *model.entries, strict=True)
        choices: tuple[Choice, ...] = (Choice(rates, sets),)
    else:
        choices = tuple(Choice((1 - p, p), (flips,), by_bits=True) for flips, p in model.entries)
    return Inverse(float(sum(sizes)), Sampler(choices, go_on))
