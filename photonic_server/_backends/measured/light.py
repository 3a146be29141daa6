"""What every simulated source of graph states does: given an analyser's bases, it says which detectors click."""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np

from ....link._errors import InputError
from ....link._wire.planes import Planes
from ..backend import Setup

RAREST = 1e-10  # of the slots; at 80 MHz that is a round in two minutes, and a batch's slots still fit 64 bits


def require_often_enough(share: float) -> None:
    """Refuses optics on which too small a share of the slots give a click on every vertex."""
    if not share >= RAREST:
        raise InputError(
            f"with these optics, fewer than one slot in {1 / RAREST:,.0f} would give a click on every vertex, so no "
            "run would end. Raise the transmission, or use fewer vertices"
        )


def slots_waited(random: np.random.Generator, successes: int, share: float) -> int:
    """Draws the slots that it takes for so many to succeed, without drawing each one that is lost."""
    return successes + (int(random.negative_binomial(successes, share)) if share < 1 else 0)


class GraphLight(ABC):
    """The physics from a source of graph states to the client's detectors. It alone is shown the bases."""

    def __init__(self, setup: Setup) -> None:
        self.setup = setup

    @abstractmethod
    def clicks(self, bases: Planes, rounds: int) -> tuple[int, Planes]:
        """Runs each round until every vertex clicks.

        Args:
            bases: The state of each detector 0, as in an Analyse message: indexed by plane, vertex and byte. They may
                be overwritten.
            rounds: How many rounds they are for.

        Returns:
            The slots that it took, and the clicks, indexed by detector, vertex and byte.
        """

    def rotate(self, vertex: int, axis: str, radians: float) -> None:
        """Turns this vertex's qubit before it is entangled, in every round from now on."""
        raise InputError("this back end cannot rotate a qubit")
