"""The interface to a machine with no quantum memory, real or simulated. See docs/lab/passive.md."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...link._errors import LinkError
from .backend import Setup

Coincidences = tuple[NDArray[np.integer], NDArray[np.bool_]]  # slot numbers, and for each a row with a bit a vertex


class PassiveBackend(ABC):
    """A quantum machine with no memory. It measures qubits as they fly through, at angles set for a block of slots.

    A slot is one try at a round. Write `listen` and `detect`. Any method may raise `LinkError` for a fault, which ends
    the run.

    Args:
        setup: The job that a client has opened.

    Attributes:
        setup: As given.
        capacity: The most slots in a block.
        multi_photon_share: Of the pulses that are not empty, the share with several photons. The client is told.
        coincidence_share: The share of slots in which it expects to measure every vertex. The client bears that loss.

    Raises:
        InputError: From a subclass's constructor, for a job that the machine cannot serve.
    """

    capacity = 1 << 16
    multi_photon_share = 0.0
    coincidence_share = 1.0

    def __init__(self, setup: Setup) -> None:
        self.setup = setup

    def choose_angles(self) -> Sequence[int]:
        """Choose the next block's angles. These are random, which averages out a modulator's errors, but any will do.

        Returns:
            An angle for each vertex, in steps of 2π / 2^angle_bits.
        """
        return [int(self.setup.random.integers(1 << self.setup.angle_bits)) for _ in self.setup.graph.order]

    @abstractmethod
    def listen(self, slots: int, angles: Sequence[int]) -> int:
        """Drop any block in flight, set the angles, and start recording.

        Args:
            slots: The new block's size, at most `capacity`. Its qubits come slot by slot.
            angles: Those that `choose_angles` gave. At the angle δ, the bit 0 stands for |0⟩ + e^{iδ}|1⟩.

        Returns:
            Any 32-bit tag, such as 0. The device quotes it.
        """

    @abstractmethod
    def detect(self) -> tuple[ArrayLike, ArrayLike]:
        """Stop recording, as the block has been sent, and report it. `surviving_slots` does this from time tags.

        Returns:
            The rising numbers of the slots in which every vertex was measured, counted from 0, and for each of those
            slots a row with every vertex's bit.
        """

    def close(self) -> None:  # noqa: B027
        """Release the hardware, as the client has gone."""


def coincidences(machine: PassiveBackend) -> Coincidences:
    """What the machine detected, as arrays of the right shapes. The client checks the slot numbers."""
    vertices = machine.setup.graph.vertices
    if found := checked_coincidences(machine.detect(), vertices):
        return found
    raise LinkError(f"its back end's detect() must return slot numbers, and for each a row of {vertices} bits")


def checked_coincidences(found: tuple[ArrayLike, ArrayLike], vertices: int) -> Coincidences | None:
    """Slot numbers and their rows of bits, as arrays; None if `found` is anything else."""
    try:
        slots, bits = map(np.asarray, found)
        if not slots.size and not bits.size:
            return np.zeros(0, np.int64), np.zeros((0, vertices), bool)
        whole = slots.ndim == 1 and slots.dtype.kind in "iu"
        if whole and bits.shape == (len(slots), vertices) and (bits.dtype == bool or np.isin(bits, (0, 1)).all()):
            return slots, bits.astype(bool, copy=False)
    except (TypeError, ValueError):
        pass
    return None


class PassiveWrapper(PassiveBackend):
    """Passes everything on. Noise and attacks override what they change."""

    def __init__(self, inner: PassiveBackend) -> None:
        super().__init__(inner.setup)
        self.inner = inner
        self.capacity = inner.capacity
        self.multi_photon_share = inner.multi_photon_share
        self.coincidence_share = inner.coincidence_share

    def choose_angles(self) -> Sequence[int]:
        return self.inner.choose_angles()

    def listen(self, slots: int, angles: Sequence[int]) -> int:
        self.slots, self.angles = slots, angles
        return self.inner.listen(slots, angles)

    def detect(self) -> Coincidences:
        return coincidences(self.inner)

    def close(self) -> None:
        self.inner.close()
