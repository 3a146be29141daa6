"""Our own kinds of `[simulator.attack]`: ways to cheat, each using only what a server can do."""

from __future__ import annotations

from ...link._settings import Settings
from .added_flips import AtRandom, Burst, Climbing, Late, Scattered, Steady, Switching
from .bright_pulses import Bright, Dazzling
from .built_in import BuiltIn
from .changed_model import Hidden, Misreported, Moved
from .herald_probe import HeraldProbe
from .post_selection import Copied, FalseAngles, Invented, Malformed, Picked, Unselected, Withheld
from .spare_photons import SparePhotons
from .tampering import Early, Rotation, SelectiveLoss

# Each kind's class, and the settings that it takes.
_KINDS: dict[str, tuple[type[BuiltIn], tuple[str, ...]]] = {
    "flips": (Steady, ("vertices", "rate")),
    "moved": (Moved, ("vertices", "rate")),
    "burst": (Burst, ("vertices", "rate", "start", "length")),
    "drift": (Climbing, ("vertices", "rate")),
    "random": (AtRandom, ("rate",)),
    "early": (Early, ("vertices", "rate")),
    "rotation": (Rotation, ("vertices", "axis", "angle")),
    "selective_loss": (SelectiveLoss, ("vertices", "rate")),
    "misreported": (Misreported, ("factor",)),
    "hidden": (Hidden, ("vertices", "eta")),
    "late": (Late, ("vertices", "rate", "after")),
    "switching": (Switching, ("vertices", "rate")),
    "scattered": (Scattered, ("vertices", "rate")),
    "spare_photons": (SparePhotons, ("rate", "tries", "multi_photon_share")),
    "unselected": (Unselected, ("rate",)),
    "invented": (Invented, ("rate",)),
    "picked": (Picked, ("rate",)),
    "copied": (Copied, ("rate",)),
    "withheld": (Withheld, ("rate",)),
    "false_angles": (FalseAngles, ("vertices", "rate")),
    "malformed": (Malformed, ("fault",)),
    "bright_pulses": (Bright, ("rate", "photons", "angles_over_pi")),
    "herald_probe": (HeraldProbe, ("vertices", "tries", "silence")),
}


def built_in_attack(settings: Settings, client_measures: bool) -> BuiltIn:
    """The attack of ours that the table names. An empty table names an honest server."""
    if not settings.values:
        return BuiltIn()
    kind, keys = _KINDS[settings.choice("kind", _KINDS)]
    settings.allow("kind", *keys)
    return Dazzling() if kind is Bright and not client_measures else kind()
