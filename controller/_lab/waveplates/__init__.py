"""A source, and an analyser, made of motorised wave plates. Neither has met real hardware."""

from __future__ import annotations

from contextlib import closing

from ....link._errors import InputError, LinkError
from ....link._settings import shown
from .settings import ADDRESSES


def set_mount_address(port: str, address: str | int, *, old: str | int = "0") -> dict[str, str]:
    """Give an Elliptec mount a new address, which it keeps when the power is off.

    Args:
        port: The serial port of the mounts' bus.
        address: Its new address, from 0 to F.
        old: Its present address. Mounts leave the factory with 0, so plug new ones in one at a time.

    Returns:
        The mount's `address`, `model` and `serial_number`.

    Raises:
        InputError: If an address is not valid, or another mount has the new one.
        LinkError: If not exactly one mount answers at the old address, or it does not save the new one.
    """
    from ....link._transports.serial_port import port_faults
    from .bus import Bus

    new, old = str(address).upper(), str(old).upper()
    for given in (new, old):
        if given not in ADDRESSES:
            raise InputError(f"a mount's address is one digit from 0 to F, not {shown(given)}")
    with port_faults(port), closing(Bus(port)) as bus:
        if not (info := bus.identify(old)):
            if bus.answers(old):
                raise LinkError(f"{port}: the answer from address {old} is garbled; leave only one mount there")
            raise LinkError(f"{port}: no mount has the address {old}; check its power, or give its present address")
        if new != old and bus.answers(new):
            raise InputError(f"{port}: another mount has the address {new}")
        bus.change_address(old, new)
    return {"address": new, "model": f"ELL{info.ell_type}", "serial_number": info.serial_number}
