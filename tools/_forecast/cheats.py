"""The flips that each attack of `[simulator.attack]` adds, on average. The attack's own reader checks its settings."""

from __future__ import annotations

import math
from collections.abc import Sequence

from ...link._public.job import PublicJob
from ...link._public.noise import FlipSet, NoiseModel, merged_model
from ...link._settings import Settings
from ...photonic_server._attacks.built_in import read_rate, read_targets
from .flips import Cheating


def cheating_of(attack: Settings, job: PublicJob) -> Cheating | None:
    """None for an attack whose effect is not foreseen, such as a user's own or one that picks among the rounds."""
    kind = attack.text("kind", "").strip().lower()
    if ":" in kind:
        return None
    targets, rate = read_targets(attack, job), read_rate(attack, 1.0)
    struck = (_independent([targets], 1),)
    match kind:
        case "" | "moved" | "misreported" | "hidden":  # these replace the server's noise, and add nothing to it
            return Cheating()
        case "flips":
            return Cheating(struck, rate)
        case "late":
            return Cheating(struck, rate, first=attack.integer("after", None, 0, 1 << 62))
        case "burst":
            return Cheating(struck, rate * attack.number("length", None, 0, 1))
        case "drift":
            return Cheating(struck, rate / 2)
        case "random":
            return Cheating((_independent([(vertex,) for vertex in range(job.graph.vertices)], 0.5),), rate)
        case "scattered":
            others = [(vertex,) for vertex in range(job.graph.vertices) if vertex not in targets]
            return Cheating((*struck, _independent(others, 0.5)), rate)
        case "early":
            return Cheating(tuple(_bit_flip(job, vertex, 0.5) for vertex in targets), rate)
        case "rotation":
            chance = math.sin(attack.number("angle", None, -2 * math.pi, 2 * math.pi) / 2) ** 2
            if attack.choice("axis", ("x", "y", "z"), "z") == "z":
                return Cheating((_independent([(vertex,) for vertex in targets], chance),), 1.0)
            return Cheating(tuple(_bit_flip(job, vertex, chance) for vertex in targets), 1.0)
    return None


def _independent(sets: Sequence[FlipSet], chance: float) -> NoiseModel:
    return merged_model([(flips, chance) for flips in sets], exclusive=False)


def _bit_flip(job: PublicJob, vertex: int, chance: float) -> NoiseModel:
    """The pads turn an X before the entangling into X or Y. Each flips the neighbours, and Y the vertex too."""
    around = job.graph.neighbours[vertex]
    return merged_model([(around, chance / 2), ((vertex, *around), chance / 2)], exclusive=True)
