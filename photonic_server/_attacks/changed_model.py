"""Attacks whose flips are another model than the one that the client cancels."""

from __future__ import annotations

from ...link._public.job import PublicJob
from ...link._public.noise import NoiseModel, merged_model
from ...link._settings import Settings
from .attack import Attack, read_rate, read_targets
from .drift import highest_rate

MAX_HIDDEN_VERTICES = 12


def moved(settings: Settings, job: PublicJob, noise: NoiseModel) -> Attack:
    """Moves the model's flips onto the targets. As many rounds are struck, so as many traps fail."""
    targets, share = read_targets(settings, job), read_rate(settings, 1.0)
    kept = [(flips, p * (1 - share)) for flips, p in noise.entries]
    if noise.exclusive:
        moved = share * (1 - noise.quiet)
    else:
        moved = 1 - noise.quiet / max(NoiseModel(tuple(kept)).quiet, 1e-300)
    return Attack(merged_model([*kept, (targets, moved)], noise.exclusive))


def misreported(settings: Settings, job: PublicJob, noise: NoiseModel) -> Attack:
    """Has some multiple of the noise that the client's model states."""
    factor = settings.number("factor", None, 0)
    if factor * highest_rate(noise) > 1:
        settings.fail("factor", "makes a probability exceed 1")
    return Attack(merged_model([(flips, p * factor) for flips, p in noise.entries], noise.exclusive))


def hidden(settings: Settings, job: PublicJob, noise: NoiseModel) -> Attack:
    """Scales one trap's mean by 1 − η, and keeps every other's, as in the paper's last appendix."""
    count, trap, eta = job.graph.vertices, read_targets(settings, job), settings.number("eta", None, -1, 1)
    if count > MAX_HIDDEN_VERTICES or not noise.exclusive or not trap:
        settings.fail("kind", f"`hidden` needs a trap, and a noise table on at most {MAX_HIDDEN_VERTICES} vertices")
    model = {(): noise.quiet, **dict(noise.entries)}
    sets = [tuple(v for v in range(count) if number >> v & 1) for number in range(1 << count)]
    signs = {flips: (-1) ** len(set(trap).intersection(flips)) for flips in sets}
    shift = eta * sum(signs[flips] * p for flips, p in model.items()) / len(sets)
    entries = [(flips, model.get(flips, 0.0) - shift * signs[flips]) for flips in sets]
    if min(p for _, p in entries) < -1e-12:
        settings.fail("eta", "would need a negative probability; lower it, or give the model every flip set")
    return Attack(merged_model(entries, exclusive=True))
