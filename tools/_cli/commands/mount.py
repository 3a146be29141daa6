from __future__ import annotations

import click

from ....controller._lab.waveplates import set_mount_address
from ..console import json_option, show


@click.command("mount", short_help="Give a wave plate's Elliptec mount its address.")
@click.argument("port")
@click.option("--address", "new", metavar="0-F", required=True, help="Its new address.")
@click.option("--from", "old", metavar="0-F", default="0", help="Its present address.")
@json_option
def command(port: str, new: str, old: str, as_json: bool) -> None:
    """Give an Elliptec mount on PORT a new address, which it keeps when the power is off.

    Mounts leave the factory with the address 0, so plug new ones in one at a time.
    """
    mount = set_mount_address(port, new, old=old)
    text = "The {model} with serial number {serial_number!r} now has the address {address}".format(**mount)
    show(as_json, mount, text)
