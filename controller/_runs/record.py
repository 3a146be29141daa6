"""Writes a run's counted rounds into its folder, in pieces. docs/reference/record.md gives the format.

A piece is on disk before the checkpoint that counts its rounds, and is never changed. A small one is replaced by a
longer one under another name, and is deleted only once a checkpoint names its successor. So a crash at any moment
leaves the checkpoint with just the rounds that it has counted.
"""

from __future__ import annotations

import hashlib
import io
import json
import math
import re
import shutil
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...link._errors import InputError
from ...link._warnings import warn
from ...link._wire.planes import Planes, pack_planes, unpack_planes
from .._certificates.goal import Goal
from .._certificates.interface import Certificate
from .._files.durable import write_atomically
from .._pattern.pattern import corrections
from .._pattern.settings import settings_of
from .._rounds.kernel.transcript import CountedRounds
from .._rounds.shot_means import with_values

FORMAT = 1

_PIECE = re.compile(r"(\d+)-[0-9a-f]{16}\.npz")
_FEWEST_BYTES = (
    1 << 16
)  # a smaller piece is replaced by a longer one, so that a slow lab does not leave a million files
_MOST_BYTES = 1 << 23  # that wait in memory before the run is saved
_BYTES_A_PIECE = 4096  # beside its rounds: the settings, and the arrays' headers
_USUAL_EPOCHS = 12


class RecordEnd(NamedTuple):
    """How far a record has been written. The checkpoint holds this."""

    last_piece: str = ""
    pieces: int = 0
    epochs: int = 0
    rounds: int = 0  # fewer than the run's, if it began before records were kept or its disk was full


class _Piece(NamedTuple):
    """The piece that is being filled. It is replaced whole, so that Ctrl-C cannot leave it half changed."""

    before: RecordEnd
    epoch: int
    settings: object
    first_round: int
    first_pulses: int
    batches: tuple[CountedRounds, ...] = ()
    size: int = 0  # of those, in bytes


def expected_bytes(goal: Goal, rounds: float) -> int:
    """About how large the record of so many rounds is."""
    pattern, terms, bits = goal.job.pattern, goal.terms, goal.angle_bits
    choices = len(pattern.terms)
    if pattern.quantities or goal.shots > 1:
        choices = sum(map(len, settings_of(with_values(pattern))))
    of_a_qubit = 3 + bool(goal.dither.fraction_bits) + (bits + 1) + (bits + 1) * terms.tells_angles
    of_a_shot = 3 + pattern.vertices * (2 + 3 * terms.waits_for_light)
    size = rounds * (1 + (choices - 1).bit_length() + pattern.vertices * of_a_qubit + goal.shots * of_a_shot) / 8
    return math.ceil(size + _BYTES_A_PIECE * min(_USUAL_EPOCHS, rounds))


