"""What each channel of a time tagger is plugged into."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass

from .._settings import Settings, is_list, shown

_MOST_CHANNEL = 2**31  # virtual channels have large numbers, and falling edges negative ones


@dataclass(frozen=True)
class Wiring:
    """The arguments that `surviving_slots` and `first_coincidence` share, checked. Times are in the record's unit."""

    detectors: tuple[tuple[int, int | None], ...]
    heralds: tuple[int, ...]
    vetoes: tuple[int, ...]
    clock: int | None
    start: int | None
    window: float
    delays: Mapping[int, float]
    period: float | None
    wrap: int | None

    @property
    def groups(self) -> list[tuple[int, ...]]:
        """A coincidence needs a click on some channel of each of these: the vertices, and then the heralds."""
        vertices = [tuple(channel for channel in pair if channel is not None) for pair in self.detectors]
        return vertices + [(herald,) for herald in self.heralds]

    @property
    def lit(self) -> list[int]:
        """The channels of all detectors, heralds and vetoes."""
        return [*(channel for group in self.groups for channel in group), *self.vetoes]


def read_wiring(given: Settings) -> Wiring:
    """Reads the keys named as the fields of `Wiring`. Those that are absent or None are left out."""
    values = {key: value for key, value in given.values.items() if value is not None}
    given = Settings(values, given.file, given.place)
    clock, start = (_channel(given, key, values[key]) if key in given else None for key in ("clock", "start"))
    wiring = Wiring(
        detectors=_detectors(given),
        heralds=_channels(given, "heralds"),
        vetoes=_channels(given, "vetoes"),
        clock=clock,
        start=start,
        window=_length(given, "window"),
        delays=_delays(given),
        period=_length(given, "period") if "period" in given else None,
        wrap=given.integer("wrap", None, 2, 2**62) if "wrap" in given else None,
    )
    used = [*wiring.lit, *({clock, start} - {None})]
    if twice := [channel for channel in used if used.count(channel) > 1]:
        given.fail("", f"channel {twice[0]} has two uses among the clock, detectors, heralds and vetoes")
    if unknown := set(wiring.delays) - (set(used) - {clock}):
        given.fail("", f"delays names channel {min(unknown)}, which is no detector, herald or veto")
    if wiring.period and clock is None:
        given.fail("period", "needs a `clock` channel; for a continuous source, leave out both")
    if start is not None and not wiring.period:
        given.fail("start", "needs the slots' `period` too")
    return wiring


def _channel(given: Settings, key: str, value: object) -> int:
    if isinstance(value, str):  # as the keys of a TOML or JSON table always are
        if not re.fullmatch(r"\s*-?[0-9]{1,9}\s*", value):
            given.fail(key, f"must name a channel by its number in the record, not by the text {shown(value)}")
        return int(value)
    return given.as_integer(key, value, -_MOST_CHANNEL, _MOST_CHANNEL)


def _channels(given: Settings, key: str) -> tuple[int, ...]:
    value = given.values.get(key, ())
    listed = value if is_list(value) or isinstance(value, set | frozenset) else [value]
    return tuple(_channel(given, key, channel) for channel in listed)


def _detectors(given: Settings) -> tuple[tuple[int, int | None], ...]:
    pairs = given.values.get("detectors")
    if not is_list(pairs) or not len(pairs) or not all(is_list(pair) and len(pair) == 2 for pair in pairs):
        given.fail("detectors", f"needs a pair of channels for each vertex, as in [(1, 2), (3, 4)], not {shown(pairs)}")
    return tuple(
        (_channel(given, "detectors", zero), None if one is None else _channel(given, "detectors", one))
        for zero, one in pairs
    )


def _delays(given: Settings) -> dict[int, float]:
    delays = given.values.get("delays", {})
    if is_list(delays) and not len(delays):
        return {}
    if not isinstance(delays, Mapping):
        given.fail("delays", f"must be a table from channel to delay, such as {{3: 11000}}, not {shown(delays)}")
    return {_channel(given, "delays", name): given.as_number("delays", delay) for name, delay in delays.items()}


def _length(given: Settings, key: str) -> float:
    value = given.values.get(key)
    length = value if isinstance(value, float) and math.isnan(value) else given.number(key)
    if not length > 0:
        given.fail(key, f"must be above 0, not {length:g}")
    return length
