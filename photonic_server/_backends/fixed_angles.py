"""Between the two kinds of machine, so that one set of simulators, noise and attacks serves both."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from ...cext._sim import ffi, lib
from ...link._wire.lists import count_chosen, pick
from ...link._wire.planes import Planes, full_plane, full_planes, pack_planes, unpack_planes
from .backend import Backend
from .passive import Coincidences, PassiveBackend, PassiveWrapper


def _listen_for_all(machine: Backend, rounds: int) -> int:
    machine.begin(rounds)
    return machine.listen(full_planes(machine.setup.graph.vertices, rounds))


def _measure_all(machine: Backend, angles: Sequence[int]) -> tuple[Planes, Planes]:
    """The slots that were not void, and each vertex's bits. A qubit that is wanted again voids its slot."""
    setup, kept = machine.setup, full_plane(machine.rounds)
    missing = machine.collect()
    if missing is not None:
        kept &= ~np.bitwise_or.reduce(missing)
    order = setup.graph.order
    turned = np.array([[angles[vertex] >> bit & 1 for bit in range(setup.angle_bits)] for vertex in order], np.uint8)
    planes = np.empty((setup.graph.vertices, kept.size), np.uint8)
    planes[list(order)], voided = machine.measure_several(order, (0xFF * turned)[..., np.newaxis].repeat(kept.size, 2))
    return kept if voided is None else kept & ~voided, planes


def _listed(kept: Planes, planes: Planes | list[Planes]) -> tuple[NDArray[np.uint32], Planes]:
    """The numbers of the slots that are kept, and their part of each plane."""
    count = count_chosen(kept)
    slots = np.empty(count + 8, np.uint32)
    lib.sim_list(ffi.from_buffer(kept), kept.size, ffi.from_buffer("uint32_t[]", slots))
    return slots[:count], np.array([pick(plane, kept, count) for plane in planes])


def _coincidences(machine: Backend, angles: Sequence[int]) -> Coincidences:
    slots, bits = _listed(*_measure_all(machine, angles))
    return slots, unpack_planes(bits, len(slots)).T


class FixedAngles(PassiveBackend):
    """A simulated interactive machine, run with no memory."""

    def __init__(self, machine: Backend) -> None:
        super().__init__(machine.setup)
        self._machine = machine
        self._selected = set(self.setup.graph.order) - set(self.setup.outputs)
        self.capacity = machine.capacity
        self.multi_photon_share = machine.multi_photon_share
        self.coincidence_share = machine.kept_share * machine.arrival_share**machine.setup.graph.vertices

    def listen(self, slots: int, angles: Sequence[int]) -> int:
        self._angles = angles
        return _listen_for_all(self._machine, slots)

    def detect(self) -> Coincidences:
        return _coincidences(self._machine, self._angles)

    def survivors(self) -> tuple[NDArray[np.uint32], Planes]:
        """In place of `detect`, and quicker: the slots in which all but the outputs gave 0, and the outputs' bits."""
        kept, planes = _measure_all(self._machine, self._angles)
        for vertex in self._selected:
            kept &= ~planes[vertex]
        return _listed(kept, [planes[vertex] for vertex in self.setup.outputs])

    def close(self) -> None:
        self._machine.close()


class Recorded(Backend):
    """Reports bits that have been measured already."""

    planes: Planes

    def listen(self, wanted: Planes) -> int:
        return 0

    def collect(self) -> None:
        return None

    def measure(self, vertex: int, angles: Planes) -> tuple[Planes, None]:
        return self.planes[vertex], None


class Retouched(PassiveWrapper):
    """A passive machine whose coincidences go, as rounds, through the wrappers of an interactive one."""

    def __init__(self, inner: PassiveBackend, wrap: Callable[[Backend], Backend]) -> None:
        super().__init__(inner)
        self._recorded = Recorded(inner.setup)
        self._recorded.capacity = inner.capacity
        self._wrapped = wrap(self._recorded)

    def detect(self) -> Coincidences:
        slots, bits = super().detect()
        if self._wrapped is self._recorded or not len(slots):
            return slots, bits
        self._recorded.planes = pack_planes(bits.T)
        _listen_for_all(self._wrapped, len(slots))
        kept, bits = _coincidences(self._wrapped, self.angles)
        return slots[kept], bits
