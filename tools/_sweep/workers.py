"""Where a sweep's runs happen: in local processes, or on Dask. Both run `run_share`."""

from __future__ import annotations

import multiprocessing
import os
import signal
import threading
import warnings
from collections.abc import Container, Generator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from dataclasses import replace
from typing import NamedTuple

from ...controller import InputError, Job, LinkError, VbpecError
from ...link._extras import needs_extra
from ...photonic_server._server.simulator import OWN_CODE
from .._forecast.conditions import likely_plan
from .._labs.simulated import run_simulated
from .grid import Outcomes, Point, Sweep

MOST_WORKERS = 1024
_MOST_RUNS_A_SHARE = 32  # a share plans once for all its runs, but an interruption loses all of them
_FEWEST_SHARES = 64  # keeps every worker busy until near the end
_CONNECT_SECONDS = 10  # so that a wrong address fails soon; Dask's own default is 30


class ShareOfRuns(NamedTuple):
    """What a worker is handed at once: some runs of one point of the grid."""

    point: Point
    seeds: list[int]


Finished = tuple[ShareOfRuns, Outcomes]  # a share, and what `run_share` gave for it


def shares_of(sweep: Sweep, finished: Container[int]) -> list[ShareOfRuns]:
    """The sweep's runs whose seeds are not among the `finished`."""
    step = max(1, min(_MOST_RUNS_A_SHARE, sum(len(point.seeds) for point in sweep.points) // _FEWEST_SHARES))
    shares = []
    for point in sweep.points:
        seeds = [seed for seed in point.seeds if seed not in finished]
        shares += [ShareOfRuns(point, seeds[first : first + step]) for first in range(0, len(seeds), step)]
    return shares


def run_share(job: Job, seeds: list[int]) -> Outcomes:
    """Simulates the job once for each seed.

    A guarantee that cannot be met at one point of the grid is a finding, so it becomes that row's `error`.
    """
    outcomes: Outcomes = {}
    job, planned = replace(job, file=""), None  # the row says which point it is, so its error need not
    for seed in seeds:
        try:
            planned = planned or likely_plan(job)
            outcomes[seed] = run_simulated(planned, seed).summary()
        except VbpecError as error:
            outcomes[seed] = {"error": str(error)}
    return outcomes


def _serve_parent() -> None:
    """Sets up a worker process: it leaves Ctrl-C to its parent, and ends when that does."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    warnings.filterwarnings("ignore", OWN_CODE)  # the parent has given this warning, before it ran that code itself
    if parent := multiprocessing.parent_process():

        def leave() -> None:
            parent.join()
            os._exit(1)

        threading.Thread(target=leave, daemon=True).start()


def run_locally(shares: Sequence[ShareOfRuns], workers: int | None) -> Generator[Finished]:
    """Runs the shares in new processes, by default one a core, and yields each as it ends."""
    others = set(multiprocessing.active_children())
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), _serve_parent)
    try:
        futures = {pool.submit(run_share, share.point.job, share.seeds): share for share in shares}
        for future in as_completed(futures):
            yield futures.pop(future), future.result()
    except BrokenProcessPool:
        raise LinkError(
            'a worker process died; a script must call `sweep` under `if __name__ == "__main__":`'
        ) from None
    finally:
        for worker in set(multiprocessing.active_children()) - others:
            worker.terminate()
        pool.shutdown(cancel_futures=True)


def run_on_dask(shares: Sequence[ShareOfRuns], scheduler: str) -> Generator[Finished]:
    """Runs the shares on a Dask cluster, and yields each as it ends.

    Dask runs a lost worker's shares again. That is safe, as a share's rows depend on nothing but its seeds.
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
            futures = {client.submit(run_share, share.point.job, share.seeds, pure=False): share for share in shares}
            for future in distributed.as_completed(futures, loop=client.loop):
                yield futures[future], future.result()
        except Exception as error:  # whatever a worker or the scheduler raised
            raise LinkError(f"the cluster failed: {error!r}") from None
