"""What an analyser does if its rounds wait in a provider's queue, and can outlive the process that sent them."""

from __future__ import annotations

import secrets
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._wire.messages import JobState


def new_job_name() -> str:
    """One that no other job has."""
    return f"vbpec-{secrets.token_hex(8)}"


class Order(NamedTuple):
    """The rounds of one job, as for `Analyser.measure_many`, and a name that no other job has."""

    name: str
    polar: NDArray[np.float64]
    phase: NDArray[np.float64]
    shots: int


class Report(NamedTuple):
    """How a job stands. See `JobStatus`, whose clicks are here as `measure_many` gives them."""

    state: JobState
    provider_id: str = ""
    cause: str = ""
    seconds: float | None = None
    clicks: NDArray[np.uint8] | None = None


class FollowedJob(ABC):
    """One job, from before it is sent until it has ended."""

    @abstractmethod
    def poll(self) -> Report:
        """Takes the next step, and says how the job stands. Each call but the first waits for a moment."""

    @abstractmethod
    def leave(self, keep_queued: bool, keep_running: bool) -> Report:
        """Cancels the job, unless it can be fetched later and is in a state that is to be kept."""


class JobQueue(ABC):
    """A second base class for such an `Analyser`."""

    @abstractmethod
    def follow(self, order: Order, *, is_new: bool, provider_id: str) -> FollowedJob:
        """A job that is to be sent if it `is_new`, or else is only to be looked for."""
