"""Loads a lab's own code, named on the command line as FILE.py:NAME or MODULE:NAME."""

from __future__ import annotations

import importlib
import runpy
import sys
from collections.abc import Callable
from pathlib import Path

from ...controller import InputError, Lab, LinkError, VbpecError
from ...link import Analyser, Device


def _find(named: str, what: str) -> object:
    place, _, name = named.rpartition(":")
    if not place or not name.isidentifier():
        raise InputError(f"{named}: is not FILE.py:{what} or MODULE:{what}")
    is_file = place.lower().endswith(".py")
    sys.path.append(str(Path(place).absolute().parent if is_file else Path.cwd()))  # as Python does for a script
    try:
        return (runpy.run_path(place) if is_file else vars(importlib.import_module(place))).get(name)
    except Exception as error:  # a lab's own code may raise anything
        raise InputError(f"{named}: cannot be loaded: {type(error).__name__}: {error}") from None


def _started(named: str, make: Callable[[], object]) -> object:
    if missing := getattr(make, "__abstractmethods__", None):
        raise InputError(f"{named}: does not define {', '.join(sorted(missing))}")
    try:
        return make()
    except VbpecError as error:
        error.add_note(f"in {named}")
        raise
    except Exception as error:
        raise LinkError(f"{named}: did not start: {type(error).__name__}: {error}") from None


def load_device(named: str) -> Device | Analyser:
    """A new source or analyser, of the class that is named."""
    found = _find(named, "CLASS")
    is_device = isinstance(found, type) and issubclass(found, Device | Analyser)
    device = _started(named, found) if is_device and callable(found) else None
    if not isinstance(device, Device | Analyser):
        place, _, name = named.rpartition(":")
        raise InputError(f"{named}: {place} has no subclass of vbpec.link.Device named {name}, nor one of Analyser")
    return device


def load_lab(named: str) -> Lab:
    """The Lab that is named, or that a function of that name returns. An analyser stands for a lab of its own."""
    found = _find(named, "NAME")
    lab = _started(named, found) if callable(found) else found
    if isinstance(lab, Analyser):
        return Lab(lab)
    if not isinstance(lab, Lab):
        has = "nothing of that name" if found is None else f"a {type(lab).__name__} there"
        raise InputError(f"{named}: must be a Lab, or a function that returns one; the file has {has}")
    return lab
