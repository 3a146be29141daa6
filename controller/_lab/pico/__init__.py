"""The settings of the Raspberry Pi Pico source, and the file that is copied to it."""

from __future__ import annotations

import os
from pathlib import Path
from typing import NamedTuple

from ....link._errors import InputError
from ....link._limits import MIN_ANGLE_BITS
from ....link._warnings import warn
from ..._files.durable import check_writable, read_if_any, write_atomically
from .image import is_our_uf2, uf2
from .settings import LEAST_SPECIFIED_CODE, read_pico

BUILT_CODE = "build/firmware/pico.bin"


class Firmware(NamedTuple):
    """What a Pico does once it has the file that `write_firmware` wrote.

    Attributes:
        pulses_a_second: How fast it emits.
        angle_bits: The finest grid of angles that it takes.
        baud: The speed of its serial port, which `Lab` must be given.
    """

    pulses_a_second: float
    angle_bits: int
    baud: int


def write_firmware(
    settings: str | os.PathLike[str], out: str | os.PathLike[str], *, code: str | os.PathLike[str] = BUILT_CODE
) -> Firmware:
    """Write the firmware file for a Raspberry Pi Pico that drives your modulators. A Pico 2 ignores it.

    It warns if the serial link is too slow for the pulses, or a code is too low for the DAC.

    Args:
        settings: A TOML file, as docs/lab/pico.md describes it.
        out: The `.uf2` file to write. Only firmware that vbpec wrote is replaced.
        code: The compiled code, from `make firmware`.

    Returns:
        What the Pico will do.

    Raises:
        InputError: If the settings or the code are not valid, or `out` cannot be written or is another's file.
    """
    pico, out = read_pico(Path(settings)), Path(out)
    if out.suffix.lower() != ".uf2":
        raise InputError(f"{out}: must end in .uf2")
    check_writable(out)
    if (held := read_if_any(out)) and not is_our_uf2(held):
        raise InputError(f"{out}: is not firmware that vbpec wrote, so it is left alone; choose another name")
    write_atomically(out, uf2(Path(code), pico))
    if (finest := pico.gapless_angle_bits) < pico.angle_bits:
        jobs = f"a job of more than {finest} angle bits" if finest >= MIN_ANGLE_BITS else "every job"
        slow = f"at {pico.baud:,} baud the link is too slow for {jobs}"
        warn(f"{slow}, so its blocks will have gaps")
    if pico.least_code < LEAST_SPECIFIED_CODE:
        low = f"{settings}: codes: the DAC's output is not specified below code {LEAST_SPECIFIED_CODE}"
        warn(f"{low}; bias the amplifiers so that every state's codes are higher")
    return Firmware(1e6 / pico.slot_microseconds, pico.angle_bits, pico.baud)
