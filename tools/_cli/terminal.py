"""Spells out the letters that a terminal lacks."""

from __future__ import annotations

import codecs
import io
import re
import unicodedata
from typing import TextIO

_SPELLINGS = {
    "±": "+/-", "−": "-", "–": "-", "—": "-", "·": "*", "×": "x", "≤": "<=", "≥": ">=", "≈": "~", "≠": "!=",
    "→": "->", "√": "sqrt", "∞": "inf", "⟩": ">", "⟨": "<", "†": "^dagger", "ħ": "hbar", "µ": "u", "°": " deg",
}  # fmt: skip
_GREEK = re.compile(r"GREEK (SMALL|CAPITAL) LETTER (\w+)")


def spell_out_missing_letters(*streams: TextIO) -> None:
    """Makes each stream spell out a letter that its encoding lacks, as in `epsilon` for ε, where it would fail.

    Redirected output on Windows needs this, as it is in a code page such as cp1252.
    """
    codecs.register_error("spell", _spell)
    for stream in streams:
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="spell")


def _spell(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    before, letter = error.object[max(0, error.start - 1) : error.start], error.object[error.start]
    raised = _is_superscript(letter) and not _is_superscript(before)
    return "^" * raised + _spelling(letter), error.start + 1


def _is_superscript(letter: str) -> bool:
    return bool(letter) and unicodedata.decomposition(letter).startswith("<super>")


def _spelling(letter: str) -> str:
    if letter in _SPELLINGS:
        return _SPELLINGS[letter]
    if greek := _GREEK.fullmatch(unicodedata.name(letter, "")):
        name = greek[2].replace("LAMDA", "LAMBDA")
        return name.lower() if greek[1] == "SMALL" else name.capitalize()
    if unicodedata.decomposition(letter).startswith("<"):  # such as ⁶, ₂ and …
        return "".join(map(_spelling, unicodedata.normalize("NFKC", letter)))
    return ascii(letter)[1:-1] if not letter.isascii() else letter
