"""A circuit as its non-Clifford rotations alone, less all those that cannot change the observables.

Every qubit starts in |+⟩ here, so a string of X does nothing to the first state.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from ...._pattern.span import Span
from ...free import Angle, Free
from ...gates import Gate
from ...observables import Observable
from ...observables.terms import Factors
from ...rotations import tidied
from ...rounding import charge
from .paulis import Frame, Pauli, Strings, letters

_MOST_PASSES = 20  # real circuits take under ten, and the result is right after any pass
_CANCELLED = 1e-14  # of its parts' sizes: a sum of coefficients below this is not worth a vertex

Sum = dict[Pauli, float]  # an observable: a coefficient for each string, which has the sign +


class OutOfBudgetError(Exception):
    """The circuit is too large for this layout. Its text says what there is too much of."""


class Rotation(NamedTuple):
    """The gate exp(−iπ · angle · axis/2)."""

    axis: Pauli
    angle: Angle


class Reduced(NamedTuple):
    """Rotations of |+…+⟩, in order, and the observables to measure after them."""

    qubits: int
    rotations: list[Rotation]
    sums: list[Sum]

    @property
    def size(self) -> tuple[int, int, int]:
        return self.qubits, len(self.rotations), sum(map(len, self.sums))


def reduce(qubits: int, gates: Iterable[Gate], observables: Sequence[Observable], most_rotations: int) -> Reduced:
    """The fewest rotations that we can find with the values of these gates, which hold no swap.

    It never looks at the value of a parameter.

    Raises:
        OutOfBudgetError: The gates hold more than `most_rotations`.
    """
    frame, rotations = Frame(qubits), list[Rotation]()
    for name, qubit, other, angle in gates:
        if name == "h":
            frame.hadamard(qubit)
        elif name == "cz":
            frame.cz(qubit, other)
        elif (quarters := _quarters(angle := tidied(angle))) is not None:
            frame.rz(qubit, quarters)
        elif len(rotations) < most_rotations:
            rotations.append(Rotation(frame.of_z[qubit], angle))
        else:
            raise OutOfBudgetError(f"more than {most_rotations:,} rotations")
    sums = [{Pauli(): each.constant} | {_string(key): c for key, c in each.terms.items()} for each in observables]
    reduced = Reduced(qubits, rotations, mapped(sums, frame.image))
    for _ in range(_MOST_PASSES):
        before, reduced = reduced.size, _tapered(_merged(_relevant(reduced)))
        if reduced.size == before:
            break
    return reduced


def mapped(sums: Sequence[Sum], image: Callable[[Pauli], Pauli | None]) -> list[Sum]:
    """The sums with each string replaced by its image, or dropped if it has none. Equal strings are added up."""
    images = {pauli: image(pauli) for pauli in {pauli for each in sums for pauli in each}}
    found = []
    for each in sums:
        parts: dict[Pauli, list[float]] = defaultdict(list)
        for pauli, coefficient in each.items():
            if (new := images[pauli]) is not None:
                parts[letters(new.x, new.z)].append(new.sign * coefficient)
        totals = ((pauli, _total(own, may_drop=pauli != Pauli())) for pauli, own in parts.items())
        found.append({pauli: total for pauli, total in totals if total})
    return found


def _total(parts: list[float], *, may_drop: bool) -> float:
    """The sum of some coefficients, or 0 if they all but cancel. What it lacks of the true sum is charged."""
    total = math.fsum(parts)
    if may_drop and abs(total) <= _CANCELLED * sum(map(abs, parts)):
        total = 0.0
    charge(of_terms=abs(math.fsum([*parts, -total])))
    return total


def _string(factors: Factors) -> Pauli:
    return letters(*(sum(1 << qubit for qubit, letter in factors if letter in pair) for pair in ("XY", "YZ")))


def _quarters(angle: Angle) -> int | None:
    """How many quarter turns a tidied angle is; None unless it is surely a whole number."""
    return None if isinstance(angle, Free) or angle % 0.5 else int(2 * angle)


def _relevant(circuit: Reduced) -> Reduced:
    """Drops each rotation that commutes with every term, and with every later rotation that is kept."""
    later, span, kept = Strings(), Span(int.bit_length), []
    for term in (term for each in circuit.sums for term in each):
        if span.add(term.x << circuit.qubits | term.z):
            later.append(term)
    for rotation in reversed(circuit.rotations):
        if later.anticommuting(rotation.axis):
            later.append(rotation.axis)
            kept.append(rotation)
    return circuit._replace(rotations=kept[::-1])


def _merged(circuit: Reduced) -> Reduced:
    """Merges rotations that act alike on the state so far, and moves the sums that turn out Clifford to the end.

    Two act alike if they have the same Z part and anticommute with the same earlier rotations. Then the later commutes
    with all between them, and their product is a string of X that the state still has as a symmetry.
    """
    frame, earlier = Frame(circuit.qubits), Strings()
    kept: dict[tuple[int, int], Rotation] = {}
    for given, angle in circuit.rotations:
        axis = frame.image(given)
        key = axis.z, earlier.anticommuting(axis)
        if key == (0, 0):  # itself such a symmetry
            continue
        if key not in kept:
            kept[key] = Rotation(axis, angle)
            earlier.append(axis)
            continue
        first = kept[key]
        sign = first.axis.times(axis).sign
        total = tidied(first.angle + (angle if sign > 0 else -angle))
        if (quarters := _quarters(total)) is None:
            kept[key] = first._replace(angle=total)
        else:
            del kept[key]
            frame.turn(axis, sign * quarters)
    return Reduced(circuit.qubits, list(kept.values()), mapped(circuit.sums, frame.image))


def _tapered(circuit: Reduced) -> Reduced:
    """Keeps a qubit for each independent way in which the rotations flip |+⟩ to |−⟩, and drops terms that are 0."""
    span, axes = Span(int.bit_length), Strings()
    for axis, _ in circuit.rotations:
        if len(span.rows) < circuit.qubits:
            span.add(axis.z)
        axes.append(axis)
    basis: list[tuple[int, int]] = []  # each vector after its pivot: its highest bit, which no other vector holds
    for length, row in sorted(span.rows.items()):
        for pivot, lower in basis:
            if row >> pivot & 1:
                row ^= lower
        basis.append((length - 1, row))

    def on_fewer(pauli: Pauli) -> Pauli:
        if len(basis) == circuit.qubits:
            return pauli
        x = sum(((pauli.x & vector).bit_count() & 1) << qubit for qubit, (_, vector) in enumerate(basis))
        return Pauli(x, sum((pauli.z >> pivot & 1) << qubit for qubit, (pivot, _) in enumerate(basis)), pauli.phase)

    def unless_zero(term: Pauli) -> Pauli | None:
        """None for a term that is 0: it flips qubits, and the rotations cannot undo that or all commute with it."""
        return None if span.remainder(term.z) or (term.z and not axes.anticommuting(term)) else on_fewer(term)

    rotations = [Rotation(on_fewer(axis), angle) for axis, angle in circuit.rotations]
    return Reduced(len(basis), rotations, mapped(circuit.sums, unless_zero))
