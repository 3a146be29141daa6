"""Turns Qiskit's operators into sums of Pauli terms, from the object itself or from the rows of its printout."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from ....link._errors import InputError
from ....link._warnings import warn
from ..._pattern.pattern import MAX_TERMS
from ..gates import Circuit
from ..other_programs import not_an_observable
from .terms import UNMERGED, Observable, Product, summed, too_many_terms

Row = tuple[str, Iterable[int], complex]  # letters, their qubits and a coefficient, as in Qiskit's sparse lists

# A SparseObservable's projectors: each is (1 ± a Pauli)/2.
_PROJECTORS = {"0": ("Z", 1), "1": ("Z", -1), "+": ("X", 1), "-": ("X", -1), "r": ("Y", 1), "l": ("Y", -1)}


def from_qiskit_object(operator: object, circuit: Circuit, most_terms: int) -> Observable:
    """Reads a `SparsePauliOp`, a `SparseObservable` or a `Pauli`."""
    from qiskit.quantum_info import Pauli, SparseObservable, SparsePauliOp

    if not isinstance(operator, SparsePauliOp | Pauli | SparseObservable):
        raise InputError(not_an_observable(operator))
    terms = SparsePauliOp(operator) if isinstance(operator, Pauli) else operator
    if getattr(terms, "parameters", None):
        raise InputError("has parameters with no value; bind them first")
    return from_rows(terms.to_sparse_list(), terms.num_qubits, circuit, most_terms)


def from_rows(rows: Iterable[Row], width: int, circuit: Circuit, most_terms: int = MAX_TERMS) -> Observable:
    """Adds up the rows of an operator on `width` qubits, which must be the circuit's."""
    if width != circuit.qubits and not (circuit.physical and width > circuit.qubits):
        hint = "; for a transpiled circuit, use its apply_layout(circuit.layout)" if width < circuit.qubits else ""
        raise InputError(f"acts on {width} qubits, and the circuit has {circuit.qubits}{hint}")
    if moved := [qubit for qubit, end in enumerate(circuit.ends) if qubit != end]:
        warn(
            f"the circuit was transpiled, and its qubit {moved[0]} ends on physical qubit {circuit.ends[moved[0]]}. "
            "Qiskit's operators name physical qubits: if this one was written for the original circuit, pass "
            "observable.apply_layout(circuit.layout)"
        )
    # A chip's qubits beyond the circuit's stay in |0⟩, where Z is 1 and X and Y are 0.
    idle = range(circuit.qubits, width)
    products = (
        (coefficient, [factor for factor in factors if factor[0] not in idle])
        for coefficient, factors in _products(rows, most_terms)
        if all(letter == "Z" or qubit not in idle for qubit, letter in factors)
    )
    return summed(products, circuit.qubits, most_terms=most_terms)


def _products(rows: Iterable[Row], most_terms: int) -> Iterator[Product]:
    """Each row as products of Paulis: one, or 2ᵏ for a row of k projectors."""
    room = UNMERGED * most_terms
    for letters, qubits, coefficient in rows:
        factors = [factor for factor in zip(map(int, qubits), letters, strict=True) if factor[1] != "I"]
        projectors = [(qubit, *_PROJECTORS[letter]) for qubit, letter in factors if letter in _PROJECTORS]
        if projectors and min(most_terms - 2 ** len(projectors), room := room - 2 ** len(projectors)) < 0:
            raise InputError(f"{too_many_terms(most_terms)}, as each projector doubles its term")
        products = [(complex(coefficient), [factor for factor in factors if factor[1] in "XYZ"])]
        for qubit, letter, sign in projectors:
            halves = [(weight / 2, paulis) for weight, paulis in products]
            with_it = [(sign * weight, [*paulis, (qubit, letter)]) for weight, paulis in halves]
            products = [product for pair in zip(halves, with_it, strict=True) for product in pair]
        yield from products
