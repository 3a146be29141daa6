from __future__ import annotations

from pathlib import Path

import click

from ....controller._lab.pico import BUILT_CODE, write_firmware
from ....link._settings import printable
from ..console import json_option, show
from ..options import FILE


@click.command("firmware", short_help="Make the firmware for a Raspberry Pi Pico source.")
@click.argument("path", metavar="SETTINGS", type=FILE)
@click.option("--code", type=FILE, default=BUILT_CODE, help="The compiled code, from `make firmware`.")
@click.option("--out", metavar="FILE.uf2", type=FILE, required=True, help="The file to copy to the Pico.")
@json_option
def command(path: Path, code: Path, out: Path, as_json: bool) -> None:
    """Make the firmware file for a Raspberry Pi Pico that drives your modulators.

    SETTINGS is a TOML file with the time between pulses, the clock, and the DAC codes for each state.
    The file is for the RP2040 alone: a Pico 2 ignores it.
    """
    rate, angle_bits, baud = write_firmware(path, out, code=code)
    show(
        as_json,
        {"out": str(out), "slots_a_second": rate, "angle_bits": angle_bits, "baud": baud},
        f"Wrote {printable(out)}: {rate:,.0f} pulses a second, {angle_bits}-bit angles. "
        f"Run with --baud {baud}\nCopy it to a Pico with an RP2040. A Pico 2 ignores it, and says nothing.",
    )
