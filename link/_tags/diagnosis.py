"""Why a record holds no coincidence. Faint light is no fault, so it speaks only where the record shows one."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .clock import Slots
from .record import Record, Times

_ENOUGH_CLICKS = 10  # to tell a peak, or a dead channel, from chance
_PEAK_SHARE = 0.01  # of the offsets, the fewest that a peak must hold
_CONTRAST = 8  # how much denser than the rest a peak must be
_WHOLE_PEAK = 0.9  # of a peak's offsets, those that its width holds
_NEIGHBOURS = 2  # a photon's partner is sought among so many clicks on either side


class _Peak(NamedTuple):
    delay: float
    width: float


def likely_cause(record: Record, slots: Slots | None, block: int | None = None) -> str:
    """What seems wrong with the wiring, or nothing.

    Args:
        record: One in which no coincidence was found.
        slots: Its clock's, if it has one.
        block: The number of slots, if the light came only in those. If not, its photons are taken to come in pairs.
    """
    return _dead_channels(record) or _wrong_delays(record, slots, block) or _always_vetoed(record)


def _dead_channels(record: Record) -> str:
    groups = record.wiring.groups
    counts = [sum(len(record.raw(channel)) for channel in group) for group in groups]
    if all(counts) or (max(counts) < _ENOUGH_CLICKS and not record.unused):
        return ""
    dead = [channel for group, count in zip(groups, counts, strict=True) if not count for channel in group]
    others = f"there are tags on {record.unused}, so check the numbers" if record.unused else "check their cables"
    return f"nothing came on channels {dead}; {others}"


def _always_vetoed(record: Record) -> str:
    wiring = record.wiring
    fewest = min(sum(len(record.raw(channel)) for channel in group) for group in wiring.groups)
    busy = [veto for veto in wiring.vetoes if len(record.raw(veto)) >= fewest >= _ENOUGH_CLICKS]
    return f"channel {busy[0]}, a veto, clicks as often as a detector does" if busy else ""


def _wrong_delays(record: Record, slots: Slots | None, block: int | None) -> str:
    wiring = record.wiring
    slots = slots if slots and slots.period < np.inf else None
    peaks = _against_clock(record, slots, block) if slots else {}
    if block is None:
        peaks |= _against_first_vertex(record, peaks)
    late = [abs(peak.delay - wiring.delays.get(channel, 0)) for channel, peak in peaks.items()]
    width = max((peak.width for peak in peaks.values()), default=0)
    narrow = width > _CONTRAST * wiring.window
    if not narrow and max(late, default=0) <= wiring.window / 2:
        return ""
    digits = 1 - math.floor(math.log10(width or wiring.window))
    listed = ", ".join(f"{channel}: {round(peak.delay, digits) + 0:.12g}" for channel, peak in sorted(peaks.items()))
    cause = "the clicks miss their window"
    if narrow:
        cause = f"the clicks spread over about {width:.1g} and the window is {wiring.window:g}, perhaps in another unit"
    doubt = f", each give or take whole periods of {slots.period:.4g}" if slots else ""
    return f"{cause}; in the unit of its times, the record suggests delays = {{{listed}}}{doubt}"


def _against_clock(record: Record, slots: Slots, block: int | None) -> dict[int, _Peak]:
    """The clock gives a delay but for whole periods. Where it can, it takes those that centre a block's light."""
    peaks = {}
    for channel in record.wiring.lit:
        _, late = slots.locate(record.raw(channel))
        late = late[np.abs(late) <= slots.period / 2]
        # A peak half a period from the ticks would be cut in two, so the middle of the range is moved to it.
        middle = float(np.angle(np.exp(2j * np.pi * late / slots.period).sum())) * slots.period / (2 * np.pi)
        if not (peak := _peak((late - middle + slots.period / 2) % slots.period - slots.period / 2, slots.period)):
            continue
        delay = peak.delay + middle
        given = record.wiring.delays.get(channel, 0)
        periods = round((given - delay) / slots.period)
        numbers = slots.clicked(record.raw(channel) - delay, 2 * peak.width + slots.period / 1e6)
        if block and numbers.size and abs(delay + periods * slots.period - given) > record.wiring.window / 2:
            periods = (numbers[0] + numbers[-1] - block + 1) // 2
        peaks[channel] = _Peak(delay + periods * slots.period, peak.width)
    return peaks


def _against_first_vertex(record: Record, known: dict[int, _Peak]) -> dict[int, _Peak]:
    """The delays at which the other channels' clicks meet those of the first vertex."""
    first = record.wiring.groups[0]
    due = [record.raw(channel) - known[channel].delay if channel in known else record.due(channel) for channel in first]
    partners, peaks = np.sort(np.concatenate(due)), {}
    for channel in set(record.wiring.lit) - set(first):
        times = record.raw(channel)
        near = np.searchsorted(partners, times)[:, None] + np.arange(-_NEIGHBOURS, _NEIGHBOURS)
        exists = (near >= 0) & (near < len(partners))
        offsets = np.broadcast_to(times[:, None], near.shape)[exists] - partners[near[exists]]
        if offsets.size and (peak := _peak(offsets, np.ptp(partners) / len(partners) * 2 * _NEIGHBOURS)):
            peaks[channel] = peak
    return peaks


def _peak(offsets: Times, spread: float) -> _Peak | None:
    """Where the offsets crowd together, if they do. By chance alone they would cover about `spread`."""
    offsets, held = np.sort(offsets), max(_ENOUGH_CLICKS, int(_PEAK_SHARE * len(offsets)))
    if len(offsets) < held:
        return None
    lengths = offsets[held - 1 :] - offsets[: len(offsets) - held + 1]
    width, middle = float(lengths.min()), float(offsets[lengths.argmin() + held // 2])
    if _CONTRAST * width > spread * held / len(offsets):
        return None
    distances = np.sort(np.abs(offsets - middle))
    above_chance = np.arange(1, len(offsets) + 1) - _CONTRAST * len(offsets) * 2 * distances / spread
    inside = offsets[np.abs(offsets - middle) <= distances[np.argmax(above_chance >= _WHOLE_PEAK * above_chance.max())]]
    return _Peak(float(np.median(inside)), float(np.ptp(inside)))
