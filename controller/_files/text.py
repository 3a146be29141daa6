"""Reads a user's file as text, however it was saved or pasted. Every reader starts here."""

from __future__ import annotations

import os
import re
from pathlib import Path
from typing import TypeGuard

import webencodings

from ...link._errors import InputError

MAX_FILE_BYTES = 16 << 20

_UNDECODED = "\ufffd"  # what the decoder puts for bytes of another encoding, such as a legacy code page
# What word processors and web pages put in place of quotes, minus signs and spaces.
_TYPOGRAPHY = {'"': "\u201c\u201d\u201e", "'": "\u2018\u2019", "-": "\u2010\u2011\u2012\u2013\u2014\u2212"}
_TYPOGRAPHY |= {" ": "\u00a0\u2009\u202f", "*": "\u00b7\u00d7\u22c5", "": "\u200b\ufeff"}
_PLAIN = {ord(fancy): plain for plain, forms in _TYPOGRAPHY.items() for fancy in forms}
_DASHES = "\u2010-\u2014\u2212"
# Typeset numbers that would pass for arithmetic once their signs were made plain.
_MISPRINT = re.compile(
    rf"""(?P<point> (?<=\d) [·⋅] (?=\d) (?!10[-{_DASHES}]) )          # 0·5
    | [·×⋅] \s{{0,3}} 10 (?: \s{{0,3}} [-+{_DASHES}] \s{{0,3}} \d | [1-9] )  # 1.2 × 10−3, and 1.2 × 103
    | 10 (?<![\w.]10) [{_DASHES}] \d                                  # 10−3
    | 10 [⁻⁺⁰¹²³⁴-⁹]
    | \. \d{{1,20}} [ ]? [*x] [ ]? 10 [ ]? [-{_DASHES}] \d{{1,2}} (?![\d.])  # 1.2*10-3
    """,
    re.VERBOSE,
)
FLAT_POWER = "has what looks like a power of ten whose exponent came down when it was copied; write it like 1.2e-3"
_RAISED_POINT = "has a raised dot between digits; write a decimal point as in 0.5, or a product with *"


def plain_marks(text: str) -> str:
    """The text with plain quotes, minus signs, stars and spaces in place of typeset ones.

    It is for formulas and programs, where they can mean nothing else. A `misprint` is left as it is.
    """
    if text.isascii():
        return text
    pieces, start = [], 0
    for found in _MISPRINT.finditer(text):
        pieces += [text[start : found.start()].translate(_PLAIN), found[0]]
        start = found.end()
    return "".join(pieces) + text[start:].translate(_PLAIN)


def misprint(text: str) -> tuple[int, str] | None:
    """The line and the cause of the first number that was copied from a typeset page and lost its meaning."""
    if (text.isascii() and not re.search(r"10 ?-", text)) or not (found := _MISPRINT.search(text)):
        return None
    return text.count("\n", 0, found.start()) + 1, _RAISED_POINT if found["point"] else FLAT_POWER


def is_qasm_text(given: object) -> TypeGuard[str]:
    """Whether a job's `circuit` is OpenQASM itself, and not the name of a file."""
    return isinstance(given, str) and ("\n" in given.strip() or given.rstrip().endswith((";", "}")))


def require_plain_file(path: Path) -> None:
    """Refuses a pipe or a device, as opening one may wait for ever. A missing file is left to whoever opens it."""
    if os.path.exists(path) and not (os.path.isfile(path) or os.path.isdir(path)):
        raise InputError(f"{path}: is a pipe or a device, not a file")


def read_text(path: Path, comments: str = "") -> str:
    """The file's text with no byte-order mark, `\\n` line ends and ASCII minus signs and spaces.

    Bytes of a legacy code page are refused, except in what the group `comment` of the pattern `comments` matches.
    """
    try:
        with path.open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read: {getattr(error, 'strerror', None) or error}") from None
    if len(data) > MAX_FILE_BYTES:
        raise InputError(f"{path}: is larger than the limit of {MAX_FILE_BYTES >> 20} MiB")
    if "\0" in (text := decoded(data)):
        raise InputError(
            f"{path}: is not text, or is in UTF-32, or in UTF-16 with no byte-order mark; save it as UTF-8"
        )
    code = re.sub(comments, _without_undecoded, text) if comments and _UNDECODED in text else text
    if _UNDECODED in code:
        line = code.count("\n", 0, code.index(_UNDECODED)) + 1
        raise InputError(f"{path}: line {line}: has a letter or a sign in another encoding; save the file as UTF-8")
    return text


def _without_undecoded(found: re.Match[str]) -> str:
    return found[0].replace(_UNDECODED, "") if found["comment"] else found[0]


def decoded(data: bytes) -> str:
    """What `as_typed` gives, with ASCII minus signs and spaces. The minus of 10−3 stays, to show it as a `misprint`."""
    return re.sub(r"\u2212(?<!\b10\u2212)|\u2212(?!\d)", "-", as_typed(data)).replace("\u00a0", " ")


def as_typed(data: bytes) -> str:
    """A file's text without what an editor chooses in saving it: UTF-8 or UTF-16, a byte-order mark and line ends."""
    text, _ = webencodings.decode(data, "utf-8")
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
