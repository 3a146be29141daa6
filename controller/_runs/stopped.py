"""The errors that end a run once its rounds have begun. Each holds what those rounds have certified."""

from __future__ import annotations

from ...link._errors import InputError, LinkError
from .result import Result


class StoppedRun(BaseException):
    """A run was stopped after it had begun. The error is also a `LinkError`, an `InputError` or a `KeyboardInterrupt`.

    Args:
        message: What stopped it.
        result: What its rounds certify. It is None where they were fixed beforehand and are not all done.
        folder: The run folder from which it can be resumed, if it has one.
    """

    def __init__(self, message: str = "", result: Result | None = None, folder: str | None = None) -> None:
        super().__init__(message)
        self.result, self.folder = result, folder


class LostLabError(StoppedRun, LinkError):
    """The device, the server or a link failed during the rounds."""


class RunInterrupted(StoppedRun, KeyboardInterrupt):
    """Ctrl-C came during the rounds."""


class HaltedRunError(StoppedRun, InputError):
    """The client would not go on, as when its disk is full, or more pulses would break a promise."""


class UnsavedResultError(HaltedRunError):
    """The run finished, and its folder could not be written."""
