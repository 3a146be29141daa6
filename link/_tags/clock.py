"""From a clock's ticks to the times and numbers of slots."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from .._errors import InputError
from .record import Record, Times, UnreadableError

Numbers = NDArray[np.int64]

_MOST_MISSED = 3  # ticks in a row; a longer gap is the device's pause between two commands
_OFF_BEAT = 0.25  # of a period; a gap further than this from a whole number of them is a pause too
_MOST_OFF_BEAT = 0.25  # of its gaps; a clock with more that are no whole number of periods keeps no beat
_FEW_TICKS = 4  # enough to tell a tick that rings from a window that is too long
_SLOTS_A_BYTE = 8  # the client fills a large command with whole bytes of slots
_REACH = 4  # a period that is known from gaps of some length counts those this many times as long


@dataclass(frozen=True)
class Slots:
    """Ticks whose slot numbers are known, and the beat that runs on from them.

    Attributes:
        sparse: Whether there are slots between the ticks, as with a divided or filtered clock.
    """

    ticks: Times
    numbers: Numbers
    period: float
    sparse: bool = False

    def locate(self, times: Times) -> tuple[Numbers, Times]:
        """For each time, the nearest slot's number and how long after that slot it is."""
        nearest = np.searchsorted((self.ticks[1:] + self.ticks[:-1]) / 2, times)
        late = times - self.ticks[nearest]
        if self.period == np.inf:
            return self.numbers[nearest], late
        beats = np.rint(late / self.period) * (self.sparse | (times < self.ticks[0]) | (times > self.ticks[-1]))
        return self.numbers[nearest] + np.clip(beats, -(2**62), 2**62).astype(np.int64), late - beats * self.period

    def clicked(self, times: Times, window: float) -> Numbers:
        """The slots that have one of these rising times in their window, rising."""
        numbers, late = self.locate(times)
        numbers = numbers[np.abs(late) <= window / 2]
        return numbers[np.diff(numbers, prepend=numbers[:1] - 1) > 0]


def running_slots(record: Record, expected: int = _FEW_TICKS) -> Slots:
    """The slots of a clock that runs on, numbered from its first tick. It should have ticked `expected` times."""
    wiring = record.wiring
    ticks = record.raw(wiring.clock)
    if record.undeclared_wrap:
        raise UnreadableError(record.undeclared_wrap)
    if not ticks.size:
        others = f", though there are tags on {record.unused}" if record.unused else ""
        raise UnreadableError(f"its clock, channel {wiring.clock}, gave no tick{others}")
    distinct = ticks[np.diff(ticks, prepend=-np.inf) > wiring.window / 2]  # one that rings is taken once
    if wiring.period or 2 * len(distinct) > min(len(ticks), expected):  # or else it is the window that is too long
        ticks = distinct
    gaps = np.diff(ticks)
    period = wiring.period or (float(np.quantile(gaps, 0.5, method="lower")) if gaps.size else np.inf)
    if wiring.window > period:
        advice = "give the window and the period in the unit of the times"
        raise InputError(f"the window of {wiring.window:g} is longer than the clock's period of {period:g}; {advice}")
    if not wiring.period:
        return Slots(ticks, np.arange(len(ticks)), period)
    period = _true_period(gaps, period)
    if not _keeps_a_beat(gaps / period):
        raise UnreadableError(f"its ticks are not whole periods of {wiring.period:g} apart; check that, and its unit")
    return Slots(ticks, _numbered(np.rint(gaps / period)), period, sparse=True)


def block_slots(record: Record, slots: int) -> Slots:
    """The slots of a block of so many, numbered as the device sent them."""
    found = running_slots(record, slots)
    return _from_start(found, record, slots) if found.sparse else _counted(found, slots)


def _off_beat(beats: Times) -> NDArray[np.bool_]:
    return np.abs(beats - np.rint(beats)) > _OFF_BEAT


def _keeps_a_beat(beats: Times) -> bool:
    """One false tick, which spoils two gaps, does not break it."""
    return int(_off_beat(beats).sum()) <= max(2, _MOST_OFF_BEAT * len(beats))


