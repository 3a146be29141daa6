"""Which qubits a formula's Paulis act on, where it gives a wire's name, or a label such as ZIX, and not a number."""

from __future__ import annotations

import re

from ....link._errors import InputError
from ....link._settings import shown
from ..gates import Circuit
from ..other_programs import PENNYLANE_EXPORT

_AFTER_PENNYLANE = (
    "the circuit looks like PennyLane's default export, which numbers wires by their first use and appends basis "
    f"rotations, so a wire has two readings. Export it with {PENNYLANE_EXPORT}; or write Z0 and not Z(0), for the "
    "file's own qubit"
)


def qubit_numbered(number: int, circuit: Circuit) -> int:
    """The qubit that a bare number names. It is refused if the circuit's qubits have had two sets of numbers."""
    if circuit.was_renumbered and (in_cirq := circuit.names.get(f"q({number})")) != number:
        in_file = next((f"Z({name})" for name, qubit in circuit.names.items() if qubit == number), "")
        readings = [f"Z(q({number})) for Cirq's qubit {number}"] * (in_cirq is not None)
        readings += [f"{in_file} for the file's"] * bool(in_file)
        raise InputError(
            f"Cirq's export has renumbered its qubits, so the number {number} has two readings. Use Cirq's names, as "
            f"in {' or '.join(readings) or f'Z({next(iter(circuit.names))})'}"
        )
    if number < len(circuit.ends) and circuit.ends[number] != number:
        raise InputError(
            f"the circuit was transpiled, and its qubit {number} ends on physical qubit {circuit.ends[number]}, so "
            "that number has two readings. Pass a SparsePauliOp, as observable.apply_layout(circuit.layout)"
        )
    return number


def qubit_named(written: str, circuit: Circuit) -> int:
    """The qubit that PennyLane, Qrisp or Cirq means by what it writes inside the brackets of `Z(...)`."""
    wire = "".join(written.split())
    if found := re.fullmatch(r"(?:wires=)?\[?(\d{1,9})\]?", wire, re.ASCII | re.IGNORECASE):
        if circuit.like_pennylanes:
            raise InputError(_AFTER_PENNYLANE)
        return qubit_numbered(int(found[1]), circuit)
    wire = re.sub(r"^(?:cirq\.(?:Line|Grid)Qubit|Q)\(", "q(", wire)
    wire = re.sub(r"^cirq\.NamedQubit\('(.*)'\)$", r"\1", wire)
    # Cirq's export numbers the qubits that the circuit uses, so its q(5) may be the file's q[0].
    if wire in circuit.names:
        return circuit.names[wire]
    if circuit.names:
        raise InputError(f"{shown(wire)} is not among the qubits that Cirq listed in the circuit's file")
    if found := re.fullmatch(r"q(?:\((\d{1,9})\)|\[(\d{1,9})\])", wire, re.ASCII):
        return qubit_numbered(int(found[1] or found[2]), circuit)
    raise InputError(f"cannot tell which qubit {shown(wire)} is; number the wires from 0, as in the circuit")


def check_label(label: str, circuit: Circuit) -> None:
    """Refuses a label that does not have one letter for each of the circuit's qubits, and a lone letter."""
    if circuit.ends:
        for qubit in range(len(label)):
            qubit_numbered(qubit, circuit)
    if len(label) == 1:
        raise InputError(f"{label!r} names no qubit; write {label}0 for the first")
    if len(label) != circuit.qubits:
        if label != label[::-1]:
            raise ambiguous(label)
        raise InputError(
            f"the label {shown(label)} has {len(label)} letters, and the circuit has {circuit.qubits} "
            f"qubits; name the qubits, as in {shown(_spelled(label))}"
        )


def ambiguous(label: str) -> InputError:
    """The refusal of a label that means one thing in Qiskit's order and another from left to right."""
    return InputError(
        f"the label {shown(label)} names no qubits, so it is ambiguous: Qiskit reads it as "
        f"{shown(_spelled(label[::-1]))}, and left to right it is {shown(_spelled(label))}. Write the one that you mean"
    )


def _spelled(label: str) -> str:
    return " ".join(f"{letter}{qubit}" for qubit, letter in enumerate(label) if letter != "I")
