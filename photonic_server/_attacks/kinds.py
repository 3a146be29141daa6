"""`[simulator.attack]`: ways to cheat, each using only what a server can do."""

from __future__ import annotations

from collections.abc import Callable

from ...link._public.job import PublicJob
from ...link._public.noise import NoiseModel
from ...link._settings import Settings
from .added_flips import at_random, burst, climbing, steady
from .against_learning import late, scattered, switching
from .attack import Attack
from .bright_pulses import bright_pulses
from .changed_model import hidden, misreported, moved
from .herald_probe import herald_probe
from .post_selection import copied, false_angles, invented, malformed, picked, unselected, withheld
from .spare_photons import spare_photons
from .tampering import early, rotation, selective_loss

# Each kind's reader, and the settings that it takes.
_KINDS: dict[str, tuple[Callable[[Settings, PublicJob, NoiseModel], Attack], tuple[str, ...]]] = {
    "flips": (steady, ("vertices", "rate")),
    "moved": (moved, ("vertices", "rate")),
    "burst": (burst, ("vertices", "rate", "start", "length")),
    "drift": (climbing, ("vertices", "rate")),
    "random": (at_random, ("rate",)),
    "early": (early, ("vertices", "rate")),
    "rotation": (rotation, ("vertices", "axis", "angle")),
    "selective_loss": (selective_loss, ("vertices", "rate")),
    "misreported": (misreported, ("factor",)),
    "hidden": (hidden, ("vertices", "eta")),
    "late": (late, ("vertices", "rate", "after")),
    "switching": (switching, ("vertices", "rate")),
    "scattered": (scattered, ("vertices", "rate")),
    "spare_photons": (spare_photons, ("rate", "tries", "multi_photon_share")),
    "unselected": (unselected, ("rate",)),
    "invented": (invented, ("rate",)),
    "picked": (picked, ("rate",)),
    "copied": (copied, ("rate",)),
    "withheld": (withheld, ("rate",)),
    "false_angles": (false_angles, ("vertices", "rate")),
    "malformed": (malformed, ("fault",)),
    "bright_pulses": (bright_pulses, ("rate", "photons", "angles_over_pi")),
    "herald_probe": (herald_probe, ("vertices", "tries", "silence")),
}


def read_attack(settings: Settings, job: PublicJob, noise: NoiseModel) -> Attack:
    """The attack that the table names, by a server whose honest flips are `noise`. An empty table names none."""
    if not settings.values:
        return Attack(noise)
    reader, keys = _KINDS[settings.choice("kind", _KINDS)]
    settings.allow("kind", *keys)
    return reader(settings, job, noise)
