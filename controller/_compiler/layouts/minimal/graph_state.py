"""Rotations about Pauli strings, as a graph state with a vertex for each.

The state gives each string of bits b, one a vertex, the amplitude i^(Σ quarters_v·b_v) · (−1)^(Σ b_u·b_v over edges).
The first vertices are the circuit's qubits, which become the outputs. Measuring any other vertex sums over its bit.
A *hub* is such a vertex with no rotation of its own. Most hubs are summed out at once, by the ZX calculus's rules of
local complementation and pivoting. Those that are left fix a parity of their neighbours, and are measured in X.
"""

from __future__ import annotations

import copy

from ...._pattern.bits import bits_of
from ...._pattern.span import Span
from ...free import Angle
from .paulis import Pauli, Strings, letters
from .reduction import OutOfBudgetError, Reduced, Rotation

Parity = tuple[Pauli, int]  # a string on the outputs, and the set of vertices whose parity it measures


def in_z(outputs: int) -> Parity:
    """The parity of some outputs themselves."""
    return Pauli(z=outputs), outputs


class GraphState:
    """A graph state that grows a rotation at a time. Sets of vertices are the bits of an integer.

    Attributes:
        outputs: The circuit's qubits.
        hubs: The hubs that could not be summed out. No two are neighbours.
        around: Each vertex's neighbours.
        quarters: Each vertex's Clifford phase, in quarter turns.
        angles: For each vertex that has a rotation, its further phase over π.
        turns: The Clifford gates, as (axis, quarter turns), that were applied to the outputs to make the graph smaller.
            The observables must follow them.
        steps: How many times a vertex's neighbours were changed, as a measure of work.
    """

    def __init__(self, qubits: int) -> None:
        self.outputs = (1 << qubits) - 1
        self.hubs = 0
        self.around = dict.fromkeys(range(qubits), 0)
        self.quarters = dict.fromkeys(range(qubits), 0)
        self.angles: dict[int, Angle] = {}
        self.turns: list[tuple[Pauli, int]] = []
        self.steps = 0

    @property
    def bare_outputs(self) -> list[int]:
        """The outputs with no rotation, which can take any Clifford gate. The others take only diagonal ones."""
        return [output for output in bits_of(self.outputs) if output not in self.angles]

    @property
    def edge_count(self) -> int:
        return sum(around.bit_count() for around in self.around.values()) // 2

    def copy(self) -> GraphState:
        """A graph that can be changed without changing this one."""
        other = copy.copy(self)
        other.around, other.quarters, other.turns = dict(self.around), dict(self.quarters), list(self.turns)
        return other

    def rotate(self, rotation: Rotation) -> None:
        """Applies a rotation, as Σ e^(iπ·angle·b) · (−1)^(b·y) · axis^y over a new vertex's bit b and a hub's bit y."""
        hub = self._add_hub(rotation.axis, 0)
        self.angles[self._add_vertex(1 << hub, 0)] = rotation.angle
        self._sum_out(1 << hub)

    def turn_outputs(self, axis: Pauli) -> None:
        """Applies a quarter turn, 1 − i·axis, that the observables must follow."""
        self.turns.append((axis, 1))
        self._sum_out(1 << self._add_hub(axis, -1))

    def reach(self, output: int) -> Parity:
        """The parity of an output's neighbours that are not outputs. Its string has X or Y on that output."""
        stabiliser = self._stabiliser(output)
        return stabiliser._replace(z=stabiliser.z & self.outputs), stabiliser.z & ~self.outputs

    def join(self, left: int, right: int) -> None:
        """Multiplies the amplitudes by −1 where both sets have odd parity, which toggles each edge between them."""
        for one, other in ((left, right), (right, left)):
            for vertex in bits_of(one):
                self.around[vertex] ^= other
        self.shift(left & right, 2)
        self.steps += left.bit_count() + right.bit_count()

    def join_by_gate(self, left: Parity, right: Parity) -> None:
        """Joins two sets by a gate on the outputs. Their strings must commute."""
        self.join(left[1], right[1])
        self.turns += [(left[0], 1), (right[0], 1), (left[0].times(right[0]), -1)]

    def join_by_hub(self, hub: int, others: int) -> None:
        """Joins a set to a hub's neighbours. As the hub fixes their parity, that changes no value."""
        self.shift(others, self.quarters[hub])
        self.join(others, self.around[hub])

    def shift(self, vertices: int, quarters: int) -> None:
        """Adds to the phase of each vertex of a set."""
        for vertex in bits_of(vertices) if quarters else ():
            self.quarters[vertex] = (self.quarters[vertex] + quarters) % 4

    def _stabiliser(self, vertex: int) -> Pauli:
        quarters = self.quarters[vertex]
        return Pauli(1 << vertex, self.around[vertex] | (quarters & 1) << vertex, quarters)

    def _add_hub(self, pauli: Pauli, quarters: int) -> int:
        """Adds a hub whose bit applies the string. On a graph state, every string acts as some string of Z."""
        for output in bits_of(pauli.x):
            pauli = pauli.times(self._stabiliser(output))
        hub = self._add_vertex(pauli.z, pauli.phase + quarters)
        self.hubs |= 1 << hub
        return hub

    def _add_vertex(self, neighbours: int, quarters: int) -> int:
        vertex = next(reversed(self.around)) + 1
        self.around[vertex], self.quarters[vertex] = 0, quarters % 4
        self.join(1 << vertex, neighbours)
        return vertex

    def _remove(self, hub: int) -> tuple[int, int]:
        neighbours = self.around[hub]
        self.join(1 << hub, neighbours)
        self.hubs ^= 1 << hub
        del self.around[hub]
        return neighbours, self.quarters.pop(hub)

    def _sum_out(self, waiting: int) -> None:
        """Removes each of these hubs that is measured in Y or has a hub beside it, and then any that this makes so."""
        while waiting := waiting & self.hubs:
            hub = waiting.bit_length() - 1
            waiting ^= 1 << hub
            if self.quarters[hub] % 2:
                neighbours, quarters = self._remove(hub)
                for vertex in bits_of(neighbours):
                    self.around[vertex] ^= neighbours ^ 1 << vertex
                self.shift(neighbours, -quarters)
                waiting |= neighbours
            elif partners := [other for other in bits_of(self.around[hub] & self.hubs) if not self.quarters[other] % 2]:
                partner = min(partners, key=lambda other: self.around[other].bit_count())
                self.join(1 << hub, 1 << partner)
                (left, left_quarters), (right, right_quarters) = self._remove(hub), self._remove(partner)
                self.join(left, right)
                self.shift(left, right_quarters)
                self.shift(right, left_quarters)


