"""A server that keeps spare photons, against a client that declares its laser truly."""

from __future__ import annotations

from contextlib import AbstractContextManager
from unittest.mock import patch

from ....controller import make_job
from ....controller._certificates.goal import Goal
from ..._labs.ideal import ideal_value
from .adaptive_campaign import ever_wrong
from .campaign import DELTA, Cell
from .common import PAIR, repeat

# The mean photon number, the share of rounds that the server treats, and how often it asks for a qubit at most.
# The fewer pulses it spends, the less it is charged, and the closer it comes to being accepted.
CASES = ((1.0, 1.0, 1000), (0.3, 1.0, 1000), (0.05, 1.0, 60), (0.05, 0.05, 2000))


def campaign(runs: int) -> list[Cell]:
    cells = []
    for mean, rate, tries in CASES:
        optics = {"source": "weak_coherent", "mean_photons": mean}
        server = {
            "backend": "photonic",
            "optics": optics,
            "attack": {"kind": "spare_photons", "rate": rate, "tries": tries},
        }
        guarantee = {"certificate": "adaptive", "epsilon": 0.3, "delta": DELTA, "max_rounds": 2000}
        job = make_job(PAIR, None, guarantee, server, {"mean_photons": mean})
        results = repeat(job, runs)
        wrong = sum(ever_wrong(result, ideal_value(job.pattern)) for result in results)
        cells.append(Cell(f"mean {mean:g}", rate, runs, sum(result.accepted for result in results), wrong))
    return cells


def without_the_charge() -> AbstractContextManager[object]:
    """The control: neither the radius nor the policy hears of the pulses of several photons."""
    return patch.object(Goal, "multi_photon", 0.0)
