"""Commands as a user can paste them into a shell."""

from __future__ import annotations

import os
import re
import shlex
import shutil
import sys
import sysconfig
from pathlib import Path

from ...link._settings import printable


def command_line(command: str, path: str | os.PathLike[str], *options: str) -> str:
    """One of our commands on a file or a folder. Any value among its `options` must be `quoted` already."""
    return " ".join((_own_program(), command, quoted(path), *options))


def _own_program() -> str:
    """How to start this vbpec from the user's shell, whose path may lack it or lead to another."""
    script = shutil.which("vbpec", path=sysconfig.get_path("scripts"))
    if script is None:
        return f"{quoted(sys.executable)} -m vbpec.tools"
    if os.path.samefile(script, shutil.which("vbpec") or os.curdir):
        return "vbpec"
    return quoted(os.path.relpath(script) if Path.cwd() in Path(script).parents[1:] else script)


def quoted(path: str | os.PathLike[str]) -> str:
    """The path as one argument of a command that the user may paste, on one line."""
    text = printable(os.fspath(path))
    if text.startswith("-"):
        text = os.path.join(os.curdir, text)
    if sys.platform != "win32":
        return shlex.quote(text)
    if re.fullmatch(r"[\w.:\\/-]+", text):
        return text
    # cmd.exe reads only double quotes. It expands %NAME% even inside them, but no variable is named "NAME".
    return "%".join('"' + re.sub(r"(\\+)$", r"\1\1", part) + '"' if part else "" for part in text.split("%"))
