"""`vbpec device`: puts a mock, or a lab's own source or analyser, on a port."""

from __future__ import annotations

import os
import time
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from string import digits

import click

from ....controller import InputError
from ....link._device.analyser import AnalyserMeasurer
from ....link._device.device import Device, DeviceEmitter
from ....link._device.emitter import Emitter
from ....link._device.measurer import Measurer
from ....link._transports.network import format_address, parse_address
from ....link._transports.pseudo_terminal import PseudoTerminal
from ....link._transports.serial_port import SerialTransport
from ....link._users_code import close_or_warn
from ....link._wire.transport import Transport
from ....photonic_server._server.ports import FibreSender, answer_forever, listen_as_device
from ....photonic_server._server.remote_mock import RemoteMock
from ..._labs.users_code import load_device
from ..console import json_option, note, show
from ..options import FILE, baud_option


@click.command("device", short_help="Be the source of qubits or the analyser: a mock, or your own.")
@click.option(
    "--source",
    "--analyser",
    "source",
    metavar="FILE.py:CLASS",
    help="Your own vbpec.Device or Analyser, in a file or a module.",
)
@click.option(
    "--fibre",
    metavar="HOST:PORT",
    help="To simulate the light: the fibre port of `vbpec serve`, which is told every state or basis.",
)
@click.option("--serial", metavar="PORT", help="The serial port to answer on; `pty`, the default, makes a virtual one.")
@click.option("--listen", metavar="HOST:PORT", help="A loopback port in place of --serial; the default on Windows.")
@click.option("--link", type=FILE, help="A symbolic link to the port, so that its name survives a restart.")
@click.option(
    "--capacity",
    type=click.IntRange(1, 1 << 21),
    default=1 << 15,
    metavar="N",
    help="The most qubits, or rounds, that the mock takes in one command.",
)
@baud_option
@json_option
def command(
    source: str | None,
    fibre: str | None,
    serial: str | None,
    listen: str | None,
    link: Path | None,
    capacity: int,
    baud: int,
    as_json: bool,
) -> None:
    """Be the client's device, until stopped. Give the port that it prints to `vbpec run --device`.

    With --source it drives your own hardware, which prepares qubits or measures them. Without, it is a mock, with no
    light: a source or an analyser, whichever the server at --fibre needs.
    """
    if not serial and not hasattr(os, "openpty"):
        listen = listen or "127.0.0.1:0"
    if listen and (serial or link):
        raise InputError("--serial and --link are for a serial port, and --listen is for a TCP port; choose one kind")
    with ExitStack() as stack, suppress(KeyboardInterrupt):
        device = _open_device(source, fibre, capacity, stack)

        def announce(port: str) -> None:
            stack.callback(lambda: note(_work_done(device)))
            show(as_json, {"port": port}, f"{source or 'The mock device'} is on {port}")

        if listen:
            listener = stack.enter_context(closing(listen_as_device(parse_address(listen), device)))
            announce(f"socket://{format_address(listener.address)}")
            while True:
                time.sleep(1)
        line, name = open_line(serial or "pty", baud, stack)
        if link:
            _point(link, name)
            stack.callback(link.unlink, missing_ok=True)
        announce(str(link or name))
        answer_forever(line, device)


def _open_device(
    source: str | None, fibre: str | None, capacity: int, stack: ExitStack
) -> Emitter | Measurer | RemoteMock:
    if not source:
        if not fibre:
            raise InputError("give --fibre HOST:PORT for the mock device, or --source FILE.py:CLASS for your own")
        return stack.enter_context(closing(RemoteMock(parse_address(fibre), capacity)))
    sender = stack.enter_context(closing(FibreSender(parse_address(fibre)))) if fibre else None
    device = load_device(source)
    stack.callback(close_or_warn, device.close, source)
    if isinstance(device, Device):
        return DeviceEmitter(device, sender)
    if sender:
        raise InputError(f"{source}: is an analyser, which reports its own clicks; leave out --fibre")
    return AnalyserMeasurer(device)


def _work_done(handler: Emitter | Measurer | RemoteMock) -> str:
    device = handler.device if isinstance(handler, RemoteMock) else handler
    return ("emitted {:,} qubits" if isinstance(device, Emitter) else "measured {:,} rounds").format(device.emitted)


def open_line(port: str, baud: int, stack: ExitStack) -> tuple[Transport, str]:
    """A serial line to answer on, and its name for hosts."""
    if port == "pty":
        terminal = stack.enter_context(closing(PseudoTerminal()))
        return terminal, terminal.name
    return stack.enter_context(closing(SerialTransport(port, baud))), port


def _point(link: Path, target: str) -> None:
    """Makes the link. It replaces only one to a port of the same kind, as a device that was killed leaves behind."""
    try:
        if link.is_symlink() and str(link.readlink()).rstrip(digits) == target.rstrip(digits):
            link.unlink()
        link.symlink_to(target)
    except OSError as error:
        raise InputError(f"{link}: cannot be made a link: {error.strerror}") from None
