"""The settings file of a wave-plate bench: `--device ell14:SETTINGS.toml`."""

from __future__ import annotations

import os
from dataclasses import dataclass
from pathlib import Path

from ....link._limits import MAX_SLOT_SECONDS, MIN_ANGLE_BITS
from ....link._settings import Settings
from ..._files.toml import read_toml

_MOST_ANGLE_BITS = 15  # on an ELL14, the half-wave plate covers a whole turn of phase in 35,840 pulses


@dataclass(frozen=True)
class Plate:
    address: str
    zero_degrees: float  # the mount's reading when the fast axis is horizontal
    reversed: bool  # it turns from horizontal away from vertical


@dataclass(frozen=True)
class Bench:
    file: str
    port: str
    half: Plate
    quarter: Plate
    trigger_port: str
    trigger_line: str
    pulse_seconds: float
    slot_seconds: float
    angle_bits: int


def read_bench(path: Path) -> Bench:
    settings = read_toml(path)
    settings.allow("format", "port", "slot_seconds", "angle_bits", "half_wave", "quarter_wave", "trigger")
    trigger = settings.table("trigger")
    trigger.allow("port", "line", "pulse_seconds")
    bench = Bench(
        str(path),
        _read_port(settings, path.parent),
        _read_plate(settings.table("half_wave"), "0"),
        _read_plate(settings.table("quarter_wave"), "1"),
        _read_port(trigger, path.parent),
        trigger.choice("line", ("rts", "dtr", "txd"), "rts"),
        trigger.number("pulse_seconds", 0.001, 0, 1),
        settings.number("slot_seconds", 1.0, 0.01, MAX_SLOT_SECONDS),
        settings.integer("angle_bits", 10, MIN_ANGLE_BITS, _MOST_ANGLE_BITS),
    )
    if bench.half.address == bench.quarter.address:
        settings.fail("quarter_wave.address", "is the half-wave plate's too; give each mount its own")
    if bench.trigger_port == bench.port:
        trigger.fail("port", "is the mounts' port; the trigger needs a port of its own")
    if bench.pulse_seconds >= bench.slot_seconds:
        trigger.fail("pulse_seconds", "must be shorter than slot_seconds")
    return bench


def _read_port(settings: Settings, folder: Path) -> str:
    """A link to a port is looked for beside the file first, so that a run can be resumed from any folder."""
    name = settings.text("port").strip()
    if not name or not name.isprintable():
        settings.fail("port", "must name a serial port, such as COM3 or /dev/ttyUSB0")
    return str(folder / name) if os.path.islink(folder / name) else name


def _read_plate(settings: Settings, usual_address: str) -> Plate:
    settings.allow("address", "zero_degrees", "reversed")
    address = str(settings.values.get("address", usual_address)).upper()
    if address not in list("0123456789ABCDEF"):
        settings.fail("address", 'must be one hexadecimal digit, from "0" to "F"')
    return Plate(address, settings.number("zero_degrees", 0.0, -360, 360), settings.flag("reversed", False))
