"""The same run with another client, another source or another layout."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

from ....controller import InputError, Job
from ....controller._certificates.plan import affordable_laser, affordable_multi_photon
from ....controller._job.guarantee import Guarantee
from ....controller._job.job import laid_out
from ....controller._job.source import Source
from ....link._public.light import Light, read_light
from ....link._public.noise import NoiseModel, read_noise
from ....link._settings import Settings
from .conditions import conditions_of
from .prospect import Prospect

_ROUNDING_UP = 1.05  # so that two digits of a bound are still a bound


def has_spare_photons(run: Prospect) -> bool:
    """Whether the client prepares, and its pulses can hold several photons."""
    return not run.conditions.measuring and bool(run.broken.security or run.job.pulses.multi_photon)


def other_client(now: Prospect) -> Prospect | None:
    """The same job and optics under `adaptive`, for the other kind of client; None unless the optics call for it."""
    job, conditions = now.job, now.conditions
    could_prepare = conditions.measuring and not conditions.chip and "optics" in job.simulator
    if not (could_prepare or conditions.is_passive or has_spare_photons(now)):
        return None
    table = {key: value for key, value in job.simulator.items() if key not in ("passive", "attack")}
    table["client"] = "prepares" if conditions.measuring else "measures"
    job = replace(job, simulator=table, guarantee=_adaptive(job))
    try:
        return Prospect(job, conditions_of(job))
    except InputError:
        return None


def with_source_declared(now: Prospect) -> Prospect | None:
    """The same run under `adaptive`, with a `[source]` that admits to the lab's light; None if it does already."""
    several = max(now.conditions.multi_photon, _light_of(now.job).multi_photon)
    if several <= now.job.pulses.multi_photon:
        return None
    declared = Source(float(f"{_ROUNDING_UP * several:.2g}"))
    return Prospect(replace(now.job, pulses=declared, guarantee=_adaptive(now.job)), now.conditions)


def _light_of(job: Job) -> Light:
    return read_light(Settings(job.simulator, job.file, "simulator").table("optics"))


def _adaptive(job: Job) -> Guarantee:
    return replace(job.guarantee, certificate="adaptive")


def with_single_photons(now: Prospect) -> Prospect:
    """The same run with a source that never gives two photons. The flips and the loss stay as they are."""
    if not has_spare_photons(now):
        return now
    job = replace(now.job, pulses=Source(), simulator={})
    return Prospect(job, replace(now.conditions, multi_photon=0.0, reported_share=0.0))


def with_minimal_layout(now: Prospect) -> Prospect | None:
    """The run under layout `minimal`, with as many flips on each vertex; None unless that has fewer vertices."""
    job, conditions = now.job, now.conditions
    pattern = None if job.layout == "minimal" or conditions.chip else laid_out(job, "minimal")
    if pattern is None or pattern.vertices >= job.pattern.vertices:
        return None
    # Flips and attacks name the vertices of the job's own graph.
    noise, applied = ({"per_vertex": _flips_a_vertex(model, job)} for model in (job.noise, conditions.flips.noise))
    table = {key: value for key, value in job.simulator.items() if key != "attack"}
    job = replace(
        job,
        pattern=pattern,
        layout="minimal",
        noise=read_noise(Settings(noise), pattern.vertices),
        simulator=table | {"noise": applied} if "noise" in table else table,
        cone=None,
    )
    try:
        smaller = conditions_of(job)
        return Prospect(job, replace(smaller, measuring=smaller.measuring or conditions.measuring))
    except InputError:
        return None


def _flips_a_vertex(model: NoiseModel, job: Job) -> float:
    return min(1.0, sum(p for _, p in model.entries) / job.pattern.vertices)


class GoodSource(NamedTuple):
    """Sources that a client which prepares could afford under `adaptive`, in place of true single photons."""

    brightness: float  # mean photons a pulse, as the job gives it
    g2: float  # the largest at that brightness that leaves most of ε
    blind_g2: float  # the largest for which no spare photon is likely to leave in the whole run
    mean_photons: float | None  # of a laser, if no pulse is lost; None with a passive server


def good_source(now: Prospect) -> GoodSource | None:
    """The sources that would do. None for a client that measures, or where even single photons would not."""
    job, conditions = now.job, now.conditions
    if conditions.measuring or not (now.planned.certificate and job.pattern.weight):
        return None
    try:
        planned = with_single_photons(now).with_guarantee(certificate="adaptive", max_rounds=None).planned
    except InputError:
        return None
    light = _light_of(job)
    described = light.mean_photons if light.source == "weak_coherent" else light.brightness
    brightness = job.pulses.brightness or job.pulses.mean_photons or described
    pulses_a_round = job.pattern.vertices * max(conditions.tries_a_round, 1 / brightness)
    affordable = affordable_multi_photon(planned, pulses_a_round)
    blind = min(affordable, 1 / (pulses_a_round * planned.rounds))
    laser = None if conditions.is_passive else affordable_laser(planned)
    to_g2 = 2 / brightness**2
    return GoodSource(brightness, to_g2 * affordable, to_g2 * blind, laser) if affordable else None
