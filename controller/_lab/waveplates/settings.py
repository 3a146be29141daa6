"""The settings file of a wave-plate source or analyser: `--device ell14:SETTINGS.toml`."""

from __future__ import annotations

import math
import os
from dataclasses import dataclass
from pathlib import Path

from ....link._device.bell import BELL_PAIRS
from ....link._limits import MAX_SLOT_SECONDS, MIN_ANGLE_BITS
from ....link._public.graph import Graph, read_edges
from ....link._settings import Settings, shown
from ....link._tags.coincidences import WIRING_KEYS, read_analyser_wiring
from ....link._tags.wiring import Wiring
from ....link._users_code import from_folder
from ....link._wire.messages import DEAD_TIMES
from ..._files.toml import read_toml

ADDRESSES = tuple("0123456789ABCDEF")
_MOST_ANGLE_BITS = 15  # on an ELL14, the half-wave plate covers a whole turn of phase in 35,840 pulses
_USUAL_BASIS_ERROR = 0.006  # radians, for plates that are each off by 1°, and by 2% in retardance
_USUAL_SHOTS = (
    1000  # coincidences while the plates move once: a modest source gives that, and a good one ten times more
)


@dataclass(frozen=True)
class Plate:
    """A wave plate on its mount."""

    address: str
    zero_degrees: float  # the mount's reading when the fast axis is horizontal
    reversed: bool  # it turns from horizontal away from vertical


@dataclass(frozen=True)
class TriggerLine:
    """The line that lets a source's light out."""

    port: str
    line: str
    active_high: bool  # light leaves while a TTL adapter's pin is high
    pulse_seconds: float


@dataclass(frozen=True)
class SourceBench:
    """The settings of a source, whose keys are in docs/lab/waveplates.md."""

    file: str
    port: str
    half: Plate
    quarter: Plate
    trigger: TriggerLine
    slot_seconds: float
    angle_bits: int


@dataclass(frozen=True)
class AnalyserBench:
    """The settings of an analyser, whose keys are in docs/lab/measuring.md."""

    file: str
    port: str
    plates: tuple[Plate, ...]  # for each photon in turn, its quarter-wave plate and then its half-wave plate
    pair: str  # empty if the light is the graph state itself
    pair_phase: float  # radians
    source_graph: Graph | None  # None if the source makes whatever graph the job has
    record: str  # a Python file or module, and its function
    wiring: Wiring
    settle_seconds: float  # 0 for the least that will do
    listen_seconds: float
    wait_seconds: float
    angle_bits: int
    dead_time: str
    basis_error: float
    shots_per_setting: int


def read_bench(path: Path) -> SourceBench | AnalyserBench:
    """Reads either kind of file. An analyser's has photons and a tagger."""
    settings = read_toml(path)
    read = _read_analyser if "photon" in settings or "tagger" in settings else _read_source
    return read(settings, path.parent)


def _read_source(settings: Settings, folder: Path) -> SourceBench:
    settings.allow("format", "port", "slot_seconds", "angle_bits", "half_wave", "quarter_wave", "trigger")
    port = _read_port(settings, folder)
    half, quarter = _read_plates([settings.table("half_wave"), settings.table("quarter_wave")])
    table = settings.table("trigger")
    table.allow("port", "line", "active", "pulse_seconds")
    trigger = TriggerLine(
        _read_port(table, folder),
        table.choice("line", ("rts", "dtr", "txd"), "rts"),
        table.choice("active", ("low", "high"), "low") == "high",
        table.number("pulse_seconds", 0.001, 0, 1),
    )
    slot_seconds = settings.number("slot_seconds", 1.0, 0.01, MAX_SLOT_SECONDS)
    if trigger.port == port:
        table.fail("port", "is the mounts' port; the trigger needs a port of its own")
    if trigger.pulse_seconds >= slot_seconds:
        table.fail("pulse_seconds", "must be shorter than slot_seconds")
    if trigger.active_high and trigger.line == "txd":
        table.fail("active", 'cannot be "high" on txd, which always idles high; use rts or dtr')
    return SourceBench(settings.file, port, half, quarter, trigger, slot_seconds, _read_angle_bits(settings))


