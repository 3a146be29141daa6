"""An interactive server's side of a batch: stage by stage, it takes qubits in, and measures when told the angles."""

from __future__ import annotations

import numpy as np

from ...link._errors import LinkError, MalformedError
from ...link._public.stages import stages_of
from ...link._wire.messages import Begin, Bits, Listening, ListLost, Lost, Measure, Message, Odds, Onward
from ...link._wire.planes import Planes, full_plane, plane_bytes
from .._attacks.wrapper import Flipping
from .._backends.backend import Backend
from .._backends.qubit import QubitBackend


class Batches:
    """Answers the messages of interactive rounds in their due order, from a back end."""

    def __init__(self, backend: Backend, capacity: int) -> None:
        self.close = backend.close
        self._backend, self._capacity = backend, capacity
        self._stages = stages_of(backend.setup.graph, backend.memory)
        self._rows = [np.array(stage.delivered) for stage in self._stages]
        bare = backend.inner if type(backend) is Flipping else backend
        # Other machines name lost qubits in full.
        self._lister = bare if isinstance(bare, QubitBackend) and not bare.steered else None
        self._expected: type[Message] = Begin

    @property
    def odds(self) -> Odds:
        return Odds(float(self._backend.kept_share), float(self._backend.arrival_share))

    def answer(self, request: Message) -> Message:
        # Begin may come at any time: it drops the batch in flight.
        if type(request) is Begin:
            return self._begin(request.rounds)
        if type(request) is not self._expected:
            raise MalformedError(f"{type(request).__name__} came where {self._expected.__name__} was due")
        if type(request) is Measure:
            return self._measure(request)
        again = self._lister.list_lost() if self._lister else self._collect()
        self._expected = ListLost if again else Measure
        tag, wanted = (int(again[0]), again[1].tobytes()) if again else (0, b"")
        return Lost(tag, self._lister is not None, wanted)

    def _begin(self, rounds: int) -> Listening:
        if not 1 <= rounds <= self._capacity:
            raise MalformedError(f"a batch of {rounds} rounds, where the capacity is {self._capacity}")
        self._every_round, self._size = full_plane(rounds), plane_bytes(rounds)
        self._backend.begin(rounds)
        return Listening(self._start_stage(0))

    def _start_stage(self, index: int) -> int:
        self._stage, self._to_measure, self._expected = index, self._stages[index].measured, ListLost
        return self._listen(self._every_round)

    def _listen(self, rounds: Planes) -> int:
        """Has the back end await these rounds' qubits, of the vertices of this stage."""
        wanted = np.zeros((self._backend.setup.graph.vertices, self._size), np.uint8)
        wanted[self._rows[self._stage]] = rounds
        return int(self._backend.listen(wanted))

    def _collect(self) -> tuple[int, Planes] | None:
        found = self._backend.collect()
        if found is None or not np.count_nonzero(found):
            return None
        missing = np.frombuffer(np.asarray(found).tobytes(), np.uint8)
        if missing.size != self._backend.setup.graph.vertices * self._size:
            raise LinkError("its back end's collect() must give None, or a plane of rounds for each vertex")
        missing = missing.reshape(-1, self._size)
        if any(missing[rows].any() for rows in self._rows[: self._stage]):
            raise LinkError("its back end asks again for a qubit of an earlier stage; it must void that round instead")
        again = missing[self._rows[self._stage]] & self._every_round
        return (self._listen(again), again) if again.any() else None

    def _measure(self, request: Measure) -> Bits | Onward:
        angle_bits, size = self._backend.setup.angle_bits, self._size
        count, rest = divmod(len(request.angles), angle_bits * size)
        vertices = self._to_measure[:count]
        if rest or len(vertices) < count or vertices[:1] != (request.vertex,):
            raise MalformedError("a Measure message out of order, or of the wrong size")
        self._to_measure = self._to_measure[count:]
        if not self._to_measure:
            self._expected = Begin
        angles = np.ndarray((count, angle_bits, size), np.uint8, request.angles)
        bits, voided = self._backend.measure_several(vertices, angles)
        found = bits.tobytes(), b"" if voided is None else voided.tobytes()
        if self._to_measure or self._stage + 1 == len(self._stages):
            return Bits(*found)
        return Onward(*found, self._start_stage(self._stage + 1))
