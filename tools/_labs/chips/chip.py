"""What all machines that run circuits share: a job for each batch of rounds, and what to do when one fails."""

from __future__ import annotations

import hashlib
from abc import abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ....link import Analyser, Graph, LinkError, NoiseModel, VbpecError
from ....link._settings import Settings
from ....link._warnings import warn
from .repeats import Angles, Clicks, RepeatWatch

_MOST_FAILURES = 3  # jobs in a row; each may have been paid for


@dataclass(frozen=True)
class Preview:
    """What a machine would be asked to run, and how well it should do.

    Attributes:
        circuit: The one circuit of every round, in the machine's own library. Its parameters are the bases.
        drawing: That circuit, as text.
        size: A few sentences on what it takes of the machine.
        flips: The noise to expect. It serves forecasts alone: a run measures its own.
        double_clicks: The share of shots expected to have a double click.
        flips_from: A sentence on where those figures came from.
    """

    circuit: Any
    drawing: str
    size: str
    flips: NoiseModel
    double_clicks: float
    flips_from: str

    def __str__(self) -> str:
        return "\n".join((self.drawing, self.size, self.flips_from))


class Chip(Analyser):
    """An analyser whose machine also makes the graph state. A subclass writes the circuit and runs one job."""

    on_one_chip = True

    def __init__(self, shots_per_setting: int) -> None:
        self.shots_per_setting = Settings({}).as_integer("shots_per_setting", shots_per_setting, 1, 10**9)

    @abstractmethod
    def preview(self, graph: Graph) -> Preview:
        """The circuit for a graph, its size and its likely noise. It spends no shot.

        Raises:
            InputError: If the machine cannot make that graph.
        """

    @abstractmethod
    def _prepare(self, graph: Graph) -> None:
        """Gets the graph's circuit ready, and sets the limits on a job."""

    @abstractmethod
    def _run_job(self, polar: Angles, phase: Angles, shots: int, fresh_seed: Callable[[object], int]) -> Clicks:
        """Runs these rounds as one job, and gives their clicks as `measure_many` does.

        `fresh_seed` turns a simulator's seed into this job's.
        """

    def expect_graph(self, graph: Graph) -> None:
        self._prepare(graph)
        self._repeats = RepeatWatch(graph)
        self._jobs = self._failures = 0

    def measure_many(self, polar: Angles, phase: Angles, shots: int) -> NDArray[np.uint8]:
        def fresh_seed(seed: object) -> int:
            # The bases go in, so that a resumed run does not replay the draws of its first jobs.
            digest = hashlib.sha256(f"{seed} {self._jobs}".encode() + polar.tobytes() + phase.tobytes()).digest()
            return 1 + int.from_bytes(digest[:4]) // 4  # some simulators take 0 for no seed, or only 31 bits

        self._jobs += 1
        try:
            clicks = self._run_job(polar, phase, shots, fresh_seed)
        except VbpecError:
            raise
        except Exception as error:  # each provider has its own
            self._note_failure(len(polar), f"{type(error).__name__}: {error}")
            return np.zeros((len(polar), shots, polar.shape[1]), np.uint8)
        self._failures = 0
        self._repeats.check(polar, phase, clicks[:, 0])
        return clicks

    def _note_failure(self, rounds: int, cause: str) -> None:
        self._failures += 1
        if self._failures >= _MOST_FAILURES:
            raise LinkError(f"{self._failures} jobs in a row failed on the machine, the last with {cause}")
        warn(f"a job failed on the machine, so its {rounds:,} rounds are void: {cause}")


@contextmanager
def cancelled_if_abandoned(job: Any) -> Iterator[None]:
    """Cancels a job if the wait for it ends in Ctrl-C or an error, so that nobody pays for shots that go unread."""
    try:
        yield
    except BaseException:
        with suppress(Exception):  # it may have ended already
            job.cancel()
        raise
