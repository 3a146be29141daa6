"""Seeded random jobs, across back ends, clients, sources, losses and sizes, on both sides of what can be reached."""

from __future__ import annotations

import math
from collections.abc import Sequence
from random import Random
from typing import Any

from ....controller import Job, make_job
from .common import line
from .many_values import on_ansatz

Tables = dict[str, Any]

_BACKENDS = ("qubit", "qubit", "qubit", "photonic", "photonic", "gkp", "linear", "linear", "pairs", "fock")
_MOST_VERTICES = {"qubit": 120, "photonic": 6, "gkp": 16, "linear": 3, "pairs": 2, "fock": 2}
_MOST_UNCORRECTED = 6  # vertices, for a passive server or a client that measures


def random_job(seed: int, backends: Sequence[str] = ()) -> Job:
    """The job of this seed, on one of these back ends or on any. Raises InputError for some."""
    random = Random(seed)
    backend = random.choice(backends or _BACKENDS)
    measures = backend == "pairs" or (backend not in ("gkp", "fock") and random.random() < 0.3)
    passive = not measures and (backend == "linear" or random.random() < 0.12)
    most = min(_MOST_VERTICES[backend], _MOST_UNCORRECTED if measures or passive else math.inf)
    vertices = round(_between(random, 2, most))
    simulator: Tables = {"backend": backend} | ({"client": "measures"} if measures else {"passive": passive})
    source = None
    if backend != "qubit":
        simulator["optics"], source = _optics(random, backend, measures=measures)
    elif not measures and random.random() < 0.2:
        source = random.choice(({"multi_photon": _between(random, 1e-9, 1e-2)}, {"g2": 0.003, "brightness": 1}))
    rate = min(0.3, _between(random, 0.01, 1.2 if backend == "qubit" else 0.1) / vertices)
    if backend == "qubit" or random.random() < 0.3:
        simulator |= _flips(random, vertices, rate, may_cheat=backend == "qubit" and not (measures or passive))
    guarantee: Tables = {"certificate": "adaptive", "epsilon": _between(random, 0.05, 0.4)}
    guess = random.choice((None, None, 1, random.uniform(0.5, 1.5)))
    if random.random() < 0.15:
        guarantee["max_rounds"] = round(_between(random, 3e3, 1e6))
    elif random.random() < 0.25 and not (measures or source):
        guarantee["certificate"], guess = random.choice(("tight", "tight", "tight", "paper")), guess or 1
    elif random.random() < 0.1:
        guarantee["protocol"] = random.choice(("vboe", "ubpec", "uboe", "rvbqc"))
    noise = {"per_vertex": guess * rate} if guess else None
    computation = line(*[0.25] * vertices)
    if backend == "qubit" and vertices <= _MOST_UNCORRECTED and random.random() < 0.4:
        computation = on_ansatz([0.3, 1.1, 2.0], observables=["Z0", "X0 X1"])
    return make_job(computation, noise, guarantee, simulator, source)


def _between(random: Random, low: float, high: float) -> float:
    """Uniform in the logarithm."""
    return low * float((high / low) ** random.random())


def _flips(random: Random, vertices: int, rate: float, *, may_cheat: bool) -> Tables:
    tables: Tables = {"noise": {"per_vertex": rate}}
    if random.random() < 0.25:
        edges = [{"flips": [vertex, vertex + 1], "p": rate / 3} for vertex in range(vertices - 1)]
        tables["noise"] = {"per_vertex": rate / 2, "independent": edges}
    if random.random() < 0.2:
        tables["drift"] = {"period": _between(random, 1e4, 1e6), "swing": random.uniform(0.2, 1)}
    if may_cheat and random.random() < 0.25:
        kind = random.choice(("flips", "random", "scattered", "early", "drift"))
        tables["attack"] = {"kind": kind, "rate": _between(random, 0.01, 0.4)}
    return tables


def _optics(random: Random, backend: str, *, measures: bool) -> tuple[Tables, Tables | None]:
    """The `optics` table, and a `[source]` that declares its light in some of the jobs."""
    if backend == "gkp":
        return {"squeezing_db": random.uniform(7, 13)}, None
    optics: Tables = {"transmission": _between(random, 0.05 if measures else 0.3, 1)}
    source: Tables | None = None
    if backend == "pairs":
        optics["pair_probability"] = _between(random, 0.001, 0.3)
    elif backend == "linear":
        g2 = random.choice((0, _between(random, 1e-7, 0.05)))
        optics |= {"indistinguishability": random.uniform(0.85, 1), "g2": g2}
        source = {"g2": 1.2 * g2, "brightness": 1} if g2 else None
    else:
        optics |= {"phase_error": _between(random, 0.03, 0.8), "cz_phase_error": _between(random, 0.03, 0.5)}
        optics["gate_success"] = random.choice((1, random.uniform(0.4, 1)))
        optics["dark_count"] = _between(random, 1e-6, 1e-3)
        if not measures and random.random() < 0.5:
            source = {"mean_photons": _between(random, 0.003, 0.3)}
            optics |= {"source": "weak_coherent"} | source
    return optics, source if not measures and random.random() < 0.6 else None
