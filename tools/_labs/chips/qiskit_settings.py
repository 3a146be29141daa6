"""The settings of a sampler that are changed for the length of one job, and then put back.

`BaseSamplerV2` defines no options, so each is named by its path from the sampler. One that a sampler lacks is skipped.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial, reduce
from numbers import Integral
from typing import Any

import numpy as np
from qiskit.primitives import StatevectorSampler

from .aer import Narrower

_ABSENT = object()

# IBM's. Twirling and decoupling would change the gates from round to round, and may add shots.
_PLAIN = {
    "options.twirling.enable_gates": False,
    "options.twirling.enable_measure": False,
    "options.dynamical_decoupling.enable": False,
    "options.execution.init_qubits": True,
    "options.execution.meas_type": "classified",
}
_BACKENDS = ("_backend", "_mode._backend")  # the second is a session's
_SIMULATOR_OPTIONS = ("options", "options.run_options", "options.simulator", *(f"{at}.options" for at in _BACKENDS))
_SEEDS = ("_seed", *(f"{at}.seed_simulator" for at in _SIMULATOR_OPTIONS))


def own_backend(sampler: Any) -> Any:
    """The back end that a sampler runs on, or None. IBM's has a method, Qiskit's a property, and Aer's neither."""
    found = getattr(sampler, "backend", None) or getattr(sampler, "_backend", None)
    return found() if callable(found) else found


@contextmanager
def set_for_a_job(
    sampler: Any, narrower: Narrower, fresh_seed: Callable[[object], int], name: str, most_seconds: int
) -> Iterator[None]:
    """Turns mitigation off, drops the noise of qubits not in use, and gives a seeded simulator a fresh seed.

    One of IBM's also gets the job's `name` as a tag, and a limit on its time unless its own is lower.
    """

    def lower_time(own: object) -> int:
        limits = own, _get(_get(_get(sampler, "options"), "environment"), "max_execution_time")
        return min([most_seconds, *(int(limit) for limit in limits if isinstance(limit, Integral) and limit)])

    def reseed(seed: object) -> object:
        if not isinstance(seed, Integral):
            return seed
        # From one number, Qiskit's reference sampler would start every round afresh. The others do so every job.
        return np.random.default_rng(fresh_seed(seed)) if isinstance(sampler, StatevectorSampler) else fresh_seed(seed)

    with ExitStack() as undo:

        def change(path: str, into: Callable[[Any], object]) -> None:
            *way, name = path.split(".")
            holder = reduce(_get, way, sampler)
            if (old := _get(holder, name)) is not _ABSENT and (new := into(old)) is not old:
                _set(holder, name, new)
                undo.callback(_put_back, holder, name, old, _get(holder, name))

        for path, value in _PLAIN.items():
            change(path, partial(lambda plain, _: plain, value))
        change("options.max_execution_time", lower_time)
        change("options.environment.job_tags", lambda tags: [*(tags or ()), name])
        for path in _BACKENDS:
            change(path, narrower.backend)
        for path in _SIMULATOR_OPTIONS:
            change(f"{path}.noise_model", narrower.noise)
        for path in _SEEDS:
            change(path, reseed)
        yield


def _get(holder: Any, name: str) -> Any:
    return holder.get(name, _ABSENT) if isinstance(holder, dict) else getattr(holder, name, _ABSENT)


def _set(holder: Any, name: str, value: object) -> None:
    if isinstance(holder, dict):
        holder[name] = value
    else:
        setattr(holder, name, value)


def _put_back(holder: Any, name: str, old: object, ours: object) -> None:
    if _get(holder, name) is ours:  # else its owner has changed it meanwhile
        _set(holder, name, old)
