"""The gates that exporters use without defining them.

Even their global phases are exact, as a control turns such a phase into a rotation.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from math import pi
from typing import NamedTuple

from qiskit.circuit import Gate as QiskitGate
from qiskit.circuit.library import C3XGate, C4XGate, get_standard_gate_name_mapping

from .....link._errors import InputError
from ...free import Angle
from .source import QUANTINUUM, Source


@dataclass(frozen=True, eq=False)
class GateType:
    """A gate that a program can call.

    It is one of Qiskit's, which `build` makes, or one whose `body` calls other gates. With neither it is opaque:
    declared, but never defined. `angles` and `qubits` count its arguments.
    """

    name: str
    angles: int
    qubits: int
    build: Callable[..., QiskitGate] | None = None
    body: Callable[..., list[Call]] | None = None
    size: int = 1  # the fewest gates that it expands to
    depth: int = 0


Modifiers = tuple[tuple[str, float], ...]  # each kind with its count or its power, the outermost first


class Call(NamedTuple):
    """One use of a gate, with its angles in radians and its qubits by number."""

    gate: GateType
    angles: tuple[Angle, ...]
    qubits: tuple[int, ...]
    modifiers: Modifiers = ()
    at: int = -1  # its first token, if it stands in the file


MEASURE, RESET = GateType("measure", 0, 1), GateType("reset", 0, 1)

Step = tuple[str, Sequence[int], *tuple[Angle, ...]]
Recipe = tuple[int, int, Callable[..., list[Step]]]  # angles, qubits, steps
A, B, AB = (0,), (1,), (0, 1)


def _phase_on(flipped: Sequence[int]) -> Recipe:
    """A controlled phase that falls on the state in which the `flipped` qubits are 0, and any other is 1."""
    flips: list[Step] = [("x", (qubit,)) for qubit in flipped]
    return 1, 2, lambda t: [*flips, ("cp", AB, t), *flips]


def _canonical(xx: Angle, yy: Angle, zz: Angle) -> list[Step]:
    return [("rxx", AB, xx), ("ryy", AB, yy), ("rzz", AB, zz)]


def _disputed(*angles: Angle) -> list[Step]:
    raise InputError("hqslib1.inc and tket disagree on what this gate is; rebase the circuit before exporting it")


_COMMON: dict[str, str | Recipe] = {
    "U": "u", "CX": "cx", "gphase": "global_phase", "phase": "p", "cphase": "cp", "rc3x": "rcccx", "c3sqrtx": "c3sx",
    "u0": (1, 1, lambda time: []),
}  # fmt: skip
_BRAKET: dict[str, str | Recipe] = {
    "i": "id", "si": "sdg", "ti": "tdg", "v": "sx", "vi": "sxdg", "phaseshift": "p", "prx": "r", "cnot": "cx",
    "cv": "csx", "cphaseshift": "cp", "xx": "rxx", "yy": "ryy", "zz": "rzz", "ccnot": "ccx",
    "cphaseshift00": _phase_on(AB), "cphaseshift01": _phase_on(A), "cphaseshift10": _phase_on(B),
    "pswap": (1, 2, lambda t: [("cx", AB), ("p", B, t), ("cx", AB), ("swap", AB)]),
    "xy": (1, 2, lambda t: [("xx_plus_yy", AB, -t, 0.0)]),
    "gpi": (1, 1, lambda t: [("rz", A, -t), ("x", A), ("rz", A, t)]),
    "gpi2": (1, 1, lambda t: [("r", A, pi / 2, t)]),
    "ms": (3, 2, lambda a, b, t: [("rz", A, -a), ("rz", B, -b), ("rxx", AB, t), ("rz", A, a), ("rz", B, b)]),
}  # fmt: skip
_QIBO: dict[str, str | Recipe] = {
    **{name: _BRAKET[name] for name in ("prx", "gpi", "gpi2", "ms")},
    "csxdg": (0, 2, lambda: [("csx", AB), ("cx", AB)]),
    "fswap": (0, 2, lambda: [("swap", AB), ("cz", AB)]),
    # Qibo's u3 has determinant 1, and Qiskit's a phase of (φ + λ)/2, which shows under a control.
    "cu3": (3, 2, lambda t, phi, lam: [("cu3", AB, t, phi, lam), ("p", A, -(phi + lam) / 2)]),
}  # fmt: skip
_QUANTINUUM: dict[str, str | Recipe] = {
    "Rz": "rz", "U1q": "r", "RZZ": "rzz", "ZZ": (0, 2, lambda: [("rzz", AB, pi / 2)]), "Rxxyyzz": (3, 2, _canonical),
    "cu3": (3, 2, _disputed), "c3sqrtx": (0, 4, _disputed), "sleep": (1, 1, lambda time: []),
    **{f"{hint}{count}": (0, count, list) for hint in ("order", "group") for count in range(2, 21)},
}  # fmt: skip


@cache
def standard_gates() -> dict[str, GateType]:
    """Qiskit's standard gates, by name."""
    gates = get_standard_gate_name_mapping() | {"c3x": C3XGate(), "c4x": C4XGate()}
    return {
        name: GateType(name, len(gate.params), gate.num_qubits, gate.base_class)
        for name, gate in gates.items()
        if isinstance(gate, QiskitGate)
    }


def library_for(source: Source) -> dict[str, GateType]:
    """The gates that this file may use undefined, which depend on its version, includes and exporter."""
    entries = dict(_COMMON)
    if source.is_three:
        entries |= _BRAKET | {"id": (0, 1, lambda: [("u", A, 0.0, 0.0, 0.0)])}
    else:
        entries["delay"] = _COMMON["u0"]
    if source.from_qibo:
        entries |= _QIBO
    if source.libraries.intersection(QUANTINUUM):
        entries |= _QUANTINUUM
    gates = standard_gates()
    return gates | {
        name: gates[entry] if isinstance(entry, str) else _composite(name, entry) for name, entry in entries.items()
    }


def _composite(name: str, recipe: Recipe) -> GateType:
    def body(*angles: Angle) -> list[Call]:
        return [Call(standard_gates()[step[0]], step[2:], tuple(step[1])) for step in recipe[2](*angles)]

    return GateType(name, recipe[0], recipe[1], body=body)
