"""What every analyser written in Python does on the link."""

from __future__ import annotations

from abc import ABC, abstractmethod

from .._errors import InputError, MalformedError
from .._limits import MAX_FRAME_BYTES, MIN_ANGLE_BITS
from .._public.graph import Graph
from .._public.job import graph_from
from .._wire.messages import Analyse, Clicks, Expect, Expecting, Hello, Info, Message, Role
from .._wire.peer import random_id
from .._wire.planes import plane_bytes
from .emitter import SEEDED_REFUSAL


def most_rounds_a_frame(vertices: int, angle_bits: int) -> int:
    """The rounds whose states fill half a frame, and at least one."""
    return max(1, MAX_FRAME_BYTES // 2 // ((angle_bits + 1) * vertices) * 8)


class Measurer(ABC):
    """Answers an analyser's messages, and checks them. A subclass does the measuring."""

    def __init__(
        self,
        capacity: int,
        angle_bits: int,
        round_seconds: float = 0,
        *,
        mock: bool = False,
        has_double_clicks: bool = True,
        on_one_chip: bool = False,
    ) -> None:
        self.measured = 0  # rounds since it started
        self._has_double_clicks, self._on_one_chip = has_double_clicks, on_one_chip
        self._vertices = self._capacity = 0  # for the graph that it was told to expect
        self._info = Info(
            Role.ANALYSER,
            session=0,
            boot_id=random_id(),
            capacity=capacity,
            angle_bits=angle_bits,
            mock=mock,
            slot_microseconds=round(round_seconds * 1e6),
            emitted=0,
        )

    def expect(self, graph: Graph) -> int:
        """Gets ready for a graph, and returns the most rounds of it that one command may hold."""
        return self._info.capacity

    @abstractmethod
    def measure(self, request: Analyse, vertices: int) -> Clicks:
        """Runs each round once, in order."""

    def greet(self, hello: Hello, session: int) -> Info:
        # One chip keeps no secret anyway, so a seed gives nothing away.
        if hello.seeded and not (self._info.mock or self._on_one_chip):
            raise InputError(SEEDED_REFUSAL)
        self._vertices = 0
        return self._info._replace(session=session, emitted=self.measured)

    def answer(self, request: Message) -> Message:
        if type(request) is Expect:
            self._vertices, graph = 0, graph_from(request)
            self._capacity, self._vertices = self.expect(graph), graph.vertices
            return Expecting(self._capacity, self._has_double_clicks, self._on_one_chip)
        if type(request) is not Analyse:
            raise MalformedError(f"an analyser does not take {type(request).__name__}")
        if not self._vertices:
            raise MalformedError("Analyse came where Expect was due")
        fits = 0 < request.rounds <= self._capacity and MIN_ANGLE_BITS <= request.angle_bits <= self._info.angle_bits
        if not fits or len(request.states) != (request.angle_bits + 1) * self._vertices * plane_bytes(request.rounds):
            most = f"{self._capacity:,} rounds of {self._info.angle_bits} bits"
            raise MalformedError(f"an Analyse message of the wrong size; this analyser takes {most} at most")
        clicks = self.measure(request, self._vertices)
        self.measured += request.rounds
        return clicks
