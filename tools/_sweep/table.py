"""A sweep's CSV file. It is made from the state, and read only for rows that the state lacks."""

from __future__ import annotations

import csv
import io
import json
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from ...controller import InputError
from ...controller._files.durable import read_if_any
from ...link._settings import printable, shown
from .grid import FORMAT, OUTCOMES, Outcomes, Point, Sweep
from .state import State
from .truth import Truth

_LATER_COLUMNS = ("shots", "true_value", "wrong")  # a file from release 0.3.0 lacks them


def cell(value: Any) -> str:
    """A value as the text of one cell: on one line, with no control character, and never a formula."""
    text = "" if value is None else value if isinstance(value, str) else json.dumps(value, default=str)
    text = printable(" ".join(text.replace("\t", " ").splitlines()))
    # A spreadsheet would run such text as a formula.
    return f"'{text}" if isinstance(value, str) and text.lstrip().startswith(("=", "+", "-", "@")) else text


def _lines(data: bytes) -> list[str]:
    return io.StringIO(data.decode("utf-8-sig", errors="replace"), newline=None).readlines()


def format_of(path: Path) -> int:
    """The format of a CSV file's rows; today's if it has none that say."""
    with suppress(csv.Error):
        if any(row.get("format") == "1" for row in csv.DictReader(_lines(read_if_any(path)))):
            return 1
    return FORMAT


class Table:
    """The rows of a sweep whose CSV file is at `path`."""

    def __init__(self, path: Path, sweep: Sweep, state: State) -> None:
        self._path, self._sweep, self._state = path, sweep, state
        self._truth = Truth()
        self._runs = {seed: (point, repeat) for point in sweep.points for repeat, seed in enumerate(point.seeds)}

    def finished(self) -> Outcomes:
        """The outcome of each run of this sweep that has finished, in the grid's order."""
        return {seed: self._state.outcomes[seed] for seed in self._runs if seed in self._state.outcomes}

    def add(self, point: Point, outcomes: Outcomes) -> None:
        """Records runs of one point in the state, each held against the true value unless it has been already."""
        judged = {
            seed: outcome if "wrong" in outcome else self._truth.judge(point.job.pattern, outcome)
            for seed, outcome in outcomes.items()
        }
        self._state.add(point, judged, self._sweep.format)

    def judge_old_rows(self) -> None:
        """Adds the true value to the runs that were stored without it."""
        for point in self._sweep.points:
            stored = {seed: self._state.outcomes[seed] for seed in point.seeds if seed in self._state.outcomes}
            if old := {seed: outcome for seed, outcome in stored.items() if "wrong" not in outcome}:
                self.add(point, old)

    def write(self) -> Path:
        """Writes the finished rows, and returns where."""
        return self._state.write(self._path, self._as_csv(self.finished(), list(OUTCOMES)))

    def take_up_file(self) -> bool:
        """Adds to the state the rows that only the file has, and says whether it had them all, as an old sweep's does.

        Raises:
            InputError: The file holds another sweep's rows, or cannot be read and has no state to stand in for it.
        """
        data, has_state = read_if_any(self._path), bool(self.finished())
        try:
            found, names = self._read(data)
        except (ValueError, csv.Error) as error:
            if has_state and not self._state.wrote(data):
                return False
            raise InputError(f"{self._path}: {error}. The file is left alone; move it away, or give --out") from None
        if data and not has_state and self._is_as_written(data, found, names):
            self._state.claim(data)
        for point in self._sweep.points:
            if new := {seed: found[seed] for seed in point.seeds if seed in found and seed not in self._state.outcomes}:
                self.add(point, new)
        return bool(found) and not has_state

    def _columns(self, outcome_names: list[str]) -> list[str]:
        return [*map(cell, self._sweep.keys), "repeat", "seed", *outcome_names, "format"]

    def _read(self, data: bytes) -> tuple[Outcomes, list[str]]:
        """The file's rows, and the outcomes that it has. It may have more columns, but our cells must be as written."""
        lines = _lines(data)
        reader, found = csv.DictReader(lines, restval=""), {}
        heading = reader.fieldnames or []
        names = [name for name in OUTCOMES if name in heading or name not in _LATER_COLUMNS]
        columns = self._columns(names)
        if lines and any(heading.count(column) != 1 for column in columns):
            raise ValueError("line 1 lacks this sweep's columns: the grid has other keys, or a spreadsheet saved it")
        for row in reader:
            is_cut_short = reader.line_num == len(lines) and not lines[-1].endswith("\n") and not row["format"]
            if is_cut_short or not any(row[column].strip() for column in columns):
                continue
            if not row["seed"].isdecimal() or int(row["seed"]) not in self._runs:
                raise ValueError(
                    f"line {reader.line_num}, with the seed {shown(row['seed'])}, is not a run of this sweep: "
                    "the job or the grid has changed, or a spreadsheet has rounded the seed"
                )
            if row["format"] != (due := str(self._sweep.format)):
                raise ValueError(f"line {reader.line_num} has {shown(row['format'])} under `format`, and not {due}")
            found[int(row["seed"])] = {name: _value(row[name], name, reader.line_num) for name in names}
        return found, names

    def _is_as_written(self, data: bytes, found: Outcomes, names: list[str]) -> bool:
        """Whether the file holds just what we write for these rows, and perhaps the start of one more."""
        rest = data.removeprefix(self._as_csv(found, names))
        starts = (_csv([self._naming_cells(seed)]).rstrip() for seed in self._runs if seed not in found)
        return not rest or (b"\n" not in rest and any(rest[: len(start)] == start[: len(rest)] for start in starts))

    def _naming_cells(self, seed: int) -> list[str]:
        point, repeat = self._runs[seed]
        return [*map(cell, point.values.values()), str(repeat), str(seed)]

    def _as_csv(self, outcomes: Outcomes, names: list[str]) -> bytes:
        rows = (
            [*self._naming_cells(seed), *(cell(outcome.get(name)) for name in names), str(self._sweep.format)]
            for seed, outcome in outcomes.items()
        )
        return _csv([self._columns(names)]) + _csv(rows)


def _value(text: str, column: str, line: int) -> object:
    """The value for which `cell` gave this text."""
    if not text or OUTCOMES[column] is str:
        return text or None
    with suppress(ValueError, RecursionError):
        value = json.loads(text.lower() if OUTCOMES[column] is bool else text)
        if (type(value), OUTCOMES[column]) in ((bool, bool), (int, int), (int, float), (float, float)):
            return value
    raise ValueError(f"line {line} has {shown(text)} under `{column}`, which a spreadsheet must have changed")


def _csv(rows: Iterable[Iterable[str]]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue().encode()
