"""What every reader makes of a circuit: Z rotations, H, CZ and swaps, with each angle kept as written."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from ...link._errors import InputError
from .free import Angle, Free
from .rotations import GRID_STEP
from .rounding import ARITHMETIC, charge

MAX_QUBITS = 1000
MAX_GATES = 500_000
MAX_NESTING = 64

MID_CIRCUIT = "mid-circuit measurement, reset or condition is not supported"
TOO_MANY_GATES = f"expands to more than the limit of {MAX_GATES:,} gates"
TOO_DEEP = f"is nested deeper than the limit of {MAX_NESTING}"

_PHASES = {"z": 1.0, "s": 0.5, "sdg": -0.5, "t": 0.25, "tdg": -0.25}
_X_TURNS = {"x": 1.0, "sx": 0.5, "sxdg": -0.5}

_Step = tuple[str, Sequence[int], Sequence[Angle]]  # a standard gate's name, qubits and angles in radians


class Gate(NamedTuple):
    """One of the four gates that the layouts know. Only `cz` and `swap` use `other`, and only `rz` an angle."""

    name: str  # rz, h, cz or swap
    qubit: int
    other: int = 0
    angle: Angle = 0.0  # over π


@dataclass(frozen=True)
class Circuit:
    """Gates on qubits that start in |0⟩, with the names of the parameters, and hints for reading an observable."""

    qubits: int
    gates: list[Gate]
    parameters: tuple[str, ...] = ()
    # The file names a chip's qubits, as in `$3`, so the chip may have more than the highest that it uses.
    physical: bool = False
    # Cirq's name for each qubit, such as "q(1,2)", where its export lists them.
    names: Mapping[str, int] = field(default_factory=dict)
    like_pennylanes: bool = False  # the file has the registers and the measurements of PennyLane's export
    ends: Sequence[int] = ()  # if it was transpiled, the physical qubit on which each of the original ones ends

    @cached_property
    def was_renumbered(self) -> bool:
        """Whether Cirq's export has given one of its numbered qubits another number."""
        return any(re.fullmatch(rf"q\((?!{qubit}\))\d+\)", name) for name, qubit in self.names.items())


class Piece(NamedTuple):
    """A user's gate in our four, as if it acted on qubits 0, 1 and so on."""

    gates: list[Gate]
    size: int  # how many gates it counts as
    rounded: float  # how far it may be from the user's, which each use must be charged


def arithmetic_on(gates: list[Gate]) -> float:
    """What floating-point arithmetic on the gates' fixed angles may round. It is exact on small ones of the grid."""
    angles = (gate.angle for gate in gates if not isinstance(gate.angle, Free))
    return ARITHMETIC * sum(1 + abs(angle) for angle in angles if angle % GRID_STEP or abs(angle) > 2)


class GateList:
    """Gates in order. It refuses what cannot be put off to the end or taken as done at the start."""

    def __init__(self) -> None:
        self.gates: list[Gate] = []
        self.size = 0  # in gates as the user counts them
        self._touched: set[int] = set()
        self._measured: set[int] = set()

    def add(self, name: str, qubits: Sequence[int], gates: list[Gate], size: int = 1) -> None:
        """Appends the `gates` that stand for the user's gate `name`, which counts as `size` towards the limit."""
        if not self._measured.isdisjoint(qubits):
            used = min(self._measured.intersection(qubits))
            raise InputError(f"{MID_CIRCUIT}: `{name}` acts on qubit {used} after its measurement")
        self.size += size
        if self.size > MAX_GATES:
            raise InputError(TOO_MANY_GATES)
        self._touched.update(qubits)
        self.gates += gates

    def add_piece(self, name: str, qubits: Sequence[int], piece: Piece) -> None:
        """Appends a gate that was expanded beforehand."""
        charge(piece.rounded)
        if piece.size:
            self.add(name, qubits, _moved(piece.gates, qubits), piece.size)

    def add_standard(self, name: str, qubits: Sequence[int], radians: Sequence[Angle]) -> bool:
        """Adds one of Qiskit's standard gates. False if only its definition in Qiskit can tell what it is."""
        steps = _two_qubit_rotation(name, qubits, radians) or [(name, qubits, radians)]
        gates = [gate for step in steps for gate in _basic_gates(*step)]
        if gates:
            self.add(name, qubits, gates, len(steps))
        return bool(gates)

    def measure(self, qubits: Sequence[int]) -> None:
        """Notes a measurement, after which no gate may act on these qubits."""
        self._measured.update(qubits)

    def reset(self, qubits: Sequence[int]) -> None:
        """Accepts a reset only of qubits that are still in |0⟩."""
        if used := self._touched.intersection(qubits):
            raise InputError(f"{MID_CIRCUIT}: qubit {min(used)} is reset after use; use a fresh qubit in its place")


def inverse_of(gates: list[Gate]) -> list[Gate]:
    return [Gate(name, qubit, other, -angle) for name, qubit, other, angle in reversed(gates)]


def _moved(gates: list[Gate], qubits: Sequence[int]) -> list[Gate]:
    """The gates with qubit i replaced by qubits[i]."""
    if all(place == qubit for place, qubit in enumerate(qubits)):
        return gates
    return [Gate(name, qubits[qubit], qubits[other], angle) for name, qubit, other, angle in gates]


def _over_pi(radians: float) -> float:
    if not abs(radians) < 1e6 * math.pi:
        raise InputError("has an angle that is not a finite number of modest size: the limit is 10⁶ π")
    return radians / math.pi


def _two_qubit_rotation(name: str, qubits: Sequence[int], radians: Sequence[Angle]) -> list[_Step]:
    """A two-qubit rotation in smaller gates, or none for any other gate.

    These are Qiskit's own definitions, which it is slow to build for each angle. Others would renumber vertices.
    """
    if len(qubits) != 2 or len(radians) != 1:
        return []
    first, second, half = qubits[:1], qubits[1:], radians[0] / 2
    cx: _Step = ("cx", qubits, ())
    match name:
        case "cp" | "cu1":
            return [("p", first, [half]), cx, ("p", second, [-half]), cx, ("p", second, [half])]
        case "crz" | "cry":
            return [(name[1:], second, [half]), cx, (name[1:], second, [-half]), cx]
        case "rzz":
            return [cx, ("rz", second, radians), cx]
    return []


def _basic_gates(name: str, qubits: Sequence[int], radians: Sequence[Angle]) -> list[Gate]:
    """A standard gate in our four. It knows those that every definition ends in, and common ones; others give none."""
    target = qubits[-1]
    try:
        angles = [angle / math.pi if isinstance(angle, Free) else _over_pi(angle) for angle in radians]
    except InputError as error:
        raise InputError(f"`{name}` on qubit {qubits[0]} {error}") from None
    h = Gate("h", target)
    match name:
        case "h":
            return [h]
        case "cz" | "swap":
            return [Gate(name, target, qubits[0])]
        case "cx":
            return [h, Gate("cz", target, qubits[0]), h]
        case "rz" | "p" | "u1" | "z" | "s" | "sdg" | "t" | "tdg":
            return [Gate("rz", target, 0, angles[0] if angles else _PHASES[name])]
        case "rx" | "x" | "sx" | "sxdg":
            return [h, Gate("rz", target, 0, angles[0] if angles else _X_TURNS[name]), h]
        case "ry" | "u" | "u3":
            theta, phi, lam = (*angles, 0.0, 0.0)[:3]
            first, middle, last = (Gate("rz", target, 0, angle) for angle in (lam - 0.5, theta, phi + 0.5))
            return [first, h, middle, h, last]
    return []
