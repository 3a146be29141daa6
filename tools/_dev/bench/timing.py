"""Whether the controller's reply times tell a round's type, or a failed trap."""

from __future__ import annotations

import time
from contextlib import closing
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ....controller._certificates.plan import public_job
from ....controller._lab.lab import connections
from ....controller._rounds.kernel import Kernel
from ....controller._rounds.kernel.secrets import Secrets
from ....controller._rounds.session import Session
from ....controller._rounds.usage import Usage
from ....link._wire.transport import Transport
from ..._labs.simulated import simulated_lab
from ..markdown import table
from .measure import example, first_kernel, with_rounds

_ROUNDS = 200_000


class _Stopwatch:
    """Notes when each request leaves and each reply is handed over."""

    seconds_a_byte = 0.0

    def __init__(self, inner: Transport, times: list[int]) -> None:
        self._inner, self._times = inner, times
        self.close = inner.close

    def send(self, data: bytes, timeout: float) -> None:
        self._times.append(time.perf_counter_ns())
        self._inner.send(data, timeout)

    def receive(self, timeout: float) -> bytes:
        data = self._inner.receive(timeout)
        self._times.append(time.perf_counter_ns())
        return data


def reply_times() -> str:
    job = replace(example("line5"), simulator={"noise": {"per_vertex": 0.2}})
    planned, lab = with_rounds(job, _ROUNDS + 1), simulated_lab(job)
    kernel = first_kernel(planned, Secrets())
    times: list[int] = []
    secrets = np.zeros((_ROUNDS + 1, 2), np.uint8)

    def observe(counted: Kernel) -> None:
        secrets[counted.counted - 1] = counted.planes("TEST")[0, 0], counted.planes("RESULT")[0, 0]

    peers = connections(lab)
    server = peers.server
    assert server
    watched = replace(
        peers,
        device=lambda: _Stopwatch(peers.device(), times),
        server=lambda: _Stopwatch(server(), times),
        batch=1,
    )
    with closing(Session(job, watched, Usage(), seeded=False)) as session:
        session.meet()
        session.start(kernel, public_job(planned), observe)
        while kernel.counted < _ROUNDS + 1:
            session.run_batch()

    # After the handshake, a round's gaps come before Prepare, ListLost, each Measure, and the next round's Begin.
    each = 3 + job.pattern.vertices
    first_begin = len(times) - 2 * each * (_ROUNDS + 1)
    gaps = np.diff(times).astype(np.float64)[first_begin + 1 :: 2][: _ROUNDS * each].reshape(_ROUNDS, each)
    test, result = (secrets[:-1] & 1).astype(bool).T
    rows = [
        _compare("states: test against computation", gaps[:, 0], test, ~test),
        _compare("angles: test against computation", gaps[:, 2:-1].mean(axis=1), test, ~test),
        _compare("next round: after a test against a computation", gaps[:, -1], test, ~test),
        _compare("next round: after a failed trap against a passed one", gaps[:, -1], test & result, test & ~result),
    ]
    return table(("reply", "mean, ns", "difference, ns", "standard error", "t"), rows)


def _compare(name: str, gaps: NDArray[np.float64], first: NDArray[np.bool_], second: NDArray[np.bool_]) -> list[str]:
    """Welch's t, without the slowest tenth, which is the operating system's doing."""
    calm = gaps <= np.quantile(gaps, 0.9)
    a, b = gaps[first & calm], gaps[second & calm]
    gap, error = a.mean() - b.mean(), np.sqrt(a.var() / len(a) + b.var() / len(b))
    return [name, f"{gaps[calm].mean():,.0f}", f"{gap:+.0f}", f"{error:.0f}", f"{gap / error:+.1f}"]
