"""What a file holds before we write it, so that we replace only what is ours."""

from pathlib import Path

from ...link._errors import InputError


def read_if_any(path: Path) -> bytes:
    """The file's bytes, or none if there is no such file."""
    try:
        return path.read_bytes() if path.is_file() else b""
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
