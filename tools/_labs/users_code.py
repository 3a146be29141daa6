"""Starts the device or the lab that a command's option names as FILE.py:NAME or MODULE:NAME.

The code's folder stays on `sys.path`: a driver may import its neighbours at any time while the command runs.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeVar

from ...controller import InputError, Lab, LinkError, VbpecError
from ...link import Analyser, Device
from ...link._users_code import FAILURES, load_code, require_subclass

Made = TypeVar("Made")


def _started(named: str, make: Callable[[], Made]) -> Made:
    try:
        return make()
    except VbpecError as error:
        error.add_note(f"in {named}")
        raise
    except FAILURES as error:
        raise LinkError(f"{named}: did not start: {type(error).__name__}: {error}") from None


def load_device(named: str) -> Device | Analyser:
    """Makes a source or an analyser of the class that is named."""
    kind: Callable[[], Device | Analyser] = require_subclass(named, load_code(named, keep_path=True), Device, Analyser)
    return _started(named, kind)


def load_lab(named: str) -> Lab:
    """Gives the Lab that is named, or that a function of that name returns. An analyser stands for a lab of its own."""
    found = load_code(named, keep_path=True)
    if isinstance(found, type) and issubclass(found, Analyser):
        require_subclass(named, found, Analyser)
    lab = _started(named, found) if callable(found) else found
    if isinstance(lab, Analyser):
        return Lab(lab)
    if not isinstance(lab, Lab):
        raise InputError(f"{named}: must be a Lab, or a function that returns one, not a {type(lab).__name__}")
    return lab
