"""Back end `qubit`: state vectors of the live qubits alone, in C."""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...cext._memory import aligned_zeros
from ...cext._sim import ffi, lib
from ...link._errors import InputError
from ...link._public.graph import Graph
from ...link._wire.lists import Tries, count_chosen
from ...link._wire.planes import Planes, full_plane, pack_planes, plane_bytes
from .backend import Setup
from .random_planes import PlaneRandom
from .simulated import SimulatedBackend

MAX_WIDTH = lib.SIM_MAX_QUBITS

# A batch's vectors stay in the cache, unless its many messages would then cost more than the misses.
_CACHE_BYTES = 1 << 21
_FEWEST_ROUNDS, _MOST_ROUNDS = 63 << 9, 127 << 9  # planes a power of two apart would evict each other
_MOST_BYTES = 1 << 24
_IDEAL_DETECTORS = [[1, 1], [1, -1]]
_AXES = {"x": [[0, 1], [1, 0]], "y": [[0, -1j], [1j, 0]], "z": [[1, 0], [0, -1]]}


def _schedule(graph: Graph) -> tuple[NDArray[np.uint32], NDArray[np.uint32], int]:
    """The register's `steps` and `joining` (see sim.h), and the most slots in use."""
    steps, most = [], 0
    slots: list[int] = []
    joining: list[int] = []
    joined: set[int] = set()
    for vertex in graph.order:
        added = [u for u in (vertex, *graph.neighbours[vertex]) if u not in joined]
        joined.update(added)
        heir = added.pop() if added and added[-1] != vertex else lib.SIM_NONE
        slots += added
        most = max(most, len(slots))
        slot = slots.index(vertex)
        partners = sum(1 << place for place, u in enumerate(slots) if u in graph.neighbours[vertex])
        steps.append((vertex, len(joining), len(added), len(slots), slot, partners, heir))
        joining += added
        slots[slot : slot + 1] = [] if heir == lib.SIM_NONE else [heir]
    return np.array(steps, np.uint32), np.array(joining, np.uint32), most


def require_width(graph: Graph, most: int, backend: str) -> None:
    if graph.width > most:
        raise InputError(
            f"the graph is too wide for back end `{backend}`: it needs {graph.width} live qubits, and the limit "
            f"is {most}. Use fewer qubits"
        )


def _numbers(values: ArrayLike) -> list[tuple[float, float]]:
    """Rounded, so that what should be 0 is."""
    return [(z.real, z.imag) for z in np.round(np.asarray(values, np.complex128).ravel(), 12).tolist()]


def _same_measurement(detect: ArrayLike, other: ArrayLike) -> bool:
    """Neither a detector's phase nor a factor common to both can be seen."""
    both = np.array([detect, other], np.complex128)
    both /= np.linalg.norm(both, axis=(1, 2), keepdims=True)
    first, second = np.einsum("mki,mkj->mkij", both, both.conj())
    return bool(np.abs(first - second).max() < 1e-12)


def angle_turns(angle_bits: int) -> list[tuple[float, float]]:
    """The phase that each bit of an angle stands for."""
    return _numbers([cmath.exp(2j * math.pi * 2.0 ** (bit - angle_bits)) for bit in range(angle_bits)])


