"""Run folders: the job, its latest checkpoint, its result and the record of its rounds, private to the user."""

from __future__ import annotations

import hashlib
import json
import secrets
import shutil
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any

from ...link._errors import InputError
from ...link._settings import Settings
from .._files.durable import write_atomically
from .._files.shell import command_line
from .._files.text import as_typed, require_plain_file
from .._files.toml import toml_text
from .._job.job import Job, job_tables, read_job
from .checkpoint import MIGRATIONS, Checkpoint, from_stored, to_stored
from .result import LONG_LISTS, Result

FORMAT = len(MIGRATIONS) + 1


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def _body_digest(body: dict[str, Any]) -> str:
    return _digest(json.dumps(body, sort_keys=True).encode())


def new_folder_in(parent: Path) -> Path:
    """A name for a run's folder that no other run has."""
    return parent.absolute() / f"{datetime.now():%Y-%m-%d-%H%M%S}-{secrets.token_hex(3)}"


class RunFolder:
    """Reads and writes the files of one run."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._job = path / "job.toml"
        self._checkpoint = path / "checkpoint.json"
        self._result = path / "result.json"
        # Removing a file needs no room, so a full disk cannot hide that a verdict was given.
        self._no_verdict = path / "no-verdict-yet"
        self.record = path / "record"
        self._keeps_record = False  # once `start` has begun one
        self._job_digest = ""
        self._found_job = False  # before `start`. It may then be the user's only copy
        self._version = FORMAT

    @contextmanager
    def locked(self, create: bool = False) -> Iterator[None]:
        """Keeps other processes out. The system drops the lock when its process dies, so a crash leaves none."""
        from filelock import FileLock, Timeout

        if not create:
            self._require_run()
        with self._using():
            self.path.mkdir(mode=0o700, parents=True, exist_ok=True)
            lock = FileLock(self.path / ".lock", timeout=0, mode=0o600)
            try:
                lock.acquire()
            except Timeout:
                raise InputError(f"{self.path}: another process is running in this folder") from None
        try:
            yield
        finally:
            lock.release()

    @contextmanager
    def _using(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise InputError(f"{self.path}: cannot be used as a run folder: {error.strerror}") from None

    def require_no_run(self) -> None:
        """Refuses a folder that holds a run already."""
        with self._using():
            if self._checkpoint.exists() or self._result.exists():
                resume = command_line("resume", self.path)
                raise InputError(f"{self.path}: already holds a run; choose another folder, or go on with: {resume}")

    def start(self, checkpoint: Checkpoint, *, hide_from_git: bool) -> None:
        """Writes a new run's files. A folder that holds nothing else is made private."""
        job = self._job_text(checkpoint.plan.job)
        self.require_no_run()
        self._keeps_record = bool(checkpoint.record)
        with self._using():
            if self._keeps_record and self.record.exists():
                raise InputError(
                    f"{self.record}: already exists, and may hold another run's rounds; choose another folder"
                )
            # Our own job with no checkpoint is a start that was cut short before any round.
            self._found_job = self._job.exists()
            if self._found_job and self._read(self._job) != job:
                raise InputError(f"{self._job}: already exists and would be overwritten; choose another folder")
            if all(entry.name == ".lock" for entry in self.path.iterdir()):
                self.path.chmod(0o700)
                if hide_from_git:  # the job holds the secret angles
                    write_atomically(self.path / ".gitignore", "*\n", private=True)
        write_atomically(self._job, job, private=True)
        self._job_digest = _digest(job)
        self.expect_verdict()
        self.save(checkpoint)

    def _job_text(self, job: Job) -> bytes:
        """The job as TOML. It is read back at once: one that could not be opened again must spend no round."""
        try:
            text = toml_text(job_tables(job)).encode()
        except (TypeError, UnicodeError):
            raise InputError(
                f"{self._job}: cannot hold this job, whose [simulator] has values that TOML lacks; give out=False"
            ) from None
        self._parse_job(text)
        return text

    def _parse_job(self, data: bytes) -> Job:
        """Reads the job. We wrote it, so the limits and the guesses for files that people write do not apply."""
        try:
            return read_job(Settings(tomllib.loads(data.decode()), str(self._job)), self.path, check_units=False)
        except (tomllib.TOMLDecodeError, UnicodeError) as error:
            raise InputError(f"{self._job}: is not valid TOML: {error}") from None

    def abandon(self) -> None:
        """Undoes `start`, for a job refused before its first round."""
        written = [self._checkpoint, self._no_verdict] + ([] if self._found_job else [self._job])
        for path in written:
            with suppress(OSError):
                path.unlink()
        if self._keeps_record:  # it may have booked some pulses
            shutil.rmtree(self.record, ignore_errors=True)

    def expect_verdict(self) -> None:
        write_atomically(self._no_verdict, b"", private=True)

    def mark_verdict_given(self) -> bool:
        """Records that a verdict was given, and returns False if not even that could be done."""
        with suppress(OSError):
            self._no_verdict.unlink(missing_ok=True)
            return True
        return False

    @property
    def verdict_was_given(self) -> bool:
        """Whether the run that was loaded has shown a verdict. Version 1 kept no such mark."""
        return self._version > 1 and not self._no_verdict.exists()

    def save(self, checkpoint: Checkpoint) -> None:
        body = {**to_stored(checkpoint), "job_sha256": self._job_digest}
        stored = {"format": FORMAT, "sha256": _body_digest(body), "run": body}
        write_atomically(self._checkpoint, json.dumps(stored) + "\n", private=True)

    def save_result(self, result: Result) -> None:
        lists = {name: [row._asdict() for row in getattr(result, name)] for name in LONG_LISTS}
        stored = {"format": FORMAT} | result.summary() | lists
        write_atomically(self._result, json.dumps(stored) + "\n", private=True)

    def saved_result(self) -> dict[str, Any] | None:
        """What result.json holds; None if the run has given no verdict since it was last resumed."""
        if not (self.verdict_was_given and self._result.exists()):
            return None
        with suppress(ValueError, RecursionError):
            if isinstance(stored := json.loads(self._read(self._result)), dict):
                return stored
        raise InputError(f"{self._result}: is damaged; `vbpec resume` writes it again from the checkpoint")

    def load(self) -> Checkpoint:
        self._require_run()
        self._version, body = self._read_checkpoint()
        # An editor or a checkout may have changed its encoding, its line ends or its last newline.
        text = as_typed(self._read(self._job)).rstrip("\n").encode() + b"\n"
        self._job_digest = _digest(text)
        if self._job_digest != body.get("job_sha256"):
            raise InputError(f"{self._job}: has changed since the run began; restore it as UTF-8, or start a new run")
        job = self._parse_job(text)
        try:
            for migrate in MIGRATIONS[self._version - 1 :]:
                body = migrate(body, job)
            return replace(from_stored(body, job), folder=str(self.path))
        except (KeyError, TypeError, ValueError):
            raise self._damaged("fields are missing") from None

    def _require_run(self) -> None:
        with self._using():
            holds_run = self._checkpoint.is_file()
        if not holds_run:
            raise InputError(f"{self.path}: holds no run (no {self._checkpoint.name}); a run keeps one if given --out")

    def _read_checkpoint(self) -> tuple[int, dict[str, Any]]:
        data = self._read(self._checkpoint)
        try:
            stored = json.loads(data)
            version, digest, body = stored["format"], stored.get("sha256"), stored.get("run")
        except (ValueError, KeyError, TypeError, RecursionError):
            raise self._damaged("it is not a checkpoint") from None
        if type(version) is not int or not 1 <= version <= FORMAT:
            raise InputError(f"{self._checkpoint}: has format {version!r:.20}, and this release reads 1 to {FORMAT}")
        if not isinstance(body, dict) or digest != _body_digest(body):
            raise self._damaged("its checksum does not match")
        return version, body

    def _read(self, path: Path) -> bytes:
        require_plain_file(path)
        try:
            return path.read_bytes()
        except OSError as error:
            raise InputError(f"{path}: cannot be read: {error.strerror}") from None

    def _damaged(self, how: str) -> InputError:
        return InputError(f"{self._checkpoint}: is damaged ({how}), and was left as it is; start a new run")
