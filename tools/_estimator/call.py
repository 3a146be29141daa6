"""The work of one call of the Estimator: the runs of its PUBs, in order."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from contextlib import closing
from functools import partial
from pathlib import Path

from qiskit.primitives import PrimitiveResult, PubResult

from ...controller import Lab, Result
from ...controller._certificates.goal import UNASKED_SHOTS
from ...controller._lab.lab import is_a_chip
from ...controller._runs.folder import new_folder_in
from ...controller._runs.run import Attempt, Out
from .._labs.simulated import simulated_lab
from .._running.runs import forewarn
from .._words.verdicts import verdict
from .account import Account
from .outlook import Outlook
from .pub_runs import PubRuns, ShortOfPrecisionError


class Call:
    """Runs the PUBs of one call in order. With no `lab`, each run gets a simulated one."""

    def __init__(self, pubs: list[PubRuns], lab: Lab | None, account: Account, out: Out) -> None:
        self._pubs, self._lab, self._account, self._out = pubs, lab, account, out
        self._finished: list[PubResult] = []
        self._outlook = Outlook()
        runs = [each for pub in pubs for each in pub.runs]
        if lab or len(runs) > 1:  # a lone simulated run plans itself, and its progress gives any warning at once
            for coming in runs:
                coming.plan_for(lab)
        self._outlook.warn_if_many(sum(pub.forecast() for pub in pubs), stacklevel=4)

    def carry_out(self, stop_if_asked: Callable[[], None]) -> PrimitiveResult:
        """`stop_if_asked` is called before each run, after each batch and while one queues, and may raise."""
        with closing(self._outlook):
            self._limit_the_shots()
            later = sum(pub.forecast() for pub in self._pubs)
            for pub in self._pubs:
                later -= pub.forecast()
                while len(pub.results) < len(pub.runs):
                    stop_if_asked()
                    self._run_next(pub, later, stop_if_asked)
                self._finished.append(pub.pub_result())
        return PrimitiveResult(self._finished, metadata={"version": 2})

    def _limit_the_shots(self) -> None:
        """On a chip, refuses the whole call before its first job if any PUB would be refused, and limits each."""
        if not (self._lab and is_a_chip(self._lab)):
            return
        if sum(len(pub.runs) for pub in self._pubs) == 1:  # it judges itself as it starts
            return
        shots = sum(pub.limit_the_shots(self._lab) for pub in self._pubs)
        if shots > max(UNASKED_SHOTS, *(pub.max_rounds or 0 for pub in self._pubs)):
            warnings.warn(f"this call is forecast to take {shots:.2g} shots; the limit is for each PUB", stacklevel=1)

    def so_far(self) -> dict[str, object]:
        """What the rounds that were spent have certified, as the attributes of an error."""
        pub = next(iter(self._pubs[len(self._finished) :]), None)
        return {
            "earlier": self._finished,
            "intervals": pub.intervals() if pub else None,
            "result": pub.results[-1] if pub and pub.results else None,
        }

    def _run_next(self, pub: PubRuns, later: int, stop_if_asked: Callable[[], None]) -> None:
        coming, job, before = pub.runs[len(pub.results)], pub.next_job(), pub.rounds
        ahead = pub.forecast(beyond=len(pub.results) + 1)

        def progress(done: int, total: int) -> None:
            stop_if_asked()
            left = total - done + ahead
            self._outlook.show(done, later + min(left, pub.max_rounds - before - done if pub.max_rounds else left))

        if not pub.results:
            self._account.add(delta=pub.delta)
        lab = self._lab or simulated_lab(coming.job, coming.seed)
        # A forecast would add much to an optimiser's short simulated calls, and would spare no hardware.
        foresee = partial(forewarn, lab, of_cost=False) if self._lab else None
        attempt = Attempt(lab, progress=progress, foresee=foresee)
        try:
            result = attempt.start(job, new_folder_in(Path(self._out)) if self._out else self._out, coming.seed)
        except BaseException:
            if attempt.so_far:
                self._keep(pub, attempt.so_far)
            raise
        self._keep(pub, result)
        if not result.accepted:
            raise ShortOfPrecisionError(" ".join(verdict(result)[: 1 if result.values else 2]))

    def _keep(self, pub: PubRuns, result: Result) -> None:
        pub.results.append(result)
        self._account.add(rounds=result.rounds)
        self._outlook.earlier_rounds += result.rounds
        for warning in result.warnings:
            warnings.warn(warning, stacklevel=1)
