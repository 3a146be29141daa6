"""A source of graph states that simply shines, with a mock analyser in its beam. No server is on the link."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache

from ...link._public.graph import Graph
from ...link._public.job import PublicJob
from ...link._public.noise import NoiseModel
from ...link._wire.peer import PROCESS_ID
from .._source.mock_analyser import MockAnalyser
from .simulator import Simulator

_GUESSED_ROUNDS = 10_000  # such a source is not told the run's length, so an attack that is timed by it must guess


def untold_job(graph: Graph, noise: NoiseModel) -> PublicJob:
    """What stands for the job in a source that is told nothing."""
    return PublicJob(graph, 0, _GUESSED_ROUNDS, noise)


class ShiningBench(MockAnalyser):
    """The source makes whatever graph the analyser expects. `noise_on` gives the job's `[noise]` for that graph."""

    def __init__(self, simulator: Simulator, noise_on: Callable[[Graph], NoiseModel]) -> None:
        super().__init__(
            lambda request: self._beam().analyse(request), simulator.capacity, simulator.analysers_statement
        )
        self._info = self._info._replace(boot_id=PROCESS_ID)
        self._simulator, self._noise_on = simulator, noise_on

    def expect(self, graph: Graph) -> int:
        job = untold_job(graph, self._noise_on(graph))
        self._simulator.check(job)
        self._simulator.require_room(graph)
        self._beam = cache(lambda: self._simulator.beam(job))  # a plan only greets it, and needs none
        return super().expect(graph)
