"""The interface between the server's logic and a quantum machine, real or simulated. See docs/backends.md."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...link._errors import InputError
from ...link._limits import MAX_BATCH_ROUNDS
from ...link._public.graph import Graph
from ...link._wire.planes import Planes, planes_from
from .._optics.settings import Optics
from .._source.fibre import Fibre

_FOR_AN_ATTACK = ", which simulator.attack asks for; use back end `qubit` or `photonic`"


@dataclass(frozen=True)
class Setup:
    """What a back end is built from, once a client has opened a job."""

    graph: Graph
    angle_bits: int
    options: Mapping[str, Any]  # the [simulator.options] table, for a lab's own back end
    random: np.random.Generator
    _optics: Optics = field(default_factory=Optics)
    _fibre: Fibre = field(default_factory=Fibre)
    most_rounds: int = MAX_BATCH_ROUNDS  # the server begins no larger batch, whatever the back end can hold
    passive: bool = False  # then qubits come slot by slot, and a slot survives only if ...
    outputs: tuple[int, ...] = ()  # ... every vertex but these gives 0


def _as_planes(each: Sequence[Planes]) -> Planes:
    """An array goes by its bytes, whatever its shape or type."""
    arrays = (plane if isinstance(plane, np.ndarray) else np.asarray(plane, np.uint8) for plane in each)
    return planes_from(b"".join(array.tobytes() for array in arrays), len(each))


class Backend(ABC):
    """Holds one batch of rounds. All arrays are bit planes, with one bit a round.

    The constructor raises InputError for a job that the machine cannot serve; the rest raise LinkError.
    """

    capacity = 1  # rounds in a batch
    multi_photon_share = 0.0
    kept_share = 1.0  # of the rounds, those that it expects not to void
    arrival_share = 1.0  # of the pulses, those that it expects not to ask for again

    def __init__(self, setup: Setup) -> None:
        self.setup = setup
        self.rounds = 0

    def begin(self, rounds: int) -> None:
        """Drop the batch in flight, if any, and start another."""
        self.rounds = rounds

    @abstractmethod
    def listen(self, wanted: Planes) -> int:
        """Get ready for these qubits (a plane a vertex), and return a 32-bit tag for the device to quote."""

    @abstractmethod
    def collect(self) -> Planes | None:
        """The device has sent them. Return those to be sent again, or None."""

    @abstractmethod
    def measure(self, vertex: int, angles: Planes) -> tuple[Planes, Planes | None]:
        """Entangle the vertex with its neighbours and measure it. Return its bits, and any rounds to void."""

    def measure_several(self, vertices: Sequence[int], angles: Planes) -> tuple[Planes, Planes | None]:
        """The same for the next few vertices, with `angles[i]` and a plane of bits for each."""
        measured = [self.measure(vertex, own) for vertex, own in zip(vertices, angles, strict=True)]
        voided = [rounds for _, rounds in measured if rounds is not None]
        return _as_planes([bits for bits, _ in measured]), np.bitwise_or.reduce(_as_planes(voided)) if voided else None

    def close(self) -> None:
        """The client has gone."""
        self.rounds = 0

    def rotate(self, vertex: int, axis: str, radians: float) -> None:
        """Turn this vertex's qubit about x, y or z before it is entangled, in every round from now on."""
        raise InputError(f"this back end cannot rotate a qubit{_FOR_AN_ATTACK}")

    def measure_early(self, vertex: int, rounds: Planes) -> None:
        """In these rounds, measure the qubit at angle 0 before it is entangled, and keep what is left."""
        raise InputError(f"this back end cannot measure a qubit early{_FOR_AN_ATTACK}")

    def count_photons(self) -> Planes:
        """Which of the pulses now held have several photons, a plane a vertex. No qubit is disturbed."""
        raise InputError("this back end cannot count photons")

    def measure_spare(self, vertex: int, angles: Planes, rounds: Planes) -> Planes:
        """In these rounds, whose pulses were counted as having several photons, measure one that is not the qubit."""
        raise InputError("this back end cannot measure a spare photon")