def _numbered(steps: Times) -> Numbers:
    return np.concatenate([[0], np.cumsum(steps)]).astype(np.int64)


def _true_period(gaps: Times, period: float) -> float:
    """No laser runs at just its stated rate. Short gaps refine the period, which then counts the longer ones."""
    reach = _REACH * gaps.min(initial=np.inf)
    while reach <= _REACH * gaps.max(initial=0):
        short = gaps[gaps <= reach]
        steps = np.rint(short / period)
        if (on_beat := (steps > 0) & ~_off_beat(short / period)).any():
            period = float(short[on_beat].sum() / steps[on_beat].sum())
        reach = _REACH * reach if reach else np.inf
    return period


def _from_start(found: Slots, record: Record, slots: int) -> Slots:
    """Numbers the slots of a divided or filtered clock, which cannot say by itself which of them is the first."""
    wiring = record.wiring
    if wiring.start not in (None, wiring.clock):
        marks = record.due(wiring.start)
        if not marks.size or np.ptp(marks) > found.period / 2:
            raise UnreadableError(f"channel {wiring.start}, its `start`, gave {len(marks)} ticks and not one")
        (first,), (late,) = found.locate(marks[:1])
        if abs(late) > _OFF_BEAT * found.period:
            raise UnreadableError(f"its `start` came {late:,.6g} after a slot; add that to the channel's delay")
        found = replace(found, numbers=found.numbers - first)
    elif found.numbers[-1] >= slots:
        raise UnreadableError("its ticks outlast it, so the device paused, a tick is stale, or `period` is too short")
    elif wiring.start is None and found.numbers[-1] < slots - 1:
        raise UnreadableError(
            "a divided or filtered clock does not show which slot is the first; give as `start` a channel that marks "
            "it, or the clock's own if that always ticks in it"
        )
    late = np.diff(found.ticks) - np.diff(found.numbers) * found.period
    inside = (found.numbers[1:] >= 0) & (found.numbers[:-1] < slots)
    if np.any(np.abs(late[inside]) > _OFF_BEAT * found.period):
        raise UnreadableError("its ticks lose their beat; with `period`, a block must have no pause and no false tick")
    return found


def _counted(found: Slots, slots: int) -> Slots:
    """Numbers the slots of a clock that ticks in each. Missed ticks are put back, and stale ones left out."""
    ticks, beats = len(found.ticks), np.diff(found.ticks) / found.period
    crowded = np.any(beats < 1 - _OFF_BEAT)
    if ticks == slots and not crowded and not _keeps_a_beat(beats):
        return found  # as when software times each slot, and only counting is left
    pauses = (np.rint(beats) > 1 + _MOST_MISSED) | _off_beat(beats)
    run = np.concatenate([[0], np.cumsum(pauses)])
    lengths = np.bincount(run)
    # A run of ticks between pauses is stale if it is too short to be a command. But the last takes whatever is left.
    short = (lengths <= _MOST_MISSED) & (lengths * (1 + _MOST_MISSED) < lengths.max())
    kept = ~np.append(short[:-1], False)[run]
    whole_commands = (slots - 1) % _SLOTS_A_BYTE == 0 or (len(lengths) > 2 and (slots - 1) % lengths[0] == 0)
    stray_at_the_end = short[-1] and lengths[-1] == 1 and not whole_commands
    steps_to = np.concatenate([[1], np.where(pauses, 1, np.rint(beats))])
    numbers = _numbered(steps_to[kept][1:])
    if numbers[-1] == slots - 1 and not crowded and not stray_at_the_end:
        return Slots(np.interp(np.arange(slots), numbers, found.ticks[kept]), np.arange(slots), found.period)
    advice = "check that the `clock` channel ticks once for each slot, and that recording covers just the block"
    if 3 * ticks < 2 * slots:
        advice = f"if the tagger divides or filters it, give the slots' `period` and `start`; or else {advice}"
    if ticks == slots:
        raise UnreadableError(f"its clock gave a stale or false tick, and missed another; {advice}")
    raise UnreadableError(f"its clock gave {'more' if ticks > slots else 'fewer'} ticks than it has slots; {advice}")
