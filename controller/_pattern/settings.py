"""How the values of one run share its rounds.

A computation round serves one *setting*, drawn uniformly. It measures in one of that setting's *ways*, each a choice
of angles, and gives a result for every term that is measured so. Values of one setting thus share their rounds.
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
    probability: float  # within its setting
    angles_over_pi: Changes
    scores: list[Score]


def settings_of(pattern: Pattern) -> list[list[Way]]:
    """A constant needs no rounds, and so is in no setting."""
    settings: dict[int, list[Way]] = {}
    for index, quantity in enumerate(pattern.quantities):
        by_angles: dict[Changes, list[Term]] = defaultdict(list)
        for term in quantity.terms:
            if term.coefficient:
                by_angles[term.angles_over_pi].append(term)
        if not by_angles:
            continue
        weight, own = quantity.weight, []
        for angles, terms in by_angles.items():
            part = math.fsum(abs(term.coefficient) for term in terms)
            own.append(Way(part / weight, angles, [Score(index, t.coefficient / part, t.readout) for t in terms]))
        shared = settings.setdefault(quantity.setting, own)
        if shared is own:
            continue
        if len(own) > 1 or len(shared) > 1 or own[0].angles_over_pi != shared[0].angles_over_pi:
            raise InputError(f"values[{index}]: shares its setting with a value that is measured at other angles")
        shared[0].scores.extend(own[0].scores)
    return list(settings.values())


def count_settings(pattern: Pattern) -> int:
    """How many settings share the computation rounds. The rounds needed grow with it."""
    return len({quantity.setting for quantity in pattern.quantities if quantity.weight}) or 1
