"""What an attack is, and the settings that most kinds share."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from ...link._public.job import PublicJob
from ...link._public.noise import NoiseModel
from ...link._settings import Settings
from .._backends.backend import Backend
from .._backends.measured.beam import BrightPulses
from .._backends.passive import PassiveBackend


@dataclass(frozen=True)
class Attack:
    """How a server departs from the protocol, and what kind of server it must be to do so."""

    noise: NoiseModel  # what the server applies in place of its honest noise
    wrap: Callable[[Backend], Backend] = lambda machine: machine
    wrap_passive: Callable[[PassiveBackend], PassiveBackend] | None = None  # in its place, after the noise
    needs_weak_pulses: bool = False
    needs_results: bool = False  # it acts on the bits measured, which a client that measures keeps to itself
    bright: BrightPulses | None = None  # sent to such a client in place of some graph states
    needs_heralds: bool = False


def read_targets(settings: Settings, job: PublicJob) -> tuple[int, ...]:
    """The vertices attacked: by default, the one measured last."""
    return settings.vertices("vertices", job.graph.vertices, job.graph.order[-1:])


def read_rate(settings: Settings, default: float | None = None) -> float:
    """The share of rounds attacked. With no default it must be given."""
    return settings.number("rate", default, 0, 1)
