"""Reads TOML files as people save them, and writes TOML."""

from __future__ import annotations

import json
import os
import re
import tomllib
from collections.abc import Mapping
from numbers import Integral, Real
from pathlib import Path
from typing import Any

from ...link._errors import InputError
from ...link._settings import Settings, shown
from .text import read_text, require_plain_file
from .toml_slips import TEXT, decimal_commas, syntax_hint

FORMAT = 1  # of every TOML file that we read; a file without the key has version 1

_PATH_VALUE = re.compile(r'(\b(?:circuit|file|observable_file|job)[ \t]*=[ \t]*")((?:\\[\\"]|[^"\n])*+)"')
_BACKSLASH = re.compile(r'(?P<escape>\\(?:"|u[0-9a-fA-F]{4}|U00[0-9a-fA-F]{6}))|\\\\?')
_MENDABLE = re.compile(rf"""{TEXT}|(?<![\w.'"])(?P<digits>\.\d+|\d+\.(?=e[-+]?\d|[^\w'"]|\Z))""", re.IGNORECASE)
_ESCAPES = re.compile(r'\\(?:[btnfr"\\]|u[0-9a-fA-F]{4}|U[0-9a-fA-F]{8})')
# The standard parser's time and memory grow as the square of a key's parts, and ours recurse through nested values.
_MOST_DEPTH = 32  # of tables and lists, and so of a key's parts; our deepest file has 7
_MOST_DOTTED_KEYS = 10_000  # distinct ones of three parts or more; a sweep has a few
_TOO_DEEP = f"is nested too deeply: the limit is {_MOST_DEPTH} levels"
_DOTTED_KEY = re.compile(r"(?<![\w-])[\w-]++(?:[ \t]*+\.[ \t]*+[\w-]++){2,}")


def read_toml(path: Path) -> Settings:
    """Reads a TOML file, and forgives what has only one meaning, such as `.5` or the backslashes of a Windows path.

    Raises:
        InputError: It cannot be read, is not TOML, is past a limit, or is of a newer format.
    """
    text = read_text(path, comments=TEXT)
    # In a Windows path, `\n` and `\t` are no escapes.
    text = _PATH_VALUE.sub(lambda found: f'{found[1]}{_BACKSLASH.sub(_slash, found[2])}"', text)
    if slip := decimal_commas(text):
        raise InputError(f"{path}: {slip}")
    _check_keys(path, text)
    try:
        try:
            values = tomllib.loads(text)
        except tomllib.TOMLDecodeError:
            text = _MENDABLE.sub(_mended, text)
            values = tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{path}: {_TOO_DEEP}") from None
    except ValueError as error:
        raise InputError(f"{path}: is not valid TOML: {error}{syntax_hint(text, str(error))}") from None
    _check_depth(path, values)
    settings = Settings(values, str(path))
    version = settings.integer("format", FORMAT, 1, 10**6)
    if version > FORMAT:
        settings.fail("format", f"version {version} is newer than this release reads ({FORMAT}); upgrade vbpec")
    return settings


def _slash(found: re.Match[str]) -> str:
    return found["escape"] or "/"


def _check_keys(path: Path, text: str) -> None:
    """Refuses dotted keys that would exhaust the parser, before it sees them."""
    bare = re.sub(TEXT, lambda found: "" if found["comment"] else "_", text)
    keys = set(_DOTTED_KEY.findall(bare))
    if longest := next((key for key in keys if key.count(".") >= _MOST_DEPTH), None):
        raise InputError(f"{path}: the key {shown(longest)} {_TOO_DEEP}")
    if len(keys) > _MOST_DOTTED_KEYS:
        raise InputError(f"{path}: has more than the limit of {_MOST_DOTTED_KEYS:,} dotted keys")


def _check_depth(path: Path, values: dict[str, Any]) -> None:
    level: list[Any] = [values]
    for _ in range(_MOST_DEPTH):
        inside = (item for held in level for item in (held.values() if isinstance(held, dict) else held))
        level = [item for item in inside if isinstance(item, (dict, list))]
    if level:
        raise InputError(f"{path}: {_TOO_DEEP}")


def _mended(found: re.Match[str]) -> str:
    """Valid TOML for a slip that has one meaning: `.5`, `5.`, or a backslash that begins no escape."""
    text = found[0]
    if found["digits"]:
        return f"0{text}" if text[0] == "." else f"{text}0"
    if text[0] == '"' and text[:3] != '"""' and "\\" in _ESCAPES.sub("", text):
        return text.replace("\\", "\\\\")
    return text


def path_in(settings: Settings, key: str, folder: Path) -> Path:
    """The file that a key names, from `folder`, with either kind of slash."""
    if isinstance(given := settings.values.get(key), os.PathLike):
        return folder / given
    if not (name := settings.text(key)).strip():
        settings.fail(key, "is empty; give a file's name")
    if "\n" in name.strip():
        settings.fail(key, "has several lines; save them as a file, and give its name")
    path = folder / name.strip().replace("\\", "/")
    try:
        require_plain_file(path)
    except InputError as error:
        settings.fail(key, str(error))
    return path


def toml_text(tables: Mapping[str, Any]) -> str:
    """The tables as TOML: top-level values, then a section for each table.

    A list stays on one line, but a list of tables takes a line for each. Characters that are not visible are escaped.
    """
    lines = [f"{_key(key)} = {_value(value)}" for key, value in tables.items() if not isinstance(value, Mapping)]
    for name, table in tables.items():
        if isinstance(table, Mapping) and table:
            lines += ["", f"[{_key(name)}]"]
            for key, value in table.items():
                if isinstance(value, list) and value and isinstance(value[0], Mapping):
                    lines += [f"{_key(key)} = [", *(f"  {_value(row)}," for row in value), "]"]
                else:
                    lines.append(f"{_key(key)} = {_value(value)}")
    return "\n".join(lines).lstrip("\n") + "\n"


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else _value(key)


def _value(value: Any) -> str:
    if isinstance(value, str | bool):
        text = json.dumps(value, ensure_ascii=False)  # JSON's escapes are TOML's too
        return text if text.isprintable() else "".join(map(_escaped, text))
    if isinstance(value, Real):
        return str(int(value)) if isinstance(value, Integral) else repr(float(value))
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{_key(key)} = {_value(item)}" for key, item in value.items()) + " }"
    if hasattr(value, "isoformat"):
        return str(value.isoformat())
    return "[" + ", ".join(map(_value, value)) + "]"


def _escaped(letter: str) -> str:
    if letter.isprintable():
        return letter
    return f"\\u{ord(letter):04x}" if ord(letter) <= 0xFFFF else f"\\U{ord(letter):08x}"
