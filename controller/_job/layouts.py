"""Which layout a job has when it names none, what each shows the server, and the same job under another."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import TypeVar

from ...link._errors import InputError
from ...link._public.graph import Graph
from ...link._public.noise import NoiseModel, read_noise
from ...link._settings import Settings
from .._pattern.pattern import Pattern
from .job import Job

Done = TypeVar("Done")

GRAPH_SHOWS = {
    "compact": "the circuit's shape, and with it something of the angles: gates that cancel or are Clifford leave "
    "fewer vertices",
    "pruned": "the shape of the observable's light cone, and so hints at the qubits that it names, and at the angles: "
    "gates that cancel or are Clifford leave fewer vertices",
    "minimal": "how many rotations can affect the observables, and how they commute with each other and with the "
    "observables' terms. It hints at which fixed angles are Clifford or cancel, but not at the values of parameters",
    "brickwork": "only its width and depth. Unless the job gives a `depth`, that is the least that the circuit needs, "
    "which depends on its gates and angles",
}


class UnfitGraphError(InputError):
    """A lab refused a job before its first round, and might take the same job on another graph."""


@contextmanager
def as_unfit_graph() -> Iterator[None]:
    """Marks a refusal as one that another layout might escape."""
    try:
        yield
    except InputError as error:
        raise UnfitGraphError(str(error)) from None


def flips_a_vertex(model: NoiseModel, vertices: int) -> dict[str, float]:
    """The `[noise]` table that spreads a model's flips evenly, and so holds on any graph."""
    return {"per_vertex": min(1.0, sum(p for _, p in model.entries) / vertices)}


def noise_on(job: Job, graph: Graph) -> NoiseModel:
    """The job's `[noise]`. On any graph but its own, that is as many flips on each vertex."""
    if graph == job.pattern.graph:
        return job.noise
    return read_noise(Settings(flips_a_vertex(job.noise, job.pattern.vertices)), graph.vertices)


def laid_out(job: Job, layout: str, pattern: Pattern) -> Job:
    """The job with the pattern of another layout, and with as many flips on each vertex."""
    return replace(job, pattern=pattern, layout=layout, noise=noise_on(job, pattern.graph))


def pinned_to(job: Job, layout: str) -> Job:
    """A job that names no layout, under this one for good. Any other job is returned as it is."""
    if job.layout_by == "job" or not job.circuit:
        return job
    if job.layout != layout:
        job = laid_out(job, layout, job.circuit.compile(layout)[0])
    return replace(job, layout_by="vertices")


def on_a_graph_that_fits(job: Job, attempt: Callable[[Job], Done]) -> Done:
    """Tries the job and, if the lab refuses its graph and the layout was only chosen by cost, the dearer layouts."""
    try:
        return attempt(job)
    except UnfitGraphError:
        for other in _other_layouts(job):
            with suppress(UnfitGraphError):
                return attempt(other)
        raise


def _other_layouts(job: Job) -> Iterator[Job]:
    for pattern, layout in job.circuit.cheapest_first() if job.circuit and job.layout_by == "cost" else ():
        if pattern != job.pattern:
            yield laid_out(job, layout, pattern)


def layouts_on_offer(job: Job) -> str:
    """Each layout with its vertices and what it shows, as the items of a list."""
    items = []
    for layout, shows in GRAPH_SHOWS.items():
        pattern = job.pattern if layout == job.layout else job.circuit and job.circuit.preview(layout)
        size = f"has {pattern.vertices:,} vertices, and " if pattern else ""
        items.append(f'\n  - layout = "{layout}" {size}shows {shows}')
    return "".join(items)
