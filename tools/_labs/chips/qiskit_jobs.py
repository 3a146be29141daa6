"""A Qiskit sampler's jobs: their states, their bits and, on IBM's machines, finding one again by its tag."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import numpy as np

from ....link import LinkError
from ....link._device.job_queue import Order
from ....link._wire.messages import JobState
from .following import EndedJob, FailedJobError, ProviderJob, described
from .qiskit_circuit import REGISTER
from .repeats import Clicks

_STATES = {  # those of IBM's jobs are texts, and the others have them as names
    **dict.fromkeys(("INITIALIZING", "VALIDATING", "QUEUED"), JobState.QUEUED),
    "RUNNING": JobState.RUNNING,
    "DONE": JobState.DONE,
    **dict.fromkeys(("ERROR", "CANCELLED"), JobState.FAILED),
}
_FURTHEST_FIRST = (JobState.DONE, JobState.RUNNING, JobState.QUEUED, JobState.MISSING, JobState.FAILED)


class SamplerJob(ProviderJob):
    """A job that runs elsewhere."""

    def __init__(self, job: Any, order: Order) -> None:
        self._job, self._order = job, order

    def state(self) -> JobState:
        if (state := _state_of(self._job)) != JobState.FAILED:
            return state
        try:
            self._job.result()
        except Exception as error:  # which is the one way that all samplers have to say why
            raise FailedJobError(described(error)) from None
        raise FailedJobError("it was cancelled")

    def clicks(self) -> Clicks:
        return _clicks(self._job.result(), self._order)

    def cancel(self) -> None:
        if self._job.cancel() is False:
            raise RuntimeError("the job could not be cancelled")

    def seconds(self) -> float | None:
        return float(self._job.usage()) if hasattr(self._job, "usage") else None


def awaited(job: Any, order: Order) -> EndedJob:
    """Waits for a job that is a thread of this process, or has no state to ask for."""
    try:
        result = job.result()
    except Exception as error:
        raise FailedJobError(described(error)) from None
    except BaseException:
        with suppress(Exception):  # it may have ended already
            job.cancel()
        raise
    return EndedJob(_clicks(result, order))


class TaggedJob(SamplerJob):
    """A job on one of IBM's back ends, which has its order's name as a tag.

    IBM's client sends a job again after a 502, so it may have twins. The furthest is followed, whatever its results,
    and the others are cancelled.
    """

    def __init__(self, job: Any, order: Order, backend: Any) -> None:
        super().__init__(job, order)
        self.id, self._backend, self._may_have_twins = str(job.job_id()), backend, True

    @classmethod
    def find(cls, order: Order, backend: Any) -> TaggedJob | None:
        """The order's job, if the account has one."""
        return next((cls(job, order, backend) for job in _with_tag(order.name, backend)), None)

    def state(self) -> JobState:
        try:
            self._cancel_twins()
        except Exception:  # the next poll tries again
            if (state := _state_of(self._job)) == JobState.FAILED:  # a twin may have ended well
                raise
            return state
        return super().state()

    def _cancel_twins(self) -> None:
        found = _with_tag(self._order.name, self._backend) if self._may_have_twins else []
        if len(found) > 1:
            states = {job: _state_of(job) for job in found}
            self._job = min(found, key=lambda job: _FURTHEST_FIRST.index(states[job]))
            self.id = str(self._job.job_id())
            for twin in found:
                if twin is not self._job and states[twin] in (JobState.QUEUED, JobState.RUNNING):
                    twin.cancel()
        self._may_have_twins = False


def _with_tag(tag: str, backend: Any) -> list[Any]:
    return list(backend.service.jobs(job_tags=[tag], instance=getattr(backend, "_instance", None), descending=False))


def _state_of(job: Any) -> JobState:
    status = job.status()
    return _STATES.get(getattr(status, "name", status), JobState.MISSING)


def _clicks(result: Any, order: Order) -> Clicks:
    (rounds, vertices), shots, bits = order.polar.shape, order.shots, result[0].data[REGISTER]
    if (bits.shape, bits.num_shots, bits.num_bits) != ((rounds,), shots, vertices):
        asked = f"{shots:,} shots" if shots > 1 else "one shot"
        raise LinkError(
            f"the sampler was asked for {asked} of {vertices} bits for each of {rounds:,} sets of "
            f"parameters, and gave {bits.num_shots:,} of {bits.num_bits} bits for each of {bits.size:,}"
        )
    return np.unpackbits(bits.array[..., ::-1], axis=-1, count=vertices, bitorder="little") + np.uint8(1)
