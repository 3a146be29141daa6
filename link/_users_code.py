"""Loads a user's own code, which a job or an option names as FILE.py:NAME or MODULE:NAME."""

from __future__ import annotations

import importlib
import runpy
import sys
import traceback
from collections.abc import Callable
from inspect import isabstract
from pathlib import Path
from typing import Any

from ._errors import InputError
from ._warnings import warn

# What a lab's own code may raise. A driver's `sys.exit()` is a failure too, and must not end the command with status 0.
FAILURES = (Exception, SystemExit)


def close_or_warn(close: Callable[[], object], name: str) -> None:
    """Closes a lab's own object. Raising would lose the run's result, or hide the error that ended it."""
    try:
        close()
    except FAILURES as error:
        warn(f"{name} did not close: {type(error).__name__}: {error}")


def place_of(error: BaseException | None, function: object = None) -> str:
    """The file and the line at which a user's code met the error, or else at which their `function` begins.

    Their file is the first that the error passed through outside vbpec and Python's importing.
    """
    places = [
        (frame.f_code.co_filename, line)
        for frame, line in traceback.walk_tb(error.__traceback__ if error else None)
        if str(frame.f_globals.get("__name__")).partition(".")[0] not in ("vbpec", "runpy", "importlib", "pkgutil")
    ]
    if code := getattr(function, "__code__", None):
        places = places or [(code.co_filename, code.co_firstlineno)]
    return next((f"{Path(file).name}, line {line}" for file, line in reversed(places) if file == places[0][0]), "")


def is_file(named: str) -> bool:
    """Whether the name is a FILE.py:NAME, and not a MODULE:NAME."""
    return named.rpartition(":")[0].lower().endswith(".py")


def from_folder(named: str, folder: Path) -> str:
    """The same name, with a file's path made absolute from `folder`, so that it holds from any working folder."""
    return str(folder.absolute() / named.strip()) if is_file(named) else named


def load_code(named: str, *, keep_path: bool = False) -> object:
    """Runs the file or imports the module, and returns what has that name in it.

    Meanwhile the file's folder, or for a module the working folder, is last on `sys.path`, so that it can import its
    neighbours. With `keep_path` the folder stays there, for imports that its functions make later.
    """
    place, _, name = named.rpartition(":")
    if not place or not name.isidentifier():
        raise InputError(f"{named}: is not FILE.py:NAME or MODULE:NAME")
    folder = str(Path(place).absolute().parent if is_file(named) else Path.cwd())
    if added := folder not in sys.path:
        sys.path.append(folder)
    try:
        if is_file(named):
            found = runpy.run_path(place).get(name)
        else:
            found = getattr(importlib.import_module(place), name, None)
    except FAILURES as error:
        line = f" ({where})" if (where := place_of(error)) else ""
        raise InputError(f"{named}: cannot be loaded: {type(error).__name__}: {error}{line}") from error
    finally:
        if added and not keep_path and folder in sys.path:
            sys.path.remove(folder)
    if found is None:
        raise InputError(f"{named}: {place} has nothing of that name")
    return found


def require_subclass(named: str, found: object, *bases: type) -> type[Any]:
    """Returns `found` if it is a subclass of one of the public `bases`, with every method that they leave to it."""
    if isinstance(found, bases):
        raise InputError(f"{named}: is an instance; give its class, {type(found).__name__}")
    if not (isinstance(found, type) and issubclass(found, bases)):
        raise InputError(f"{named}: is not a subclass of {' or '.join(f'vbpec.{base.__name__}' for base in bases)}")
    if isabstract(found):
        raise InputError(f"{named}: does not define {', '.join(sorted(vars(found)['__abstractmethods__']))}")
    return found
