"""What commands print: results on standard output, and all else on standard error."""

from __future__ import annotations

import json
import os
import re
import sys
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, TextIO

import click

from ...link._errors import InputError
from ...link._settings import printable

# Exit statuses, beside those that errors carry.
ABORTED = 3
INTERRUPTED = 130

_ITEM = re.compile(r"\n(?=  - )")  # of a list below a message

json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object on one line.")


def say(text: str = "") -> None:
    """Prints lines of a result. A caller passes each name or path in them through `printable`, to keep it in its line.

    Raises:
        InputError: Standard output cannot be written. The text then goes to standard error.
    """
    lines = text.split("\n")
    try:
        click.echo("\n".join(map(printable, lines)))
    except BrokenPipeError:  # click ends the command quietly
        raise
    except OSError as error:
        _give_up_on(sys.stdout)
        note(*lines)  # it may be a result that took hours
        raise InputError(f"standard output: cannot be written: {error.strerror}") from None


def note(*lines: str) -> None:
    """Prints to standard error. Each argument is exactly one line, whatever the names in it hold."""
    try:
        click.echo("\n".join(map(printable, lines)), err=True)
    except OSError:  # a log that is full, or has lost its reader, must not stop a run
        _give_up_on(sys.stderr)


def _give_up_on(stream: TextIO) -> None:
    """Sends the stream nowhere from now on. Python would otherwise fail again at exit, on what its buffer holds."""
    with open(os.devnull, "wb") as nowhere:
        os.dup2(nowhere.fileno(), stream.fileno())


def warn(text: str) -> None:
    """Prints a warning. Only the items of a list below it, each after "  - ", can start lines of their own."""
    note(*_ITEM.split(f"warning: {text}"))


def show(as_json: bool, fields: Mapping[str, Any], text: str) -> None:
    """Prints a command's result: its fields as JSON, or else its text."""
    say(json.dumps(fields) if as_json else text)


def fail(message: str, status: int, as_json: bool) -> int:
    """Prints why the command failed, as JSON too if that was asked for, and returns the exit status."""
    note(*_ITEM.split(f"vbpec: {message}"))
    if as_json:
        with suppress(InputError):
            say(json.dumps({"error": message, "status": status}))
    return status
