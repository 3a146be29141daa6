"""An observable, and the checks that its terms pass whatever they were read from."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass

from ....link._errors import InputError
from ..._pattern.pattern import MAX_TERMS
from ..rounding import ARITHMETIC, charge

Factor = tuple[int, str]  # a qubit and a letter
Factors = tuple[Factor, ...]  # by ascending qubit, with no identities
Product = tuple[complex, list[Factor]]  # a coefficient, and factors as they were written

UNMERGED = 10  # how many times the limit on terms a sum may have before its equal ones are merged


def too_many_terms(limit: int = MAX_TERMS) -> str:
    return f"has more than the limit of {limit:,} terms"


@dataclass(frozen=True)
class Observable:
    """A constant, plus a real coefficient for each product of Paulis."""

    terms: dict[Factors, float]
    constant: float

    @property
    def weight(self) -> float:
        """The sum of the coefficients' sizes."""
        return sum(map(abs, self.terms.values()))

    @property
    def qubits(self) -> set[int]:
        return {qubit for factors in self.terms for qubit, _ in factors}


def summed(products: Iterable[Product], qubits: int, multiply: bool = False, most_terms: int = MAX_TERMS) -> Observable:
    """Adds up the products, merging equal ones, and checks that the sum is an observable on these qubits.

    Two factors on one qubit are taken for a mistake, unless we may `multiply` them.
    """
    sums: dict[Factors, complex] = {}
    for coefficient, factors in products:
        if not abs(coefficient.real) + abs(coefficient.imag) < 1e100:
            raise InputError(f"the coefficient {coefficient.real} is not a finite number below 1e100")
        letters = dict(factors)
        if letters and not 0 <= min(letters) <= max(letters) < qubits:
            has = f"qubits 0 to {qubits - 1}" if qubits else "no qubits"
            raise InputError(f"qubit {max(letters)} does not exist; the circuit has {has}")
        if len(letters) < len(factors):
            phase, letters = _multiplied(factors, multiply)
            coefficient *= phase
        key = tuple(sorted(factor for factor in letters.items() if factor[1] != "I"))
        sums[key] = sums.get(key, 0.0) + coefficient
        # A typed number is rounded to a float, and so is each sum. That matters where large terms cancel.
        charge(of_terms=ARITHMETIC * abs(coefficient) + math.ulp(abs(sums[key])))
        if len(sums) > most_terms:
            raise InputError(too_many_terms(most_terms))
    # Only now, as imaginary parts may cancel between repeated terms.
    for coefficient in sums.values():
        if not math.isclose(coefficient.imag, 0, abs_tol=1e-10 * max(1.0, abs(coefficient))):
            raise InputError(f"is not Hermitian: it has the coefficient {coefficient}")
        charge(of_terms=abs(coefficient.imag))
    constant = sums.pop((), 0.0).real
    return Observable({key: value.real for key, value in sums.items() if value.real}, constant)


def _multiplied(factors: list[Factor], allowed: bool) -> tuple[complex, dict[int, str]]:
    phase, letters = 1 + 0j, dict[int, str]()
    for qubit, letter in factors:
        if qubit in letters and not allowed:
            raise InputError(f"a term names qubit {qubit} twice; is a + missing between two terms?")
        before = letters.get(qubit, "I")
        if "I" not in (before, letter) and before != letter:
            phase *= 1j if before + letter in "XYZX" else -1j
        letters[qubit] = "IXYZ"["IXYZ".index(before) ^ "IXYZ".index(letter)]
    return phase, letters
