"""Tells whoever waits for a call how long it will be: a bar in a terminal or a notebook, and one warning."""

from __future__ import annotations

import sys
import threading
import time
import warnings
from typing import Any

from .._forecast.planning import COSTLY_ROUNDS
from .._words.figures import duration

_QUIET_SECONDS = 2.0  # an optimiser makes hundreds of short calls, and those get no bar
_PACE_KNOWN_SECONDS = 10.0  # until then, connecting weighs too much in the time that a round seems to take
_LONG_SECONDS = 3600.0
_ADVICE = "Rounds grow as 1/precision². Ask for less precision, or set the Estimator's max_rounds"


class Outlook:
    def __init__(self) -> None:
        self.earlier_rounds = 0  # of the call's runs that have ended
        self._first: tuple[float, int] | None = None  # the time and the rounds, after the first batch
        self._warned = False
        self._bar: Any = None

    def warn_if_many(self, rounds: int, *, seconds: float = 0.0, stacklevel: int = 1) -> None:
        """Warns, once in a call, if it is forecast to take very many `rounds` in all, or many more `seconds`."""
        if not self._warned and (rounds > COSTLY_ROUNDS or seconds > _LONG_SECONDS):
            self._warned = True
            wait = f", and {duration(seconds)} more" if seconds else ""
            warnings.warn(f"this call is forecast to take {rounds:.2g} rounds{wait}. {_ADVICE}", stacklevel=stacklevel)

    def show(self, counted: int, left: int) -> None:
        """Takes the rounds that the run in progress has `counted`, and the forecast of those `left` in the call."""
        now, done = time.monotonic(), self.earlier_rounds + counted
        started, before = self._first = self._first or (now, done)
        pace_is_known = now - started >= _PACE_KNOWN_SECONDS and done > before
        self.warn_if_many(done + left, seconds=left * (now - started) / (done - before) if pace_is_known else 0.0)
        if self._bar is None and now - started >= _QUIET_SECONDS and _is_watched():
            self._bar = _new_bar(done, done + left)
        if self._bar is not None:
            self._bar.total = done + left
            self._bar.update(done - self._bar.n)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()


def _is_watched() -> bool:
    return "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())


def _new_bar(done: int, total: int) -> Any:
    from tqdm import tqdm

    class Bar(tqdm):  # type: ignore[misc]  # tqdm is untyped
        monitor_interval = 0  # its monitor is a thread that outlives the bar

    Bar.set_lock(threading.RLock())  # its own lock is between processes, and on some systems starts one
    return Bar(desc="vbpec", initial=done, total=total, unit=" rounds", unit_scale=True, miniters=0, leave=False)
