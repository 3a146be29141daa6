"""Back end `qubit` for a client that measures: one photon a vertex, in the same C register as interactive rounds.

The server's qubits are all |+⟩, and the bases differ from round to round. The register has it the other way about,
which comes to the same thing:

  - Measuring |+⟩ at the angle φ is measuring |+_−φ⟩ at 0, as a phase passes through the gates. With every operator
    replaced by its complex conjugate, that is |+_φ⟩, so the bases serve as the register's qubits just as they come.
  - Measuring Z passes through the gates too. So it is preparing |0⟩ or |1⟩ by the toss of a coin. So is losing the
    photon, which leaves its rail behind.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ....link._errors import InputError
from ....link._wire.planes import Planes, full_plane, pack_planes, unpack_planes
from ..._optics.closed_forms import analyser_odds
from ..backend import Setup
from ..register import Register, turn_about
from .light import GraphLight, require_often_enough, slots_waited

_LEAST_SEEN = 0.01  # of the rounds worked out, those in which the weaker detectors miss nothing; the rest are redone


class QubitLight(GraphLight):
    """Ideal graph states, seen through loss by detectors that may be unequal and have dark counts."""

    _name = "qubit"

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        optics, graph = setup._optics, setup.graph
        self._register = Register(graph, setup.random, self._name)
        self._places = np.argsort(graph.order)
        self._angles: Planes = np.zeros(0, np.uint8)
        self._odds = analyser_odds(optics)
        self._share = self._odds.click**graph.vertices  # of the slots, if both detectors were the better one
        self._turned: dict[int, float] = {}  # for each vertex that an attack has turned, the chance of |1⟩
        require_often_enough(self._share)
        if self._odds.seen**graph.vertices < _LEAST_SEEN:
            raise InputError(
                f"simulator.optics.detector_mismatch is too large to simulate on {graph.vertices} vertices; lower it"
            )
        self._register.set_operators(np.diag(np.sqrt(np.divide(optics.transmission, max(optics.transmission)))))

    def rotate(self, vertex: int, axis: str, radians: float) -> None:
        # On |+⟩ any turn only rescales the two amplitudes, and a matrix that does no more leaves |0⟩ and |1⟩ alone.
        scales = turn_about(axis, radians).sum(1)
        self._register.disturb(vertex, np.diag(scales.conj()))
        self._turned[vertex] = abs(scales[1]) ** 2 / 2

    def clicks(self, bases: Planes, rounds: int) -> tuple[int, Planes]:
        tries, mismatch = rounds, self.setup._optics.detector_mismatch
        clicks = self._try(bases.copy() if mismatch else bases, rounds)
        if mismatch:
            # Whether the weaker detector misses depends on the outcome, so such a round must be drawn again whole.
            asked, found = unpack_planes(bases, rounds), unpack_planes(clicks, rounds)
            left = np.flatnonzero(~found.any(0).all(0))
            while left.size:
                again = unpack_planes(self._try(pack_planes(asked.take(left, 2)), left.size), left.size)
                found[..., left] = again
                tries, left = tries + left.size, left[~again.any(0).all(0)]
            clicks = pack_planes(found)
        return slots_waited(self.setup.random, tries, self._share), clicks

    def _try(self, bases: Planes, rounds: int) -> Planes:
        """The clicks of one slot a round, in which every vertex would click if both detectors were the better one."""
        most = self._register.capacity  # a multiple of 8
        parts = [
            self._try_batch(np.ascontiguousarray(bases[..., at // 8 : (at + most) // 8]), min(most, rounds - at))
            for at in range(0, rounds, most)
        ]
        clicks = parts[0] if len(parts) == 1 else np.concatenate(parts, -1)
        clicks[..., -1] &= full_plane(rounds)[-1]
        return clicks

    def _try_batch(self, qubits: Planes, rounds: int) -> Planes:
        optics, coins = self.setup._optics, self._register.random.coins
        planes, vertices, size = qubits.shape
        self._register.begin(rounds, planes - 1)
        top, pole = qubits[-2:]
        rails = self._rails(optics.transmission, size)
        of_poles = (rails ^ top) & pole
        top ^= of_poles
        if optics.dark_count:
            lost = coins(self._odds.lost, vertices, size)
            left_behind = [1 - share * optics.detector_efficiency for share in optics.transmission]
            top ^= (top ^ self._rails(left_behind, size)) & lost
            pole |= lost
        if self._angles.size < qubits.size:
            self._angles = np.zeros(qubits.size, np.uint8)

        clicks = np.empty((2, vertices, size), np.uint8)
        zero, one = clicks
        self._register.measure(qubits, 0, vertices, self._angles).take(self._places, 0, zero, "clip")
        np.bitwise_or(zero & ~pole, of_poles, out=one)
        np.invert(one, out=zero)
        if optics.detector_mismatch:
            one &= ~coins(optics.detector_mismatch, vertices, size)
        if optics.dark_count:
            dark = coins(optics.dark_count, 2, vertices, size)
            # Where the photon was lost, one dark count at least is certain.
            first = coins(1 / (2 - optics.dark_count), vertices, size)
            clicks[:] = (clicks | dark) & ~lost | np.stack([first, dark[1] | ~first]) & lost
        return clicks

    def _rails(self, shares: Sequence[float], size: int) -> Planes:
        """Draws the rail of each vertex's photon, given that it met a fate which has these chances on each rail."""

        def chance(one: float) -> float:
            return one * shares[1] / max(one * shares[1] + (1 - one) * shares[0], 1e-300)

        rails = self._register.random.coins(chance(0.5), self.setup.graph.vertices, size)
        for vertex, one in self._turned.items():
            rails[vertex] = self._register.random.coins(chance(one), size)
        return rails
