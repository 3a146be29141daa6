"""A Perceval machine's jobs: from rounds to a computation, and from its samples back to each round's clicks."""

from __future__ import annotations

import re
from collections import Counter
from contextlib import suppress
from typing import Any

import numpy as np
import perceval
from numpy.typing import NDArray

from ....link._device.job_queue import Order
from ....link._wire.messages import JobState
from .following import FailedJobError, ProviderJob
from .perceval_circuit import clicks_of, parameter_values
from .repeats import Angles, Clicks

_PRINTED_STATE = re.compile(r"\|[\d,]+>")
_STATES = {
    "WAITING": JobState.QUEUED,
    **dict.fromkeys(("RUNNING", "SUSPENDED", "CANCEL_REQUESTED"), JobState.RUNNING),
    "SUCCESS": JobState.DONE,
}


class Iterations:
    """An order's rounds, as the settings of one computation.

    A real chip drifts, so its rounds keep their order: gathered by basis, its noise would depend on the basis.

    Attributes:
        values: The circuit's parameters in each round.
        groups: The rounds of each setting.
    """

    def __init__(self, order: Order, *, is_simulated: bool) -> None:
        self._order, self._is_simulated = order, is_simulated
        self.values = parameter_values(order.polar, order.phase)
        self.groups = _alike(self.values) if is_simulated else list(np.arange(len(self.values))[:, np.newaxis])

    def clicks(self, results: Any) -> Clicks:
        """Deals each setting's samples out to its rounds, in an order that only the bases decide."""
        (count, vertices), shots = self._order.polar.shape, self._order.shots
        random = np.random.default_rng(np.frombuffer(self.values.tobytes(), np.uint32))
        clicks = np.zeros((count, shots, vertices), np.uint8)
        for rounds, result in zip(self.groups, results["results_list"], strict=True):
            found = random.permutation(_clicks(result["results"], vertices))[: shots * len(rounds)]
            shot, place = np.divmod(np.arange(len(found)), len(rounds))
            clicks[rounds[place], shot] = found
        # Gathered rounds of rare bases run out of shots first, so to void only those would select by basis.
        if not (clicks.all() if self._is_simulated else clicks.any()):
            raise FailedJobError("its samples ran out of their shots; raise `shots_per_round`")
        return clicks


class RemoteJob(ProviderJob):
    """A job on a platform. It asks the `CommunicationLayer` itself, as Perceval's handle cannot be made from an id."""

    def __init__(self, layer: Any, remote_id: Any, iterations: Iterations) -> None:
        self._layer, self._remote_id, self._iterations = layer, remote_id, iterations
        self._seconds: float | None = None
        self.id = remote_id if isinstance(remote_id, str) else ""

    def state(self) -> JobState:
        try:
            status = self._layer.get_job_status(self._remote_id)
        except OSError as error:
            if getattr(getattr(error, "response", None), "status_code", None) == 404:
                return JobState.MISSING
            raise
        if status is None:
            raise ConnectionError("the platform gave no status")
        self._seconds = status.duration or None
        if status.failed:  # its partial results may have been cut short by what they were
            raise FailedJobError(status.stop_message or "it was cancelled")
        return _STATES.get(status.status.name) or self._state_by_its_results()

    def _state_by_its_results(self) -> JobState:
        """For Perceval's UNKNOWN, which may stand for a job that has ended well."""
        with suppress(Exception):
            if len(self._layer.get_results(self._remote_id)["results_list"]) == len(self._iterations.groups):
                return JobState.DONE
        return JobState.MISSING

    def clicks(self) -> Clicks:
        return self._iterations.clicks(self._layer.get_results(self._remote_id))

    def cancel(self) -> None:
        self._layer.cancel(self._remote_id)

    def seconds(self) -> float | None:
        return self._seconds


def _alike(values: Angles) -> list[NDArray[np.intp]]:
    """The rounds, gathered by their parameters."""
    order = np.lexsort(values.T)
    return np.split(order, 1 + np.flatnonzero(np.diff(values[order], axis=0).any(1)))


def _clicks(samples: Any, vertices: int) -> Clicks:
    """A row for each sample, from a list or a count of them."""
    counts = samples if isinstance(samples, perceval.BSCount) else _counted(samples)
    return np.repeat(clicks_of(counts.keys(), vertices), list(counts.values()), axis=0)


def _counted(samples: Any) -> Counter[Any]:
    """Perceval prints a list of states 20 times as fast as it hands them over one by one."""
    printed = Counter(_PRINTED_STATE.findall(repr(samples)))
    if printed.total() != len(samples):
        return Counter(samples)
    return Counter({perceval.FockState(state): count for state, count in printed.items()})
