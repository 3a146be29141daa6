"""A sweep file, and the jobs and seeds that it stands for."""

from __future__ import annotations

import copy
import hashlib
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path
from typing import Any

from ...controller import Job
from ...controller._certificates.goal import scaled_epsilon
from ...controller._files.durable import read_if_any
from ...controller._files.toml import path_in, read_toml, toml_text
from ...controller._job.job import job_tables, read_job
from ...controller._job.layouts import on_a_graph_that_fits
from ...controller._pattern.angles import ROUNDING_SHARE, coarsest_grid, fewest_bits
from ...link._settings import Settings
from ...link._users_code import is_file
from .._labs.simulated import read_simulator
from .plot_table import Plot, read_plot

MAX_RUNS = 1_000_000
MAX_POINTS = 10_000
OUTCOMES: dict[str, type] = {
    "accepted": bool, "verified": bool, "estimate": float, "radius": float, "rounds": int, "test_rounds": int,
    "failed_traps": int, "redone_rounds": int, "gamma": float, "test_statistic": float, "error": str, "shots": int,
    "true_value": float, "wrong": bool,
}  # fmt: skip
# Of the rows. It also says which defaults they ran under: up to release 0.3.0 it was 1.
FORMAT = 2

Outcomes = dict[int, dict[str, Any]]  # by seed


@dataclass(frozen=True)
class Point:
    """One combination of the grid's values, with the job that it makes."""

    values: dict[str, Any]  # one for each key of the grid
    job: Job
    seeds: list[int]  # one a repeat


@dataclass(frozen=True)
class Sweep:
    """A sweep file as read: the grid's keys, its points, and what to plot against what."""

    keys: list[str]
    points: list[Point]
    plot: Plot
    format: int


def read_sweep(path: Path, version: int = FORMAT) -> Sweep:
    """Reads a sweep file and checks the job at every point, so that a slip is found before any run.

    A sweep that began in `version` 1 goes on under the defaults that jobs had then.
    """
    settings = read_toml(path)
    settings.allow("format", "job", "repeats", "seed", "grid", "plot")
    job_path = path_in(settings, "job", path.parent)
    tables = read_toml(job_path).values
    repeats, seed = settings.integer("repeats", 1, 1, MAX_RUNS), settings.integer("seed", 0, -(2**63), 2**63)
    grid = dict(_axes(settings.table("grid")))
    size = math.prod(map(len, grid.values()))
    if size > MAX_POINTS or size * repeats > MAX_RUNS:
        settings.fail("grid", f"is past the limit of {MAX_POINTS:,} points or {MAX_RUNS:,} runs")
    points = []
    for combination in product(*grid.values()):
        values, changed = dict(zip(grid, combination, strict=True)), copy.deepcopy(dict(tables))
        for key, value in values.items():
            if not _assign(changed, key.split("."), copy.deepcopy(value)):
                settings.fail(f"grid.{key}", f"names no place in {job_path}")
        if version == 1:
            _name_old_defaults(changed)
        job = read_job(Settings(changed, f"{path}: {job_path.name} at {values!r:.200}"), job_path.parent)
        job = on_a_graph_that_fits(job, _checked)
        if version == 1 and not job.pulses.multi_photon:
            job = replace(job, pulses=replace(job.pulses, is_stated=False))  # its seeds left a stated 0 out
        points.append(Point(values, _on_old_grid(job) if version == 1 else job, _seeds(seed, job, values, repeats)))
    return Sweep(list(grid), points, read_plot(settings.table("plot"), grid), version)


def _checked(job: Job) -> Job:
    read_simulator(job)
    return job


def _name_old_defaults(tables: dict[str, Any]) -> None:
    guarantee, computation = tables.setdefault("guarantee", {}), tables.get("computation")
    if isinstance(guarantee, dict):
        guarantee.setdefault("certificate", "tight")
    if isinstance(computation, dict) and "circuit" in computation:
        computation.setdefault("layout", "compact")


def _on_old_grid(job: Job) -> Job:
    """The job with the grid that it had then: the coarsest on which its angles lie, or are rounded cheaply."""
    if job.angle_bits or not job.pattern.weight:
        return job
    bits = fewest_bits(job.pattern.vertices, ROUNDING_SHARE * scaled_epsilon(job))
    return replace(job, angle_bits=min(bits, coarsest_grid(job.pattern) or bits))


def _axes(grid: Settings, prefix: str = "") -> Iterator[tuple[str, list[Any]]]:
    """Each key of the grid as a dotted path, with its values. Quotes around a dotted key change nothing."""
    for key, value in grid.values.items():
        if isinstance(value, Mapping):
            yield from _axes(grid.table(key), f"{prefix}{key}.")
            continue
        values = grid.items(key)
        if not values or len(set(map(repr, values))) < len(values):
            grid.fail(key, "must list at least one value, and none twice")
        yield prefix + key, values


def _assign(place: Any, steps: list[str], value: Any) -> bool:
    """Sets the value at this path in a job's tables, and says whether there is such a place.

    In a list, a step is an index, or `*` for every item.
    """
    step, *rest = steps
    targets: list[Any] = []
    if isinstance(place, dict):
        targets = [step]
        place.setdefault(step, {})
    elif isinstance(place, list):
        targets = [index for index in range(len(place)) if step in ("*", str(index))]
    if rest:
        return bool(targets) and all(_assign(place[target], rest, value) for target in targets)
    for target in targets:
        place[target] = value
    return bool(targets)


def _seeds(seed: int, job: Job, values: dict[str, Any], repeats: int) -> list[int]:
    """A seed for each repeat of a point.

    A seed names its run: it stays when the grid grows, and changes with anything that the run depends on.
    """
    job = replace(job, pattern=replace(job.pattern, rounded_by=None))  # its last digits differ between computers
    job = replace(job, simulator=_with_attacks_code(job.simulator))
    point = hashlib.sha256(f"{seed} {values!r} {toml_text(job_tables(job))}".encode()).digest()
    return [int.from_bytes(hashlib.sha256(point + b"%d" % repeat).digest()[:7]) for repeat in range(repeats)]


def _with_attacks_code(simulator: Mapping[str, Any]) -> Mapping[str, Any]:
    """The table, with a user's attack named by its file's text and not by its path.

    Rows of an attack that has since been edited are then not taken for its own, and a folder can be moved.
    """
    attack = simulator.get("attack", {})
    if not is_file(attack.get("kind", "")):
        return simulator
    file, _, name = attack["kind"].rpartition(":")
    code = hashlib.sha256(b"\n".join(read_if_any(Path(file)).splitlines())).hexdigest()
    return {**simulator, "attack": {**attack, "kind": f"{code}:{name}"}}
