"""From a time tagger's record of one block to what `PassiveBackend.detect` returns."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence, Sized

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...link._errors import InputError
from .passive import Coincidences

_MOST_MISSED = 3  # clock pulses in a row; a longer gap is the device's pause between two commands
_OFF_BEAT = 0.25  # of a period; a gap further than this from a whole number of them is a pause too


def surviving_slots(
    channels: ArrayLike,
    times: ArrayLike,
    *,
    slots: int,
    clock: int,
    detectors: Sequence[tuple[int, int | None]],
    window: float,
    delays: Mapping[int, float] | None = None,
    heralds: Sequence[int] = (),
    vetoes: Sequence[int] = (),
) -> Coincidences:
    """The slots in which exactly one detector of each vertex clicked, and for each a row with a bit a vertex.

    Tag i is a click on `channels[i]` at `times[i]`, in any unit and any order. The channel `clock` ticks once for
    each of the block's `slots`. `detectors` gives each vertex's channels for bit 0 and bit 1; the second may be None.
    A click belongs to a slot if it comes within half a `window` of that slot's tick plus its channel's delay.
    Every channel of `heralds` must click too, and none of `vetoes`.

    If the ticks cannot be matched to the slots, it warns and keeps none: wrongly numbered slots would be pure noise.
    """
    delays = delays or {}
    if not len(detectors) or not all(isinstance(pair, Sized) and len(pair) == 2 for pair in detectors):
        raise InputError("detectors needs a pair of channels for each vertex")
    used = [*(channel for pair in detectors for channel in pair if channel is not None), *heralds, *vetoes]
    if twice := [channel for channel in used if [clock, *used].count(channel) > 1]:
        raise InputError(f"channel {twice[0]} has two uses among the clock, detectors, heralds and vetoes")
    if not np.isfinite(list(delays.values())).all():
        raise InputError("delays must be finite numbers")
    if unknown := set(delays) - set(used):
        raise InputError(f"delays names channel {min(unknown)}, which is no detector, herald or veto")
    if slots < 1 or not 0 < window < np.inf:
        raise InputError(f"slots and window must be above 0, not {slots} and {window}")
    channels, times = _read_tags(channels, times)
    ticks = _slot_times(np.sort(times[channels == clock]), slots, window)
    if ticks is None:
        return np.zeros(0, np.int64), np.zeros((0, len(detectors)), bool)
    borders = (ticks[1:] + ticks[:-1]) / 2

    def clicked(channel: int | None) -> NDArray[np.bool_]:
        found = np.zeros(slots, bool)
        if channel is not None:
            due = times[channels == channel] - delays.get(channel, 0)
            nearest = np.searchsorted(borders, due)
            found[nearest[np.abs(due - ticks[nearest]) <= window / 2]] = True
        return found

    zeros, ones = (np.array([clicked(pair[bit]) for pair in detectors]) for bit in (0, 1))
    conditions = [*(zeros ^ ones), *map(clicked, heralds), *(~clicked(channel) for channel in vetoes)]
    kept = np.flatnonzero(np.all(conditions, 0))
    return kept, ones[:, kept].T


def _read_tags(channels: ArrayLike, times: ArrayLike) -> tuple[NDArray[np.generic], NDArray[np.float64]]:
    channels, times = np.asarray(channels), np.asarray(times)
    if channels.ndim != 1 or channels.shape != times.shape:
        raise InputError(
            f"channels and times must be lists of one length, not of shapes {channels.shape} and {times.shape}"
        )
    if not times.size:
        return channels, np.zeros(0)
    if channels.dtype.kind not in "iuf" or times.dtype.kind not in "iuf" or not np.isfinite(times).all():
        raise InputError("channels and times must be finite numbers")
    # A tagger that has counted picoseconds for hours is past what a double holds exactly.
    return channels, (times - times.min()).astype(np.float64)


def _slot_times(ticks: NDArray[np.float64], slots: int, window: float) -> NDArray[np.float64] | None:
    """Each slot's time. A tick that rings is taken once, and one that was missed is put back."""
    seen, distinct = len(ticks), ticks[np.diff(ticks, prepend=-np.inf) > window / 2]
    if 2 * len(distinct) > min(seen, slots):  # or else it is the window that is too long
        ticks = distinct
    gaps = np.diff(ticks)
    period = np.quantile(gaps, 0.5, method="lower") if gaps.size else np.inf
    if window > period:
        raise InputError(f"the window of {window:g} is longer than the clock's period of {period:g}")
    if len(ticks) == slots and np.all(gaps > (1 - _OFF_BEAT) * period):
        return ticks
    steps = np.rint(gaps / period)
    steps[(steps > 1 + _MOST_MISSED) | (np.abs(gaps / period - steps) > _OFF_BEAT)] = 1
    numbers = np.concatenate([[0], np.cumsum(steps)])
    if ticks.size and numbers[-1] == slots - 1:
        return np.asarray(np.interp(np.arange(slots), numbers, ticks))
    more = "more" if seen > slots else "fewer"
    advice = "check that the `clock` channel ticks once for each slot, and that recording covers the whole block"
    warnings.warn(f"a block was dropped: its clock gave {more} ticks than it has slots; {advice}", stacklevel=3)
    return None
