"""The C client kernel, with the memory that it works in."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from ....cext._client import ffi, lib
from ....cext._memory import Pointer, aligned_zeros
from ....link._wire.planes import Planes, pack_planes, plane_bytes, planes_from, unpack_planes
from ..._pattern.angles import NEAREST, Dither
from ..._pattern.keeping import most_halvings
from ..._pattern.pattern import Pattern, corrections, has_causal_flow
from ..epoch import Epoch
from ..tally import Tally, added
from .quantity_tables import QuantityTables
from .secrets import Secrets
from .state_lists import StateLists
from .steering import Steering
from .tables import EpochTables, KeepingTables, PatternTables, WatchedTables
from .transcript import CountedRounds, Transcript

Drawn = TypeVar("Drawn")
Stage = tuple[int, ...]  # the vertices whose qubits are delivered together

_COUNTS = ("rounds", "tests", "failed", "voided", "signed_sum", "double_clicks", "doubled_tests")


def _words(bits: int) -> int:
    return (bits + 63) // 64


class Kernel:
    """Draws a batch's secrets, encodes its states and angles, and counts its results.

    After `start` of an epoch, each batch is `begin`, the steps of its kind of round, `count` and `wipe`. Those steps
    are one of:

    - for each stage, `states`, and then `angles` and `absorb` for each layer;
    - the same with `steer` and `absorb_heralds` for `states`, and at the end `close_steered`;
    - `block` and `absorb_survivors`;
    - `bases` and `absorb_clicks`. They keep one computation in 2^`halvings`; by default, those that need no correction.
    """

    shots = 1  # that a round may have
    record: Callable[[CountedRounds], None] | None = None  # if set, it is given each batch just before that is counted
    _transcript: Transcript | None = None

    def __init__(
        self, pattern: Pattern, angle_bits: int, secrets: Secrets, dither: Dither = NEAREST, halvings: int | None = None
    ) -> None:
        self._pattern, self.halvings = pattern, most_halvings(pattern) if halvings is None else halvings
        self.graph, sources = pattern.graph, corrections(pattern)
        self.corrections_by_sets = None if has_causal_flow(pattern) else sources
        self.angle_bits = angle_bits
        self.outputs = tuple(sorted(pattern.outputs))
        is_output = np.zeros(pattern.vertices, bool)
        is_output[list(self.outputs)] = True
        self._order, self._is_output = ffi.new("uint32_t[]", self.graph.order), ffi.from_buffer("uint8_t[]", is_output)
        self._passive = ffi.new("client_passive *", (self._order, self._is_output))
        self._secrets = secrets
        self._computation = PatternTables(pattern, sources, angle_bits, dither)
        self._watched = WatchedTables(())
        self._rules: KeepingTables | None = None
        self._quantities = QuantityTables(pattern, angle_bits + dither.fraction_bits) if pattern.quantities else None
        several = {"quantities": self._quantities.fields} if self._quantities else {}
        self._client = ffi.new("client *", {"job": self._computation.fields | several})
        self._source = ffi.addressof(self._client, "source")
        secrets.attach(self._source)
        self._planes_before = [
            lib.client_planes_before(ffi.addressof(self._client, "job"), group) for group in range(lib.CLIENT_END + 1)
        ]
        self._stages: dict[Stage, tuple[Pointer, Pointer]] = {}
        self._reserve(1)

    def start(self, epoch: Epoch) -> None:
        """Takes an epoch's settings. A batch belongs to one epoch, so any in flight is void."""
        if self._client.rounds:
            self.wipe()
        self.epoch = epoch
        self.pulses = epoch.so_far.pulses  # counted by whoever sends them
        self._settings = EpochTables(epoch)
        if epoch.watched is not self._watched.watched:
            self._watched = WatchedTables(epoch.watched)
        for name, value in (self._settings.fields | self._watched.fields).items():
            setattr(self._client.job, name, value)
        self._odd = np.zeros(len(epoch.watched), np.uint64)
        self._odd[: len(epoch.so_far.odd)] = epoch.so_far.odd
        counts = {name: getattr(epoch.so_far, name) for name in _COUNTS}
        self._sums = np.zeros(self._quantities.readouts if self._quantities else 0, np.int64)
        self._uncancelled = np.zeros((len(self._sums), 2), np.int64)
        self._client.tally = counts | {
            "odd": ffi.from_buffer("uint64_t[]", self._odd),
            "sums": ffi.from_buffer("int64_t[]", self._sums),
            "uncancelled": (0, 0),
            "uncancelled_each": ffi.from_buffer("client_mean[]", self._uncancelled),
        }

    def _reserve(self, rounds: int) -> None:
        self._room = rounds
        self._workspace = aligned_zeros(self._planes_before[-1] * _words(rounds), np.uint64)
        self._states = StateLists(self._client, self.graph.vertices, self.angle_bits, rounds)
        self._steering: Steering | None = None
        self._angles = ffi.new("uint8_t[]", self.angle_bits * plane_bytes(rounds))
        self._client.workspace = ffi.from_buffer("uint64_t[]", self._workspace)

    @property
    def state_bytes(self) -> int:
        """All the memory that the C code reads or writes, constant tables included."""
        tables = (self._computation, self._settings, self._watched)
        arrays = [array for table in tables for array in table.arrays]
        arrays += [self._workspace, self._states.memory, self._odd, *(self._steering.arrays if self._steering else ())]
        return int(ffi.sizeof("client")) + len(self._angles) + sum(array.nbytes for array in arrays)

    @property
    def counted(self) -> int:
        """The rounds in the epoch's tally."""
        return int(self._client.tally.rounds)

    @property
    def rounds_in_flight(self) -> int:
        """The rounds of the batch that has begun and is not yet wiped."""
        return int(self._client.rounds)

    @property
    def rounds_left(self) -> int:
        """The rounds that the epoch may yet count."""
        return self.affordable(self.epoch.rounds - self.counted)

    def affordable(self, rounds: int) -> int:
        """As many of so many rounds as the epoch has pulses left for."""
        most = self.epoch.most_pulses
        return rounds if most is None else min(rounds, (most - self.pulses) // (self.graph.vertices * self.shots))

    @property
    def epoch_is_over(self) -> bool:
        """Whether the epoch has enough rounds, or may begin no more."""
        return self.counted >= self.epoch.end or self.rounds_left <= 0

    def tally(self, with_odd: bool = True) -> Tally:
        """A copy of the epoch's counts; `with_odd` includes the long list that has one for each flip set."""
        counts = {name: getattr(self._client.tally, name) for name in _COUNTS}
        tables, one = self._quantities, self._client.tally.uncancelled
        sums = tables.by_quantity(self._sums) if tables else ()
        uncancelled = tables.means(self._uncancelled) if tables else ((one.sum,), (one.rounds,))
        return Tally(
            **counts,
            sums=sums,
            odd=tuple(self._odd.tolist()) if with_odd else (),
            pulses=self.pulses,
            uncancelled_sums=added(self.epoch.so_far.uncancelled_sums, uncancelled[0]),
            uncancelled_rounds=added(self.epoch.so_far.uncancelled_rounds, uncancelled[1]),
        )

    def begin(self, rounds: int) -> None:
        """Draws the type, the trap, the cancelling flips, the term and the rounding of each round of a new batch."""
        if self._client.rounds:
            self.wipe()
        if rounds > self._room:
            self._reserve(rounds)
        lib.client_begin(self._client, rounds)
        if self.record:
            self._transcript = Transcript(self.planes, self.graph.vertices, self.angle_bits, rounds)

    def _stage(self, vertices: Stage) -> Pointer:
        if vertices not in self._stages:
            listed = ffi.new("uint32_t[]", vertices)
            self._stages[vertices] = ffi.new("client_stage *", (len(vertices), listed))[0], listed
        return self._stages[vertices][0]

    def states(self, wanted: bytes | None = None, stage: Stage = ()) -> tuple[int, Planes]:
        """Fresh states for a stage's wanted qubits, or for all: their number, and planes valid until the next call.

        `wanted` has a plane for each vertex of the stage, which by default is the whole graph.
        """
        stage = stage or tuple(range(self.graph.vertices))
        self.settle()
        count, states = self._checked(self._states.fresh(self._client.rounds, self._stage(stage), len(stage), wanted))
        if self._transcript:
            self._transcript.choose(stage, wanted)
            self._transcript.take_list("state", states)
        return count, states

    def states_again(self, lost: Planes, count: int) -> Planes:
        """Fresh states for `count` of the qubits listed last, by this or by a stage's first call of `states`."""
        return self._checked(self._states.again(lost, count))

    def settle(self) -> None:
        """After `states_again`, and before any angle: takes each qubit's pads from the last state sent for it."""
        self._states.settle(partial(self._transcript.take_list, "state") if self._transcript else None)

    def steer(self, wanted: bytes | None, stage: Stage) -> tuple[int, memoryview]:
        """As `states`, but it gives the bases in which an analyser would prepare them from afar."""
        if not self._steering:
            self._steering = Steering(self._client, self.graph.vertices, self.angle_bits, self._room)
        count, bases = self._checked(self._steering.bases(self._stage(stage), wanted))
        if self._transcript and count:
            self._transcript.choose(stage, wanted)
            self._transcript.take_list("basis", planes_from(bases, self.angle_bits + 1))
        return count, bases

    def absorb_heralds(self, clicks: bytes) -> int:
        """Adds the clicks in those bases to their pads, and returns how many qubits had any."""
        if not self._steering:
            return 0
        absorb = partial(self._steering.absorb, clicks)
        return self._checked(self._transcript.take_heralds(clicks, absorb) if self._transcript else absorb())

    def close_steered(self) -> tuple[int, int]:
        """Voids each round with a qubit that had no click, and counts each detector's lone clicks in the others."""
        return self._steering.close() if self._steering else (0, 0)

    def _checked(self, drawn: Drawn) -> Drawn:
        self._secrets.check(self._source.failed)
        return drawn

    def angles(self, vertices: Sequence[int]) -> memoryview:
        """The padded angles of these vertices, valid until the next call. None may depend on another's outcome."""
        size = len(vertices) * self.angle_bits * plane_bytes(self._client.rounds)
        if size > len(self._angles):
            self._angles = ffi.new("uint8_t[]", size)
        lib.client_angles(self._client, vertices, len(vertices), self._angles)
        angles = memoryview(ffi.buffer(self._angles, size))
        if self._transcript:
            self._transcript.take_angles(vertices, angles)
        return angles

    def absorb(self, vertices: Sequence[int], bits: bytes, voided: bytes = b"") -> None:
        """Decodes the server's bits for these vertices, and voids the rounds that it asks to."""
        lib.client_absorb(self._client, vertices, len(vertices), bits, voided or ffi.NULL)
        if self._transcript:
            self._transcript.take_bits(vertices, bits)

    def block(self, angles: NDArray[np.uint32]) -> tuple[int, Planes]:
        """As `states`, but slot by slot, for a passive server that will measure each vertex at its angle."""
        count, states = self._checked(self._states.block(self._client.rounds, self._passive, angles))
        if self._transcript:
            self._transcript.take_block(states, angles)
        return count, states

    def absorb_survivors(self, slots: NDArray[np.uint32], bits: bytes) -> None:
        """Decodes the output bits of these slots, and voids all the others."""
        lib.client_survivors(self._client, self._passive, ffi.from_buffer("uint32_t[]", slots), len(slots), bits)
        if self._transcript:
            self._transcript.take_survivors(slots, self.outputs, bits)

    def bases(self) -> memoryview:
        """For an analyser, the state of each detector 0 in each round. They are valid until `wipe`."""
        bases = self._checked(self._states.bases(self._client.rounds))
        if self._transcript:
            self._transcript.take_bases(bases)
        return bases

    def drawn(self) -> NDArray[np.uint8]:
        """All that was drawn for the batch. After `bases`, it is what decoding its clicks needs. Valid until `wipe`."""
        return self._workspace[: self._planes_before[lib.CLIENT_SCRATCH] * _words(self._client.rounds)].view(np.uint8)

    def restore(self, drawn: bytes, bases: bytes) -> None:
        """Stands in for `bases`, in a batch that is to be the one which gave `drawn`. Planes that it lacks are 0."""
        planes = self.drawn()
        planes[:] = np.frombuffer(drawn.ljust(planes.size, b"\0"), np.uint8)
        if self._transcript:
            self._transcript.take_bases(bases)

    def absorb_clicks(self, clicks: bytes) -> None:
        """Decodes an analyser's clicks. A double click is a fair coin, and a round with a silent vertex is void."""
        self._rules = self._rules or KeepingTables(self._pattern, self.halvings)
        absorb = partial(lib.client_clicks, self._client, self._order, self._rules.rules, clicks)
        if self._transcript:
            self._transcript.take_clicks(clicks, self.shots, absorb)
        else:
            absorb()

    def void_dropped(self) -> None:
        """Voids the measured computations that are not kept, where they would otherwise count with the result 0."""
        self.planes("LIVE")[0] &= ~self.planes("DROPPED")[0]

    @property
    def survivors(self) -> int:
        """The batch's rounds that are not void."""
        return int(lib.client_survivor_count(self._client))

    def keep_first(self, rounds: int) -> None:
        """Voids the surviving rounds past that many, by their place alone."""
        live = self.planes("LIVE")[0]
        flags = unpack_planes(live, 8 * live.size)
        flags[np.flatnonzero(flags)[rounds:]] = False
        live[:] = pack_planes(flags)

    def count(self) -> None:
        """Adds the finished batch to the tally."""
        self._record_batch()
        lib.client_count(self._client)

    def _record_batch(self) -> None:
        """This comes before the count, so that Ctrl-C can leave no round counted and unrecorded."""
        if self.record and self._transcript:
            lib.client_decode(self._client)
            self.record(self._transcript.counted_rounds())

    def planes(self, group: str) -> Planes:
        """A group of the batch's planes, named as in client_group; valid until `wipe`."""
        number = getattr(lib, f"CLIENT_{group}")
        first, last = self._planes_before[number : number + 2]
        words = _words(self._client.rounds)
        return self._workspace[first * words : last * words].view(np.uint8).reshape(last - first, 8 * words)

    def wipe(self) -> None:
        """Forget the batch's secrets. If it was not counted, its rounds are void."""
        if self._steering:
            self._steering.wipe(self._client.rounds)
        lib.client_wipe(self._client)
        self._transcript = None
        self._states.wipe()

    def close(self) -> None:
        """Forget the key and the computation too. The tally stays."""
        self.wipe()
        lib.secret_wipe(self._source, ffi.sizeof("secret_source"))
        self._source.failed = 1  # so that a wiped key can never pad anything
        for tables in filter(None, (self._computation, self._quantities, self._rules)):
            for array in tables.arrays:
                array.fill(0)
