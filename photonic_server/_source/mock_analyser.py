"""An analyser with no optics: it puts its bases on the fibre, and the simulator's physics sends back the clicks."""

from __future__ import annotations

from collections.abc import Callable

from ...link._device.measurer import Measurer, most_rounds_a_frame
from ...link._limits import MAX_ANGLE_BITS, MAX_BATCH_ROUNDS
from ...link._public.graph import Graph
from ...link._wire.messages import UNSTATED, Analysing, AskOdds, Clicks, Message, Statement

_MOST_ROUNDS = 127 << 9  # as in the register: a batch stays in the cache
_MOST_SHOTS = 1 << 18  # in a batch of rounds with many; more would be no quicker
_FEWEST_ROUNDS = 16
_MOST_AMPLITUDES = 1 << 30  # that one command works through: about a second, so well inside a link's timeout


def _shots_in_time(graph: Graph) -> int:
    return max(_FEWEST_ROUNDS, _MOST_AMPLITUDES // (graph.vertices << graph.width))


def batch_rounds(graph: Graph) -> int:
    """The most rounds of this graph that a mock analyser takes in one command."""
    return min(_MOST_ROUNDS, _shots_in_time(graph), most_rounds_a_frame(graph.vertices, MAX_ANGLE_BITS))


class MockAnalyser(Measurer):
    """Has two threshold detectors a vertex, like most real ones, and so says that it can give double clicks.

    Attributes:
        statement: What it states of itself, if anything.
    """

    def __init__(
        self,
        analyse: Callable[[Analysing], Clicks],
        capacity: int = MAX_BATCH_ROUNDS,
        statement: Statement | None = None,
    ) -> None:
        super().__init__(capacity, MAX_ANGLE_BITS, mock=True)
        self._analyse, self.statement, self._most_shots = analyse, statement, _MOST_SHOTS

    @property
    def steers(self) -> bool:
        """Whether it prepares a server's qubits from afar. Only then does it state how its detectors differ."""
        return bool(self.statement and self.statement.detector_mismatch != UNSTATED)

    def answer(self, request: Message) -> Message:
        if self.statement and type(request) is AskOdds:
            return self.statement._replace(shot_capacity=self._most_shots)
        return super().answer(request)

    def expect(self, graph: Graph) -> int:
        self._most_shots = min(_MOST_SHOTS, _shots_in_time(graph))
        return super().expect(graph) if self.steers else min(super().expect(graph), batch_rounds(graph))

    def measure(self, request: Analysing, vertices: int) -> Clicks:
        return self._analyse(request)
