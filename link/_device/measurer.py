"""What every analyser written in Python does on the link."""

from __future__ import annotations

from abc import ABC, abstractmethod

from .._errors import MalformedError
from .._limits import MAX_CALL_SHOTS, MAX_FRAME_BYTES, MIN_ANGLE_BITS
from .._public.graph import Graph
from .._public.job import graph_from
from .._wire.messages import Analysing, Batch, Clicks, Expect, Expecting, Hello, Info, Message, Role, shots_of
from .._wire.planes import plane_bytes
from .emitter import Greeter


def most_rounds_a_frame(vertices: int, angle_bits: int) -> int:
    """The rounds whose states fill half a frame, at least one, and no more than the shots of one command."""
    return min(MAX_CALL_SHOTS, max(1, MAX_FRAME_BYTES // 2 // ((angle_bits + 1) * vertices) * 8))


def most_shots_a_frame(vertices: int) -> int:
    """The shots of one command, with its rounds taken up to a multiple of 8. Their clicks fill half a frame at most."""
    return min(MAX_CALL_SHOTS, 2 * MAX_FRAME_BYTES // vertices)


class Measurer(Greeter, ABC):
    """Answers an analyser's messages, and checks them. A subclass does the measuring."""

    _role = Role.ANALYSER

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
        super().__init__(capacity, angle_bits, round_seconds, mock)
        self._has_double_clicks, self._on_one_chip = has_double_clicks, on_one_chip
        self._vertices = self._capacity = 0  # for the graph that it was told to expect

    def expect(self, graph: Graph) -> int:
        """Gets ready for a graph, and returns the most rounds of it that one command may hold."""
        return self._info.capacity

    @abstractmethod
    def measure(self, request: Analysing, vertices: int) -> Clicks:
        """Runs each round once, in order."""

    def greet(self, hello: Hello, session: int) -> Info:
        info, self._vertices = super().greet(hello, session), 0
        return info

    def answer(self, request: Message) -> Message:
        if type(request) is Expect:
            self._vertices, graph = 0, graph_from(request)
            self._capacity, self._vertices = self.expect(graph), graph.vertices
            return Expecting(self._capacity, self._has_double_clicks, self._on_one_chip)
        if not isinstance(request, Analysing):
            raise MalformedError(f"an analyser does not take {type(request).__name__}")
        self._check(request, self._capacity)
        clicks = self.measure(request, self._vertices)
        self.emitted += request.rounds
        return clicks

    def _check(self, request: Batch, capacity: int) -> None:
        if not self._vertices:
            raise MalformedError("Analyse came where Expect was due")
        fits = 0 < request.rounds <= capacity and MIN_ANGLE_BITS <= request.angle_bits <= self._info.angle_bits
        if not fits or len(request.states) != (request.angle_bits + 1) * self._vertices * plane_bytes(request.rounds):
            most = f"{capacity:,} rounds of {self._info.angle_bits} bits"
            raise MalformedError(f"an Analyse message of the wrong size; this analyser takes {most} at most")
        if not 0 < shots_of(request) <= most_shots_a_frame(self._vertices) // (8 * plane_bytes(request.rounds)):
            raise MalformedError("an AnalyseMany message with no shots, or with more than a reply can hold")
