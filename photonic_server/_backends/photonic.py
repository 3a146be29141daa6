"""Back end `photonic`: operators taken from Strawberry Fields once, then sampled by the C simulator."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...link._wire.planes import Planes
from .._optics.dual_rail import analyser, controlled_z, losses
from .._optics.settings import Optics
from .._optics.strawberry import ops, run_gates
from .backend import Setup
from .photon_loss import PhotonLossBackend
from .qubit import QubitBackend

_RAILS = (0, 1)
_NEVER = 1e-12
# Under loss a batch takes many exchanges, however few rounds it has. They cost more than leaving the cache.
_ROUNDS_UNDER_LOSS, _QUBITS_UNDER_LOSS = 1 << 18, 1 << 21
_PHOTON = np.array([[[0, 0], [1, 0]], [[0, 1], [0, 0]]], np.complex128)  # kets of a photon in each rail
_PLUS = _PHOTON.sum(axis=0) / math.sqrt(2)


class Operators(NamedTuple):
    """What the optics do to dual-rail qubits, in the form that the register takes."""

    arrival: NDArray[np.complex128]  # on a photon that was not lost, up to a factor
    cz: complex
    detect: NDArray[np.complex128]
    right_click: float  # the photon's detector fires alone
    wrong_click: float  # the other does


@lru_cache(maxsize=16)
def derive_operators(optics: Optics) -> Operators:
    """Runs each part of the bench once on Strawberry Fields' Fock engine."""
    mixed = run_gates("fock", 2, [(ops.Ket(_PLUS), _RAILS), *losses(optics.transmission, _RAILS)]).dm()
    survivor = np.array([mixed[1, 1, 0, 0], mixed[0, 1, 1, 0]])  # a column of the one-photon block

    both = np.multiply.outer(_PLUS, _PLUS)
    pair = run_gates("fock", 4, [(ops.Ket(both), (0, 1, 2, 3)), *controlled_z(optics, _RAILS, (2, 3))]).ket()

    paths = ([(ops.Ket(photon), _RAILS), *analyser(optics, 0.0, _RAILS)] for photon in _PHOTON)
    kets = [run_gates("fock", 2, path).ket() for path in paths]
    detect = np.array([[ket[1, 0] for ket in kets], [ket[0, 1] for ket in kets]])

    detector = [(ops.Fock(1), (0,)), (ops.LossChannel(optics.detector_efficiency), (0,))]
    calm = 1 - optics.dark_count
    silent = float(run_gates("fock", 1, detector).fock_prob([0])) * calm
    return Operators(
        np.diag(survivor / np.abs(survivor).max()),
        complex(pair[0, 1, 0, 1] / pair[1, 0, 1, 0]),
        detect,
        (1 - silent) * calm,
        silent * optics.dark_count,
    )


class PhotonicBackend(PhotonLossBackend, QubitBackend):
    """Dual-rail qubits with loss, flawed gates and flawed detectors."""

    _name = "photonic"

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        operators, graph = derive_operators(setup._optics), setup.graph
        self._register.set_operators(operators.arrival, operators.cz, operators.detect)
        one_click = operators.right_click + operators.wrong_click
        self._wrong = operators.wrong_click / one_click
        # Each gate is applied when the first of its two qubits is measured.
        gates = [sum(self._place[u] > self._place[v] for u in around) for v, around in enumerate(graph.neighbours)]
        self._success = [one_click * setup._optics.gate_success**count for count in gates]
        if self.loses_pulses and not setup.passive:
            self._register.reserve(max(self.capacity, min(_QUBITS_UNDER_LOSS // graph.vertices, _ROUNDS_UNDER_LOSS)))
            self.capacity = self._register.capacity

    def measure_several(self, vertices: Sequence[int], angles: Planes) -> tuple[Planes, Planes | None]:
        bits, _ = super().measure_several(vertices, angles)
        if self._wrong > _NEVER:
            bits ^= self._register.random.coins(self._wrong, *bits.shape)
        failure = 1 - math.prod(self._success[vertex] for vertex in vertices)
        return bits, self._register.random.coins(failure, bits.shape[1]) if failure > _NEVER else None