def in_bytes(size: float) -> str:
    """A size to two digits, as in "1.2 GB"."""
    power = min(4, max(1, int(math.log10(max(1, size))) // 3))
    return f"{float(f'{size / 1000**power:.2g}'):,g} {'kMGT'[power - 1]}B"


def set_aside_leftovers(folder: Path, end: RecordEnd) -> None:
    """Moves away the pieces that a crash left, which the checkpoint has not counted or has replaced."""
    with suppress(OSError):  # `verify` does not read them, so they may as well stay
        for path in list(folder.iterdir()):
            named = _PIECE.fullmatch(path.name)
            if named and int(named[1]) >= end.pieces and path.name != end.last_piece:
                (folder / "uncounted").mkdir(mode=0o700, exist_ok=True)
                path.replace(folder / "uncounted" / path.name)


class Recorder:
    """Adds one process's rounds to a record. Each save of the run is `write`, then the checkpoint, then `tidy`."""

    def __init__(self, folder: Path, end: RecordEnd, certificate: Certificate) -> None:
        self._folder, self._end, self._certificate = folder, end, certificate
        goal, sources = certificate.goal, corrections(certificate.goal.job.pattern)
        self._of_the_run = {
            "kind": goal.terms.name,
            "shots": goal.shots,
            "order": goal.job.pattern.graph.order,
            "x_from": sources.x,
            "z_from": sources.z,
            "multi_photon": goal.terms.multi_photon,
            "bias": goal.terms.bias,
            "double_click_odds": goal.terms.double_click_odds,
            "imbalance": goal.terms.imbalance,
        }
        self._written: set[str] = set()  # for the piece that is being filled
        self._begin_piece(end.epochs, None)
        set_aside_leftovers(folder, end)
        needed = expected_bytes(goal, max(0, min(certificate.cost.rounds, goal.most_rounds) - certificate.counted))
        if needed > (free := shutil.disk_usage(folder.parent).free):
            warn(
                f"the record may take {in_bytes(needed)}, and its disk has {in_bytes(free)} free. Make room, or start "
                "again with --no-record"
            )

    def _begin_piece(self, epoch: int, settings: object) -> None:
        self._written.discard(self._end.last_piece)
        self._piece = _Piece(self._end, epoch, settings, self._certificate.counted, self._certificate.pulses)

    def begin_epoch(self) -> None:
        """Comes before the first qubit of each of the certificate's epochs."""
        self._begin_piece(self._end.epochs + 1, self._certificate.recorded_settings())

    def add(self, batch: CountedRounds) -> None:
        """Takes a batch that is about to be counted."""
        if batch.rounds:
            piece, size = self._piece, sum(planes.nbytes for planes in batch.arrays.values())
            self._piece = piece._replace(batches=(*piece.batches, batch), size=piece.size + size)

    @property
    def is_full(self) -> bool:
        """Whether the run should be saved now, to keep its memory flat."""
        return self._piece.size >= _MOST_BYTES

    def end_piece(self) -> None:
        """Begins the epoch's next piece. Any rounds that could not be written are left out."""
        self._begin_piece(self._piece.epoch, self._piece.settings)

    def write(self) -> RecordEnd:
        """Writes the rounds that the certificate has taken, and gives the end that the checkpoint must hold.

        Raises:
            InputError: If they cannot be written.
        """
        piece, pulses = self._piece, self._certificate.pulses
        rounds, before = self._certificate.counted - piece.first_round, piece.before
        if not rounds and pulses == piece.first_pulses:
            self._end = before
            return before
        batches = piece.batches
        if sum(batch.rounds for batch in batches) > rounds:  # the run was stopped before its last batch was counted
            batches = batches[:-1]
        arrays = _joined(batches) if batches else {}
        self._piece = piece._replace(batches=(CountedRounds(rounds, arrays),) * bool(rounds))
        about = {"format": FORMAT, "number": before.pieces + 1, "previous": before.last_piece, "epoch": piece.epoch}
        about |= {"first_round": piece.first_round, "rounds": rounds, "pulses": pulses, "settings": piece.settings}
        name = self._write_piece(before.pieces + 1, about | self._of_the_run, arrays)
        self._end = RecordEnd(name, before.pieces + 1, piece.epoch, before.rounds + rounds)
        return self._end

    def _write_piece(self, number: int, about: object, arrays: dict[str, Any]) -> str:
        data = io.BytesIO()
        np.savez(data, about=json.dumps(about).encode(), **arrays)
        name = f"{number:06}-{hashlib.sha256(data.getbuffer()).hexdigest()[:16]}.npz"
        if name != self._end.last_piece:
            try:
                self._folder.mkdir(mode=0o700, exist_ok=True)
            except OSError as error:
                raise InputError(f"{self._folder}: cannot be written: {error.strerror}") from None
            self._written.add(name)
            write_atomically(self._folder / name, data.getvalue(), private=True)
        return name

    def tidy(self) -> None:
        """Deletes the pieces that were replaced, now that no checkpoint names them."""
        for name in self._written - {self._end.last_piece}:
            with suppress(OSError):
                (self._folder / name).unlink()
        self._written &= {self._end.last_piece}
        if self._piece.size >= _FEWEST_BYTES:
            self.end_piece()


def _joined(batches: Sequence[CountedRounds]) -> dict[str, Planes]:
    """The arrays of several batches as one, with no spare bits between them."""

    def join(name: str) -> Planes:
        if all(batch.rounds % 8 == 0 for batch in batches):
            return np.concatenate([batch.arrays[name][..., : batch.rounds // 8] for batch in batches], -1)
        return pack_planes(np.concatenate([unpack_planes(batch.arrays[name], batch.rounds) for batch in batches], -1))

    return {name: join(name) for name in batches[0].arrays}
