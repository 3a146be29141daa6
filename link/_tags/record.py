"""A time tagger's record, sorted by channel and with its counter's wraps undone."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._errors import InputError
from .wiring import Wiring

Times = NDArray[np.float64]

_MOST_DISORDER = 1 / 16  # of a wrap: how much earlier than the tag before it a tag may be
_FEWEST_RISES_A_WRAP = 4  # times that fall more often than this are shuffled, and not wrapped
_LONG_GAP = 8  # periods


class UnreadableError(Exception):
    """The tags cannot be matched to slots, for the reason given. The next record may do."""


class Record:
    """The tags of one block or one round. Times count from `origin`, the earliest of them.

    Attributes:
        unused: The channels that have tags, and no use in the wiring.
        undeclared_wrap: What to tell the user if the counter seems to wrap, and the wiring does not say so.
    """

    def __init__(self, channels: ArrayLike, times: ArrayLike, wiring: Wiring) -> None:
        self.wiring = wiring
        channels, times = _arrays(channels, times)
        if wiring.wrap and times.size:
            times = _unwrapped(times, wiring.wrap)
        elif times.dtype.kind == "i":
            times = times.astype(np.int64)  # the difference below may not fit a narrower type
        self.origin = times.min().item() if times.size else 0
        # A tagger that has counted picoseconds for hours is past what a double holds exactly.
        times = (times - self.origin).astype(np.float64)
        used = [*wiring.lit, *(channel for channel in (wiring.clock, wiring.start) if channel is not None)]
        as_recorded = {channel: times[channels == channel] for channel in used}
        self._times = {channel: np.sort(found, kind="stable") for channel, found in as_recorded.items()}
        self.unused = np.unique(channels[~np.isin(channels, used)]).tolist()
        if wiring.clock is None:
            wrap = _fall(max(as_recorded.values(), key=len))
        else:
            ticks = as_recorded[wiring.clock]
            wrap = _wrap_of_clock(ticks if wiring.period else _without_ringing(ticks, wiring.window), self.origin)
        hint = f"the tagger's counter seems to wrap, at about {wrap:,.0f}; give the exact count as `wrap`"
        self.undeclared_wrap = hint if wrap and not wiring.wrap else ""

    def raw(self, channel: int | None) -> Times:
        """A channel's tags, rising."""
        return np.zeros(0) if channel is None else self._times[channel]

    def due(self, channel: int | None) -> Times:
        """A channel's tags less its delay, so that those of one slot fall together."""
        return np.zeros(0) if channel is None else self.raw(channel) - self.wiring.delays.get(channel, 0)

    def keep_between(self, channel: int, first: float, last: float) -> None:
        """Drops a channel's earlier and later tags."""
        times = self.raw(channel)
        self._times[channel] = times[(first <= times) & (times <= last)]


def _arrays(channels: ArrayLike, times: ArrayLike) -> tuple[NDArray[np.number], NDArray[np.number]]:
    try:
        channels, times = np.asarray(channels), np.asarray(times)
    except ValueError:  # rows of different lengths
        raise InputError("channels and times must be flat lists of one length; join their pieces first") from None
    if channels.ndim != 1 or channels.shape != times.shape:
        raise InputError(
            f"channels and times must be lists of one length, not of shapes {channels.shape} and {times.shape}"
        )
    if not times.size:
        return np.zeros(0), np.zeros(0)
    if channels.dtype.kind not in "iuf" or times.dtype.kind not in "iuf" or not np.isfinite(times).all():
        raise InputError("channels and times must be finite numbers, and not text")
    return channels, times


def _unwrapped(times: NDArray[np.number], wrap: int) -> NDArray[np.number]:
    """Takes each step from one tag to the next the short way round the counter."""
    times = times.astype(np.float64 if times.dtype.kind == "f" else np.int64)
    if np.ptp(times) >= wrap:
        raise InputError(f"wrap: the times span {np.ptp(times):,}, so the counter does not wrap at {wrap:,}")
    steps = (np.diff(times, prepend=times[0]) + wrap // 2) % wrap - wrap // 2
    unwrapped: NDArray[np.number] = times[0] + np.cumsum(steps)
    if 2 * np.ptp(unwrapped) > wrap and steps.min() < -_MOST_DISORDER * wrap:
        raise UnreadableError("with `wrap`, tags must be in the order recorded, and less than half a wrap apart")
    return unwrapped


def _fall(times: Times) -> float:
    """How far one channel's tags fall back, if they otherwise rise in the order given; or else 0."""
    steps = np.diff(times)
    falls = steps[steps < 0]
    if 0 < _FEWEST_RISES_A_WRAP * len(falls) <= len(steps) - len(falls) and falls.max() < -np.ptp(times) / 2:
        return float(np.median(steps) - np.median(falls))
    return 0


def _without_ringing(ticks: Times, window: float) -> Times:
    """The ticks that follow no other within half a window, in the order given."""
    order = np.argsort(ticks, kind="stable")
    return ticks[np.sort(order[np.diff(ticks[order], prepend=-np.inf) > window / 2], kind="stable")]


def _wrap_of_clock(ticks: Times, origin: float) -> float:
    """The count at which a clock's ticks seem to start again; or else 0."""
    gaps = np.diff(np.sort(ticks, kind="stable"))
    if not gaps.any() or np.ptp(gaps) < (usual := np.median(gaps)) / 2:  # an unbroken beat, in whatever order
        return 0
    # Ticks that have been sorted show a wrap only as a beat that runs on across a power of two.
    power = 2.0 ** math.ceil(math.log2(span := np.ptp(ticks)))
    fits_the_counter = origin < 0 or origin + ticks.max() < power
    runs_on = fits_the_counter and abs(power - span - usual) < usual / 4 and gaps.max() > _LONG_GAP * usual
    return _fall(ticks) or power * runs_on
