"""A Pico's settings file: its slot, its clock, and the DAC codes that make each state."""

from __future__ import annotations

import math
import struct
from dataclasses import dataclass
from pathlib import Path

from ....link._limits import MIN_ANGLE_BITS
from ....link._settings import Settings, shown
from ..._files.toml import read_toml

Codes = tuple[int, int]  # of the DAC's channels A and B

_CYCLES_A_MICROSECOND = 125
_MOST_ANGLE_BITS = 10
_MOST_QUBITS = 8192
_BUFFER_MICROSECONDS = 100_000  # long enough for the next command to arrive, whatever else the PC is doing
_MOST_CODE = 4095
LEAST_SPECIFIED_CODE = 20  # 10 mV, below which the DAC's data sheet promises nothing
_CHANNEL_A, _CHANNEL_B = 0x3000, 0xB000  # the MCP4822's commands, at a gain of 1 with the output on

# The lengths of the steps in cext/firmware/pico/slots.c.
_LOOP_CYCLES = 16
_LEAST_SETTLE_CYCLES = 34
_TRIGGER_AND_LOAD_CYCLES = 420


@dataclass(frozen=True)
class Pico:
    """A Pico source's settings, in the units that its firmware takes."""

    slot_microseconds: int
    settle_loops: int
    external_clock: bool
    baud: int
    equator: tuple[Codes, ...]  # one for each angle of the grid
    zero: Codes
    one: Codes
    rest: Codes

    @property
    def least_code(self) -> int:
        """The lowest code of any state."""
        return min(map(min, (*self.equator, self.zero, self.one)))

    @property
    def angle_bits(self) -> int:
        """The finest grid of angles that its table holds."""
        return len(self.equator).bit_length() - 1

    @property
    def gapless_angle_bits(self) -> int:
        """The finest grid whose states cross the link in half the time that they take to leave."""
        bits_a_slot = 0.8 * self.baud * self.slot_microseconds / 1e6  # a byte takes ten bits on the line
        return min(self.angle_bits, math.floor(bits_a_slot / 2) - 1)

    def packed(self) -> bytes:
        """The bytes of `pico_settings` in cext/firmware/pico/pico.h."""
        capacity = min(_MOST_QUBITS, _BUFFER_MICROSECONDS // self.slot_microseconds // 8 * 8)
        head = self.angle_bits, self.slot_microseconds, capacity, _divisor(self.baud), self.settle_loops
        table = [(_CHANNEL_A | a) << 16 | _CHANNEL_B | b for a, b in (*self.equator, self.zero, self.one, self.rest)]
        words = (*head, self.external_clock, *table)
        return struct.pack(f"<{len(words)}I", *words)


def read_pico(path: Path) -> Pico:
    """Reads and checks the file, whose keys are in docs/lab/pico.md."""
    settings = read_toml(path)
    settings.allow("format", "slot_microseconds", "settle_microseconds", "clock", "baud", "codes")
    slot = settings.integer("slot_microseconds", 10, 1, 10_000)
    settle = settings.number("settle_microseconds", 5, 4.5, 10_000)  # the DAC's own time is the least
    loops = math.ceil((settle * _CYCLES_A_MICROSECOND - _LEAST_SETTLE_CYCLES) / _LOOP_CYCLES)
    least = math.ceil((_LEAST_SETTLE_CYCLES + loops * _LOOP_CYCLES + _TRIGGER_AND_LOAD_CYCLES) / _CYCLES_A_MICROSECOND)
    if slot < least:
        settings.fail("slot_microseconds", f"must be at least {least}, to load the DAC, settle and trigger")
    external = settings.choice("clock", ("internal", "external"), "internal") == "external"
    baud = settings.integer("baud", 3_000_000, 9600, 6_000_000)
    return Pico(slot, loops, external, baud, *_read_table(settings.table("codes")))


def _divisor(baud: int) -> int:
    """The UART's, in 64ths."""
    return round(4e6 * _CYCLES_A_MICROSECOND / baud)


def _read_table(table: Settings) -> tuple[tuple[Codes, ...], Codes, Codes, Codes]:
    table.allow("equator", "zero", "one", "rest")
    rows = {f"equator[{angle}]": row for angle, row in enumerate(table.items("equator"))}
    if len(rows) not in [1 << bits for bits in range(MIN_ANGLE_BITS, _MOST_ANGLE_BITS + 1)]:
        table.fail("equator", f"has {len(rows)} rows; give one for each angle of a grid of 8, 16, 32, ... or 1024")
    rows |= {key: table.items(key) for key in ("zero", "one")}
    codes = {key: _read_codes(table, key, row) for key, row in rows.items()}
    first_use: dict[Codes, str] = {}
    for key, pair in codes.items():
        if first_use.setdefault(pair, key) != key:
            table.fail(key, f"has the same codes as {first_use[pair]}, so the two states would be one")
    *equator, zero, one = codes.values()
    return tuple(equator), zero, one, _read_codes(table, "rest", table.items("rest", zero))


def _read_codes(table: Settings, key: str, row: object) -> Codes:
    codes = [table.as_integer(key, code, 0, _MOST_CODE) for code in table.as_list(key, row)]
    if len(codes) != 2:
        table.fail(key, f"must be two codes, for channels A and B, not {shown(row)}")
    return codes[0], codes[1]
