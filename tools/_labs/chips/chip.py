"""What all machines that run circuits share: a job for each batch of rounds, and a preview of what one costs."""

from __future__ import annotations

import hashlib
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....link import Analyser, Graph, LinkError, NoiseModel
from ....link._device.job_queue import FollowedJob, JobQueue, Order, new_job_name
from ....link._settings import Settings
from ....link._wire.messages import JobState
from .following import Follower, ProviderJob
from .repeats import Angles, Clicks, RepeatWatch

Reseed = Callable[[object], int]  # turns a simulator's seed into one job's


class Tariff(NamedTuple):
    """How a provider counts a run's usage.

    Attributes:
        basis: Where the figures come from, as a phrase that starts with "by" or "at".
        job: The seconds for each job.
        shot: Those for each shot.
        setting: Those that a setting may add, though the provider's own formula has no term for it.
    """

    basis: str
    job: float
    shot: float
    setting: float = 0.0

    def seconds(self, jobs: float, shots: float, settings: float = 0) -> float:
        """The provider's own estimate; with `settings`, the most to expect."""
        return jobs * self.job + shots * self.shot + settings * self.setting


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
        job_rounds: The most rounds in one job.
        job_shots: The most shots in one.
        tariff: How its provider counts usage, if that is known.
        events_a_shot: What Perceval calls shots, for each of ours; None on any other machine.
    """

    circuit: Any
    drawing: str
    size: str
    flips: NoiseModel
    double_clicks: float
    flips_from: str
    job_rounds: int
    job_shots: int
    tariff: Tariff | None
    events_a_shot: float | None = None

    def __str__(self) -> str:
        return "\n".join((self.drawing, self.size, self.flips_from))


class Chip(Analyser, JobQueue):
    """An analyser whose machine also makes the graph state. A subclass writes the circuit, and sends and finds jobs."""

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
    def _send(self, order: Order, fresh_seed: Reseed) -> ProviderJob:
        """Sends these rounds as one job."""

    @abstractmethod
    def _find(self, order: Order, provider_id: str) -> ProviderJob | None:
        """The job that was sent for these rounds, or None if there is none.

        Raises:
            FailedJobError: If the provider offers no way to look for it.
        """

    def expect_graph(self, graph: Graph) -> None:
        self._prepare(graph)
        self._repeats = RepeatWatch(graph)
        self._jobs = 0

    def follow(self, order: Order, *, is_new: bool, provider_id: str) -> FollowedJob:
        def fresh_seed(seed: object) -> int:
            # The bases go in, so that a resumed run does not replay the draws of its first jobs.
            digest = hashlib.sha256(f"{seed} {self._jobs}".encode() + order.polar.tobytes() + order.phase.tobytes())
            return 1 + int.from_bytes(digest.digest()[:4]) // 4  # some simulators take 0 for no seed, or only 31 bits

        def check(clicks: Clicks) -> None:
            self._repeats.check(order.polar, order.phase, clicks[:, 0])

        self._jobs += 1
        send = (lambda: self._send(order, fresh_seed)) if is_new else None
        return Follower(send, lambda: self._find(order, provider_id), check, provider_id)

    def measure_many(self, polar: Angles, phase: Angles, shots: int) -> NDArray[np.uint8]:
        """One job from start to end, outside any run."""
        job = self.follow(Order(new_job_name(), polar, phase, shots), is_new=True, provider_id="")
        try:
            while (report := job.poll()).state in (JobState.QUEUED, JobState.RUNNING):
                pass
        except BaseException:
            job.leave(keep_queued=False, keep_running=False)
            raise
        if report.clicks is None:
            raise LinkError(f"the job failed on the machine: {report.cause}")
        return report.clicks
