"""Rounds, transforms and secret bits, each beside its yardstick."""

from __future__ import annotations

import json
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from subprocess import PIPE, Popen

import numpy as np

from ....cext._client import ffi, lib
from ....controller import Job
from ..experiments.common import EXAMPLES
from ..markdown import table
from .measure import (
    CHILD_ENVIRONMENT,
    SCRIPTS,
    best_seconds,
    costs_in_turn,
    example,
    in_process_of_its_own,
    peer_python,
    typical_ratio,
    with_rounds,
)

_GRAPHS = {"line5": 0.0065, "grid2x10": 0.02, "grid4x25": 0.2}  # with an ε that takes about 60 million vertices in all
_VERTICES = 20_000_000  # over all the rounds of a run
_ROUNDS = 4_000_000
_ALL_ERRORS = {
    "transmission": [0.92, 0.88], "phase_error": 0.3, "splitter_imbalance": 0.02, "cz_phase_error": 0.1,
    "gate_success": 0.99, "detector_efficiency": 0.99, "dark_count": 1e-4,
}  # fmt: skip


@contextmanager
def _answering(python: Path | str, script: str) -> Iterator[Callable[[object], float]]:
    """Starts a script that answers each line of JSON with a number. One process serves all, as imports are slow."""
    with Popen([python, SCRIPTS / script], stdin=PIPE, stdout=PIPE, text=True, env=CHILD_ENVIRONMENT) as child:

        def ask(question: object) -> float:
            assert child.stdout
            print(json.dumps(question), file=child.stdin, flush=True)
            return float(child.stdout.readline())

        yield ask


def rounds() -> str:
    """Rounds a second at 3 bits: today's code, the last release and Veriphix, in turn."""
    rows = []
    with (
        _answering(sys.executable, "time_rounds.py") as today,
        _answering(peer_python("release"), "time_rounds.py") as release,
        _answering(peer_python("veriphix"), "peer_veriphix.py") as veriphix,
    ):
        for name, epsilon in _GRAPHS.items():
            job, question = example(name), (str(EXAMPLES / f"{name}.toml"), epsilon)
            theirs, turns = 0.0, []
            for _ in range(4):
                theirs = max(theirs, veriphix(job.computation_table()))
                turns += [(today(question), release(question)) for _ in range(5)]
            now, before = np.transpose(turns)
            rates = (now.max(), theirs, now.max() / theirs, before.max() / theirs)
            each_vertex = f"{1e9 / now.max() / job.pattern.vertices:.1f}"
            rows.append((name, each_vertex, *(f"{rate:,.0f}" for rate in rates), typical_ratio(now, before)))
    heads = ("job", "ns a vertex", "rounds a second", "Veriphix", "ratio", "0.3.0's ratio", "times as fast as 0.3.0")
    return table(heads, rows)


def own_angles() -> str:
    """Each graph with random angles, rounded at random to the default grid, beside its own 3-bit ones."""
    rows, random = [], np.random.default_rng(1)
    for name in _GRAPHS:
        job = example(name)
        angles = tuple(random.uniform(0, 2, job.pattern.vertices).tolist())
        off_grid = replace(job, angle_bits=None, pattern=replace(job.pattern, angles_over_pi=angles))
        plans = [with_rounds(each, _VERTICES // job.pattern.vertices) for each in (job, off_grid)]
        coarse, fine = costs_in_turn(plans, 9)
        rows.append((name, str(plans[1].angle_bits), typical_ratio(fine, coarse)))
    return table(("graph", "bits", "times slower than 3-bit angles"), rows)


def backends() -> str:
    job = example("line5")

    def on(backend: str, **optics: object) -> Job:
        return replace(job, simulator={"backend": backend, "optics": optics})

    plans = {
        "`qubit`": with_rounds(job, _ROUNDS),
        "`qubit`, 14-bit angles": with_rounds(replace(job, angle_bits=14), _ROUNDS),
        "`photonic`": with_rounds(on("photonic", **_ALL_ERRORS), _ROUNDS),
        "`photonic`, weak pulses": with_rounds(on("photonic", source="weak_coherent", **_ALL_ERRORS), _ROUNDS),
        "`gkp`": with_rounds(on("gkp"), _ROUNDS),
        "`fock`": with_rounds(on("fock", **_ALL_ERRORS), 96),
    }
    costs = costs_in_turn(list(plans.values()), 25)
    rows = (
        (name, f"{1e9 / cost.min():,.0f}", typical_ratio(cost, costs[0]), f"{np.median(costs[-1] / cost):,.0f}")
        for name, cost in zip(plans, costs, strict=True)
    )
    return table(("back end", "rounds a second", "times slower than `qubit`", "times faster than `fock`"), rows)


def estimator() -> str:
    ours, aer = _best_of_each("aer", "time_estimator.py")
    row = (f"{ours * 1e3:.2f}", f"{aer * 1e3:.2f}", f"{ours / aer:.1f}")
    return table(("ms a call", "Qiskit Aer, ms", "ratio"), [row])


def _best_of_each(peer: str, script: str, *arguments: object) -> list[float]:
    """The seconds that the script prints, run in turn by our Python and by the peer's."""
    sides = {"ours": sys.executable, "peer": peer_python(peer)}
    commands = [(python, SCRIPTS / script, side, *arguments) for side, python in sides.items()]
    times = [[float(in_process_of_its_own(*command).output) for command in commands] for _ in range(7)]
    return [min(each) for each in zip(*times, strict=True)]


def transform() -> str:
    rows = []
    for bits in (12, 16, 20):
        ours, fht = _best_of_each("fht", "time_transform.py", bits)
        rows.append((f"2^{bits}", f"{ours * 1e6:,.1f}", f"{fht * 1e6:,.1f}", f"{fht / ours:.2f}"))
    return table(("doubles", "µs", "fht-cpu, µs", "times as fast"), rows)


def secrets() -> str:
    size, source = 1 << 16, ffi.new("secret_source *")
    out = ffi.new("uint8_t[]", size)
    lib.secret_from_key(source, os.urandom(32))
    ours, system = best_seconds([lambda: lib.secret_bytes(source, out, size), lambda: os.urandom(size)], 500)
    return table(
        ("ChaCha20, GB/s", "`os.urandom`, GB/s", "times as fast"),
        [(f"{size / ours / 1e9:.2f}", f"{size / system / 1e9:.2f}", f"{system / ours:.1f}")],
    )
