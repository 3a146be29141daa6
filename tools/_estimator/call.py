"""The work of one call of the Estimator: the runs of its PUBs, in order."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from contextlib import closing

from qiskit.primitives import PrimitiveResult, PubResult

from ...controller import Lab, Result, run
from .._labs.simulated import simulated_lab
from .._words.verdicts import verdict
from .account import Account
from .outlook import Outlook
from .task import ShortOfPrecisionError, Task


class Call:
    """Runs the PUBs of one call in order. With no `lab`, each run gets a simulated one."""

    def __init__(self, tasks: list[Task], lab: Lab | None, account: Account) -> None:
        self._tasks, self._lab, self._account = tasks, lab, account
        self._finished: list[PubResult] = []
        self._outlook = Outlook()
        self._outlook.warn_if_many(sum(task.forecast() for task in tasks), stacklevel=4)

    def carry_out(self, stop_if_asked: Callable[[], None]) -> PrimitiveResult:
        """`stop_if_asked` is called before each run and after each batch, and stops the call by raising."""
        with closing(self._outlook):
            later = sum(task.forecast() for task in self._tasks)
            for task in self._tasks:
                later -= task.forecast()
                while len(task.results) < len(task.runs):
                    stop_if_asked()
                    self._run_next(task, later, stop_if_asked)
                self._finished.append(task.pub_result())
        return PrimitiveResult(self._finished, metadata={"version": 2})

    def so_far(self) -> dict[str, object]:
        """What the rounds that were spent have certified, as the attributes of an error."""
        task = next(iter(self._tasks[len(self._finished) :]), None)
        return {
            "earlier": self._finished,
            "intervals": task.intervals() if task else None,
            "result": task.results[-1] if task and task.results else None,
        }

    def _run_next(self, task: Task, later: int, stop_if_asked: Callable[[], None]) -> None:
        coming, job, before = task.runs[len(task.results)], task.next_job(), task.rounds
        ahead = task.forecast(beyond=len(task.results) + 1)

        def progress(done: int, total: int) -> None:
            stop_if_asked()
            left = total - done + ahead
            self._outlook.show(done, later + min(left, task.max_rounds - before - done if task.max_rounds else left))

        if not task.results:
            self._account.add(delta=task.delta)
        try:
            lab = self._lab or simulated_lab(coming.job, coming.seed)
            result = run(job, lab, seed=coming.seed, progress=progress)
        except BaseException as error:
            if cut_short := vars(error).pop("so_far", None):
                self._keep(task, cut_short)
            raise
        self._keep(task, result)
        if not result.accepted:
            raise ShortOfPrecisionError(verdict(result)[0])

    def _keep(self, task: Task, result: Result) -> None:
        task.results.append(result)
        self._account.add(rounds=result.rounds)
        self._outlook.earlier_rounds += result.rounds
        for warning in result.warnings:
            warnings.warn(warning, stacklevel=1)
