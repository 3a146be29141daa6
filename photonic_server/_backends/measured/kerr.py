"""Back end `photonic` for a client that measures: the gate and the analyser come from Strawberry Fields."""

from __future__ import annotations

from ..._optics.closed_forms import made_share
from ..backend import Setup
from ..photonic import derive_operators
from .light import require_often_enough
from .one_photon import QubitLight


class PhotonicLight(QubitLight):
    """Dual-rail graph states from cross-Kerr gates. A slot is lost if a pulse is empty or a gate fails."""

    _name = "photonic"

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        operators = derive_operators(setup._optics)
        self._register.set_operators(operators.arrival.conj(), operators.cz.conjugate(), operators.detect.conj())
        self._share *= made_share(setup._optics, setup.graph)
        require_often_enough(self._share)
