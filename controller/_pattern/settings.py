"""How the values of one run share its rounds.

A computation round serves one *setting*, drawn uniformly. It measures in one of that setting's *ways*, each a choice
of bases, and gives a result for every term that is measured so. Values of one setting thus share their rounds.
"""

from __future__ import annotations

import math
from collections import defaultdict
from typing import NamedTuple

from ...link._errors import InputError
from .pattern import Changes, Pattern, Term


class Score(NamedTuple):
    """A term's part in a value between −1 and 1, in a round that measured it."""

    quantity: int
    share: float
    readout: tuple[int, ...]


class Way(NamedTuple):
    """One choice of bases, with the terms that it measures."""

    probability: float  # within its setting
    angles_over_pi: Changes
    scores: list[Score]
    in_z: tuple[int, ...] = ()  # the outputs that are measured in Z


def settings_of(pattern: Pattern) -> list[list[Way]]:
    """The ways of each setting. A constant needs no rounds, and so is in no setting.

    Raises:
        InputError: If values that share a setting are measured in different bases.
    """
    settings: dict[int, list[Way]] = {}
    for index, quantity in enumerate(pattern.quantities):
        by_bases: dict[tuple[Changes, tuple[int, ...]], list[Term]] = defaultdict(list)
        for term in quantity.terms:
            if term.coefficient:
                by_bases[term.angles_over_pi, term.in_z].append(term)
        if not by_bases:
            continue
        weight, own = quantity.weight, []
        for (angles, in_z), terms in by_bases.items():
            part = math.fsum(abs(term.coefficient) for term in terms)
            scores = [Score(index, term.coefficient / part, term.readout) for term in terms]
            own.append(Way(part / weight, angles, scores, in_z))
        shared = settings.setdefault(quantity.setting, own)
        if shared is own:
            continue
        if len(own) > 1 or [(way.angles_over_pi, way.in_z) for way in shared] != list(by_bases):
            raise InputError(f"values[{index}]: shares its setting with a value that is measured at other angles")
        shared[0].scores.extend(own[0].scores)
    return list(settings.values())


def count_settings(pattern: Pattern) -> int:
    """How many settings share the computation rounds. The rounds needed grow with it."""
    return len({quantity.setting for quantity in pattern.quantities if quantity.weight}) or 1
