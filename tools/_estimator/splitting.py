"""A PUB's values as patterns: one if they fit in one run, and otherwise several."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from qiskit.primitives.containers.estimator_pub import EstimatorPub
from qiskit.quantum_info import SparseObservable

from ...controller import InputError
from ...controller._compiler import Compiled
from ...controller._compiler.layouts.wires import TooLargeError

# Takes observables, sets of parameters, and for each value the index of its set and of its observable.
Compile = Callable[
    [Iterator[SparseObservable], Iterator[dict[str, float]], tuple[NDArray[np.int64], NDArray[np.int64]]], Compiled
]

_MOST_PAULI_TERMS = 1 << 18  # in one observable: a projector on 18 qubits, which takes about 20 s to compile


class Piece(NamedTuple):
    """One value of a run. A PUB's value is one piece, or the weighted mean of several if it has too many terms."""

    place: int  # of the PUB's value, in its flattened array
    row: int  # of the PUB's parameter values
    observable: SparseObservable
    share: float = 1.0


Part = tuple[Sequence[Piece], Compiled]


def split(pub: EstimatorPub, compile_pairs: Compile) -> list[Part]:
    """The runs that a PUB needs, each with the pieces that its values stand for."""
    if 0 in pub.shape:
        return []
    shapes = pub.parameter_values.shape, pub.observables.shape
    pairs = np.broadcast(*(np.arange(math.prod(shape)).reshape(shape) for shape in shapes))
    observables = [SparseObservable.from_list(list(pub.observables[at].items())) for at in np.ndindex(shapes[1])]
    pieces = [Piece(place, int(row), observables[which]) for place, (row, which) in enumerate(pairs)]
    names = [parameter.name for parameter in pub.circuit.parameters]
    values = pub.parameter_values.as_array(pub.circuit.parameters).reshape(math.prod(shapes[0]), len(names))
    return _Splitter(names, values, compile_pairs).parts(pieces)


@dataclass(frozen=True)
class _Splitter:
    """Halves whatever the compiler refuses for its size, and so needs to know none of its limits."""

    names: list[str]
    values: NDArray[np.float64]
    compile_pairs: Compile

    def parts(self, pieces: Sequence[Piece]) -> list[Part]:
        try:
            return [(pieces, self._compile(pieces))]
        except TooLargeError:
            raise  # halves might fit, but their graphs would show the server more than was asked for
        except InputError:
            if len(pieces) == 1 and _pauli_terms(pieces[0].observable) <= 1:
                raise
        # A fault of the circuit's is refused with no terms too, and no split will mend it.
        self._compile([pieces[0]._replace(observable=SparseObservable.identity(pieces[0].observable.num_qubits))])
        return [part for half in _halves(pieces) for part in self.parts(half)]

    def _compile(self, pieces: Sequence[Piece]) -> Compiled:
        rows = {row: place for place, row in enumerate(sorted({piece.row for piece in pieces}))}
        observables = {id(piece.observable): piece.observable for piece in pieces}
        index = {key: place for place, key in enumerate(observables)}
        row_of = np.array([rows[piece.row] for piece in pieces])
        return self.compile_pairs(
            iter(observables.values()),
            (dict(zip(self.names, self.values[row].tolist(), strict=True)) for row in rows),
            (row_of, np.array([index[id(piece.observable)] for piece in pieces])),
        )


def _pauli_terms(observable: SparseObservable) -> int:
    """Each projector doubles its term."""
    return sum(1 << sum(letter not in "XYZ" for letter in letters) for letters, _, _ in observable.to_sparse_list())


def _halves(pieces: Sequence[Piece]) -> list[list[Piece]]:
    if len(pieces) > 1:
        ordered = sorted(pieces, key=lambda piece: piece.row)  # values at one set of parameters can share rounds
        return [ordered[: len(ordered) // 2], ordered[len(ordered) // 2 :]]
    (piece,) = pieces
    if (count := _pauli_terms(piece.observable)) > _MOST_PAULI_TERMS:
        raise InputError(
            f"an observable has {count:,} Pauli terms, past the limit of {_MOST_PAULI_TERMS:,}; "
            "each projector doubles its term"
        )
    paulis = piece.observable.as_paulis()
    halves = paulis[: count // 2], paulis[count // 2 :]
    weights = np.array([np.abs(np.asarray(half.coeffs)).sum() for half in halves])
    # Each half is scaled up to the whole weight. If both are then known to ε, so is their weighted mean.
    return [
        [piece._replace(observable=half / share, share=piece.share * share)]
        for half, share in zip(halves, (weights / weights.sum()).tolist(), strict=True)
    ]
