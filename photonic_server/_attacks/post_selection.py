"""Attacks that only a passive server can make: it names the angles, and chooses slots with a whole block in view."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from ...link._public.job import PublicJob
from ...link._public.noise import NoiseModel
from ...link._settings import Settings
from .._backends.passive import Coincidences, PassiveBackend, PassiveWrapper
from .attack import Attack, read_rate, read_targets

FAULTS = ("twice", "unordered", "outside", "off_grid")


class _Editing(PassiveWrapper):
    """Changes the list of coincidences before the server selects from it."""

    def __init__(self, inner: PassiveBackend, rate: float) -> None:
        super().__init__(inner)
        self._rate = rate
        self._selected = np.ones(inner.setup.graph.vertices, bool)
        self._selected[list(inner.setup.outputs)] = False

    def _struck(self, count: int) -> NDArray[np.bool_]:
        return self.setup.random.random(count) < self._rate


class _Unselected(_Editing):
    def detect(self) -> Coincidences:
        slots, bits = super().detect()
        return slots, bits & ~np.outer(self._struck(len(slots)), self._selected)


class _Inventing(_Editing):
    def detect(self) -> Coincidences:
        slots, bits = super().detect()
        good = ~bits[:, self._selected].any(1)
        listed, every = self._struck(self.slots), np.zeros((self.slots, bits.shape[1]), bool)
        listed[slots[good]], every[slots[good]] = True, bits[good]
        return np.flatnonzero(listed), every[listed]


class _Picking(_Editing):
    def detect(self) -> Coincidences:
        slots, bits = super().detect()
        kept = ~(self._struck(len(slots)) & np.logical_xor.reduce(bits, 1))
        return slots[kept], bits[kept]


class _Copying(_Editing):
    def detect(self) -> Coincidences:
        slots, bits = super().detect()
        good = ~bits[:, self._selected].any(1)
        slots, bits = slots[good], bits[good]
        return slots, np.where(self._struck(len(slots))[:, np.newaxis], bits[:1], bits)


class _Withholding(_Editing):
    def detect(self) -> Coincidences:
        slots, bits = super().detect()
        kept = ~self._struck(len(slots))
        return slots[kept], bits[kept]


def _editing(kind: type[_Editing]) -> Callable[[Settings, PublicJob, NoiseModel], Attack]:
    def read(settings: Settings, job: PublicJob, noise: NoiseModel) -> Attack:
        rate = read_rate(settings, 1.0)
        return Attack(noise, wrap_passive=lambda inner: kind(inner, rate))

    return read


unselected, invented, picked, copied, withheld = map(
    _editing, (_Unselected, _Inventing, _Picking, _Copying, _Withholding)
)


class _FalseAngles(PassiveWrapper):
    """Names 0 for ever, so that nothing on its side averages out the turn that it adds."""

    def __init__(self, inner: PassiveBackend, turned: tuple[int, ...], rate: float) -> None:
        super().__init__(inner)
        self._turned, self._rate = turned, rate

    def choose_angles(self) -> Sequence[int]:
        return [0] * self.setup.graph.vertices

    def listen(self, slots: int, angles: Sequence[int]) -> int:
        eighth = (self.setup.random.random() < self._rate) << (self.setup.angle_bits - 3)
        return super().listen(slots, [eighth * (vertex in self._turned) for vertex in range(len(angles))])


def false_angles(settings: Settings, job: PublicJob, noise: NoiseModel) -> Attack:
    """Measures the targets at π/4 in a share of the blocks, though it names the angle 0."""
    turned, rate = read_targets(settings, job), read_rate(settings, 1.0)
    return Attack(noise, wrap_passive=lambda inner: _FalseAngles(inner, turned, rate))


class _Malformed(PassiveWrapper):
    def __init__(self, inner: PassiveBackend, fault: str) -> None:
        super().__init__(inner)
        self._fault = fault

    def choose_angles(self) -> Sequence[int]:
        return [angle | (self._fault == "off_grid") << self.setup.angle_bits for angle in super().choose_angles()]

    def detect(self) -> Coincidences:
        slots, bits = super().detect()
        if self._fault == "twice":
            return slots.repeat(2), bits.repeat(2, 0)
        if self._fault == "unordered":
            return slots[::-1], bits[::-1]
        return slots + self.slots * (self._fault == "outside"), bits


def malformed(settings: Settings, job: PublicJob, noise: NoiseModel) -> Attack:
    """Breaks one of the rules that a passive server's answer must keep."""
    fault = settings.choice("fault", FAULTS, "twice")
    return Attack(noise, wrap_passive=lambda inner: _Malformed(inner, fault))
