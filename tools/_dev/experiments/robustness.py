"""How often honest servers are accepted."""

from __future__ import annotations

from collections.abc import Sequence

from ....controller import Job, Result, make_job
from .common import TIGHT, acceptance, flipping, line, pair_job, repeat

Curves = dict[str, list[float]]
MODEL_RATE = 0.05


def against_noise(rates: Sequence[float], runs: int) -> Curves:
    return {
        f"{protocol.upper()}, {certificate}": [
            acceptance(pair_job(flipping(1, p), protocol=protocol, certificate=certificate), runs) for p in rates
        ]
        for protocol in ("vbpec", "vboe")
        for certificate in ("paper", "tight")
    }


def against_mismatch(distances: Sequence[float], runs: int) -> Curves:
    """The server flips more often than the model says, by each distance in the 1-norm."""
    servers = [{"noise": flipping(1, MODEL_RATE + distance / 2)} for distance in distances]
    return {
        f"{certificate}, planned for {room:g}": [
            acceptance(pair_job(flipping(1, MODEL_RATE), server, certificate=certificate, mismatch=room), runs)
            for server in servers
        ]
        for certificate, room in (("paper", 0.0), ("tight", 0.0), ("tight", 0.08))
    }


def nearly_random_output(runs: int) -> dict[str, list[Result]]:
    """The output flips 49% of the time."""
    guarantees = {
        "VBPEC, tight": {},
        "VBOE, tight": {"protocol": "vboe"},
        "VBOE, paper": {"protocol": "vboe", "certificate": "paper"},
        "RVBQC": {"protocol": "rvbqc"},
    }
    return {
        name: repeat(pair_job(flipping(1, 0.49), None, delta=1e-6, **keys), runs) for name, keys in guarantees.items()
    }


def honest_jobs() -> dict[str, Job]:
    five, table = line(0.25, 0.5, 0.25, 0.75, 0.5), {"table": [{"flips": [v], "p": 0.01} for v in range(5)]}
    return {
        "5-line, table of 1% flips, tight": make_job(five, table, TIGHT),
        "20-line, independent 0.2% flips, tight": make_job(line(*[0.25] * 20), {"per_vertex": 0.002}, TIGHT),
        "pair, 5% flips, tight": pair_job(flipping(1, 0.05)),
        "pair, 5% flips, paper": pair_job(flipping(1, 0.05), certificate="paper"),
        "pair, 7% flips for a model of 5%, tight with mismatch 0.04": pair_job(
            flipping(1, 0.05), {"noise": flipping(1, 0.07)}, mismatch=0.04
        ),
        "pair, 2% flips, RVBQC with mismatch 0.04": pair_job(flipping(1, 0.02), protocol="rvbqc", mismatch=0.04),
    }
