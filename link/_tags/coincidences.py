"""From a time tagger's record of one round to what an `Analyser` returns for it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._settings import Settings
from .._warnings import warn
from .clock import Slots, running_slots
from .diagnosis import likely_cause
from .record import Record, Times, UnreadableError
from .wiring import Wiring, read_wiring

Codes = NDArray[np.uint8]
Clicked = dict[int | None, NDArray[np.bool_]]

WIRING_KEYS = ("detectors", "window", "clock", "period", "delays", "heralds", "vetoes", "wrap")


def first_coincidence(
    channels: ArrayLike,
    times: ArrayLike,
    *,
    detectors: Sequence[tuple[int, int]],
    window: float,
    clock: int | None = None,
    period: float | None = None,
    delays: Mapping[int, float] | None = None,
    heralds: Sequence[int] = (),
    vetoes: Sequence[int] = (),
    wrap: int | None = None,
    since: float | None = None,
    until: float | None = None,
) -> Codes:
    """Finds the first slot in a time tagger's record in which every vertex clicked, and says which detectors did.

    A vertex's two channels are taken as one in choosing the slot, so the choice does not depend on which of them
    clicked, and double clicks are kept. It warns of a fault in the wiring that the record shows.

    Args:
        channels: Each tag's channel.
        times: Each tag's time. All times and lengths are in any one unit, and tags may come in any order.
        detectors: For each vertex, the channels of detector 0 and detector 1.
        window: The most by which the clicks of one slot differ, once their delays are taken off.
        clock: The channel of a pulsed source's clock. A slot is then a window centred on a tick. Without one, as for
            a continuous source, it is a window that holds a fresh click of every vertex: one that follows no other
            of that vertex's within a window. What that vertex gives within a window after it is part of the click.
        period: The time from one pulse to the next, if the tagger divides or filters the clock.
        delays: For a channel, how much later its clicks come than the tick, or than other channels'.
        heralds: Channels that must all click too.
        vetoes: Channels that must not.
        wrap: The count at which the tagger's counter starts again. Tags must then be in the order recorded.
        since: The time at which the record began.
        until: `since` plus its length. Both are required if a vertex's two delays differ. Near each end, only one of
            its detectors is then being recorded, so light that is aimed there would never show a double click.

    Returns:
        A row for `Analyser.measure`: for each vertex 1 for detector 0, 2 for detector 1, or 3 for both. It is all 0
        if no slot had a click on every vertex.

    Raises:
        InputError: If an argument is not as described.
    """
    found = _coincidences(channels, times, Settings(dict(locals())))
    return found[0] if len(found) else np.zeros(found.shape[1], np.uint8)


def all_coincidences(channels: ArrayLike, times: ArrayLike, **wiring: Any) -> Codes:
    """Finds every slot in a time tagger's record in which every vertex clicked, and says which detectors did.

    Which slots are taken does not depend on which of a vertex's detectors clicked. Double clicks are kept, and no
    click is used twice.

    Args:
        channels: Each tag's channel.
        times: Each tag's time.
        **wiring: `detectors`, `window` and the other keywords of `first_coincidence`.

    Returns:
        The shots of one round of `Analyser.measure_many`, earliest first. There may be none. Each is a row as
        `first_coincidence` gives it.

    Raises:
        InputError: If an argument is not as described.
    """
    given = Settings(wiring)
    given.allow(*WIRING_KEYS, "since", "until")
    return _coincidences(channels, times, given)


def _coincidences(channels: ArrayLike, times: ArrayLike, given: Settings) -> Codes:
    wiring = read_analyser_wiring(given)
    for name in ("since", "until"):
        if given.values.get(name) is None and has_uneven_delays(wiring):
            given.fail(name, "is missing; a vertex's two delays differ, so both ends of the record must be trimmed")
    ends = (given.number("since"), given.number("until")) if has_uneven_delays(wiring) else None
    codes, cause = find_coincidences(channels, times, wiring, ends)
    if cause:
        warn(f"in a record of time tags, {cause}")
    return codes


def read_analyser_wiring(given: Settings) -> Wiring:
    """As `read_wiring`, with two detectors on every vertex."""
    wiring = read_wiring(given)
    if any(one is None for _, one in wiring.detectors):
        given.fail("detectors", "needs both channels of every vertex; with one, a loss would depend on the basis")
    return wiring


def has_uneven_delays(wiring: Wiring) -> bool:
    """Whether some vertex's two detectors are heard at different times."""
    return any(len({wiring.delays.get(channel, 0) for channel in group}) > 1 for group in wiring.groups)


