from __future__ import annotations

from pathlib import Path

import click

from ....controller._files.durable import write_atomically
from ....controller._lab.pico.image import uf2
from ....controller._lab.pico.settings import LEAST_SPECIFIED_CODE, read_pico
from ....link._errors import InputError
from ....link._limits import MIN_ANGLE_BITS
from ....link._settings import printable
from ..console import json_option, show, warn
from ..options import FILE


@click.command("firmware", short_help="Make the firmware for a Raspberry Pi Pico source.")
@click.argument("path", metavar="SETTINGS", type=FILE)
@click.option("--code", type=FILE, default="build/firmware/pico.bin", help="The compiled code, from `make firmware`.")
@click.option("--out", metavar="FILE.uf2", type=FILE, required=True, help="The file to copy to the Pico.")
@json_option
def command(path: Path, code: Path, out: Path, as_json: bool) -> None:
    """Make the firmware file for a Raspberry Pi Pico that drives your modulators.

    SETTINGS is a TOML file with the time between pulses, the clock, and the DAC codes for each state.
    The file is for the RP2040 alone: a Pico 2 ignores it.
    """
    pico = read_pico(path)
    if out.suffix.lower() != ".uf2":
        raise InputError(f"{out}: must end in .uf2")
    write_atomically(out, uf2(code, pico))
    if (finest := pico.gapless_angle_bits) < pico.angle_bits:
        jobs = f"a job of more than {finest} angle bits" if finest >= MIN_ANGLE_BITS else "every job"
        warn(f"at {pico.baud:,} baud the link is too slow for {jobs}, so its blocks will have gaps")
    if pico.least_code < LEAST_SPECIFIED_CODE:
        advice = "bias the amplifiers so that every state's codes are higher"
        warn(f"{path}: codes: the DAC's output is not specified below code {LEAST_SPECIFIED_CODE}; {advice}")
    rate = 1e6 / pico.slot_microseconds
    show(
        as_json,
        {"out": str(out), "slots_a_second": rate, "angle_bits": pico.angle_bits, "baud": pico.baud},
        f"Wrote {printable(out)}: {rate:,.0f} slots a second, {pico.angle_bits}-bit angles. "
        f"Run with --baud {pico.baud}\nCopy it to a Pico with an RP2040. A Pico 2 ignores it, and says nothing.",
    )
