"""Back end `fock`, the reference: Strawberry Fields' Fock engine runs every measurement of every round.

We hold each round's ket and project it ourselves, as the engine would make the state mixed.
"""

from __future__ import annotations

import math
from functools import lru_cache, reduce

import numpy as np
from numpy.typing import NDArray

from ...link._wire.planes import Planes, pack_planes, unpack_numbers
from .._optics.dual_rail import Qubit, Rails, analyser, controlled_z, encoder
from .._optics.strawberry import Gates, ops, run_gates
from .backend import Setup
from .photon_loss import PhotonLossBackend
from .register import FOCK_WIDTH, require_width

Ket = NDArray[np.complex128]  # an axis a mode, by its number of photons


@lru_cache(maxsize=1024)
def _arrived(qubit: Qubit, transmission: tuple[float, float]) -> Ket:
    """Each rail leaks through a splitter into a mode of its own; this is the branch where neither did."""
    source = np.zeros((2,) * 4)
    source[1, 0, 0, 0] = 1
    leaks: Gates = [(ops.BSgate(math.acos(math.sqrt(t)), 0), (rail, rail + 2)) for rail, t in enumerate(transmission)]
    state = run_gates("fock", 4, [(ops.Ket(source), (0, 1, 2, 3)), *encoder(qubit, (0, 1)), *leaks])
    ket: Ket = state.ket()[:, :, 0, 0]
    return ket / np.linalg.norm(ket)


class FockBackend(PhotonLossBackend):
    """Dual-rail qubits, with a ket in Fock space for each round. It is slow, and checks back end `photonic`."""

    capacity = 32

    def __init__(self, setup: Setup) -> None:
        require_width(setup.graph, FOCK_WIDTH, "fock")
        super().__init__(setup)

    def begin(self, rounds: int) -> None:
        super().begin(rounds)
        self._kets: dict[int, Ket] = {index: np.ones((), np.complex128) for index in range(rounds)}
        self._live: list[int] = []
        self._joined: set[int] = set()

    def measure(self, vertex: int, angles: Planes) -> tuple[Planes, Planes | None]:
        optics, random, around = self.setup._optics, self.setup.random, self.setup.graph.neighbours[vertex]
        joining = [u for u in (vertex, *around) if u not in self._joined]
        self._joined.update(joining)
        self._live += joining
        qubits = [self.amplitudes(u) for u in joining]
        rails = self._rails(vertex)
        partners = [self._rails(u) for u in around if u in self._live]
        radians = unpack_numbers(angles, self.rounds) * (2 * math.pi / (1 << self.setup.angle_bits))
        bits, voided = np.zeros((2, self.rounds), bool)
        for index, ket in list(self._kets.items()):
            photons = (_arrived(tuple(qubit[index]), optics.transmission) for qubit in qubits)
            ket = reduce(np.multiply.outer, photons, ket)
            gates = [gate for partner in partners for gate in controlled_z(optics, rails, partner)]
            path = [(ops.Ket(ket), tuple(range(ket.ndim))), *gates, *analyser(optics, radians[index], rails)]
            rail, self._kets[index] = self._project(run_gates("fock", ket.ndim, path).ket(), rails)
            fired = random.random(2) < optics.dark_count
            fired[rail] |= random.random() < optics.detector_efficiency
            bits[index] = fired[1]
            if fired[0] == fired[1] or np.any(random.random(len(partners)) >= optics.gate_success):
                voided[index] = True
                del self._kets[index]
        self._live.remove(vertex)
        return pack_planes(bits), pack_planes(voided) if voided.any() else None

    def _rails(self, vertex: int) -> Rails:
        first = 2 * self._live.index(vertex)
        return first, first + 1

    def _project(self, ket: Ket, rails: Rails) -> tuple[int, Ket]:
        """The rail in which the photon is found, and the other modes' state."""
        front = np.moveaxis(ket, rails, (0, 1))
        branches = front[1, 0], front[0, 1]
        weights = [float(np.sum(np.abs(branch) ** 2)) for branch in branches]
        rail = int(self.setup.random.random() * sum(weights) < weights[1])
        return rail, branches[rail] / math.sqrt(weights[rail])
