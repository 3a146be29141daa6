"""What commands print: results on standard output, and all else on standard error."""

from __future__ import annotations

import json
import os
import sys
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, TextIO

import click

from ...link._errors import InputError

ABORTED = 3
INTERRUPTED = 130

json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object on one line.")


def _printable(text: str) -> str:
    """Text from files and peers must not drive the terminal."""
    return "".join(letter if letter.isprintable() or letter == "\n" else ascii(letter)[1:-1] for letter in text)


def say(text: str = "") -> None:
    try:
        click.echo(_printable(text))
    except BrokenPipeError:  # click ends the command quietly
        raise
    except OSError as error:
        _give_up_on(sys.stdout)
        note(text)  # it may be a result that took hours
        raise InputError(f"standard output: cannot be written: {error.strerror}") from None


def note(text: str) -> None:
    try:
        click.echo(_printable(text), err=True)
    except OSError:  # a log that is full, or has lost its reader, must not stop a run
        _give_up_on(sys.stderr)


def _give_up_on(stream: TextIO) -> None:
    """Python would otherwise fail once more at exit, on what is left in the stream's buffer."""
    with open(os.devnull, "wb") as nowhere:
        os.dup2(nowhere.fileno(), stream.fileno())


def warn(text: str) -> None:
    note(f"warning: {text}")


def show(as_json: bool, fields: Mapping[str, Any], text: str) -> None:
    say(json.dumps(fields) if as_json else text)


def fail(message: str, status: int, as_json: bool) -> int:
    note(f"vbpec: {message}")
    if as_json:
        with suppress(InputError):
            say(json.dumps({"error": message, "status": status}))
    return status
