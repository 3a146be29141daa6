"""Writing a file so that a crash or a full disk leaves the old one whole."""

from __future__ import annotations

import os
import sys
import time
from contextlib import suppress
from pathlib import Path

from ...link._errors import InputError
from .text import require_plain_file

# Windows refuses to rename a file that anyone has open, as a virus scanner has for a moment after each write.
_BUSY_SECONDS = 2.0
_RETRY_SECONDS = 0.02


def write_atomically(path: Path, content: str | bytes, private: bool = False) -> None:
    """Writes the file whole or not at all. Only its owner can read a `private` one.

    Raises:
        InputError: It cannot be written. What the file held before is then unchanged.
    """
    partial = _partial(path)
    try:
        partial.unlink(missing_ok=True)
        with open(partial, "xb", opener=lambda name, flags: os.open(name, flags, 0o600 if private else 0o666)) as file:
            file.write(content.encode() if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        _replace(partial, path)
    except OSError as error:
        with suppress(OSError):
            partial.unlink()
        raise InputError(f"{path}: cannot be written: {error.strerror or error}") from None
    # Makes the new name outlast a power cut, where folders can be synced.
    with suppress(OSError):
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


def _replace(partial: Path, path: Path) -> None:
    """Renames the partial file over the old one, and on Windows tries again for a while if that is refused."""
    give_up_at = time.monotonic() + (_BUSY_SECONDS if sys.platform == "win32" else 0)
    while time.monotonic() < give_up_at:
        with suppress(PermissionError):
            return os.replace(partial, path)
        time.sleep(_RETRY_SECONDS)
    os.replace(partial, path)


def check_writable(path: Path) -> None:
    """Raises `InputError` if the file could not be written, so that a user learns it before hours of rounds."""
    require_plain_file(path)
    if os.path.isdir(path):
        raise InputError(f"{path}: is a folder; name a file")
    try:
        # Only trying tells: on Windows, os.access calls every folder writable.
        _partial(path).touch()
        _partial(path).unlink()
    except OSError:
        raise InputError(f"{path}: cannot be written: its folder is missing or read-only") from None


def _partial(path: Path) -> Path:
    return path.parent / f".{path.name}.partial"


def read_if_any(path: Path) -> bytes:
    """The file's bytes, or none if there is no such file."""
    try:
        return path.read_bytes() if path.is_file() else b""
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
