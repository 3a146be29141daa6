"""An interactive server's side of a batch: it holds the qubits, and measures each vertex when told its angles."""

from __future__ import annotations

import numpy as np

from ...link._errors import MalformedError
from ...link._wire.messages import Begin, Bits, Listening, ListLost, Lost, Measure, Message, Odds
from ...link._wire.planes import Planes, full_planes, plane_bytes
from .._attacks.wrapper import Flipping
from .._backends.backend import Backend
from .._backends.qubit import QubitBackend


class Batches:
    """Answers the messages of interactive rounds in their due order, from a back end."""

    def __init__(self, backend: Backend, capacity: int) -> None:
        self.close = backend.close
        self._backend, self._capacity = backend, capacity
        bare = backend.inner if type(backend) is Flipping else backend
        self._lister = bare if isinstance(bare, QubitBackend) else None  # other machines name lost qubits in full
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
        self._rounds, self._measured, self._expected = rounds, 0, ListLost
        self._backend.begin(rounds)
        return Listening(int(self._backend.listen(full_planes(self._backend.setup.graph.vertices, rounds))))

    def _collect(self) -> tuple[int, Planes] | None:
        missing = self._backend.collect()
        return (self._backend.listen(missing), missing) if missing is not None and np.count_nonzero(missing) else None

    def _measure(self, request: Measure) -> Bits:
        order, angle_bits = self._backend.setup.graph.order, self._backend.setup.angle_bits
        size = plane_bytes(self._rounds)
        count, rest = divmod(len(request.angles), angle_bits * size)
        vertices = order[self._measured : self._measured + count]
        if rest or len(vertices) < count or vertices[:1] != (request.vertex,):
            raise MalformedError("a Measure message out of order, or of the wrong size")
        self._measured += count
        if self._measured == len(order):
            self._expected = Begin
        angles = np.ndarray((count, angle_bits, size), np.uint8, request.angles)
        bits, voided = self._backend.measure_several(vertices, angles)
        return Bits(bits.tobytes(), b"" if voided is None else voided.tobytes())
