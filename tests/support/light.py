"""Pulses as a real bench has them: light with no labels, made by two modulators."""

import numpy as np

from vbpec.link._wire.messages import Prepare
from vbpec.photonic_server._source.fibre import Fibre

from .dense import pack_numbers, qubits_of


def planes_of(states, bits):
    return pack_numbers(states, bits + 1).tobytes()


def states_of(polar, phase, bits):
    """The state on the grid that the light is in, after modulators that turn it by these angles."""
    light = np.stack([np.cos(polar / 2), np.exp(1j * phase) * np.sin(polar / 2)], -1)
    grid = np.array([*range(1 << bits), 2 << bits - 1, 3 << bits - 1])
    overlaps = np.abs(light @ qubits_of(grid, bits).conj().T)
    assert overlaps.max(1).min() > 1 - 1e-8
    return grid[overlaps.argmax(1)]


class CountingFibre(Fibre):
    """The server counts pulses from when it began to listen."""

    def open(self, *arguments):
        self.window = super().open(*arguments)
        return self.window

    def shine(self, polar, phase):
        window, bits = self.window, self.window.angle_bits
        self.deliver(
            Prepare(window.tag, window.received, len(polar), bits, planes_of(states_of(polar, phase, bits), bits))
        )
