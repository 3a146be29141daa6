"""Who may use a device: one at a time, in the order of asking."""

from __future__ import annotations

import threading
from collections.abc import Callable, Hashable
from typing import TypeVar

_Result = TypeVar("_Result")
_POLL_SECONDS = 0.1  # on Windows, Ctrl-C cannot interrupt a wait for a lock

lock = threading.RLock()  # guards the queue, and how each job ends
_queue: list[Turn] = []  # those that are not over, oldest first


class Turn:
    """A place in the queue for a device. Its `holder` is the job that has it, if a job does."""

    def __init__(self, device: Hashable, holder: object = None) -> None:
        self.device, self.holder, self.has_come = device, holder, threading.Event()

    def ask(self) -> None:
        """Joins the queue."""
        with lock:
            _queue.append(self)
            self.at_its_device()[0].has_come.set()

    def give_up(self) -> None:
        """Leaves the queue, and wakes only the one who is then first."""
        with lock:
            _queue[:] = [turn for turn in _queue if turn is not self]
            for first in self.at_its_device()[:1]:
                first.has_come.set()

    def at_its_device(self) -> list[Turn]:
        """The queue for its device. The first has the device."""
        return [turn for turn in _queue if turn.device == self.device]


def in_turn(device: Hashable, function: Callable[[], _Result]) -> _Result:
    """Waits for the earlier jobs on a device, and calls the function in this thread while later ones wait."""
    turn = Turn(device)
    try:
        turn.ask()
        wait_for(turn.has_come)
        return function()
    finally:
        turn.give_up()


def wait_for(event: threading.Event) -> None:
    """Waits until the event is set, or Ctrl-C is pressed."""
    while not event.wait(_POLL_SECONDS):
        pass
