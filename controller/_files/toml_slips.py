"""Names the slips that people make in TOML files, each with its remedy."""

from __future__ import annotations

import re

from ...link._settings import shown
from .text import misprint

# A string that is never closed ends with its line or the file.
_STRING = r"""\"{3}(?:\\[\s\S]|[^\\])*?(?:"{3,5}|\Z)|'{3}[\s\S]*?(?:'{3,5}|\Z)|"(?:\\.|[^"\\\n])*"?|'[^'\n]*'?"""
TEXT = rf"(?P<comment>#.*)|{_STRING}"  # comments and strings, in which nothing is a number or a key
_NUMBER_LIST = re.compile(rf"""(?:["'][\w.*]*?)?\b(?P<key>\w+)["']?[ \t]*=[ \t]*\[(?P<items>[-+\d\s,;.eE]*)\]|{TEXT}""")
_VERTEX_LISTS = ("inputs", "outputs", "readout", "flips", "vertices", "vertex", "edges")
_DECIMAL_COMMA = re.compile(r"\d,\d")
_USE_POINTS = "write numbers with a decimal point (0.25), not a decimal comma (0,25)"
_UNQUOTED_KEY = re.compile(r"(?:^|[{,])\s*([^\s\"'={},#][^\"'={},#]{0,200}?)\s*=")


def decimal_commas(text: str) -> str:
    """What to say of the first list, such as `[0,25, 0,5]`, that is valid TOML and not what was meant; or ""."""
    for found in _NUMBER_LIST.finditer(text):
        if found["key"] and _has_decimal_commas(found["key"], found["items"]):
            line = text.count("\n", 0, found.start()) + 1
            return f"line {line}: {found['key']}: {_USE_POINTS}"
    return ""


def _has_decimal_commas(key: str, items: str) -> bool:
    if key in _VERTEX_LISTS or not _DECIMAL_COMMA.search(items):
        return False
    if key == "angles_over_pi" and "." not in items and re.search(r"\d,\s+-?\d", items):
        return True
    numbers = re.split(r"[,;]\s+|;", items.strip().rstrip(",;"))
    return len(numbers) > 1 and all(re.fullmatch(r"[-+]?\d+,\d+(?:[eE][-+]?\d+)?|0", number) for number in numbers)


def syntax_hint(text: str, error: str) -> str:
    """The likely cause of the parser's `error`, to put after it."""
    place, lines = re.search(r"line (\d+), column (\d+)", error), text.split("\n")
    line, column = (lines[int(place[1]) - 1], int(place[2])) if place else (lines[-1], len(lines[-1]))
    if not line.strip():
        return ""
    if misprinted := misprint(line.partition("#")[0]):
        return f"; it {misprinted[1]}"
    if re.search(r"=\s*[1-9]\d{0,2}(,\d{3}){2,}\s*(#|$)", line):
        return "; write a large number as 1_000_000 or 1e6, with no commas"
    in_number = re.search(r"(?<![\w.])\d+,\d*$", line[: column - 1]) and _DECIMAL_COMMA.search(line)
    if in_number or re.search(r"=\s*-?\d+,\d", line) or (";" in line and _DECIMAL_COMMA.search(line)):
        return f"; {_USE_POINTS}"
    if re.search("[\u2018\u2019\u201c\u201d]", line):
        return '; use straight quotes (")'
    if line.startswith("```"):
        return "; remove the ``` lines that came with the copied text"
    for key in _UNQUOTED_KEY.finditer(line):
        if key.start(1) < column <= key.end() and re.search(r"[^\w.-]", key[1], re.ASCII) and key[1][0] != "[":
            return f"; put the key {shown(key[1])} in double quotes, as it has more than A to Z, digits, _ and -"
    near = f", near {shown(line[max(0, column - 20) : column + 20])}"
    if re.match(r"[*/^%]|pi\b|π", line[column - 1 :]):
        return f"{near}; TOML does no arithmetic, so write a plain number, such as 0.25 or 1e-6"
    if error.startswith("Invalid value") and line[column - 1 : column].isalpha():
        return f"{near}; put text in quotes, and write true and false in lower case"
    if error.startswith("Cannot overwrite"):
        return f"{near}; this key is given twice"
    if "=" not in line and error.startswith(("Expected '='", "Invalid statement")):
        return f"{near}; a setting is written key = value, and a title or a note starts with #"
    return near