def _read_analyser(settings: Settings, folder: Path) -> AnalyserBench:
    optics = ("pair", "pair_phase_degrees", "edges", "dead_time", "basis_error", "shots_per_setting")
    settings.allow("format", "port", *optics, "settle_seconds", "angle_bits", "photon", "tagger")
    photons, tagger = settings.tables("photon"), settings.table("tagger")
    tagger.allow("record", "listen_seconds", "wait_seconds", *WIRING_KEYS)
    wiring = read_analyser_wiring(tagger)
    if len(photons) != len(wiring.detectors):
        tagger.fail("detectors", f"has {len(wiring.detectors)} pairs of channels, for {len(photons)} [[photon]] tables")
    for photon in photons:
        photon.allow("quarter_wave", "half_wave")
    pair = settings.choice("pair", BELL_PAIRS) if "pair" in settings or "pair_phase_degrees" in settings else ""
    if pair and len(photons) != 2:
        settings.fail("pair", f"needs two [[photon]] tables, not {len(photons)}")
    if pair and "edges" in settings:
        settings.fail("edges", "cannot stand beside `pair`, which is the graph with one edge")
    edges = read_edges(settings, len(photons), "[[photon]] tables") if "edges" in settings else None
    edges = ((0, 1),) if pair else edges
    listen_seconds = tagger.number("listen_seconds", 0.01, 1e-6, MAX_SLOT_SECONDS)
    return AnalyserBench(
        settings.file,
        _read_port(settings, folder),
        _read_plates([photon.table(plate) for photon in photons for plate in ("quarter_wave", "half_wave")]),
        pair,
        math.radians(settings.number("pair_phase_degrees", 0.0, -360, 360)),
        None if edges is None else Graph(edges, tuple(range(len(photons)))),
        _read_record(tagger, folder),
        wiring,
        settings.number("settle_seconds", 0.0, 0, MAX_SLOT_SECONDS),
        listen_seconds,
        tagger.number("wait_seconds", max(10.0, listen_seconds), listen_seconds, 3600),
        _read_angle_bits(settings),
        settings.choice("dead_time", DEAD_TIMES, "free"),
        settings.number("basis_error", _USUAL_BASIS_ERROR, 0, 1),
        settings.integer("shots_per_setting", _USUAL_SHOTS, 1, 10**9),
    )


def _read_angle_bits(settings: Settings) -> int:
    return settings.integer("angle_bits", 10, MIN_ANGLE_BITS, _MOST_ANGLE_BITS)


def _read_record(tagger: Settings, folder: Path) -> str:
    text = tagger.text("record").strip()
    place, _, name = text.rpartition(":")
    if not place or not place.isprintable() or not name.isidentifier():
        tagger.fail("record", f"must be FILE.py:FUNCTION or MODULE:FUNCTION, with / between folders, not {shown(text)}")
    return from_folder(text, folder)


def _read_port(settings: Settings, folder: Path) -> str:
    """A link to a port is looked for beside the file first, so that a run can be resumed from any folder."""
    name = settings.text("port").strip()
    if not name or not name.isprintable():
        settings.fail("port", "must name a serial port, such as COM3 or /dev/ttyUSB0")
    return str(folder / name) if os.path.islink(folder / name) else name


def _read_plates(tables: list[Settings]) -> tuple[Plate, ...]:
    """Addresses that are left out count from 0."""
    plates, places = [], dict[str, str]()
    for number, table in enumerate(tables):
        table.allow("address", "zero_degrees", "reversed")
        address = str(table.values.get("address", f"{number:X}")).strip().upper()
        if address not in ADDRESSES:
            table.fail("address", 'must be one hexadecimal digit, from "0" to "F"')
        if places.setdefault(address, table.place) != table.place:
            table.fail("address", f"is that of {places[address]} too; give each mount its own, with `vbpec mount`")
        plates.append(Plate(address, table.number("zero_degrees", 0.0, -360, 360), table.flag("reversed", False)))
    return tuple(plates)
