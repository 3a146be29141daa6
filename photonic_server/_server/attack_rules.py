"""What an attack cannot do on a simulated machine, by its back end and its client."""

from __future__ import annotations

from typing import NamedTuple

from .._attacks.moves import BLOCK_HOOKS
from .catalogue import DUAL_RAIL, TABLED

_ON_QUBITS_SENT = ("before_qubits", "after_qubits", "ask_again")
_ON_RESULTS = ("before_measuring", "after_measuring", "shift_angle", "void")
_ON_WEAK_PULSES = ("count_photons", "measure_spare", "report_multi_photon_share")


class Attacker(NamedTuple):
    """What is known of a machine. Until a user's own back end is loaded, it may be passive and it may be steered."""

    backend: str
    measures: bool  # whether its client does
    may_be_passive: bool
    may_be_steered: bool
    only_detects: bool  # it is a PassiveBackend, so an attack meets its bits when they have all been measured
    source: str  # of the client's pulses


def refusals(by: Attacker) -> dict[str, str]:
    """For each hook and each operation of `Attack` that cannot act on this machine, the reason."""
    has_weak_pulses = by.backend in DUAL_RAIL and by.source == "weak_coherent"
    rules = [
        (not by.may_be_passive, BLOCK_HOOKS,
         "needs a passive server; set simulator.passive = true, or use a PassiveBackend"),
        (not by.may_be_steered, ("send_light",), 'needs a client that steers; set simulator.client = "steers"'),
        (not by.measures, ("send_bright_pulses",), 'needs a client that measures; set simulator.client = "measures"'),
        (not has_weak_pulses, _ON_WEAK_PULSES,
         'needs back end `photonic` or `fock`, with optics.source = "weak_coherent"'),
        (by.only_detects or by.backend in (*TABLED, "fock"), ("rotate",),
         f"cannot rotate a qubit on back end `{by.backend}`; use `qubit` or `photonic`"),
        (by.only_detects or by.backend == "fock", ("measure_early",),
         f"cannot measure a qubit early on back end `{by.backend}`; use `qubit` or `photonic`"),
        (by.only_detects, ("shift_angle",),
         f"cannot change one slot's angle on back end `{by.backend}`; change a block's, in choose_angles"),
        (by.measures, ("rotate x",),
         "would do nothing about the axis x, as a source of graph states starts from |+⟩; use y or z"),
        (by.measures, (*BLOCK_HOOKS, *_ON_QUBITS_SENT, *_ON_RESULTS, *_ON_WEAK_PULSES),
         "does not apply to a client that measures, whose server gets no pulse and no result"),
    ]  # fmt: skip
    return {name: reason for applies, names, reason in rules if applies for name in names}
