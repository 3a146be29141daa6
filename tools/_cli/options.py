"""The options that several commands share, above all those that say where the device and the server are."""

from __future__ import annotations

from collections.abc import Callable, Collection
from dataclasses import fields
from functools import wraps
from pathlib import Path
from typing import Any, TypeVar

import click

from ...controller import Lab
from ...controller._files.shell import command_line, quoted
from ...controller._job.guarantee import CERTIFICATES, PROMISES
from .._labs.wiring import Wiring
from .console import note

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
entropy_option = click.option(
    "--entropy", type=FILE, help="Mix raw random bytes into the secrets, from this hardware generator or pipe."
)
certificate_option = click.option(
    "--certificate",
    type=click.Choice(CERTIFICATES),
    help="The rule that turns rounds into an interval; replaces the job's. Only `adaptive` needs no noise model.",
)
epsilon_option = click.option(
    "--epsilon",
    type=float,
    help="The half-width wanted for the interval, in the observable's units. Replaces the job's.",
)
waive_option = click.option(
    "--waive",
    metavar="PROMISE",
    multiple=True,
    callback=lambda _, __, given: [name for each in given for name in each.split(",")] or None,
    help=f"Let a run on a real lab go without this promise: {' or '.join(PROMISES)}. It may be given twice.",
)
max_rounds_option = click.option(
    "--max-rounds",
    type=int,
    help="Under `adaptive`: stop after this many rounds in all, or on a chip shots, even with a wider interval.",
)

_OPTIONS = (
    click.option(
        "--lab",
        metavar="FILE.py:NAME",
        help="In place of --device and --server: a Lab made by your own code, such as by qiskit_lab or perceval_lab.",
    ),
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
    click.option(
        "--ca",
        "certificate_authority",
        type=FILE,
        help="A PEM file of certificates to trust for tls://, if your system does not.",
    ),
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
    click.option("--trace", is_flag=True, help="Log every message to standard error, without its secrets."),
)


def _typed() -> dict[str, Any]:
    """The running command's parameters that the user gave, even with a value that is the default."""
    context = click.get_current_context()
    is_typed = click.core.ParameterSource.COMMANDLINE
    return {name: value for name, value in context.params.items() if context.get_parameter_source(name) is is_typed}


def follow_up(command: str, path: Path | str, without: Collection[str], **changes: Any) -> str:
    """A command to paste. It repeats the options of the running one, but for these `changes` and those `without`."""
    values, options = _typed() | changes, []
    for option in click.get_current_context().command.params:
        if isinstance(option, click.Option) and option.name in values and option.name not in without:
            for value in values[option.name] if option.multiple else [values[option.name]]:
                name = (option.secondary_opts if value is False else option.opts)[0]
                options.append(name if option.is_flag else f"{name} {quoted(str(value))}")
            del values[option.name]
    return command_line(command, path, *options, *(f"--{name} {values[name]}" for name in changes if name in values))


def lab_options(command: Callable[..., Returned]) -> Callable[..., Returned]:
    """Adds the fields of `Wiring` as options, and hands those that were typed to the command as its `wiring`."""
    names = {field.name for field in fields(Wiring)}

    @wraps(command)
    def with_wiring(**given: Any) -> Returned:
        typed = {name: value for name, value in _typed().items() if name in names}
        typed["trace"] = note if given["trace"] else None
        return command(wiring=Wiring(**typed), **{name: given[name] for name in given.keys() - names})

    decorated: Callable[..., Returned] = with_wiring
    for option in reversed(_OPTIONS):
        decorated = option(decorated)
    return decorated
