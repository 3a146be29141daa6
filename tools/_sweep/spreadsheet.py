"""Reads a CSV file as we wrote it, or as a spreadsheet has saved it again: in its language, and to its precision."""

from __future__ import annotations

import csv
import io
import math
import re
from decimal import Decimal

from ...link._settings import printable, shown

_TRUE = "true wahr vrai verdadero vero verdadeiro waar sant sand sann tosi prawda pravda igaz doğru истина 1"
_FALSE = "false falsch faux falso onwaar falskt falsk usann epätosi fałsz nepravda hamis yanlış ложь 0"
_TRUTHS = dict.fromkeys(_TRUE.split(), True) | dict.fromkeys(_FALSE.split(), False)
_NUMBER = re.compile(r"[-+]?(?:\d{1,40}\.?\d{0,40}|\.\d{1,40})(?:[eE][-+]?\d{1,3})?", re.ASCII)
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}(?:([,.' \u202f])\d{3})(?:\1\d{3})*")
_SEED_DIGITS = 3  # fewer could as well be those of another job's seed
_KEPT_DIGITS = 15  # of a number, by Excel and LibreOffice
_SHOWN_WITHIN = 1e-5  # a spreadsheet may save a number as it shows it, with six digits


def is_plain(value: object) -> bool:
    """Whether a spreadsheet keeps the value recognisable."""
    return isinstance(value, int | float | str)


def one_line(text: str) -> str:
    """The text as a cell holds it: with spaces for its line ends and tabs, and other control characters spelled out."""
    return printable(" ".join(text.replace("\t", " ").splitlines()))


class Sheet:
    """The cells of a CSV file, and how to read its numbers and truth values.

    Attributes:
        rows: Each line's number and its cells, in the order of the `columns` asked for, then of those `added`.
        added: The headings of the columns that the user added.
        foreign_line: The first line that cannot be ours, or 0: a heading that lacks a column, or too long a row.
        unended_line: The last line, if it has no line end; or 0.
    """

    def __init__(self, text: str, columns: list[str]) -> None:
        self.rows: list[tuple[int, list[str]]] = []
        self.added: list[str] = []
        self.foreign_line = 0
        text = re.sub(r"\A\"?sep=.\"?(?=\n)", "", text)
        heading = text.lstrip().partition("\n")[0]
        reader = csv.reader(io.StringIO(text), delimiter=max(",;\t|", key=heading.count), skipinitialspace=True)
        lines = [(reader.line_num, [cell.strip() for cell in cells]) for cells in reader if "".join(cells).strip()]
        self.unended_line = 0 if text.endswith("\n") else reader.line_num
        if lines:
            self._arrange(lines, [column.lstrip("'").lower() for column in columns])
        # 1,111 could be a count, so the decimal mark is told from the numbers that could not.
        cells = (cell for _, cells in self.rows for cell in cells)
        self._has_commas = any(re.fullmatch(r"-?(?:0,\d+|\d+,\d+[eE].*|\d+,(?:\d\d?|\d{4,}))", cell) for cell in cells)

    def _arrange(self, lines: list[tuple[int, list[str]]], columns: list[str]) -> None:
        (first, heading), *rest = lines
        names = [name.lstrip("'").lower() for name in heading]
        if any(names.count(column) != 1 for column in columns):
            self.foreign_line = first
            return
        places = [names.index(column) for column in columns]
        filled = {place for _, cells in lines for place, cell in enumerate(cells[: len(heading)]) if cell}
        places += sorted(filled - set(places))
        self.added = [heading[place] for place in places[len(columns) :]]
        for number, cells in rest:
            if any(cells[len(heading) :]):
                self.foreign_line = self.foreign_line or number
            self.rows.append((number, [cells[place] if place < len(cells) else "" for place in places]))

    def value(self, cell: str, kind: type) -> bool | float | str | None:
        """The cell as a bool, an int, a float or a str; None if it is empty. Raises ValueError if it is not one."""
        if kind is str or not cell:
            return cell or None
        if kind is bool and cell.lower() in _TRUTHS:
            return _TRUTHS[cell.lower()]
        if kind is float and cell in ("NaN", "Infinity", "-Infinity"):
            return float(cell)
        number = self._number(cell, is_count=kind is int)
        if number is None or kind is bool or (kind is int and number != int(number)):
            raise ValueError(shown(cell))
        return int(number) if kind is int or cell.lstrip("-").isdecimal() else float(number)

    def shows(self, cell: str, value: object) -> bool:
        """Whether the cell is this value, to the precision that a spreadsheet keeps."""
        if isinstance(value, bool):
            return _TRUTHS.get(cell.lower()) is value
        if isinstance(value, int | float):
            number = self._number(cell, is_count=abs(value) >= 1000)
            return number is not None and math.isclose(number, value, rel_tol=_SHOWN_WITHIN)
        return cell.lstrip("'").strip() == one_line(str(value)).strip()

    def bounds(self, cell: str) -> tuple[int, int]:
        """The range in which a long whole number lay before it was rounded to this cell; empty if it is too vague."""
        number = self._number(cell, is_count=True)
        if number is None or len(number.as_tuple().digits) < _SEED_DIGITS:
            return 1, 0
        step = 10 ** max(0, number.adjusted() + 1 - min(_KEPT_DIGITS, len(number.as_tuple().digits)))
        return int(number) - step, int(number) + step

    def _number(self, cell: str, is_count: bool) -> Decimal | None:
        cell, point = cell.lstrip("'"), "," if self._has_commas else "."
        if (is_count or point in cell) and (grouped := _GROUPED.fullmatch(cell.partition(point)[0])):
            cell = cell.replace(grouped[1], "")
        if self._has_commas:
            cell = cell.replace(",", ".")
        return Decimal(cell) if _NUMBER.fullmatch(cell) else None
