"""The `[simulator.optics]` table."""

from __future__ import annotations

import math
from dataclasses import dataclass

from ...link._public.light import read_light
from ...link._settings import Settings

GATES = ("postselected", "heralded")


@dataclass(frozen=True)
class Optics:
    """A simulated bench's flaws. docs/reference/simulator.md describes each, and says which back ends read it."""

    source: str = "ideal"
    mean_photons: float = 0.1  # in a weak pulse, or pairs in a pump pulse
    herald_efficiency: float = 1.0
    transmission: tuple[float, float] = (1.0, 1.0)  # of the 0-rail and the 1-rail, from source to server
    phase_error: float = 0.0
    splitter_imbalance: float = 0.0  # reflectivity less 1/2
    cz_phase_error: float = 0.0
    gate_success: float = 1.0
    detector_efficiency: float = 1.0
    dark_count: float = 0.0  # for one detector in one measurement
    squeezing_db: float = 12.0
    gate: str = "postselected"
    indistinguishability: float = 1.0  # two photons' mean wave-packet overlap
    g2: float = 0.0
    brightness: float = 1.0  # the chance that a single emitter's pulse is not empty
    pair_probability: float = 0.01  # the chance that a pump pulse gives one pair or more
    detector_mismatch: float = 0.0  # the share by which a measuring client's detector 1 is weaker than its detector 0
    link_fidelity: float = 1.0  # of a node's photon and memory qubit together
    attempt_seconds: float = 3e-6
    coherence_seconds: float = math.inf
    round_trip_seconds: float = 1e-3
    gate_error: float = 0.0  # the chance of any Pauli error after a CZ
    readout_error: float = 0.0


def read_optics(settings: Settings) -> Optics:
    """The table, checked."""
    usual = Optics()
    settings.allow(*vars(usual))

    def positive(key: str, value: object) -> float:
        number = settings.as_number(key, value, 0, 1)
        if not number:
            settings.fail(key, "must be above 0, or no round would ever finish")
        return number

    def setting(key: str) -> float:
        return positive(key, settings.values.get(key, getattr(usual, key)))

    rails = settings.values.get("transmission", 1.0)
    rails = rails if isinstance(rails, list | tuple) else (rails, rails)
    if len(rails) != 2:
        settings.fail("transmission", "must be one number, or a pair with one for each rail")
    coherence = "coherence_seconds"
    return Optics(
        **read_light(settings)._asdict(),
        transmission=(positive("transmission", rails[0]), positive("transmission", rails[1])),
        phase_error=settings.number("phase_error", 0.0, -math.pi, math.pi),
        splitter_imbalance=settings.number("splitter_imbalance", 0.0, -0.5, 0.5),
        cz_phase_error=settings.number("cz_phase_error", 0.0, -math.pi, math.pi),
        gate_success=setting("gate_success"),
        detector_efficiency=setting("detector_efficiency"),
        dark_count=settings.number("dark_count", 0.0, 0, 0.999),
        squeezing_db=settings.number("squeezing_db", usual.squeezing_db, 0, 40),
        gate=settings.choice("gate", GATES, usual.gate),
        indistinguishability=settings.number("indistinguishability", 1.0, 0, 1),
        pair_probability=settings.number("pair_probability", usual.pair_probability, 1e-6, 0.5),
        detector_mismatch=settings.number("detector_mismatch", 0.0, 0, 0.5),
        link_fidelity=settings.number("link_fidelity", 1.0, 0.25, 1),
        attempt_seconds=settings.number("attempt_seconds", usual.attempt_seconds, 0, 1e3),
        coherence_seconds=settings.number(coherence, None, 1e-12) if coherence in settings else math.inf,
        round_trip_seconds=settings.number("round_trip_seconds", usual.round_trip_seconds, 0, 1e3),
        gate_error=settings.number("gate_error", 0.0, 0, 0.9),
        readout_error=settings.number("readout_error", 0.0, 0, 0.5),
    )
