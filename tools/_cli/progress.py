"""How far a command has got: a bar on a terminal, and now and then a line in a log."""

from __future__ import annotations

import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Protocol

import click

from .._words.figures import duration
from .console import note

_BAR_STEPS = 1000
_BAR_SECONDS = 0.1
_LOG_SECONDS = 10.0


class _Bar(Protocol):
    pos: int
    finished: bool
    current_item: str | None

    def render_progress(self) -> None: ...


class ProgressReport:
    """Call it with what is done and what there is in all, which may be a forecast that changes."""

    def __init__(self, label: str, bar: _Bar | None) -> None:
        self.standing = ""  # what is known so far, where that is worth showing
        self._label = label
        self._bar = bar
        self._first: tuple[float, int] | None = None
        self._shown_at = time.monotonic()

    def __call__(self, done: int, total: int) -> None:
        now = time.monotonic()
        started, before = self._first = self._first or (now, done)  # a resumed run's earlier rounds took no time here
        if now - self._shown_at < (_LOG_SECONDS if self._bar is None else _BAR_SECONDS):
            return
        self._shown_at = now
        left = (total - done) * (now - started) / (done - before) if done > before else 0
        count = f"{done:,} of {'about ' * bool(self.standing)}{total:,}"
        text = ", ".join(filter(None, (count, self.standing, f"{duration(round(left))} left" * (left > 1))))
        if self._bar is None:
            note(f"{self._label}: {text}")
        else:
            _draw(self._bar, done * _BAR_STEPS // total, text)


def _draw(bar: _Bar, steps: int, text: str | None) -> None:
    bar.pos, bar.finished, bar.current_item = steps, steps == _BAR_STEPS, text
    bar.render_progress()


@contextmanager
def progress_bar(label: str) -> Iterator[ProgressReport]:
    with ExitStack() as stack:
        bar = None
        if sys.stderr.isatty():
            # The bar is short, so that the line fits in 80 columns with an interval.
            bar = stack.enter_context(
                click.progressbar(
                    [""] * _BAR_STEPS, file=sys.stderr, width=10, show_eta=False, item_show_func=lambda text: text
                )
            )
        yield ProgressReport(label, bar)
        if bar is not None:
            _draw(bar, _BAR_STEPS, None)
