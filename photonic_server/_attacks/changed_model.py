"""Attacks whose flips are another model than the one that the client cancels."""

from __future__ import annotations

from ...link._public.noise import NoiseModel, merged_model
from .built_in import BuiltIn
from .drift import highest_rate

MAX_HIDDEN_VERTICES = 12


class Moved(BuiltIn):
    """Moves the model's flips onto the targets. As many rounds are struck, so as many traps fail."""

    def start(self) -> None:
        noise, targets, share = self.noise, self._read_targets(), self._read_rate()
        kept = [(flips, p * (1 - share)) for flips, p in noise.entries]
        if noise.exclusive:
            moved = share * (1 - noise.quiet)
        else:
            moved = 1 - noise.quiet / max(NoiseModel(tuple(kept)).quiet, 1e-300)
        self._moves.noise = merged_model([*kept, (targets, moved)], noise.exclusive)


class Misreported(BuiltIn):
    """Has some multiple of the noise that the client's model states."""

    def start(self) -> None:
        noise, factor = self.noise, self._settings.number("factor", None, 0)
        if factor * highest_rate(noise) > 1:
            self._settings.fail("factor", "makes a probability exceed 1")
        self._moves.noise = merged_model([(flips, p * factor) for flips, p in noise.entries], noise.exclusive)


class Hidden(BuiltIn):
    """Scales one trap's mean by 1 − η, and keeps every other's, as in the paper's last appendix."""

    def start(self) -> None:
        noise, settings = self.noise, self._settings
        count, trap, eta = self.graph.vertices, self._read_targets(), settings.number("eta", None, -1, 1)
        if count > MAX_HIDDEN_VERTICES or not noise.exclusive or not trap:
            settings.fail("kind", f"`hidden` needs a trap, and a noise table on at most {MAX_HIDDEN_VERTICES} vertices")
        model = {(): noise.quiet, **dict(noise.entries)}
        sets = [tuple(v for v in range(count) if number >> v & 1) for number in range(1 << count)]
        signs = {flips: (-1) ** len(set(trap).intersection(flips)) for flips in sets}
        shift = eta * sum(signs[flips] * p for flips, p in model.items()) / len(sets)
        entries = [(flips, model.get(flips, 0.0) - shift * signs[flips]) for flips in sets]
        if min(p for _, p in entries) < -1e-12:
            settings.fail("eta", "would need a negative probability; lower it, or give the model every flip set")
        self._moves.noise = merged_model(entries, exclusive=True)
