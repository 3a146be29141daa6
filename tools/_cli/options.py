"""The options that several commands share, above all those that say where the device and the server are."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import fields
from functools import wraps
from pathlib import Path
from typing import Any, TypeVar

import click

from ...controller import Lab
from .wiring import Wiring

Returned = TypeVar("Returned")

FILE = click.Path(path_type=Path)
_SECONDS = click.FloatRange(0, 1e6)
_COUNT = click.IntRange(1, 10**9)

seed_option = click.option("--seed", type=int, help="Make a simulated run repeatable. It then hides nothing.")
baud_option = click.option("--baud", type=_COUNT, metavar="N", default=Lab.baud, help="The speed of serial ports.")
token_option = click.option(
    "--token-file", type=FILE, help="A file with the server's password (token); or set VBPEC_TOKEN."
)
timeout_option = click.option(
    "--timeout", type=_SECONDS, metavar="SECONDS", default=Lab.timeout, help="How long to wait for each reply."
)

lab_option = click.option(
    "--lab",
    metavar="FILE.py:NAME",
    help="In place of --device and --server: a Lab made by your own code, such as by qiskit_lab or perceval_lab.",
)

_OPTIONS = (
    lab_option,
    click.option(
        "--device",
        metavar="PORT",
        help="Your source or analyser: a serial port, a pyserial URL, or ell14:SETTINGS.toml for wave plates.",
    ),
    click.option(
        "--server",
        metavar="URL",
        help="The quantum computer: tcp://HOST:PORT, tls://HOST:PORT, or a serial port. An analyser needs none.",
    ),
    click.option(
        "--fibre",
        metavar="HOST:PORT",
        help="To simulate just one of those two: the port that stands in for the optical fibre between them.",
    ),
    token_option,
    click.option("--ca", type=FILE, help="A PEM file of certificates to trust for tls://, if your system does not."),
    baud_option,
    timeout_option,
    click.option(
        "--reconnect",
        type=_SECONDS,
        metavar="SECONDS",
        default=Lab.reconnect,
        help="How long to keep trying a lost link.",
    ),
    click.option(
        "--batch",
        type=_COUNT,
        metavar="N",
        help="Send at most this many rounds at a time. By default, as many as the server holds.",
    ),
    click.option(
        "--max-redo",
        type=_COUNT,
        metavar="N",
        default=Lab.max_redo,
        help="Give up if the server asks for each qubit or round more than this many times, on average. Raise it "
        "for lossy optics.",
    ),
    click.option(
        "--entropy", type=FILE, help="Mix raw random bytes into the secrets, from this hardware generator or pipe."
    ),
    click.option("--trace", is_flag=True, help="Log every message to standard error, without its secrets."),
)


def lab_options(command: Callable[..., Returned]) -> Callable[..., Returned]:
    """Adds the fields of `Wiring` as options, and hands them to the command as its argument `wiring`."""

    @wraps(command)
    def with_wiring(**given: Any) -> Returned:
        wiring = Wiring(**{field.name: given.pop(field.name) for field in fields(Wiring)})
        return command(wiring=wiring, **given)

    decorated: Callable[..., Returned] = with_wiring
    for option in reversed(_OPTIONS):
        decorated = option(decorated)
    return decorated
