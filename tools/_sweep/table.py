"""A sweep's CSV file. Rows are appended as they finish, so the file is also the checkpoint."""

from __future__ import annotations

import csv
import io
import json
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from ...controller import InputError
from ...controller._files.durable import write_atomically
from ...controller._files.text import decoded
from .grid import Sweep
from .spreadsheet import Sheet, is_plain, one_line
from .workers import Outcomes

FORMAT = 1
OUTCOMES: dict[str, type] = {
    "accepted": bool, "verified": bool, "estimate": float, "radius": float, "rounds": int, "test_rounds": int,
    "failed_traps": int, "redone_rounds": int, "gamma": float, "test_statistic": float, "error": str,
}  # fmt: skip

Row = dict[str, str]


def cell(value: Any) -> str:
    """A value as the text of one cell: on one line, with no control character, and never a formula."""
    text = "" if value is None else value if isinstance(value, str) else json.dumps(value, default=str)
    text = one_line(text)
    # A spreadsheet would run such text as a formula.
    return f"'{text}" if isinstance(value, str) and text.lstrip().startswith(("=", "+", "-", "@")) else text


class Table:
    """A sweep's rows, and the file that holds them.

    Making one reads the rows that the file already has. A file that is not this sweep's raises `InputError`.
    """

    def __init__(self, path: Path, sweep: Sweep) -> None:
        self.path = path
        self.rows: dict[int, Row] = {}  # by seed
        self._columns = [*sweep.keys, "repeat", "seed", *OUTCOMES, "format"]
        self._runs = {seed: (point.values, repeat) for point in sweep.points for repeat, seed in enumerate(point.seeds)}
        # Columns that the user added are kept as they are, after ours.
        self._added: list[str] = []
        self._notes: dict[int, list[str]] = {}
        if path.exists():
            self._load()

    def add(self, outcomes: Outcomes) -> None:
        """Appends a row for each of these runs."""
        for seed, outcome in outcomes.items():
            self.rows[seed] = self._row(seed, outcome)
        try:
            with self.path.open("ab") as file:
                file.write(_csv(map(self._cells, outcomes)))
        except OSError as error:
            raise InputError(f"{self.path}: cannot be written: {error.strerror}") from None

    def rewrite(self) -> None:
        """Writes the whole file anew, in the grid's order."""
        rows = (self._cells(seed) for seed in self._runs if seed in self.rows)
        write_atomically(self.path, _csv([[*map(cell, self._columns), *self._added], *rows]))

    def _cells(self, seed: int) -> list[str]:
        return [*self.rows[seed].values(), *self._notes.get(seed, [""] * len(self._added))]

    def _row(self, seed: int, outcome: dict[str, Any]) -> Row:
        values, repeat = self._runs[seed]
        fields = outcome | values | {"repeat": repeat, "seed": seed, "format": FORMAT}
        return {column: cell(fields.get(column)) for column in self._columns}

    def _load(self) -> None:
        try:
            sheet = Sheet(decoded(self.path.read_bytes()), [cell(column) for column in self._columns])
        except (OSError, csv.Error) as error:
            raise InputError(f"{self.path}: cannot be read: {error}") from None
        if sheet.foreign_line:
            raise self._foreign(
                sheet.foreign_line, "has other columns than this sweep writes, whose names must come first"
            )
        self._added, find_seed = sheet.added, self._seed_finder(sheet)
        for number, cells in sheet.rows:
            row = dict(zip(self._columns, cells, strict=False))
            if number == sheet.unended_line and not row["format"]:  # the sweep was stopped while it wrote this
                continue
            if not sheet.shows(row["format"], FORMAT) or (seed := find_seed(row)) is None:
                raise self._foreign(number, "is not a run of this sweep and job")
            try:
                outcome = {name: sheet.value(row[name], kind) for name, kind in OUTCOMES.items()}
            except ValueError as error:
                raise self._foreign(number, f"has a cell, {error}, that is not a plain number") from None
            self.rows[seed], self._notes[seed] = self._row(seed, outcome), cells[len(self._columns) :]

    def _seed_finder(self, sheet: Sheet) -> Callable[[Row], int | None]:
        """A function that tells which run a row is, if any.

        A spreadsheet keeps 15 of a seed's 17 digits, or only those that it shows. The other cells then decide.
        """
        seeds = sorted(self._runs)

        def find_seed(row: Row) -> int | None:
            low, high = sheet.bounds(row["seed"])
            near = seeds[bisect_left(seeds, low) : bisect_right(seeds, high)]
            if exact := [seed for seed in near if str(seed) == row["seed"]]:
                return exact[0]
            fitting = [
                seed
                for seed in near
                if sheet.shows(row["repeat"], self._runs[seed][1])
                and all(sheet.shows(row[key], value) for key, value in self._runs[seed][0].items() if is_plain(value))
            ]
            return fitting[0] if len(fitting) == 1 else None

        return find_seed

    def _foreign(self, line: int, cause: str) -> InputError:
        return InputError(f"{self.path}: line {line} {cause}, so the file is left alone; move it, or give --out")


def _csv(rows: Iterable[Iterable[str]]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue().encode()
