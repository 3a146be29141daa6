"""The binding of the C register: state vectors of a graph's live qubits alone, for a batch of rounds."""

from __future__ import annotations

import cmath
import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...cext._memory import aligned_zeros
from ...cext._sim import ffi, lib
from ...link._errors import InputError
from ...link._public.graph import Graph
from ...link._wire.planes import Planes, plane_bytes
from .random_planes import PlaneRandom

MAX_WIDTH = lib.SIM_MAX_QUBITS
FOCK_WIDTH = 8  # back end `fock` holds two modes for each

# A batch's vectors stay in the cache, unless its many messages would then cost more than the misses.
_CACHE_BYTES = 1 << 21
_FEWEST_ROUNDS, _MOST_ROUNDS = 63 << 9, 127 << 9  # planes a power of two apart would evict each other
_MOST_BYTES = 1 << 24
_IDEAL_DETECTORS = ((1, 1), (1, -1))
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
    """Refuses a graph that keeps more than `most` qubits entangled at once."""
    if graph.width > most:
        raise InputError(
            f"the graph is too wide for back end `{backend}`: it needs {graph.width} live qubits, and the limit "
            f"is {most}. Use fewer qubits"
        )


def _numbers(values: ArrayLike) -> list[tuple[float, float]]:
    """Complex numbers as C takes them. They are rounded, so that what should be 0 is."""
    parts = np.array(values, np.complex128).ravel().view(np.float64).round(12).tolist()
    return list(zip(parts[::2], parts[1::2], strict=True))


def _same_measurement(detect: ArrayLike, other: ArrayLike) -> bool:
    """Whether two detectors' matrices click alike. Neither a detector's phase nor a common factor can be seen."""
    both = np.array([detect, other], np.complex128)
    both /= np.linalg.norm(both, axis=(1, 2), keepdims=True)
    first, second = np.einsum("mki,mkj->mkij", both, both.conj())
    return bool(np.abs(first - second).max() < 1e-12)


def angle_turns(angle_bits: int) -> list[tuple[float, float]]:
    """The phase that each bit of an angle stands for."""
    return _numbers([cmath.exp(2j * math.pi * 2.0 ** (bit - angle_bits)) for bit in range(angle_bits)])


def turn_about(axis: str, radians: float) -> NDArray[np.complex128]:
    """The matrix that turns a qubit about x, y or z."""
    return np.asarray(math.cos(radians / 2) * np.eye(2) - 1j * math.sin(radians / 2) * np.array(_AXES[axis]))


class Register:
    """Entangles qubits along a graph, and measures them in its order. Its gate and detectors start ideal."""

    def __init__(self, graph: Graph, random: np.random.Generator, backend: str) -> None:
        require_width(graph, MAX_WIDTH, backend)
        self._steps, self._joining, most = _schedule(graph)
        self.random, self._seeds = PlaneRandom(random), PlaneRandom(random)
        self._matrices = np.empty((graph.vertices, 2, 2), np.complex64)
        self._state = ffi.new("sim_register *", {
            "vertices": graph.vertices,
            "most_qubits": most,
            "steps": ffi.from_buffer("sim_step[]", self._steps),
            "joining": ffi.from_buffer("uint32_t[]", self._joining),
            "arrival": ffi.from_buffer("sim_complex[]", self._matrices),
            "random": self.random.state,
        })  # fmt: skip
        self._room = 0  # rounds. Clearing all the capacity would slow a short run
        self.reserve(min(max(_CACHE_BYTES // (8 << most), _FEWEST_ROUNDS), _MOST_ROUNDS))
        self.set_operators(np.eye(2))

    def reserve(self, rounds: int) -> None:
        """Allows batches of so many rounds, as far as the memory does. `capacity` says how far."""
        self.capacity: int = max(lib.SIM_LANES, min(rounds, _MOST_BYTES // (8 << self._state.most_qubits)))

    def _make_room(self, rounds: int) -> None:
        self._room = -(-rounds // lib.SIM_LANES) * lib.SIM_LANES
        self._vectors = aligned_zeros(self._room * 8 << self._state.most_qubits, np.uint8)
        self._owed = aligned_zeros(-(-self._room // lib.SIM_STRETCH_ROUNDS) * ffi.sizeof("sim_owed"), np.uint8)
        self._state.vectors = ffi.from_buffer("sim_amplitude[]", self._vectors)
        self._state.owed = ffi.from_buffer("sim_owed[]", self._owed)

    def set_operators(self, arrival: ArrayLike, cz: complex = -1, detect: ArrayLike = _IDEAL_DETECTORS) -> None:
        """Sets the matrix that every qubit meets first, the gate's phase on |11⟩, and the detectors' matrix."""
        self._arrival = np.asarray(arrival, np.complex128)
        self._matrices[:] = self._arrival.round(12)
        self._state.cz = _numbers(cz)[0]
        self._state.detect = _numbers(detect)
        unchanged = np.abs(self._arrival - np.eye(2)).max() < 1e-12
        detects_well = detect is _IDEAL_DETECTORS or _same_measurement(detect, _IDEAL_DETECTORS)
        self._ideal = unchanged and detects_well and cmath.isclose(cz, -1)

    def disturb(self, vertex: int, matrix: NDArray[np.complex128]) -> None:
        """Applies the matrix to that vertex's qubit after it has arrived, in every batch from now on."""
        self._matrices[vertex], self._ideal = (matrix @ self._arrival).round(12), False

    def begin(self, rounds: int, angle_bits: int) -> None:
        """Starts a batch of at most `capacity` rounds."""
        if rounds > self._room:
            self._make_room(rounds)
        lib.sim_seed(self.random.state, self._seeds.state)  # so that a batch's draws depend on no earlier batch
        self._state.rounds, self._state.angle_bits, self._state.ideal = rounds, angle_bits, self._ideal

    def measure(self, qubits: Planes, first: int, count: int, angles: Planes) -> Planes:
        """Measures `count` vertices, from place `first` in the order, and returns a plane of bits for each.

        `qubits` has the planes of the states, each of them for every vertex. `angles` has those of each angle in turn.
        """
        bits = np.empty((count, plane_bytes(self._state.rounds)), np.uint8)
        self._state.qubits = ffi.from_buffer("uint8_t[]", qubits)
        lib.sim_measure(self._state, first, count, ffi.from_buffer(angles), ffi.from_buffer(bits))
        return bits
