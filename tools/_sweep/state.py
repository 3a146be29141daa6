"""A sweep's state: our own record of its finished runs, and of the files that it wrote.

Each line is a JSON object, and lines are only ever added, so a kill can spoil at most an unfinished last one.

    {"vbpec_sweep": 1}                                      the first line, with the version
    {"point": …, "format": …, "runs": …}                    some runs of one point, and the format of their rows
    {"wrote": …}                                            the SHA-256 of a CSV file or a plot of ours
"""

from __future__ import annotations

import hashlib
import json
import os
from itertools import count
from pathlib import Path
from typing import Any

from ...controller import InputError
from ...controller._files.durable import check_writable, read_if_any, write_atomically
from .grid import OUTCOMES, Outcomes, Point

VERSION = 1


class State:
    """The state in a file, which need not exist yet. A file that is damaged, or is not ours, raises `InputError`."""

    def __init__(self, path: Path) -> None:
        check_writable(path)
        self.path = path
        self.outcomes: Outcomes = {}  # those of earlier jobs and grids too
        self.format: int | None = None  # of their rows
        self._written: set[str] = set()
        self._whole_bytes = 0  # up to the end of the last whole record, without its line end
        data = read_if_any(path)
        for number, line in enumerate(data.splitlines(keepends=True), 1):
            try:
                record = json.loads(line.strip() or "{}")
                version = record["vbpec_sweep"] if number == 1 else VERSION
                self._take(record)
            except (ValueError, TypeError, KeyError, AttributeError, RecursionError):
                if number > 1 and not line.endswith(b"\n"):  # the sweep was stopped while it wrote this
                    break
                raise InputError(
                    f"{path}: line {number} is damaged, or this is not a sweep's state, so the file is left alone; "
                    "move it away, and the sweep goes on from its CSV file"
                ) from None
            if version != VERSION:
                raise InputError(f"{path}: has version {version!r:.20}, which this release cannot read; upgrade vbpec")
            self._whole_bytes += len(line)
        self._whole_bytes = len(data[: self._whole_bytes].rstrip())

    def add(self, point: Point, outcomes: Outcomes, version: int) -> None:
        """Records runs of one point, whose rows have this format."""
        runs = {seed: {name: outcome.get(name) for name in OUTCOMES} for seed, outcome in outcomes.items()}
        self._append({"point": point.values, "format": version, "runs": runs})

    def claim(self, content: bytes) -> None:
        """Records that a file with this content is ours, and so may be replaced."""
        if not self.wrote(content):
            self._append({"wrote": hashlib.sha256(content).hexdigest()})

    def wrote(self, content: bytes) -> bool:
        """Whether a file with this content is ours."""
        return hashlib.sha256(content).hexdigest() in self._written

    def write(self, path: Path, content: bytes) -> Path:
        """Writes an output, and returns where. Past a file that is not as we wrote it, `a.csv` becomes `a.2.csv`."""
        self.claim(content)  # first, so that a kill cannot leave a file of ours that we do not know
        free, others = path, (path.with_stem(f"{path.stem}.{number}") for number in count(2))
        while free.exists() and not (free.is_file() and (not (held := read_if_any(free)) or self.wrote(held))):
            free = next(others)
        write_atomically(free, content)
        return free

    def _take(self, record: dict[str, Any]) -> None:
        self.outcomes |= {int(seed): dict(outcome) for seed, outcome in record.get("runs", {}).items()}
        if "runs" in record:
            self.format = record.get("format", 1)
        if "wrote" in record:
            self._written.add(record["wrote"])

    def _append(self, record: dict[str, Any]) -> None:
        if not self._whole_bytes:
            write_atomically(self.path, heading := json.dumps({"vbpec_sweep": VERSION}))
            self._whole_bytes = len(heading)
        line = b"\n" + json.dumps(record, default=str).encode()
        try:
            with self.path.open("r+b") as file:
                file.truncate(file.seek(self._whole_bytes))
                file.write(line + b"\n")
                file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            raise InputError(f"{self.path}: cannot be written: {error.strerror}") from None
        self._whole_bytes += len(line)
        self._take(record)