class QubitBackend(SimulatedBackend):
    _name = "qubit"

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        require_width(setup.graph, MAX_WIDTH, self._name)
        graph = setup.graph
        self._steps, self._joining, most = _schedule(graph)
        self._place = {vertex: place for place, vertex in enumerate(graph.order)}
        self._random, self._seeds = PlaneRandom(setup.random), PlaneRandom(setup.random)
        self._matrices = np.empty((graph.vertices, 2, 2), np.complex64)
        self._register = ffi.new("sim_register *", {
            "angle_bits": setup.angle_bits,
            "vertices": graph.vertices,
            "most_qubits": most,
            "steps": ffi.from_buffer("sim_step[]", self._steps),
            "joining": ffi.from_buffer("uint32_t[]", self._joining),
            "arrival": ffi.from_buffer("sim_complex[]", self._matrices),
            "random": self._random.state,
        })  # fmt: skip
        self._reserve(min(max(_CACHE_BYTES // (8 << most), _FEWEST_ROUNDS), _MOST_ROUNDS))
        self._set_operators(np.eye(2), -1, _IDEAL_DETECTORS)

    def _reserve(self, rounds: int) -> None:
        """Makes room for batches of so many rounds, as far as the memory allows."""
        round_bytes = 8 << self._register.most_qubits
        self.capacity = max(lib.SIM_LANES, min(rounds, _MOST_BYTES // round_bytes))
        self._vectors = aligned_zeros(self.capacity * round_bytes, np.uint8)
        self._owed = aligned_zeros(-(-self.capacity // lib.SIM_STRETCH_ROUNDS) * ffi.sizeof("sim_owed"), np.uint8)
        self._register.vectors = ffi.from_buffer("sim_amplitude[]", self._vectors)
        self._register.owed = ffi.from_buffer("sim_owed[]", self._owed)

    def _set_operators(self, arrival: ArrayLike, cz: complex, detect: ArrayLike) -> None:
        self._arrival = np.asarray(arrival, np.complex128)
        self._matrices[:] = self._arrival.round(12)
        self._register.cz = _numbers(cz)[0]
        self._register.detect = _numbers(detect)
        unchanged = np.abs(self._arrival - np.eye(2)).max() < 1e-12
        self._ideal = unchanged and _same_measurement(detect, _IDEAL_DETECTORS) and cmath.isclose(cz, -1)

    def begin(self, rounds: int) -> None:
        super().begin(rounds)
        self._tries: Tries | None = None
        self._lost: Planes
        lib.sim_seed(self._random.state, self._seeds.state)  # so that a batch's draws depend on no earlier batch
        self._register.rounds, self._register.ideal = rounds, self._ideal

    def list_lost(self) -> tuple[int, Planes] | None:
        """In place of `collect` and `listen`: a tag, and which of the last pulses are to be sent again."""
        window = self._receiver.take()
        complete = not self._lose(window) and window.received == window.qubits
        if self._tries:
            self._tries.add(self._lost, window.states)
        if not complete:
            self._lost = full_plane(window.qubits) ^ window.came
            if count := count_chosen(self._lost):
                self._tries = self._tries or Tries(window.states)
                return self._receiver.open(count), self._lost
        first, self._tries = self._tries.settle() if self._tries else window.states, None
        self._qubits = self._filed(first, self.rounds * self.setup.graph.vertices, self._qubits)
        return None

    def measure(self, vertex: int, angles: Planes) -> tuple[Planes, Planes | None]:
        bits, voided = self.measure_several((vertex,), angles)
        return bits[0], voided

    def measure_several(self, vertices: Sequence[int], angles: Planes) -> tuple[Planes, Planes | None]:
        first, bits = self._place[vertices[0]], np.empty((len(vertices), plane_bytes(self.rounds)), np.uint8)
        if not first:
            self._register.qubits = ffi.from_buffer("uint8_t[]", self._qubits)
        lib.sim_measure(self._register, first, len(vertices), ffi.from_buffer(angles), ffi.from_buffer(bits))
        return bits, None

    def rotate(self, vertex: int, axis: str, radians: float) -> None:
        turn = math.cos(radians / 2) * np.eye(2) - 1j * math.sin(radians / 2) * np.array(_AXES[axis])
        self._matrices[vertex], self._ideal = (turn @ self._arrival).round(12), False

    def measure_early(self, vertex: int, rounds: Planes) -> None:
        zero, one = self.amplitudes(vertex).T
        minus = pack_planes(2 * self.setup.random.random(self.rounds) < np.abs(zero - one) ** 2)
        self._qubits[:, vertex] &= ~rounds
        self._qubits[self.setup.angle_bits - 1, vertex] |= minus & rounds
