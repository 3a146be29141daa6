"""TOML files as people save them, and TOML as we write it."""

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
from .text import UNDECODED, read_text, require_plain_file

FORMAT = 1  # of every TOML file that we read; a file without the key has version 1

_PATH_VALUE = re.compile(r'(\b(?:circuit|file|observable_file|job)[ \t]*=[ \t]*")([^"\n]*\\[^"\n]*)"')
_BACKSLASH = re.compile(r"\\\\|\\(?!u[0-9a-fA-F]{4})")
# Comments and strings, in which nothing is a number. One that is never closed ends with its line or the file.
_TEXT = r"""#.*|"{3}(?:\\[\s\S]|[^\\])*?(?:"{3,5}|\Z)|'{3}[\s\S]*?(?:'{3,5}|\Z)|"(?:\\.|[^"\\\n])*"?|'[^'\n]*'?"""
_MENDABLE = re.compile(rf"""{_TEXT}|(?<![\w.'"])(?P<digits>\.\d+|\d+\.(?=e[-+]?\d|[^\w'"]|\Z))""", re.IGNORECASE)
_ESCAPES = re.compile(r'\\(?:[btnfr"\\]|u[0-9a-fA-F]{4}|U[0-9a-fA-F]{8})')
_NUMBER_LIST = re.compile(
    rf"""(?:["'][\w.*]*?)?\b(?P<key>\w+)["']?[ \t]*=[ \t]*\[(?P<items>[-+\d\s,;.eE]*)\]|{_TEXT}"""
)
_VERTEX_LISTS = ("inputs", "outputs", "readout", "flips", "vertices", "vertex", "edges")
_DECIMAL_COMMA = re.compile(r"\d,\d")
_USE_POINTS = "write numbers with a decimal point (0.25), not a decimal comma (0,25)"


def read_toml(path: Path) -> Settings:
    # In a Windows path, `\n` and `\t` are no escapes.
    text = _PATH_VALUE.sub(lambda found: f'{found[1]}{_BACKSLASH.sub("/", found[2])}"', read_text(path))
    for found in _NUMBER_LIST.finditer(text):
        if found["key"] and _has_decimal_commas(found["key"], found["items"]):
            line = text.count("\n", 0, found.start()) + 1
            raise InputError(f"{path}: line {line}: {found['key']}: {_USE_POINTS}")
    try:
        try:
            values = tomllib.loads(text)
        except tomllib.TOMLDecodeError:
            text = _MENDABLE.sub(_mended, text)
            values = tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{path}: is nested too deeply") from None
    except ValueError as error:
        raise InputError(f"{path}: is not valid TOML: {error}{_syntax_hint(text, str(error))}") from None
    settings = Settings(values, str(path))
    version = settings.integer("format", FORMAT, 1, 10**6)
    if version > FORMAT:
        settings.fail("format", f"version {version} is newer than this release reads ({FORMAT}); upgrade vbpec")
    return settings


def _has_decimal_commas(key: str, items: str) -> bool:
    """`[0,25, 0,5]` is valid TOML, and not what was meant."""
    if key in _VERTEX_LISTS or not _DECIMAL_COMMA.search(items):
        return False
    if key == "angles_over_pi" and "." not in items and re.search(r"\d,\s+-?\d", items):
        return True
    numbers = re.split(r"[,;]\s+|;", items.strip().rstrip(",;"))
    return len(numbers) > 1 and all(re.fullmatch(r"[-+]?\d+,\d+(?:[eE][-+]?\d+)?|0", number) for number in numbers)


def _mended(found: re.Match[str]) -> str:
    """What TOML forbids, though it has one meaning: `.5`, `5.`, and a backslash that begins no escape."""
    text = found[0]
    if found["digits"]:
        return f"0{text}" if text[0] == "." else f"{text}0"
    if text[0] == '"' and text[:3] != '"""' and "\\" in _ESCAPES.sub("", text):
        return text.replace("\\", "\\\\")
    return text


def _syntax_hint(text: str, error: str) -> str:
    place = re.search(r"line (\d+), column (\d+)", error)
    if not place:
        return ""
    line, column = text.split("\n")[int(place[1]) - 1], int(place[2])
    if re.search(r"=\s*[1-9]\d{0,2}(,\d{3}){2,}\s*(#|$)", line):
        return "; write a large number as 1_000_000 or 1e6, with no commas"
    in_number = re.search(r"(?<![\w.])\d+,\d*$", line[: column - 1]) and _DECIMAL_COMMA.search(line)
    if in_number or re.search(r"=\s*-?\d+,\d", line) or (";" in line and _DECIMAL_COMMA.search(line)):
        return f"; {_USE_POINTS}"
    if re.search("[\u2018\u2019\u201c\u201d]", line):
        return '; use straight quotes (")'
    if line.startswith("```"):
        return "; remove the ``` lines that came with the copied text"
    if UNDECODED in line:
        return "; save the file as UTF-8"
    near = f", near {shown(line[max(0, column - 20) : column + 20])}"
    if re.match(r"[*/^%]|pi\b|π", line[column - 1 :]):
        return f"{near}; TOML does no arithmetic, so write a plain number, such as 0.25 or 1e-6"
    if error.startswith("Invalid value") and line[column - 1 : column].isalpha():
        return f"{near}; put text in quotes, and write true and false in lower case"
    if error.startswith("Cannot overwrite"):
        return f"{near}; this key is given twice"
    return near


def path_in(settings: Settings, key: str, folder: Path) -> Path:
    """The file that a key names, from `folder`, with either kind of slash."""
    if isinstance(given := settings.values.get(key), os.PathLike):
        return folder / given
    if not (name := settings.text(key)).strip():
        settings.fail(key, "is empty; give a file's name")
    if "\n" in name.strip():
        settings.fail(key, "has several lines; save them as a file, and give its name")
    if UNDECODED in name:
        settings.fail(key, f"{shown(name)} has letters of an unknown code page; save the file as UTF-8")
    path = folder / name.strip().replace("\\", "/")
    try:
        require_plain_file(path)
    except InputError as error:
        settings.fail(key, str(error))
    return path


def toml_text(tables: Mapping[str, Any]) -> str:
    """Top-level values, then a section for each table. Lists stay on one line; lists of tables take one a row."""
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
        return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
    if isinstance(value, Real):
        return str(int(value)) if isinstance(value, Integral) else repr(float(value))
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{_key(key)} = {_value(item)}" for key, item in value.items()) + " }"
    if hasattr(value, "isoformat"):
        return str(value.isoformat())
    return "[" + ", ".join(map(_value, value)) + "]"
