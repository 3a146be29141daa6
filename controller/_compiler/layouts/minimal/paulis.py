"""Pauli strings as bits of Python integers, and the Clifford gates that map one to another."""

from __future__ import annotations

from collections import defaultdict
from typing import NamedTuple

from ...._pattern.bits import bits_of


class Pauli(NamedTuple):
    """The operator i^phase · X^x · Z^z, where bit q of `x` and of `z` is for qubit q."""

    x: int = 0
    z: int = 0
    phase: int = 0

    def times(self, other: Pauli) -> Pauli:
        """The product, with this string on the left."""
        phase = self.phase + other.phase + 2 * (self.z & other.x).bit_count()
        return Pauli(self.x ^ other.x, self.z ^ other.z, phase % 4)

    def anticommutes(self, other: Pauli) -> bool:
        return bool((self.x & other.z ^ self.z & other.x).bit_count() & 1)

    @property
    def sign(self) -> int:
        """For a Hermitian string, the ±1 before its letters X, Y and Z."""
        return 1 - (self.phase - (self.x & self.z).bit_count()) % 4

    def turned(self, axis: Pauli, quarters: int) -> Pauli:
        """G† · self · G, where G is the rotation about `axis` by so many quarter turns."""
        if not self.anticommutes(axis):
            return self
        product = axis.times(self) if quarters % 2 else self
        return Pauli(product.x, product.z, (product.phase + quarters) % 4)


def letters(x: int, z: int) -> Pauli:
    """The Hermitian string with these bits, and the sign +."""
    return Pauli(x, z, (x & z).bit_count() % 4)


class Frame:
    """A Clifford gate, held as what it makes of each qubit's X and Z."""

    def __init__(self, qubits: int) -> None:
        self.of_x = [Pauli(x=1 << qubit) for qubit in range(qubits)]
        self.of_z = [Pauli(z=1 << qubit) for qubit in range(qubits)]
        self._moved = 0  # the qubits whose X or Z may have changed

    def image(self, pauli: Pauli) -> Pauli:
        """What the gate makes of a string."""
        if not (pauli.x | pauli.z) & self._moved:
            return pauli
        found = Pauli(phase=pauli.phase)
        for images, mask in ((self.of_x, pauli.x), (self.of_z, pauli.z)):
            for qubit in bits_of(mask):
                found = found.times(images[qubit])
        return found

    def turn(self, axis: Pauli, quarters: int) -> None:
        """Turns every image, as `Pauli.turned` does."""
        self._moved |= axis.x | axis.z
        for images in (self.of_x, self.of_z):
            images[:] = [image.turned(axis, quarters) for image in images]

    def hadamard(self, qubit: int) -> None:
        """Appends H to the circuit C, where the image of P is C† · P · C."""
        self._moved |= 1 << qubit
        self.of_x[qubit], self.of_z[qubit] = self.of_z[qubit], self.of_x[qubit]

    def rz(self, qubit: int, quarters: int) -> None:
        """Appends quarter turns about Z, likewise."""
        self._moved |= 1 << qubit
        self.of_x[qubit] = self.of_x[qubit].turned(self.of_z[qubit], quarters)

    def cz(self, qubit: int, other: int) -> None:
        """Appends CZ, likewise."""
        self._moved |= 1 << qubit | 1 << other
        self.of_x[qubit] = self.of_x[qubit].times(self.of_z[other])
        self.of_x[other] = self.of_x[other].times(self.of_z[qubit])


class Strings:
    """A growing list of Pauli strings, held qubit by qubit, so that one string is compared with them all at once."""

    def __init__(self) -> None:
        self._x, self._z = defaultdict[int, int](int), defaultdict[int, int](int)
        self._count = 0

    def append(self, pauli: Pauli) -> None:
        bit = 1 << self._count
        for columns, mask in ((self._x, pauli.x), (self._z, pauli.z)):
            for qubit in bits_of(mask):
                columns[qubit] |= bit
        self._count += 1

    def anticommuting(self, pauli: Pauli) -> int:
        """A bit for each string of the list, set if it anticommutes with this one."""
        found = 0
        for columns, mask in ((self._z, pauli.x), (self._x, pauli.z)):
            for qubit in bits_of(mask):
                found ^= columns[qubit]
        return found