def graph_of(circuit: Reduced, most_steps: int) -> GraphState:
    """A graph with as few hubs as these rotations allow, and with as many of the last ones as can be on the outputs.

    Raises:
        OutOfBudgetError: That took more than `most_steps`.
    """
    graph, (inner, last) = GraphState(circuit.qubits), _split(circuit)
    for rotation in inner:
        graph.rotate(rotation)
        if graph.steps > most_steps:
            raise OutOfBudgetError("too many edges")
    for axis, angle in last:
        _put_on_output(graph, axis, angle)
    while (output := next((v for v in graph.bare_outputs if graph.around[v] & graph.hubs), None)) is not None:
        graph.turn_outputs(graph.reach(output)[0])  # that hub is then measured in Y, and goes
    return graph


def _split(circuit: Reduced) -> tuple[list[Rotation], list[Rotation]]:
    """The rotations that need a vertex of their own, and those that an output can take.

    The second kind commute with all later rotations, and none of their axes is a product of the others.
    """
    later, span, inner, last = Strings(), Span(int.bit_length), list[Rotation](), list[Rotation]()
    for rotation in reversed(circuit.rotations):
        axis = rotation.axis
        on_output = not later.anticommuting(axis) and span.add(axis.x << circuit.qubits | axis.z)
        (last if on_output else inner).append(rotation)
        later.append(axis)
    return inner[::-1], last[::-1]


def _put_on_output(graph: GraphState, axis: Pauli, angle: Angle) -> None:
    """Turns the outputs until the axis is Z on one bare output. Those that already have a rotation keep their Z."""
    for earlier, quarters in graph.turns:
        axis = axis.turned(earlier, -quarters)
    output = next(v for v in graph.bare_outputs if (axis.x | axis.z) >> v & 1)
    bit = 1 << output
    while (axis.x, axis.z) != (0, bit):
        turn = letters(axis.x, axis.z ^ bit) if axis.x & bit else Pauli(x=bit)
        graph.turn_outputs(turn)
        axis = axis.turned(turn, -1)
    graph.angles[output] = angle if axis.sign > 0 else -angle
