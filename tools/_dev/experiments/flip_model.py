"""A statistical model of flips and traps, for tuning the `adaptive` policy: an epoch costs the same at any length.

It draws each epoch's tally from its approximate distribution, with no qubits and no computation.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ....controller import Job, plan
from ....controller._certificates.plan import begin
from ....controller._rounds.tally import Tally

_SLICES = 16  # of an epoch, over which drift is averaged


@dataclass(frozen=True)
class Flips:
    """Independent flips of each vertex, as the simulator's `per_vertex`, `drift` and attack `flips` make them."""

    rate: float
    period: float = math.inf
    swing: float = 0.0
    cheat: float = 0.0  # on the last vertex


def modelled_rounds(job: Job, flips: Flips, runs: int, seed: int = 0) -> list[float]:
    """The rounds of each run; infinite where it was not accepted."""
    planned, random, vertices = plan(job), np.random.default_rng(seed), job.pattern.vertices
    found, last, others = [], np.zeros(0), np.zeros(0)
    for _ in range(runs):
        certificate = begin(planned)
        while epoch := certificate.next_epoch():
            if not len(last):
                last = np.array([vertices - 1 in flipped for flipped in epoch.watched])
                others = np.array(list(map(len, epoch.watched))) - last
            when = certificate.counted + epoch.rounds * (np.arange(_SLICES)[:, np.newaxis] + 0.5) / _SLICES
            p = flips.rate * (1 - flips.swing * np.cos(2 * math.pi * when / flips.period))
            q = p + flips.cheat - 2 * p * flips.cheat
            rates = (p**others * (1 - p) ** (vertices - 1 - others) * np.where(last, q, 1 - q)).mean(axis=0)
            tests = int(random.binomial(epoch.rounds, epoch.test_probability))
            # Flips fail half of the traps. Those overlap oddly with the set flipped, and with any other by chance.
            caught = random.multinomial(tests, [*rates[1:] / 2, max(0.0, 1 - rates.sum()) / 2, 0])[:-1]
            failed = int(caught.sum())
            odd = caught[:-1] + random.binomial(failed - caught[:-1], 0.5)
            certificate.take(Tally(epoch.rounds, tests, failed, odd=(0, *odd.tolist())))
        found.append(certificate.counted if certificate.verdict().ending == "accepted" else math.inf)
    return found
