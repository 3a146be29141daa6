"""An analyser with no optics: it puts its bases on the fibre, and the simulator's physics sends back the clicks."""

from __future__ import annotations

from collections.abc import Callable

from ...link._device.measurer import Measurer, most_rounds_a_frame
from ...link._limits import MAX_ANGLE_BITS, MAX_BATCH_ROUNDS
from ...link._public.graph import Graph
from ...link._wire.messages import Analyse, AskOdds, Clicks, Message, Statement

_MOST_ROUNDS = 127 << 9  # as in the register: a batch stays in the cache
_FEWEST_ROUNDS = 16
_MOST_AMPLITUDES = 1 << 30  # that one command works through: about a second, so well inside a link's timeout


def batch_rounds(graph: Graph) -> int:
    """The most rounds of this graph that a mock analyser takes in one command."""
    in_time = max(_FEWEST_ROUNDS, _MOST_AMPLITUDES // (graph.vertices << graph.width))
    return min(_MOST_ROUNDS, in_time, most_rounds_a_frame(graph.vertices, MAX_ANGLE_BITS))


class MockAnalyser(Measurer):
    """Has two threshold detectors a vertex, like most real ones, and so says that it can give double clicks.

    Attributes:
        statement: What it states of itself if it steers a server's qubits; else None.
    """

    def __init__(
        self, analyse: Callable[[Analyse], Clicks], capacity: int = MAX_BATCH_ROUNDS, statement: Statement | None = None
    ) -> None:
        super().__init__(capacity, MAX_ANGLE_BITS, mock=True)
        self._analyse, self.statement = analyse, statement

    def answer(self, request: Message) -> Message:
        return self.statement if self.statement and type(request) is AskOdds else super().answer(request)

    def expect(self, graph: Graph) -> int:
        return super().expect(graph) if self.statement else min(super().expect(graph), batch_rounds(graph))

    def measure(self, request: Analyse, vertices: int) -> Clicks:
        return self._analyse(request)
