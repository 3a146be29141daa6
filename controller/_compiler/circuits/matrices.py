"""Circuits for gates that are known only by their matrix, by the quantum Shannon decomposition.

Which steps it takes depends on the number of qubits alone, and only their angles on the matrix. So it also serves a
gate whose matrix depends on a parameter. No step is rounded away. Each circuit is right up to a global phase.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from typing import NamedTuple, cast

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit.library import UCRYGate, UCRZGate, UGate
from scipy.linalg import cossin, hadamard, schur

from ..free import Angle, Free
from ..rotations import Matrix, euler
from ..rounding import charge, counting

_STEPS_AN_ANGLE = 300  # to work it out at one set of parameters

Step = tuple[str, Sequence[int], Sequence[Angle]]  # a standard gate's name, qubits and angles in radians


class _Rotation(NamedTuple):
    """A `u` on qubit 0, or an `ry` or `rz` on a higher qubit with one angle for each state of all those below it."""

    name: str
    qubit: int
    radians: list[float]


def from_matrix(matrix: Matrix) -> QuantumCircuit:
    """A circuit that does what the unitary matrix does."""
    circuit = QuantumCircuit(len(matrix).bit_length() - 1)
    for name, qubit, radians in _rotations(matrix):
        gate = UGate(*radians) if name == "u" else {"ry": UCRYGate, "rz": UCRZGate}[name](radians)
        circuit.append(gate, [qubit, *range(qubit)])
    return circuit


def from_free_matrix(matrix_at: Callable[..., Matrix], parameters: Sequence[Free], qubits: int) -> Iterator[Step]:
    """Standard gates with free angles, which do what `matrix_at(*values)` does for any values of the parameters."""

    @cache  # each angle is asked for in turn, at every set of values
    def angles_at(*values: float) -> tuple[list[Sequence[Angle]], float]:
        with counting() as rounding:
            matrix = matrix_at(*values)
            charge(float(np.linalg.norm(matrix @ matrix.conj().T - np.eye(len(matrix)))))
            return [angles for _, _, angles in _steps(matrix)], rounding.of_gates

    def angle_at(step: int, place: int, *values: float) -> float:
        angles, rounded = angles_at(*values)
        charge(rounded * (step == place == 0))
        return cast(float, angles[step][place])

    def free_angle(step: int, place: int) -> Free:
        return Free(partial(angle_at, step, place), *parameters, steps=_STEPS_AN_ANGLE)

    for step, (name, on, angles) in enumerate(_steps(np.eye(2**qubits, dtype=np.complex128))):
        yield name, on, [free_angle(step, place) for place in range(len(angles))]


def _rotations(matrix: Matrix) -> Iterator[_Rotation]:
    half = len(matrix) // 2
    if half == 1:
        first, middle, last = (np.pi * angle for angle in euler(matrix))
        yield _Rotation("u", 0, [middle, last - np.pi / 2, first + np.pi / 2])
        return
    after, turns, before = cossin(matrix, half, half, separate=True)
    yield from _chosen_by_top_qubit(*before)
    yield _Rotation("ry", half.bit_length() - 1, list(2 * turns))
    yield from _chosen_by_top_qubit(*after)


def _chosen_by_top_qubit(if_zero: Matrix, if_one: Matrix) -> Iterator[_Rotation]:
    diagonal, basis = schur(if_zero @ if_one.conj().T, output="complex")
    phases = np.angle(np.diag(diagonal))
    yield from _rotations(np.exp(0.5j * phases)[:, None] * basis.conj().T @ if_one)
    yield _Rotation("rz", len(if_zero).bit_length() - 1, list(-phases))
    yield from _rotations(basis)


def _steps(matrix: Matrix) -> Iterator[Step]:
    """The decomposition in plain rotations and CNOTs. Qiskit's own expansion would drop each angle that is 0."""
    for name, qubit, radians in _rotations(matrix):
        if name == "u":
            yield name, [qubit], radians
            continue
        # CNOTs from the lower qubits, in Gray code order, give each share the sign of one parity of those qubits.
        shares = hadamard(len(radians)) @ radians / len(radians)
        codes = [count ^ (count >> 1) for count in range(len(radians))]
        for code, following in zip(codes, [*codes[1:], 0], strict=True):
            yield name, [qubit], [float(shares[code])]
            yield "cx", [(code ^ following).bit_length() - 1, qubit], []