def find_coincidences(
    channels: ArrayLike, times: ArrayLike, wiring: Wiring, ends: tuple[float, float] | None
) -> tuple[Codes, str]:
    """The codes of `all_coincidences` for a record with these `ends`, and any fault that it shows."""
    try:
        record = Record(channels, times, wiring)
        if ends:
            _trim(record, ends[0] - record.origin, ends[1] - record.origin)
        slots = None if wiring.clock is None else running_slots(record)
    except UnreadableError as error:
        return np.zeros((0, len(wiring.detectors)), np.uint8), str(error) if np.size(times) else ""
    clicked = _in_full_slots(record, slots) if slots else _in_full_windows(record)
    codes = np.stack([clicked[zero] + 2 * clicked[one] for zero, one in wiring.detectors], 1).astype(np.uint8)
    return codes, record.undeclared_wrap or ("" if len(codes) else likely_cause(record, slots))


def _trim(record: Record, since: float, until: float) -> None:
    """Drops the clicks of each detector that came while its partner could not be heard.

    The one with the longer cable is heard from earlier slots than its partner is, and the other from later ones.
    """
    for group in record.wiring.groups:
        delays = [record.wiring.delays.get(channel, 0) for channel in group]
        for channel, delay in zip(group, delays, strict=True):
            if min(delays) < max(delays):
                record.keep_between(channel, since + delay - min(delays), until + delay - max(delays))


def _in_full_slots(record: Record, slots: Slots) -> Clicked:
    """For each channel, whether it clicked in each of a pulsed source's full slots."""
    wiring = record.wiring
    clicked = {channel: slots.clicked(record.due(channel), wiring.window) for channel in wiring.lit}
    full = reduce(np.intersect1d, (np.concatenate([clicked[channel] for channel in group]) for group in wiring.groups))
    full = reduce(np.setdiff1d, (clicked[veto] for veto in wiring.vetoes), np.unique(full))
    if not slots.sparse:
        full = full[(full >= 0) & (full <= slots.numbers[-1])]
    return {channel: np.isin(full, clicked[channel]) for channel in wiring.lit}


def _in_full_windows(record: Record) -> Clicked:
    """For each channel, whether it clicked in each of a continuous source's coincidences."""
    wiring, window = record.wiring, record.wiring.window
    merged = [np.sort(np.concatenate([record.due(channel) for channel in group])) for group in wiring.groups]
    # A second photon gives a second tag only if it takes the other detector, so such a tag must open no window.
    fresh = [times[np.diff(times, prepend=-np.inf) > window] for times in merged]
    opens = np.sort(np.concatenate(fresh))
    leading = np.array([_next(times, opens) for times in fresh])
    full = leading.max(0) <= opens + window
    for veto in wiring.vetoes:
        full &= _next(record.due(veto), leading.max(0) - window) > opens + window
    # Two windows that overlap could share a click, so only the earlier is taken.
    taken = np.flatnonzero(full)[np.diff(opens[full], prepend=-np.inf) > window]
    return {
        channel: _next(record.due(channel), times) <= times + window
        for group, times in zip(wiring.groups, leading[:, taken], strict=True)
        for channel in group
    }


def _next(times: Times, moments: Times) -> Times:
    """The first of some rising times at or after each moment, or infinity."""
    return np.append(times, np.inf)[np.searchsorted(times, moments)]
