"""The part of a circuit that can affect a measurement of some qubits, in whatever bases."""

from __future__ import annotations

from collections.abc import Collection
from typing import NamedTuple

from ....link._limits import MAX_VERTICES
from ..gates import Gate
from ..observables import Observable


class Cone(NamedTuple):
    """A smaller circuit, with no swaps, that gives the same values."""

    wires: int
    gates: list[Gate]
    wire_of: dict[int, int]  # for each observed qubit

    @property
    def fits_a_graph(self) -> bool:
        """Whether it is within the limit on vertices. Each H takes one at most, and each wire two."""
        return sum(gate.name == "h" for gate in self.gates) + 2 * self.wires <= MAX_VERTICES

    def on_wires(self, observable: Observable) -> Observable:
        """The observable, with wires in place of the circuit's qubits."""
        terms = {
            tuple((self.wire_of[qubit], letter) for qubit, letter in factors): coefficient
            for factors, coefficient in observable.terms.items()
        }
        return Observable(terms, observable.constant)


def light_cone(qubits: int, gates: list[Gate], observed: Collection[int]) -> Cone:
    """The gates that can affect the observed qubits. It looks at no angle, and so at no parameter's value."""
    gates, wire_of = _without_swaps_and_idling(qubits, gates)
    kept = _reaching(gates, {wire_of[qubit] for qubit in observed})
    used = {wire_of[qubit] for qubit in observed} | {gate.qubit for gate in kept}
    used |= {gate.other for gate in kept if gate.name == "cz"}
    number = {wire: index for index, wire in enumerate(sorted(used))}
    return Cone(
        max(1, len(number)),  # a pattern needs an output, even for a constant
        [Gate(name, number[qubit], number.get(other, 0), angle) for name, qubit, other, angle in kept],
        {qubit: number[wire_of[qubit]] for qubit in observed},
    )


def _without_swaps_and_idling(qubits: int, gates: list[Gate]) -> tuple[list[Gate], list[int]]:
    """The gates that do something, and each qubit's last wire.

    A swap renames two wires, and neither Rz nor CZ does anything to a wire that is still in |0⟩.
    """
    wire_of, begun, kept = list(range(qubits)), set(), []
    for gate in gates:
        name, qubit, other, angle = gate
        wire, partner = wire_of[qubit], wire_of[other]
        if name == "swap":
            wire_of[qubit], wire_of[other] = partner, wire
            continue
        if name == "h":
            begun.add(wire)
        if wire in begun and (name != "cz" or partner in begun):
            kept.append(gate if (wire, partner) == (qubit, other) else Gate(name, wire, partner, angle))
    return kept, wire_of


def _reaching(gates: list[Gate], observed: set[int]) -> list[Gate]:
    """The gates that the observable meets when it is carried back through the circuit.

    A CZ spreads it from a wire `inside` the cone to the other wire, but only as Z. Such a wire is on the `edge`: Rz
    and CZ commute with Z, so it comes inside only when an H has turned Z into X and another gate then meets that.
    """
    inside, edge, turned, kept = set(observed), set[int](), set[int](), []
    for gate in reversed(gates):
        wires = (gate.qubit, gate.other) if gate.name == "cz" else (gate.qubit,)
        if gate.name == "h" and gate.qubit in edge:
            turned ^= {gate.qubit}
            continue
        for wire in wires:
            if wire in turned:
                kept.append(Gate("h", wire))
                turned.remove(wire)
                edge.remove(wire)
                inside.add(wire)
        if not inside.isdisjoint(wires):
            kept.append(gate)
            edge.update(wire for wire in wires if wire not in inside)
    return [*(Gate("h", wire) for wire in sorted(turned)), *reversed(kept)]
