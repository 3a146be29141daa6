"""The `compact` layout: the simplified circuit's own graph."""

from __future__ import annotations

from itertools import pairwise

from ..rotations import tidied
from .readout import End, Shape
from .wires import Vertex, Wires


def compact(wires: Wires) -> Shape:
    """A vertex for each of the wires' own, and an output after each wire."""
    rows, owed = [], []
    for wire in wires.wires:
        kept, after = wires.split_end(wire)
        rows.append([*kept, Vertex(0)])
        owed.append(after)
    # Numbered by distance along the wire, which the graph shows anyway, and not by the gates' order.
    ordered = sorted((column, row) for row, vertices in enumerate(rows) for column in range(len(vertices)))
    number = {rows[row][column]: index for index, (column, row) in enumerate(ordered)}
    edges = [(number[a], number[b]) for row in rows for a, b in pairwise(row)]
    edges += [(number[a], number[b]) for a in number for b in a.partners if number[a] < number[b]]
    ends = [End(number[rows[row][-2]], owed[row]) for row in wires.of_qubit]
    outputs = [number[rows[row][-1]] for row in wires.of_qubit]
    # Measuring at φ applies H Rz(−φ).
    angles = [tidied(-vertex.phase) for vertex in number]
    return Shape(sorted(edges), [number[row[0]] for row in rows], outputs, angles, ends)
