"""Protocol `rvbqc`: a majority vote on one bit, checked by traps on one colour of the graph at a time."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ...link._errors import InputError
from ...link._public.graph import Graph
from ...link._public.noise import FlipSet
from .._rounds.epoch import Epoch
from .._rounds.sampler import Choice, Sampler
from .fewest_rounds import HONEST_REJECTION, TEST_SHARES, Array, Passes, fewest, mismatch_too_large, rounded_up
from .fixed_size import Design, FixedSize, accepted_if
from .goal import Goal
from .verdict import Verdict


def wrong_majority(votes: Array, tests: Array, attacked: Array, error: float, colours: int, threshold: float) -> Array:
    """Bounds a wrong accepted majority: below the share `attacked` the vote is safe, above it traps fail."""
    vote_margin = np.maximum(0.5 - attacked - (1 - attacked) * error, 0)
    trap_margin = np.maximum(attacked / colours - threshold, 0)
    return np.asarray(np.exp(-2 * np.minimum(votes * vote_margin**2, tests * trap_margin**2)))


class Majority(FixedSize):
    wrong_means = "this majority vote has the wrong sign, given the job's inherent_error"

    def epoch(self) -> Epoch:
        classes = colour_classes(self.goal.job.pattern.graph)
        return replace(super().epoch(), colours=Sampler((Choice([1.0] * len(classes), classes),)))

    def judge(self) -> Verdict:
        failing, vote = self.tally.failed / self.tally.tests, math.copysign(1, self.tally.signed_sum)
        return Verdict(accepted_if(failing < self.design.threshold), vote, None, None, failing)

    @classmethod
    def fewest_rounds(cls, goal: Goal, gamma: float) -> Design:
        pattern = goal.job.pattern
        if len(pattern.terms) > 1 or pattern.constant:
            raise InputError("guarantee.protocol: rvbqc decides one bit, so it takes one Pauli term and no constant")
        error = goal.job.guarantee.inherent_error + goal.all_rounding / 2
        if error >= 0.5:
            raise InputError("guarantee.inherent_error: with rounding it reaches 1/2. Lower it, or raise angle_bits")
        colours, most_attacked = len(colour_classes(pattern.graph)), (1 - 2 * error) / (2 - 2 * error)
        honest, ceiling = goal.mismatch / 2, most_attacked / colours
        if honest >= ceiling:
            raise mismatch_too_large(goal, 2 * ceiling)
        threshold = (honest + ceiling) / 2
        attacked = np.linspace(threshold * colours, most_attacked, 41)[1:-1, np.newaxis]

        def enough(rounds: float) -> Passes:
            tests = rounds * TEST_SHARES
            sound = wrong_majority(rounds - tests, tests, attacked, error, colours, threshold) <= goal.delta
            return np.asarray(sound & (np.exp(-2 * tests * (threshold - honest) ** 2) <= HONEST_REJECTION))

        rounds, (_, share) = fewest(enough, gamma)
        tests = rounded_up(rounds * TEST_SHARES[share])
        votes = rounded_up(rounds * (1 - TEST_SHARES[share])) | 1  # odd, so never tied
        return Design(tests + votes, test_quota=tests, threshold=threshold)


def colour_classes(graph: Graph) -> list[FlipSet]:
    """A greedy colouring along a breadth-first walk, which gives a bipartite graph two colours."""
    colour: dict[int, int] = {}
    for root in range(graph.vertices):
        walk = [root]
        for vertex in walk:
            if vertex not in colour:
                taken = {colour.get(u) for u in graph.neighbours[vertex]}
                colour[vertex] = next(c for c in range(len(taken) + 1) if c not in taken)
                walk += graph.neighbours[vertex]
    return [tuple(v for v in sorted(colour) if colour[v] == c) for c in range(max(colour.values()) + 1)]
