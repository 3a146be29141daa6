"""How far a command has got: a bar on a terminal, and now and then a line in a log."""

from __future__ import annotations

import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import click

from ...controller import Result
from ...controller._runs.outward import in_brackets, radius_text
from .._words.figures import duration, roughly
from .console import note

_BAR_SECONDS = 0.1
_LOG_SECONDS = 10.0
_BAR_LETTERS = 10
_USUAL_COLUMNS = 80  # for a terminal that does not know its width
_SPARE_COLUMNS = 3  # a full line wraps on some terminals, and one that lacks ± spells it in three letters
_SHARE_BEFORE_FORECAST = 0.05  # of its rounds; until then, a run's forecast can be off by a factor of ten or more


class ProgressReport:
    """Shows what is done of a task. Call it with that count and the total, which may be a forecast that changes."""

    def __init__(self, label: str, *, on_terminal: bool) -> None:
        self._result: Result | None = None
        self._only_learns = False
        self._label = label
        self._on_terminal = on_terminal
        self._first: tuple[float, int] | None = None
        self._shown_at = time.monotonic()
        self._drawn = 0  # letters now on the terminal's line

    def watch(self, result: Result) -> None:
        """Takes the result so far of a run whose total is a forecast."""
        # Rounds that only learn the noise leave the radius as it was.
        before, self._result = self._result, result
        if before is None or result.rounds > before.rounds:
            self._only_learns = result.radius in (None, before and before.radius)

    def __call__(self, done: int, total: int) -> None:
        now = time.monotonic()
        started, before = self._first = self._first or (now, done)  # a resumed run's earlier rounds took no time here
        if now - self._shown_at < (_BAR_SECONDS if self._on_terminal else _LOG_SECONDS):
            return
        self._shown_at = now
        left = (total - done) * (now - started) / (done - before) if done > before else 0
        time_left = f"{duration(round(left))} left" * (left > 1)
        if self._result is None:
            self._show(done / total, [f"{done:,} of {total:,}", time_left])
        elif self._only_learns or done < _SHARE_BEFORE_FORECAST * total:
            self._show(None, [f"{done:,} so far", "learning the noise"])
        else:
            self._show(done / total, [f"{done:,} of about {roughly(total)}", _standing(self._result), time_left])

    def end(self, *, is_done: bool) -> None:
        """Leaves the terminal at the start of a new line."""
        if self._on_terminal and is_done:
            self._show(1, [])
        if self._drawn:
            note("")

    def _show(self, share: float | None, facts: list[str]) -> None:
        """On a terminal that is too narrow, it leaves out the bar, and then the last facts."""
        facts = list(filter(None, facts))
        if not self._on_terminal:
            note(f"{self._label}: {', '.join(facts)}")
            return
        bar = f"[{'#' * int(_BAR_LETTERS * (share or 0)):-<{_BAR_LETTERS}}]  "
        percent = "" if share is None else f"{int(100 * share):3}%  "
        plain = [percent + ", ".join(facts[:count]) for count in range(len(facts), -1, -1)]
        room = _columns() - _SPARE_COLUMNS
        line = next((line for line in (bar + plain[0], *plain) if len(line) <= room), "")
        with suppress(OSError):  # a terminal that has gone must not stop a run
            click.echo(f"\r{line:<{max(0, min(self._drawn, room))}}", nl=False, err=True)
        self._drawn = len(line)


def _standing(result: Result) -> str:
    return f"in {in_brackets(*result.interval)}" if result.interval else f"± {radius_text(result.radius or 0)}"


def _columns() -> int:
    with suppress(OSError, ValueError):
        return os.get_terminal_size(sys.stderr.fileno()).columns or _USUAL_COLUMNS
    return _USUAL_COLUMNS


@contextmanager
def progress_bar(label: str) -> Iterator[ProgressReport]:
    """A report on standard error. `label` names what is counted."""
    report, is_done = ProgressReport(label, on_terminal=sys.stderr.isatty()), False
    try:
        yield report
        is_done = True
    finally:
        report.end(is_done=is_done)
