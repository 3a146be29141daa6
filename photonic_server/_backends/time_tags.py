"""From a time tagger's record of one block to what `PassiveBackend.detect` returns."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial, reduce

import numpy as np
from numpy.typing import ArrayLike

from ...link._settings import Settings
from ...link._tags.clock import block_slots
from ...link._tags.diagnosis import likely_cause
from ...link._tags.record import Record, UnreadableError
from ...link._tags.wiring import read_wiring
from ...link._warnings import warn
from .passive import Coincidences

_MOST_SLOTS = 1 << 32
_FEWEST_ON_TIME = 0.1  # of a channel's clicks; with fewer, what survives may be dark counts alone
_STRAYS_BY_CHANCE = 1  # coincidences outside a block that dark counts may explain
_EITHER, _BOTH = partial(np.setxor1d, assume_unique=True), partial(np.intersect1d, assume_unique=True)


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
    period: float | None = None,
    start: int | None = None,
    wrap: int | None = None,
) -> Coincidences:
    """Finds the slots of a block in which exactly one detector of each vertex clicked.

    If the ticks cannot be matched to the slots, it warns and keeps none: wrongly numbered slots would be pure noise.
    It also warns if none survives and the record shows why.

    Args:
        channels: Each tag's channel.
        times: Each tag's time. All times and lengths are in any one unit, and tags may come in any order.
        slots: How many the block has.
        clock: The channel that ticks once for each slot.
        detectors: For each vertex, the channels of bit 0 and bit 1. The second may be None.
        window: The full width, around a slot's tick, within which a click belongs to it.
        delays: For a channel, how long after the tick its clicks come.
        heralds: Channels that must all click too.
        vetoes: Channels that must not.
        period: The time from one slot to the next, if the tagger divides or filters the clock.
        start: With `period`, a channel that ticks once, in the first slot; or the clock, if its first tick is there.
        wrap: The count at which the tagger's counter starts again. Tags must then be in the order recorded.

    Returns:
        The slots' numbers, rising, and for each a row with a bit a vertex.

    Raises:
        InputError: If an argument is not as described.
    """
    given = Settings(dict(locals()))
    wiring = read_wiring(given)
    if wiring.clock is None:
        given.fail("clock", "is missing; a block's slots cannot be numbered without one")
    if given.number("slots") < 1:
        given.fail("slots", f"must be above 0, not {slots}")
    slots = given.integer("slots", None, 1, _MOST_SLOTS)
    try:
        record = Record(channels, times, wiring)
        block = block_slots(record, slots)
    except UnreadableError as error:
        warn(f"a block was dropped: {error}")
        return np.zeros(0, np.int64), np.zeros((0, len(wiring.detectors)), bool)
    clicked = {channel: block.clicked(record.due(channel), wiring.window) for channel in (*wiring.lit, None)}
    single = (reduce(_EITHER, (clicked[channel] for channel in group)) for group in wiring.groups)
    full = reduce(np.setdiff1d, (clicked[veto] for veto in wiring.vetoes), reduce(_BOTH, single))
    kept = full[(full >= 0) & (full < slots)]
    missing = any(len(clicked[channel]) < _FEWEST_ON_TIME * len(record.raw(channel)) for channel in wiring.lit)
    if (missing or not kept.size) and (cause := likely_cause(record, block, slots)):
        warn(f"{'few slots' if kept.size else 'no slot'} of a block survived: {cause}")
    elif len(full) - len(kept) > _STRAYS_BY_CHANCE:
        cause = "a delay or `start` is whole periods off, or the device paused"
        warn(f"coincidences came outside a block, so its slots may be misnumbered: {cause}")
    return kept, np.array([np.isin(kept, clicked[one]) for _, one in wiring.detectors]).T
