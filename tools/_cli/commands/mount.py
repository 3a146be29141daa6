from __future__ import annotations

from contextlib import closing

import click

from ....controller._lab.waveplates.settings import ADDRESSES
from ....link._errors import InputError, LinkError
from ....link._transports.serial_port import port_faults
from ..console import json_option, show

_ADDRESS = click.Choice(ADDRESSES, case_sensitive=False)


@click.command("mount", short_help="Give a wave plate's Elliptec mount its address.")
@click.argument("port")
@click.option("--address", "new", type=_ADDRESS, metavar="0-F", required=True, help="Its new address.")
@click.option("--from", "old", type=_ADDRESS, metavar="0-F", default="0", help="Its present address.")
@json_option
def command(port: str, new: str, old: str, as_json: bool) -> None:
    """Give an Elliptec mount on PORT a new address, which it keeps when the power is off.

    Mounts leave the factory with the address 0, so plug new ones in one at a time.
    """
    from ....controller._lab.waveplates.bus import Bus

    with port_faults(port), closing(Bus(port)) as bus:
        if not (info := bus.identify(old)):
            if bus.answers(old):
                raise LinkError(f"{port}: the answer from address {old} is garbled; leave only one mount there")
            raise LinkError(f"{port}: no mount has the address {old}; check its power, or give --from")
        if new != old and bus.answers(new):
            raise InputError(f"{port}: another mount has the address {new}")
        bus.change_address(old, new)
    fields = {"address": new, "model": f"ELL{info.ell_type}", "serial_number": info.serial_number}
    show(as_json, fields, f"The {fields['model']} with serial number {info.serial_number!r} now has the address {new}")
