"""A circuit that prepares the output of a measured graph state, for patterns that have no causal flow.

The graph is rewritten from the outputs backwards, each step leaving gates behind it, until only |+⟩ states are left.
The method is the circuit extraction of the ZX calculus, for a state in place of a unitary.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence

from ...link._public.graph import neighbour_lists
from .gates import Gate
from .rotations import tidy

Axis = tuple[float, float, float]  # on the Bloch sphere: the state that outcome 0 finds


def extract_circuit(
    vertices: int, edges: Iterable[tuple[int, int]], bases: Mapping[int, tuple[str, float]], outputs: Sequence[int]
) -> list[Gate] | None:
    """Gates that prepare the outputs' state from |0…0⟩; None where the graph has no Pauli flow.

    `bases` holds each measured vertex's plane, and its angle over π.
    """
    state = _GraphState(vertices, edges, {vertex: _axis(*basis) for vertex, basis in bases.items()}, outputs)
    state.remove_paulis()
    while state.axes:
        if not (state.remove_unconnected() or state.advance() or state.turn_into_xy()):
            return None
    state.disconnect_outputs()
    return [*(Gate("h", qubit) for qubit in range(len(outputs))), *reversed(state.undone)]


def _axis(plane: str, angle: float) -> Axis:
    angle = tidy(angle)
    cos, sin = math.cos(math.pi * angle), math.sin(math.pi * angle)
    if angle % 0.5 == 0:
        cos, sin = round(cos), round(sin)
    return {"XY": (cos, sin, 0.0), "YZ": (0.0, sin, cos), "XZ": (sin, 0.0, cos)}[plane]


class _GraphState:
    """A measured graph state that is taken apart, with the gates that would put it back together."""

    def __init__(
        self, vertices: int, edges: Iterable[tuple[int, int]], axes: dict[int, Axis], outputs: Sequence[int]
    ) -> None:
        self.axes = axes  # of the measured vertices
        self.undone: list[Gate] = []  # the last gate first
        self._qubit_of = {vertex: qubit for qubit, vertex in enumerate(outputs)}
        self._around = [set(around) for around in neighbour_lists(vertices, edges)]

    def remove_paulis(self) -> None:
        """Removes the Pauli measurements. Z deletes a vertex, and complementing turns X into Y, and Y into Z."""
        paulis = {vertex for vertex, axis in self.axes.items() if axis.count(0) == 2}
        while paulis:
            vertex = min(paulis, key=lambda v: (not self.axes[v][2], len(self._around[v]), v))
            paulis.remove(vertex)
            if self.axes[vertex][0] and self._around[vertex]:
                self._complement(min(self._around[vertex], key=lambda u: (u not in paulis, len(self._around[u]), u)))
            if self.axes[vertex][1]:
                self._complement(vertex)
            for neighbour in sorted(self._around[vertex]) if self.axes[vertex][2] < 0 else ():
                self._quarter_turn(neighbour, about_x=False)
                self._quarter_turn(neighbour, about_x=False)
            self._remove(vertex)

    def remove_unconnected(self) -> bool:
        """Removes what no path joins to an output, which only scales the state. True if there was any."""
        reached, waiting = set(self._qubit_of), list(self._qubit_of)
        while waiting:
            new = self._around[waiting.pop()] - reached
            reached |= new
            waiting += new
        strays = self.axes.keys() - reached
        for vertex in strays:
            self._remove(vertex)
        return bool(strays)

    def disconnect_outputs(self) -> None:
        """Turns the edges between outputs into CZ gates."""
        for vertex, qubit in self._qubit_of.items():
            for other in sorted(self._around[vertex] & self._qubit_of.keys()):
                self.undone.append(Gate("cz", qubit, self._qubit_of[other]))
                self._toggle(vertex, {other})

    def advance(self) -> bool:
        """Moves an output one vertex back, and says whether any could be moved.

        An output whose one neighbour is measured in XY is that neighbour after Rz and H.
        A CNOT adds one output's neighbours to another's, modulo 2, and may so leave just one.
        """
        self.disconnect_outputs()
        choices = [(len(added), min(row), added) for row, added in self._sums() if self._is_lone_xy(row)]
        if not choices:
            return False
        _, vertex, added = min(choices, key=lambda choice: choice[:2])
        output, *others = sorted(added, key=lambda u: (-len(self._around[u]), u))
        qubit = self._qubit_of.pop(output)
        for other in others:
            target = self._qubit_of[other]
            self.undone += [Gate("h", target), Gate("cz", target, qubit), Gate("h", target)]
        self._toggle(output, set(self._around[output]))
        x, y, _ = self.axes.pop(vertex)
        self.undone += [Gate("h", qubit), Gate("rz", qubit, angle=-math.atan2(y, x) / math.pi)]
        self._qubit_of[vertex] = qubit
        return True

    def turn_into_xy(self) -> bool:
        """Brings one more vertex into the XY plane, and takes none out of it."""
        others = [vertex for vertex, axis in self.axes.items() if axis[2]]
        for vertex in others:
            if self.axes[vertex][0]:  # XZ
                self._complement(vertex)
                return True
        for vertex in others:  # YZ
            for partner in sorted(self._around[vertex]):
                if partner in self._qubit_of or self.axes[partner][2]:
                    for centre in (partner, vertex, partner):
                        self._complement(centre)
                    return True
        return False

    def _is_lone_xy(self, row: set[int]) -> bool:
        return len(row) == 1 and not self.axes[min(row)][2]

    def _sums(self) -> list[tuple[set[int], set[int]]]:
        """Sums of the outputs' neighbours, by Gauss-Jordan elimination, each with the outputs that it adds up."""
        rows = [(set(self._around[output]), {output}) for output in self._qubit_of]
        if any(self._is_lone_xy(row) for row, _ in rows):
            return rows
        for row, added in rows:
            pivot = min(row, default=None)
            for other, its_added in rows:
                if other is not row and pivot in other:
                    other ^= row
                    its_added ^= added
        return rows

    def _complement(self, vertex: int) -> None:
        """Local complementation: toggles each edge among the neighbours, which quarter turns make up for."""
        around = self._around[vertex]
        self._quarter_turn(vertex, about_x=True)
        for neighbour in sorted(around):
            self._around[neighbour] ^= around - {neighbour}
            self._quarter_turn(neighbour, about_x=False)

    def _quarter_turn(self, vertex: int, about_x: bool) -> None:
        """Takes Rx(−π/2) or Rz(π/2) out of the state: into the circuit, or into the vertex's measurement."""
        if vertex in self.axes:
            x, y, z = self.axes[vertex]
            self.axes[vertex] = (x, -z, y) if about_x else (y, -x, z)
        elif about_x:
            qubit = self._qubit_of[vertex]
            self.undone += [Gate("h", qubit), Gate("rz", qubit, angle=-0.5), Gate("h", qubit)]
        else:
            self.undone.append(Gate("rz", self._qubit_of[vertex], angle=0.5))

    def _toggle(self, vertex: int, others: set[int]) -> None:
        self._around[vertex] ^= others
        for other in others:
            self._around[other] ^= {vertex}

    def _remove(self, vertex: int) -> None:
        self._toggle(vertex, set(self._around[vertex]))
        del self.axes[vertex]
