"""Stand-ins for an ion trap's and an analyser's drivers, on which docs/lab/network.md runs. They are state vectors."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

_IONS = 2
_CLICK_CHANCE = 0.001
_READOUT_ERROR = 0.002


class Trap:
    """Holds two qubits. Each is named by the vertex that it stands for."""

    def __init__(self, random: np.random.Generator) -> None:
        self.random = random
        self.reset()

    def reset(self) -> None:
        """Empties the memory."""
        self.state, self.held, self.waiting = np.ones((), complex), list[int](), list[int]()

    def emit_for(self, vertices: Iterable[int]) -> None:
        """Starts sending photons for each vertex in turn, until its herald."""
        self.waiting = list(vertices)

    def stop_emitting(self) -> list[int]:
        """Returns the vertices that have had no herald."""
        left, self.waiting = self.waiting, []
        return left

    def herald(self, photon: np.ndarray) -> None:
        """The photon of |00⟩ + |11⟩ was found in this state, which leaves the ion in its complex conjugate."""
        if len(self.held) == _IONS:
            raise RuntimeError("no ion is free")
        self.held.append(self.waiting.pop(0))
        self.state = np.multiply.outer(self.state, photon.conj())

    def cz(self, first: int, second: int) -> None:
        """Entangles two qubits."""
        np.moveaxis(self.state, (self.held.index(first), self.held.index(second)), (0, 1))[1, 1] *= -1

    def measure(self, vertex: int, radians: float) -> int:
        """Gives 0 for |0⟩ + e^{i·radians}|1⟩, and frees the ion."""
        zero, one = np.moveaxis(self.state, self.held.index(vertex), 0)
        branches = [(zero + sign * np.exp(-1j * radians) * one) / np.sqrt(2) for sign in (1, -1)]
        bit = int(self.random.random() < np.sum(np.abs(branches[1]) ** 2))
        self.state = np.asarray(branches[bit] / np.linalg.norm(branches[bit]))
        self.held.remove(vertex)
        return bit ^ int(self.random.random() < _READOUT_ERROR)


class Optics:
    """An analyser at the end of the trap's fibre."""

    def __init__(self, trap: Trap) -> None:
        self.trap = trap

    def wait_for_click(self, polar: float, phase: float) -> tuple[int, int]:
        """Sets the basis, and returns the click and the attempts that it took. The click is 0 if no photons come."""
        if not self.trap.waiting:
            return 0, 0
        second = int(self.trap.random.integers(2))
        half = (polar + np.pi * second) / 2
        self.trap.herald(np.array([np.cos(half), np.exp(1j * phase) * np.sin(half)]))
        return 1 + second, int(self.trap.random.geometric(_CLICK_CHANCE))


trap = Trap(np.random.default_rng(1))
optics = Optics(trap)
