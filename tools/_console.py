"""What commands print: results on standard output, and all else on standard error."""

from __future__ import annotations

import json
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from typing import Any

import click

ABORTED = 3
INTERRUPTED = 130

_BAR_STEPS = 1000
_LOG_SECONDS = 10.0

json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object on one line.")


def _printable(text: str) -> str:
    """Text from files and peers must not drive the terminal."""
    return "".join(letter if letter.isprintable() or letter == "\n" else ascii(letter)[1:-1] for letter in text)


def say(text: str = "") -> None:
    click.echo(_printable(text))


def note(text: str) -> None:
    click.echo(_printable(text), err=True)


def warn(text: str) -> None:
    note(f"warning: {text}")


def show(as_json: bool, fields: Mapping[str, Any], text: str) -> None:
    if as_json:
        click.echo(json.dumps(fields))
    else:
        say(text)


def fail(message: str, status: int, as_json: bool) -> int:
    note(f"vbpec: {message}")
    if as_json:
        click.echo(json.dumps({"error": message, "status": status}))
    return status


def duration(seconds: float) -> str:
    for unit, size in (("days", 86400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:,.1f} {unit}"
    return f"{seconds:.3g} s"


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[int, int], None]]:
    """Yields `report(done, total)`: a bar on a terminal, and now and then a line in a log."""
    first: tuple[float, int] | None = None
    logged = time.monotonic()
    with ExitStack() as stack:
        bar = None
        if sys.stderr.isatty():
            bar = stack.enter_context(
                click.progressbar(range(_BAR_STEPS), label=label, file=sys.stderr, show_eta=False, item_show_func=_left)
            )

        def report(done: int, total: int) -> None:
            nonlocal first, logged
            now = time.monotonic()
            first = first or (now, done)  # a resumed run's earlier rounds took none of this time
            left = (total - done) * (now - first[0]) / (done - first[1]) if done > first[1] else None
            if bar is not None:
                if (steps := done * _BAR_STEPS // total - bar.pos) > 0:
                    bar.update(steps, round(left or 0))
            elif now - logged >= _LOG_SECONDS:
                logged = now
                note(f"{label}: {done:,} of {total:,}" + (f", {_left(round(left))}" if left and left > 1 else ""))

        yield report


def _left(seconds: int | None) -> str | None:
    return f"{duration(seconds)} left" if seconds else None
