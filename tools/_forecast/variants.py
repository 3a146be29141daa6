"""The same run with one thing changed. Each is None where that change does not apply, or would be refused."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import wraps
from typing import NamedTuple, ParamSpec

from ...controller import InputError, Job
from ...controller._job.layouts import flips_a_vertex, laid_out
from ...controller._job.source import MOST_G2, Source
from ...link._public.light import read_light
from ...link._settings import Settings
from .conditions import Conditions, conditions_of, for_client, look_at
from .flips import scaled
from .prospect import Prospect

Given = ParamSpec("Given")

_ROUNDING_UP = 1.05  # so that two digits of a bound are still a bound


def _unless_refused(make: Callable[Given, Prospect | None]) -> Callable[Given, Prospect | None]:
    @wraps(make)
    def variant(*values: Given.args, **named: Given.kwargs) -> Prospect | None:
        try:
            return make(*values, **named)
        except InputError:
            return None

    return variant


@_unless_refused
def with_guarantee(now: Prospect, **keys: object) -> Prospect:
    """The run with these keys of `[guarantee]` changed."""
    return now.with_guarantee(**keys)


@_unless_refused
def with_grid(now: Prospect, bits: int | None) -> Prospect | None:
    """The run with these `angle_bits`, or with none named."""
    if bits == now.job.angle_bits or (bits or 0) > now.conditions.equipment.angle_bits:
        return None
    return Prospect(replace(now.job, angle_bits=bits), now.conditions)


@_unless_refused
def with_flips_times(now: Prospect, factor: float) -> Prospect:
    """The run with every flip so many times as likely, on the server and in the job's `[noise]`."""
    job, conditions = replace(now.job, noise=scaled(now.job.noise, factor)), now.conditions
    return Prospect(job, replace(conditions, flips=conditions.flips.times(factor)))


@_unless_refused
def with_conditions(now: Prospect, conditions: Conditions) -> Prospect:
    """The same job under other conditions."""
    return Prospect(now.job, conditions)


def has_spare_photons(run: Prospect) -> bool:
    """Whether the client's own pulses can hold several photons."""
    return run.terms.emits and bool(run.terms.multi_photon or run.conditions.multi_photon)


@_unless_refused
def with_other_client(now: Prospect) -> Prospect | None:
    """The same job and optics under `adaptive`, for the other kind of client, if the optics call for it."""
    job, terms = now.job, now.terms
    could_prepare = terms.waits_for_light and not (terms.heralds or now.conditions.chip) and "optics" in job.simulator
    if not (could_prepare or terms.survival < 1 or has_spare_photons(now)):
        return None
    job = for_client(job, "prepares" if could_prepare else "measures").with_guarantee(certificate="adaptive")
    return Prospect(job, look_at(job))


@_unless_refused
def with_source_declared(now: Prospect) -> Prospect | None:
    """The run under `adaptive`, with a `[source]` that admits to the lab's light."""
    if not now.terms.emits or now.conditions.multi_photon <= now.terms.multi_photon:
        return None
    several = float(f"{_ROUNDING_UP * now.conditions.multi_photon:.2g}")
    job = replace(now.job, pulses=Source(several, brightness_spread=now.job.pulses.brightness_spread, is_stated=True))
    return Prospect(job.with_guarantee(certificate="adaptive"), now.conditions)


@_unless_refused
def with_single_photons(now: Prospect) -> Prospect:
    """The run with a source that never gives two photons. The flips and the loss stay as they are."""
    if not has_spare_photons(now):
        return now
    job = replace(now.job, pulses=Source(brightness_spread=0.0, is_stated=True))
    return Prospect(job, replace(now.conditions, multi_photon=0.0, reported_share=0.0))


@_unless_refused
def with_equal_detectors(now: Prospect) -> Prospect:
    """The run with an analyser whose heralds tell the server nothing."""
    if not now.terms.basis_leak:
        return now
    unequal = now.conditions.equipment
    equal = unequal._replace(terms_for=lambda job: replace(unequal.terms_for(job), multi_photon=0.0, basis_leak=0.0))
    return Prospect(now.job, replace(now.conditions, equipment=equal))


@_unless_refused
def with_layout(job: Job, conditions: Conditions, layout: str) -> Prospect | None:
    """A job's run under another layout, with as many flips on each vertex, if that layout has fewer vertices."""
    pattern = job.circuit.preview(layout) if job.circuit and job.layout != layout else None
    if pattern is None or pattern.vertices >= job.pattern.vertices:
        return None
    # Flips and attacks name the vertices of the job's own graph.
    table = {key: value for key, value in job.simulator.items() if key != "attack"}
    if "noise" in table:
        table["noise"] = flips_a_vertex(conditions.flips.noise, job.pattern.vertices)
    job = replace(laid_out(job, layout, pattern), simulator=table, layout_by="job")
    if not pattern.weight:
        return Prospect(job, look_at(job))
    return Prospect(job, conditions_of(job, conditions.lab, conditions.equipment))


class GoodSource(NamedTuple):
    """Sources that the client could afford under `adaptive`, in place of true single photons."""

    brightness: float  # mean photons a pulse, as the job gives it
    g2: float  # the largest at that brightness that leaves most of ε
    blind_g2: float  # the largest for which no spare photon is likely to leave in the whole run
    mean_photons: float | None  # of a laser, if no pulse is lost; None where a server cannot ask for empty ones again


def good_source(now: Prospect) -> GoodSource | None:
    """The sources that would do. None if the client has no source, or if even single photons would not do."""
    job, single = now.job, now.terms.emits and now.planned.certificate and with_single_photons(now)
    ideal = with_guarantee(single, certificate="adaptive", max_rounds=None) if single else None
    if not (ideal and ideal.cost.bearable):
        return None
    light = read_light(Settings(job.simulator, job.file, "simulator").table("optics"))
    described = light.mean_photons if light.source == "weak_coherent" else light.brightness
    brightness = job.pulses.brightness or job.pulses.mean_photons or described
    pulses_a_round = job.pattern.vertices * max(now.conditions.tries_a_round, 1 / brightness)
    affordable, to_g2 = ideal.cost.bearable / pulses_a_round, 2 / brightness**2
    blind = min(affordable, 1 / (pulses_a_round * ideal.cost.rounds))
    # For faint pulses, each qubit takes 1/n̄ tries, and n̄²/2 of them hold several photons.
    laser = min(1.0, 2 * ideal.cost.bearable / job.pattern.vertices) if now.terms.survival == 1 else None
    return GoodSource(brightness, min(MOST_G2, to_g2 * affordable), min(MOST_G2, to_g2 * blind), laser)


class Balance(NamedTuple):
    """How unequal an analyser that steers may be. Each figure takes the other fault to be 0."""

    mismatch: float  # the largest u that leaves most of ε
    spread: float  # the same for b
    blind_mismatch: float  # the largest for which no basis is likely to be given away in the whole run
    blind_spread: float


def affordable_balance(now: Prospect) -> Balance | None:
    """None unless the rounds have heralds, and equal detectors would do."""
    equal = with_equal_detectors(now) if now.terms.heralds else None
    if not (equal and equal.cost.bearable):
        return None
    vertices = now.job.pattern.vertices
    leak = min(1.0, equal.cost.bearable / vertices)  # u² + 3b
    blind = min(leak, 1 / (vertices * equal.cost.rounds))
    return Balance(leak**0.5, leak / 3, blind**0.5, blind / 3)
