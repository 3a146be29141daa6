"""Checks that the secrets were drawn with the probabilities that the proofs assume.

Each check is one sum of independent numbers, held to Bernstein's inequality. Void rounds are not in the record, and a
loss could depend on the secrets, so each is allowed for too. Only a gross fault shows in a short or a lossy run.
"""

from __future__ import annotations

import math
from collections import defaultdict

import numpy as np

from .computation import Computation
from .pieces import Bits, DisagreementError, Numbers, Reals, Table

_BY_CHANCE = 1e-15  # the probability that one sum is refused wrongly


def _mean_signs(cancellation: Table, vertices: int) -> Reals:
    """The mean of sign·(−1)^z at each vertex, and last that of the sign alone."""
    weights = np.array(cancellation["weights"], float)
    flips = np.zeros((len(weights), vertices + 1), bool)
    for place, members in enumerate(cancellation.get("span", ())):
        flips[:, members] ^= (np.arange(len(weights)) >> place & 1 == 1)[:, np.newaxis]
    for place, members in enumerate(cancellation.get("sets", ())):
        flips[place, members] = True
    once: Reals = weights @ (1 - 2 * flips.view(np.int8)) / max(1, np.abs(weights).sum())
    if "span" in cancellation:
        return once
    ratio, last = cancellation["ratio"], cancellation["steps"]  # the last step takes the chance of all later ones
    step = -ratio * once
    return np.asarray((1 - ratio) * (1 - step**last) / (1 - step) + step**last)


class Draws:
    """The sums of how far each kind of draw was from its mean."""

    def __init__(self, job: Computation) -> None:
        self._job = job
        self._excess: dict[str, Reals] = defaultdict(lambda: np.zeros(1))
        self._variance: dict[str, Reals] = defaultdict(lambda: np.zeros(1))

    def _add(self, name: str, sums: Reals | Numbers | float, count: int, mean: Reals | float = 0.5) -> None:
        """Takes the sums of `count` numbers, each 0 or 1."""
        self._excess[name] = self._excess[name] + sums - count * mean
        self._variance[name] = self._variance[name] + count * np.clip(mean * (1 - mean), 0, 1)

    def add(self, arrays: dict[str, Bits], about: Table, ways: Numbers, negative: Bits) -> None:
        """Takes some rounds, with the way that each drew and the sign of its cancellation."""
        job, settings, test = self._job, about["settings"], arrays["test"]
        rounds, tests = len(test), int(test.sum())
        self._add("the types of the rounds", tests, rounds, settings["test_probability"])
        self._add("the traps", arrays["trap"].sum(-1), tests)
        self._add("the X pads", arrays["x_pad"].sum(-1), rounds)
        self._add("the Z pads", arrays["z_pad"].sum(-1), rounds)
        if "angle" in arrays and about["kind"] != "passive":  # a passive server names the angles itself
            self._add("the pads of the angles", arrays["angle"].sum(-1), rounds)
        if "clicks" in arrays:
            both = arrays["clicks"].all(0)
            self._add("the coins of double clicks", (arrays["detector"] & both).sum(), int(both.sum()))
        chances = np.array([way.chance / job.settings for way in job.ways])
        self._add("the terms and settings", np.bincount(ways, minlength=len(chances)), rounds, chances)
        if job.fine_steps > 1:
            fractions = [np.mean(job.basis(v, ways)[0] % job.fine_steps) / job.fine_steps for v in range(job.vertices)]
            self._add("the roundings of the angles", arrays["raised"].sum(-1), rounds, np.array(fractions))
        if tests < rounds:
            odd = np.concatenate([arrays["flips"] ^ negative, [negative]])[..., ~test].reshape(job.vertices + 1, -1)
            mean = (1 - _mean_signs(settings["cancellation"], job.vertices)) / 2
            self._add("the cancelling flips and signs", odd.sum(-1), odd.shape[-1], mean)

    def require_fair(self, void_draws: float) -> None:
        """Raises if a sum is further from its mean than chance and the draws of void rounds can explain."""
        log = math.log(2 / _BY_CHANCE)
        for name, excess in self._excess.items():
            allowed = np.sqrt(2 * log * (self._variance[name] + void_draws / 4)) + 2 * log / 3 + void_draws
            if not (worst := float(np.max(np.abs(excess) / allowed))) <= 1:
                raise DisagreementError(
                    f"{name} are not as the settings say: a count is off by {worst:.2g} times what chance allows"
                )
