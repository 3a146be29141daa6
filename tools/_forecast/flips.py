"""How often a simulated server flips each set of vertices, with its optics, noise, drift and cheating taken together.

Independent causes of flips multiply in the Walsh-Hadamard transform. A graph that is too large for that transform is
folded onto a smaller one by a random linear map, under which few of the likely sets fall together.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache, reduce
from operator import xor
from typing import NamedTuple

import numpy as np

from ...cext._wht import wht
from ...controller._certificates.fewest_rounds import Array
from ...link._public.noise import FlipSet, NoiseModel
from ...photonic_server._attacks.drift import Drift

# The transform has 2^10 places for each set, so that one set in a thousand shares its place; but 8 MB at most.
_SPARE_BITS, _MOST_BITS = 10, 20
_ERASED = 1e-12  # stands for 1 − 2p where p is one half, as it must have a logarithm


class Cheating(NamedTuple):
    """Flips that a server adds on purpose: all of `models`, in a `share` of the rounds from round `first` on."""

    models: tuple[NoiseModel, ...] = ()
    share: float = 0.0
    first: int = 0


@dataclass(frozen=True)
class Flips:
    """The independent causes of a server's flips. `drift` scales `noise` alone."""

    noise: NoiseModel
    optics: NoiseModel = field(default_factory=NoiseModel)
    drift: Drift | None = None
    cheating: Cheating = field(default_factory=Cheating)

    @property
    def are_steady(self) -> bool:
        """Whether there is neither drift nor cheating."""
        return not ((self.drift and self.noise.entries) or self.cheating.share)

    def are(self, model: NoiseModel) -> bool:
        """Whether they are just those of this model, and steady."""
        is_model = self.noise == model or not (self.noise.entries or model.entries)
        return is_model and self.are_steady and not self.optics.entries

    def mean_rates(self, vertices: int, sets: tuple[FlipSet, ...]) -> Array:
        """The probability that a round of a long run flips exactly each of these sets."""
        return set_rates(self, vertices, sets).over(0, 1 << 60)

    def times(self, factor: float) -> Flips:
        """The same causes, each so many times as likely."""
        cheating = self.cheating._replace(share=factor * self.cheating.share)
        return Flips(scaled(self.noise, factor), scaled(self.optics, factor), self.drift, cheating)


def scaled(model: NoiseModel, factor: float) -> NoiseModel:
    """The model with every probability multiplied by `factor`."""
    return NoiseModel(tuple((flips, factor * p) for flips, p in model.entries if factor), model.exclusive)


class SetRates:
    """The probability that a round flips exactly each of some sets of vertices."""

    def __init__(self, flips: Flips, vertices: int, sets: Sequence[FlipSet]) -> None:
        bits = min(vertices, max(len(sets), vertices).bit_length() + _SPARE_BITS, _MOST_BITS)
        folded = np.random.default_rng(0).choice((1 << bits) - 1, vertices, replace=False) + 1
        self._place_of = [1 << vertex for vertex in range(bits)] if bits == vertices else folded.tolist()
        self._size, self._flips = 1 << bits, flips
        places = self._places(sets)
        is_first = np.zeros(len(sets), bool)  # of the sets that share a place, only one may have its probability
        is_first[np.unique(places, return_index=True)[1]] = True
        optics = self._spectrum(flips.optics)
        struck = math.prod(map(self._spectrum, flips.cheating.models), start=np.ones(1))
        swing = flips.drift.swing if flips.drift else 0.0
        found = []
        for factor in (1, 1 - swing, 1 + swing) if swing else (1,):
            honest = optics * self._spectrum(scaled(flips.noise, factor))
            spectra = (honest * struck, honest) if flips.cheating.share else (honest,)
            found.append([wht(spectrum)[places] * is_first / self._size for spectrum in spectra])
        self._rates = np.array(found)  # by the drift's phase, then with and without cheating, then by set

    def over(self, first: int, rounds: int) -> Array:
        """The mean rates over so many rounds, from round `first` on."""
        honest, struck, share = self.parts(first, rounds)
        mean: Array = np.clip(share * struck + (1 - share) * honest, 0, 1)
        return mean

    def parts(self, first: int, rounds: int) -> tuple[Array, Array, float]:
        """The same for the rounds with no cheating and for those with it, and the latter's share."""
        drift, cheating, rates = self._flips.drift, self._flips.cheating, self._rates[0]
        if drift and drift.swing:
            # The rates are taken for a parabola in the drift's cosine, through its middle and both its extremes.
            middle, low, high = self._rates
            cosine, double = (_mean_cosine(drift.period / turns, first, rounds) for turns in (1, 2))
            rates = middle + cosine * (low - high) / 2 + (1 + double) / 2 * ((low + high) / 2 - middle)
        share = cheating.share * min(1.0, max(0.0, (first + rounds - cheating.first) / rounds))
        return rates[-1], rates[0], share

    def _places(self, sets: Iterable[FlipSet]) -> list[int]:
        return [reduce(xor, (self._place_of[vertex] for vertex in flips), 0) for flips in sets]

    def _spectrum(self, model: NoiseModel) -> Array:
        """The mean of every parity of the model's flips."""
        if not model.entries:
            return np.ones(self._size)
        places, rates = self._places(flips for flips, _ in model.entries), np.array([p for _, p in model.entries])

        def sum_where_odd(values: Array) -> Array:
            """For each parity, the sum of `values` over the entries that flip it."""
            return (float(values.sum()) - wht(np.bincount(places, values, self._size).astype(np.float64))) / 2

        if model.exclusive:
            return 1 - 2 * sum_where_odd(rates)
        spectrum = np.exp(sum_where_odd(np.log(np.maximum(np.abs(1 - 2 * rates), _ERASED))))
        if rates.max() > 0.5:  # each such entry turns the sign of the parities that it flips
            spectrum *= 1 - 2 * (sum_where_odd(np.where(rates > 0.5, 1.0, 0.0)) % 2)
        return spectrum


set_rates = lru_cache(maxsize=4)(SetRates)


def _mean_cosine(period: float, first: int, rounds: int) -> float:
    """Of cos(2π·round/period), over those rounds."""
    return math.cos(2 * math.pi * (first + rounds / 2) / period) * float(np.sinc(rounds / period))
