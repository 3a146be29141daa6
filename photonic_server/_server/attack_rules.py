"""Which attacks a simulated machine can make, by its back end and its client."""

from __future__ import annotations

from typing import NamedTuple

from ...link._settings import Settings
from .._attacks.attack import Attack
from .catalogue import DUAL_RAIL, TABLED


class Attacker(NamedTuple):
    """What is known of a machine. Until a user's own back end is loaded, it may be passive and it may be steered."""

    backend: str
    measures: bool  # whether its client does
    may_be_passive: bool
    may_be_steered: bool
    source: str  # of the client's pulses


def require_possible(attack: Attack, settings: Settings, by: Attacker) -> None:
    """Refuses an attack that this machine cannot make. `settings` is the attack's table."""
    if attack.bright and not (by.measures or by.may_be_steered):
        settings.fail("kind", "is an attack on a client that measures or steers; set simulator.client to either")
    if attack.needs_heralds and not by.may_be_steered:
        settings.fail("kind", 'is an attack on a client that steers; set simulator.client = "steers"')
    if by.measures and (attack.wrap_passive or attack.needs_weak_pulses or attack.needs_results):
        settings.fail("kind", "does not apply to a client that measures, whose server gets no pulse and no result")
    if by.measures and by.backend in TABLED and "angle" in settings:
        settings.fail("kind", f"cannot rotate a qubit on back end `{by.backend}`; use `qubit` or `photonic`")
    if by.measures and settings.text("axis", "z").strip().lower() == "x":
        settings.fail("axis", "x would do nothing, as a source of graph states starts from |+⟩; use y or z")
    if attack.needs_weak_pulses and not (by.backend in DUAL_RAIL and by.source == "weak_coherent"):
        settings.fail("kind", 'needs back end `photonic` or `fock`, with optics.source = "weak_coherent"')
    if attack.wrap_passive and not by.may_be_passive:
        settings.fail("kind", "is an attack by a passive server; set simulator.passive = true, or use a PassiveBackend")
