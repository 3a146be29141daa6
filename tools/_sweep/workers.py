"""Where a sweep's runs happen: in local processes, or on Dask. Both run `run_task`."""

from __future__ import annotations

import multiprocessing
import os
import signal
import threading
from collections.abc import Generator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from dataclasses import replace
from typing import Any, NamedTuple

from ...controller import InputError, Job, LinkError, VbpecError
from ...link._extras import needs_extra
from .._forecast.conditions import likely_plan as plan
from .._labs.simulated import run_simulated as simulate

Outcomes = dict[int, dict[str, Any]]  # by seed
_CONNECT_SECONDS = 10  # so that a wrong address fails soon; Dask's own default is 30


class Task(NamedTuple):
    """What a worker is handed at once: some runs of one point of the grid."""

    job: Job
    seeds: list[int]


def run_task(task: Task) -> Outcomes:
    """Simulates the task's job once for each seed.

    A guarantee that cannot be met at one point of the grid is a finding, so it becomes that row's `error`.
    """
    outcomes: Outcomes = {}
    job, planned = replace(task.job, file=""), None  # the row says which point it is, so its error need not
    for seed in task.seeds:
        try:
            planned = planned or plan(job)
            outcomes[seed] = simulate(planned, seed).summary()
        except VbpecError as error:
            outcomes[seed] = {"error": str(error)}
    return outcomes


def _serve_parent() -> None:
    """Sets up a worker process: it leaves Ctrl-C to its parent, and ends when that does."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if parent := multiprocessing.parent_process():

        def leave() -> None:
            parent.join()
            os._exit(1)

        threading.Thread(target=leave, daemon=True).start()


def run_locally(tasks: Sequence[Task], workers: int | None) -> Generator[Outcomes]:
    """Runs the tasks in new processes, by default one a core, and yields each one's outcomes as it ends."""
    others = set(multiprocessing.active_children())
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), _serve_parent)
    try:
        for future in as_completed([pool.submit(run_task, task) for task in tasks]):
            yield future.result()
    except BrokenProcessPool:
        raise LinkError("a worker process died") from None
    finally:
        for worker in set(multiprocessing.active_children()) - others:
            worker.terminate()
        pool.shutdown(cancel_futures=True)


def run_on_dask(tasks: Sequence[Task], scheduler: str) -> Generator[Outcomes]:
    """Runs the tasks on a Dask cluster, and yields each one's outcomes as it ends.

    Dask runs a lost worker's tasks again. That is safe, as a task's rows depend on nothing but its seeds.
    """
    try:
        import distributed
    except ImportError:
        raise InputError(f"--scheduler {needs_extra('cluster')}") from None
    try:
        client = distributed.Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except ValueError as error:
        raise InputError(f"{scheduler}: is not a scheduler's address: {error}") from None
    except OSError as error:
        raise LinkError(f"cannot reach the scheduler: {error}") from None
    with client:
        try:
            futures = [client.submit(run_task, task, pure=False) for task in tasks]
            for future in distributed.as_completed(futures, loop=client.loop):
                yield future.result()
        except Exception as error:  # whatever a worker or the scheduler raised
            raise LinkError(f"the cluster failed: {error!r}") from None
