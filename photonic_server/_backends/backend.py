"""The server's interface to a quantum machine, real or simulated. See docs/reference/simulator.md."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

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
    """What a back end is built from, once a client has opened a job.

    Attributes:
        graph: The qubits to entangle, and the order in which they are measured.
        angle_bits: Angles come in steps of 2π / 2^angle_bits.
        options: The `[simulator.options]` table, or the `options` of `local_server`.
        random: The server's random numbers. They are repeatable under `--seed`.
        most_rounds: The server begins no larger batch, whatever the back end can hold.
        passive: Whether the server has no quantum memory. Qubits then come slot by slot.
        outputs: The output vertices, which only a passive server is told. A slot survives if all the others give 0.
        steered: Whether the client's analyser prepares the qubits.
    """

    graph: Graph
    angle_bits: int
    options: Mapping[str, Any]
    random: np.random.Generator
    _optics: Optics = field(default_factory=Optics)
    _fibre: Fibre = field(default_factory=Fibre)
    most_rounds: int = MAX_BATCH_ROUNDS
    passive: bool = False
    outputs: tuple[int, ...] = ()
    steered: bool = False


class Photons(NamedTuple):
    """So many photons in the state cos(polar/2)|0⟩ + e^{i·phase}·sin(polar/2)|1⟩."""

    number: int
    polar: float
    phase: float


def _as_planes(each: Sequence[Planes]) -> Planes:
    """Stacks a lab's planes. An array goes by its bytes, whatever its shape or type."""
    arrays = (plane if isinstance(plane, np.ndarray) else np.asarray(plane, np.uint8) for plane in each)
    return planes_from(b"".join(array.tobytes() for array in arrays), len(each))


class Backend(ABC):
    """A quantum machine that holds a batch of rounds' qubits until it is told their angles.

    Write `listen`, `collect` and `measure`. All arrays are bit planes, with one bit for each round of the batch: see
    `vbpec.pack_planes`. Any method may raise `LinkError` for a fault, which ends the run.

    Args:
        setup: The job that a client has opened.

    Attributes:
        setup: As given.
        rounds: How many rounds the batch in flight has.
        capacity: The most rounds in a batch.
        memory: How many qubits it can hold for each round; None for any graph. With fewer than the graph has, a round
            comes in stages: `listen` and `collect` for some vertices, then `measure` for some, and so on.
        steered: True if the client's analyser prepares its qubits, by measuring photons that are entangled with them.
            Set it in the class, as a client is told before it opens a job. See docs/lab/network.md.
        multi_photon_share: Of the pulses that are not empty, the share with several photons. The client is told.
        kept_share: The share of rounds that it expects not to void. The client bears that much loss.
        arrival_share: The same for the share of pulses that it expects not to ask for again.

    Raises:
        InputError: From a subclass's constructor, for a job that the machine cannot serve.
    """

    capacity = 1
    memory: int | None = None
    steered = False
    multi_photon_share = 0.0
    kept_share = 1.0
    arrival_share = 1.0

    def __init__(self, setup: Setup) -> None:
        self.setup = setup
        self.rounds = 0

    def begin(self, rounds: int) -> None:
        """Drop the batch in flight, if any, and start another. A subclass must call this too.

        Args:
            rounds: The new batch's size, at most `capacity`.
        """
        self.rounds = rounds

    @abstractmethod
    def listen(self, wanted: Planes) -> int:
        """Get ready to receive some of the batch's qubits. They come vertex by vertex.

        If it is `steered`, start sending photons for them in that order, each until its herald, and return at once.

        Args:
            wanted: A plane for each vertex, of the rounds in which its qubit will be sent.

        Returns:
            Any 32-bit tag, such as 0. The device quotes it.
        """

    @abstractmethod
    def collect(self) -> Planes | None:
        """Take in those qubits, which the device has now sent or heralded.

        Returns:
            A plane for each vertex, of the rounds in which its qubit was lost and should be sent again; or None.
            Only qubits of this stage can be sent again.
        """

    @abstractmethod
    def measure(self, vertex: int, angles: Planes) -> tuple[Planes, Planes | None]:
        """Entangle a vertex with its neighbours that are not yet measured, and measure it, in every round.

        Args:
            vertex: The next one in the graph's order.
            angles: `angle_bits` planes, which `vbpec.unpack_numbers` turns into each round's angle δ, in steps
                of 2π / 2^angle_bits. The bit 0 stands for |0⟩ + e^{iδ}|1⟩.

        Returns:
            A plane of the bits found, and a plane of the rounds to void or None.
        """

    def measure_several(self, vertices: Sequence[int], angles: Planes) -> tuple[Planes, Planes | None]:
        """Measure the next few vertices. This calls `measure` on each; override it to measure them at once.

        Args:
            vertices: Those whose angles the client sent together, in the graph's order.
            angles: For each of them, the planes that `measure` takes.

        Returns:
            A plane of bits for each vertex, and one plane of the rounds to void or None.
        """
        measured = [self.measure(vertex, own) for vertex, own in zip(vertices, angles, strict=True)]
        voided = [rounds for _, rounds in measured if rounds is not None]
        return _as_planes([bits for bits, _ in measured]), np.bitwise_or.reduce(_as_planes(voided)) if voided else None

    def close(self) -> None:
        """Drop the batch in flight and release the hardware, as the client has gone."""
        self.rounds = 0

    def rotate(self, vertex: int, axis: str, radians: float) -> None:
        """Turn a qubit before it is entangled, in every round from now on. Only simulated attacks call this.

        Args:
            vertex: Whose qubit to turn.
            axis: "x", "y" or "z".
            radians: How far to turn it on the Bloch sphere.

        Raises:
            InputError: Unless a subclass overrides it.
        """
        raise InputError(f"this back end cannot rotate a qubit{_FOR_AN_ATTACK}")

    def measure_early(self, vertex: int, rounds: Planes) -> None:
        """Measure a qubit at angle 0 before it is entangled, and keep what is left. Only simulated attacks call this.

        Args:
            vertex: Whose qubit to measure.
            rounds: A plane of the rounds in which to do so.

        Raises:
            InputError: Unless a subclass overrides it.
        """
        raise InputError(f"this back end cannot measure a qubit early{_FOR_AN_ATTACK}")

    def count_photons(self) -> Planes:
        """Find the pulses of several photons, without disturbing a qubit. Only simulated attacks call this.

        Returns:
            A plane for each vertex, of the rounds in which the pulse now held has several.

        Raises:
            InputError: Unless a subclass overrides it.
        """
        raise InputError("this back end cannot count photons")

    def measure_spare(self, vertex: int, angles: Planes, rounds: Planes) -> Planes:
        """Measure a spare photon of a pulse, and leave its qubit alone. Only simulated attacks call this.

        Args:
            vertex: Whose pulse it is.
            angles: As for `measure`.
            rounds: A plane of the rounds in which to do so. `count_photons` must have found several in each.

        Returns:
            A plane of the bits found.

        Raises:
            InputError: Unless a subclass overrides it.
        """
        raise InputError("this back end cannot measure a spare photon")

    def send_light(self, vertex: int, rounds: Planes, photons: Sequence[Photons]) -> None:
        """At the next `listen`, send one pulse in place of a qubit's own photons. Only simulated attacks call this.

        The qubit stays in |0⟩, and `collect` names it if the pulse gave no herald.

        Args:
            vertex: Whose photons to replace.
            rounds: A plane of the rounds in which to do so.
            photons: Those of the pulse.

        Raises:
            InputError: Unless a subclass overrides it.
        """
        raise InputError("this back end cannot send light of its own to an analyser")
