"""Joins the compiled firmware and a lab's settings in a UF2 file, the format that a Pico takes over USB."""

from __future__ import annotations

import struct
import zlib
from pathlib import Path

from ....link._errors import InputError
from .settings import Pico

# The layout of cext/firmware/pico/pico.ld and boot.S.
_FLASH = 0x1000_0000
_LAYOUT = b"vbpec v1"
_CHECKED_BYTES = 252
_SETTINGS_AT = 256 + 8192

_HEADER_BYTES, _PAGE_BYTES = 32, 256
_UF2_START, _UF2_END = (0x0A324655, 0x9E5D5157), 0x0AB16F30
_NAMES_A_FAMILY, _RP2040 = 0x2000, 0xE48BFF56


def uf2(firmware: Path, settings: Pico) -> bytes:
    """The file for an RP2040, from the compiled code in `firmware`."""
    try:
        with firmware.open("rb") as file:
            code = file.read(_SETTINGS_AT + 1)
    except OSError as error:
        raise InputError(f"{firmware}: cannot be read: {error.strerror}; `make firmware` builds pico.bin") from None
    boot, rest = code[:_CHECKED_BYTES], code[_CHECKED_BYTES + 4 :]
    if not boot.endswith(_LAYOUT) or len(code) > _SETTINGS_AT:
        raise InputError(f"{firmware}: is not this release's pico.bin, which `make firmware` builds")
    flash = (boot + _boot_checksum(boot) + rest).ljust(_SETTINGS_AT, b"\0") + settings.packed()
    starts = range(0, len(flash), _PAGE_BYTES)
    return b"".join(
        struct.pack(
            "<8I476sI",
            *(*_UF2_START, _NAMES_A_FAMILY, _FLASH + start, _PAGE_BYTES, number, len(starts), _RP2040),
            *(flash[start : start + _PAGE_BYTES], _UF2_END),
        )
        for number, start in enumerate(starts)
    )


def is_our_uf2(content: bytes) -> bool:
    """Whether `uf2` made this file, whose first page then names our layout."""
    return content[_HEADER_BYTES:][:_CHECKED_BYTES].endswith(_LAYOUT)


def _boot_checksum(boot: bytes) -> bytes:
    """The CRC-32 that the boot ROM checks: zlib's, with the bits in the other order, and not inverted at the end."""
    mirrored = zlib.crc32(bytes(int(f"{byte:08b}"[::-1], 2) for byte in boot)) ^ 0xFFFFFFFF
    return int(f"{mirrored:032b}"[::-1], 2).to_bytes(4, "little")
