"""Checked reading of one table of settings, with errors that name the file, the place and the cause."""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Mapping
from numbers import Integral, Real
from typing import Any, NoReturn, TypeGuard, cast

import numpy as np

from ._errors import InputError

_LEAST_LIKENESS = 0.5  # the share of letters that a slip has in common with the word meant; difflib's 0.6 misses some
_MOST_SHOWN = 60  # letters of a value, so that a message fits in two lines
_LARGEST_NUMBER = 1e300  # leaves room below a float's limit for a sum of many


def nearest(word: str, known: Collection[str]) -> str | None:
    """The known word that `word` may be a slip for, if any is close."""
    from difflib import get_close_matches

    return next(iter(get_close_matches(word.lower(), known, n=1, cutoff=_LEAST_LIKENESS)), None)


def nearest_hint(word: str, known: Collection[str]) -> str:
    """The end of a message about an unknown `word`: the closest known one, or all of them."""
    if (close := nearest(word, known)) is not None:
        return f"did you mean {close!r}?"
    return f"known: {', '.join(known)}" if known else "none is expected here"


def shown(value: object) -> str:
    """A user's value for a message: quoted, on one line, and short."""
    try:
        text = repr(value)
    except ValueError:  # Python prints no integer of thousands of digits
        return "a huge number"
    return text if len(text) <= _MOST_SHOWN else text[: _MOST_SHOWN - 3] + "..."


def printable(text: object) -> str:
    """A name or a path on one line, with an escape such as `\\n` for each character that is not visible.

    Text from a file or a peer passes through here on its way to a terminal, a page, a plot or a CSV file. It can then
    neither start a line of its own, nor drive the terminal, nor reverse the text around it.
    """
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in str(text))


def is_list(value: object) -> TypeGuard[Collection[Any]]:
    """Whether the value is a list as TOML has them, or what stands for one in Python."""
    return isinstance(value, list | tuple | range) or (isinstance(value, np.ndarray) and value.ndim > 0)


class Settings:
    """A table from a TOML file or from Python, with methods that read one key each and check its value.

    A method that is given no default requires its key. Those named `as_…` check a value that the caller has already
    taken out, such as an item of a list, and use `key` only to name it. All raise `InputError`.

    Attributes:
        values: The table itself.
        file: The file that it came from, or "".
        place: Its dotted path in that file, such as "simulator.optics", or "" for the top level.
    """

    def __init__(self, values: object, file: str = "", place: str = "") -> None:
        self.file = file
        self.place = place
        if not isinstance(values, Mapping):
            self.fail("", f"must be a table, not {shown(values)}")
        self.values: Mapping[str, Any] = values

    def __contains__(self, key: str) -> bool:
        return key in self.values

    def _path(self, key: str) -> str:
        return ".".join(filter(None, (self.place, key)))

    def fail(self, key: str, cause: str) -> NoReturn:
        """Raises an `InputError` that names the file, the key and the cause. An empty key names the table."""
        raise InputError(": ".join(filter(None, (self.file, self._path(key), cause))))

    def allow(self, *known: str) -> None:
        """Refuses any key but these, and suggests the nearest."""
        for key in self.values:
            if key not in known:
                self.fail("", f"unknown key {shown(key)}; {nearest_hint(str(key), known)}")

    def _get(self, key: str, default: object) -> Any:
        value = self.values.get(key, default)
        if value is None:
            self.fail(key, "is missing")
        return value

    def table(self, key: str) -> Settings:
        """A nested table; empty where absent."""
        return Settings(self.values.get(key, {}), self.file, self._path(key))

    def tables(self, key: str) -> list[Settings]:
        """A list of tables; empty where absent."""
        path = self._path(key)
        return [Settings(item, self.file, f"{path}[{i}]") for i, item in enumerate(self.items(key, ()))]

    def items(self, key: str, default: Collection[Any] | None = None) -> list[Any]:
        return self.as_list(key, self._get(key, default))

    def text(self, key: str, default: str | None = None) -> str:
        value = self._get(key, default)
        if not isinstance(value, str):
            self.fail(key, f"must be text in quotes, not {shown(value)}")
        return value

    def flag(self, key: str, default: bool) -> bool:
        value = self._get(key, default)
        if not isinstance(value, bool):
            self.fail(key, f"must be true or false, not {shown(value)}")
        return value

    def choice(self, key: str, options: Collection[str], default: str | None = None) -> str:
        """One of the `options`, which the user may have typed in any case."""
        value = self.text(key, default).strip().lower()
        if value not in options:
            self.fail(key, f"unknown value {shown(value)}; {nearest_hint(value, options)}")
        return value

    def number(self, key: str, default: float | None = None, low: float = -math.inf, high: float = math.inf) -> float:
        return self.as_number(key, self._get(key, default), low, high)

    def integer(self, key: str, default: int | None, low: int, high: int) -> int:
        return self.as_integer(key, self._get(key, default), low, high)

    def vertices(self, key: str, count: int, default: Collection[int] | None = None) -> tuple[int, ...]:
        """Distinct vertices of a graph that has `count` of them, in the order given."""
        return self.as_vertices(key, self._get(key, default), count)

    def as_list(self, key: str, value: object) -> list[Any]:
        if not is_list(value):
            self.fail(key, f"must be a list in [brackets], not {shown(value)}")
        return list(value)

    def as_number(self, key: str, value: object, low: float = -math.inf, high: float = math.inf) -> float:
        if isinstance(value, str):
            fix = "with a decimal point, not a decimal comma, and " if "," in value else ""
            if not re.fullmatch(r"[-+\d\s.,_eE]+", value):
                fix = "as a plain number, such as 0.25, "
            self.fail(key, f"must be a number, not the text {shown(value)}; write it {fix}without quotes")
        if isinstance(value, np.floating) or (isinstance(value, np.ndarray) and not value.ndim):
            value = value.item()  # the limit below overflows a float32
        if isinstance(value, bool) or not isinstance(value, Real) or not abs(cast(float, value)) < _LARGEST_NUMBER:
            self.fail(key, f"must be a finite number, not {shown(value)}")
        number = float(value)
        if not low <= number <= high:
            bounds = f"at least {low:g}" if high == math.inf else f"between {low:g} and {high:g}"
            self.fail(key, f"must be {bounds}, not {number:g}")
        return number

    def as_integer(self, key: str, value: object, low: int, high: int) -> int:
        if isinstance(value, str) and value.strip().isdecimal():
            self.fail(key, f"must be a whole number, not the text {shown(value)}; write it without quotes")
        if isinstance(value, float) and value.is_integer():
            value = int(value)
        if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
            self.fail(key, f"must be a whole number from {low} to {high}, not {shown(value)}")
        return int(value)

    def as_vertices(self, key: str, value: object, count: int) -> tuple[int, ...]:
        listed = self.as_list(key, value)
        for vertex in listed:
            whole = type(vertex) is int or isinstance(vertex, np.integer)
            if not whole or not 0 <= vertex < count:
                has = f"vertices 0 to {count - 1}" if count else "no vertices"
                self.fail(key, f"{shown(vertex)} is not a vertex; the pattern has {has}")
        if len(set(listed)) < len(listed):
            self.fail(key, f"names a vertex twice in {shown(listed)}")
        return tuple(map(int, listed))
