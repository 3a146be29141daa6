"""Reads an observable from a formula, as typed or as OpenFermion, PennyLane, Cirq, Qibo, Qrisp and Qulacs print it."""

from __future__ import annotations

import re
from typing import NoReturn

from ....link._errors import InputError
from ....link._settings import shown
from ..._pattern.pattern import MAX_TERMS
from ..gates import MAX_NESTING, Circuit
from .qubit_names import ambiguous, check_label, qubit_named, qubit_numbered
from .terms import UNMERGED, Factor, Observable, Product, summed, too_many_terms

_TOKEN = re.compile(
    r"\s*(?:(?P<letter>[IXYZ])(?:_|(?<=(?-i:[IXYZ])) (?=\d+(?![\w.])))?(?P<qubit>\d{1,9})"
    r"|(?P<number>(?:\d+\.?\d*|\.\d+)(?:E[+-]?\d+)?)(?P<imaginary>J|(?-i:i)(?!\w))?"
    r"|(?:(?:QML|CIRQ)\.)?(?:PAULI)?(?P<gate>[XYZ]|I(?:DENTITY)?)\((?P<wire>(?:[^()\n]|\([^()\n]*\)){0,5000})\)"
    r"|(?P<dense>[IXYZ]+)(?!\w)|(?P<mark>\S))",
    re.ASCII | re.IGNORECASE,
)
_WIRES = re.compile(r"(?:wires=)?[][\d,]*", re.ASCII | re.IGNORECASE)
_LONE_I: Factor = (-1, "I")  # an I with no qubit, which SymPy and those who use it print for the imaginary unit
_EITHER_I = (
    "has a lone I that could be the identity or the imaginary unit. Leave an identity out or give it a qubit, as in "
    "I0; write an imaginary number like 0.5j"
)
_CLOSING = {"(": ")", "[": "]"}
_EXAMPLE = 'write it like "0.5 Z0 Z1 - 0.25 X2 + 1.5"'
_MOST_PRODUCTS = UNMERGED * MAX_TERMS
_LEAST_LEFT = 1e-7  # of its parts' sizes, that a sum of numbers must keep, so that it has nine good digits


def from_formula(text: str, circuit: Circuit) -> Observable:
    """Reads a sum of products of numbers and Paulis. What has two readings is refused."""
    formula = _Formula(text, circuit, backwards=False)
    observable = formula.read()
    if formula.labels and _Formula(text, circuit, backwards=True).read() != observable:
        raise ambiguous(next(label for label in formula.labels if label != label[::-1]))
    return observable


class _Formula:
    """A parser that multiplies out as it reads."""

    def __init__(self, text: str, circuit: Circuit, backwards: bool) -> None:
        """`backwards` reads a dense label such as XZ as Qiskit does, with qubit 0 last."""
        self.labels: list[str] = []
        self._text, self._circuit, self._backwards = text.rstrip(), circuit, backwards
        self._tokens = _TOKEN.finditer(self._text)
        self._token: re.Match[str] | None = None
        self._mark: str | None = None
        self._advance()

    def read(self) -> Observable:
        products = self._sum(0)
        if self._token:
            self._cannot_read(self._token)
        observable = self._summed(products, lone_i=1)
        if any(_LONE_I in factors for _, factors in products):
            try:
                other = self._summed(products, lone_i=1j)
            except InputError:  # it is not Hermitian, so only the identity can be meant
                return observable
            if other != observable:
                raise InputError(_EITHER_I)
        return observable

    def _summed(self, products: list[Product], lone_i: complex) -> Observable:
        """The sum, with this number for each lone I."""
        plain = (
            (coefficient * lone_i ** factors.count(_LONE_I), [factor for factor in factors if factor != _LONE_I])
            for coefficient, factors in products
        )
        return summed(plain, self._circuit.qubits, multiply="@" in self._text)

    def _advance(self) -> None:
        self._token = next(self._tokens, None)
        self._mark = self._token["mark"] if self._token else None

    def _fail(self, token: re.Match[str], cause: str) -> NoReturn:
        line = self._text.count("\n", 0, token.end()) + 1
        raise InputError(f"line {line}: {cause}" if "\n" in self._text else cause)

    def _cannot_read(self, token: re.Match[str]) -> NoReturn:
        if re.search(r"(?<![XYZIxyzi\d.])\d+,\d", self._text[max(0, token.start() - 30) : token.end() + 1]):
            self._fail(token, "has a decimal comma; write 0.5, not 0,5")
        rest = self._text[token.start() :].strip().partition("\n")[0]
        if re.match(r"\^|\d+\^?\s*[\d\]]", rest) and "^" in self._text and "[" in self._text:
            self._fail(token, "is a sum of fermion operators; map it to qubits first, as with jordan_wigner")
        title = ", and start a title or a note with #" * ("\n" in self._text)
        self._fail(token, f"cannot read {shown(rest)}; {_EXAMPLE}{title}")

    def _sum(self, depth: int) -> list[Product]:
        products: list[Product] = []
        term = self._signed(depth)
        while token := self._token:
            mark = self._mark
            if mark in ("+", "-"):
                products += term
                term = self._signed(depth)
            elif mark in ("*", "@", "/"):
                self._advance()
                factor = self._signed(depth) if mark == "*" else self._factor(depth)
                term = self._product(term, self._inverse(factor, token) if mark == "/" else factor, token)
            elif mark and mark not in _CLOSING:
                break
            else:
                factor = self._factor(depth)
                is_number = not token["dense"] and not token["gate"] and mark != "[" and _is_number(factor)
                if "\n" not in token[0]:
                    if is_number:
                        self._cannot_read(token)
                    term = self._product(term, factor, token)
                elif is_number:  # a coefficient can only begin a term
                    products += term
                    term = factor
                else:
                    self._fail(token, "a new line starts with no sign; put + before it for a sum, or * for a product")
            if len(products) > _MOST_PRODUCTS:
                raise InputError(too_many_terms())
        return products + term

    def _signed(self, depth: int) -> list[Product]:
        negative = False
        while self._mark in ("+", "-"):
            negative ^= self._mark == "-"
            self._advance()
        factor = self._factor(depth)
        return [(-coefficient, factors) for coefficient, factors in factor] if negative else factor

    def _product(self, left: list[Product], right: list[Product], token: re.Match[str]) -> list[Product]:
        for one, other in ((left, right), (right, left)):
            if _is_number_with_lone_i(one) and not _is_number(other):  # nobody multiplies an operator by the identity
                self._fail(token, _EITHER_I)
        return _times(left, right)

    def _inverse(self, divisor: list[Product], token: re.Match[str]) -> list[Product]:
        if not _is_number(divisor) or not (value := self._number(divisor, token)):
            self._fail(token, "divides by zero or by an operator")
        return [(1 / value, [])]

    def _factor(self, depth: int) -> list[Product]:
        if (token := self._token) is None:
            raise InputError(f"ends where a term is due; {_EXAMPLE}")
        self._advance()
        if token["letter"]:
            letter = token["letter"].upper()
            return [(1.0, [(int(token["qubit"]) if letter == "I" else self._qubit(token), letter)])]
        if token["number"]:
            return [(float(token["number"]) * (1j if token["imaginary"] else 1), [])]
        if token["gate"]:
            letter = token["gate"][0].upper()
            if letter != "I":
                return [(1.0, [(self._qubit(token), letter)])]
            if not _WIRES.fullmatch("".join(token["wire"].split())):
                self._qubit(token)  # refuses I(X0 + Y1), which is a product
            return [(1.0, [])]
        if token["dense"] == "I":
            return [(1.0, [_LONE_I])]
        if token["dense"]:
            if re.match("i(?:$|[IXYZ])", token["dense"]):
                self._fail(token, _EITHER_I)
            return [(1.0, self._dense(token["dense"].upper()))]
        if token["mark"] not in _CLOSING:
            self._cannot_read(token)
        if depth >= MAX_NESTING:
            self._fail(token, f"is past the limit of {MAX_NESTING} nested brackets")
        inside: list[Product] = [(1.0, [])] if token["mark"] + str(self._mark) == "[]" else self._sum(depth + 1)
        if not self._token:
            self._fail(token, f"a {token['mark']} is never closed")
        if self._mark != _CLOSING[token["mark"]]:
            self._cannot_read(self._token)
        if len(inside) > 1 and _is_number_with_lone_i(inside):
            self._fail(token, _EITHER_I)
        if _is_number(inside):
            written = self._text[token.end() : self._token.start()]
            if token["mark"] == "[" and written.strip()[:1].isdigit():  # OpenFermion's [3] is a fermion operator
                self._cannot_read(token)
            inside = [(self._number(inside, token), [])]
        self._advance()
        return inside

    def _number(self, parts: list[Product], token: re.Match[str]) -> complex:
        """A sum of numbers. It may be multiplied by anything later, so what it loses could not be charged."""
        total = sum(coefficient for coefficient, _ in parts)
        size = sum(abs(coefficient.real) + abs(coefficient.imag) for coefficient, _ in parts)
        if abs(total.real) + abs(total.imag) < _LEAST_LEFT * size and (total or size > 1 / _LEAST_LEFT):
            self._fail(token, "has numbers in brackets that nearly cancel, and so lose their digits; write their sum")
        return total

    def _dense(self, label: str) -> list[Factor]:
        if set(label) == {"I"}:
            return []
        check_label(label, self._circuit)
        self.labels.append(label)
        return list(enumerate(label[::-1] if self._backwards else label))

    def _qubit(self, token: re.Match[str]) -> int:
        try:
            if token["letter"]:
                return qubit_numbered(int(token["qubit"]), self._circuit)
            return qubit_named(token["wire"], self._circuit)
        except InputError as error:
            self._fail(token, str(error))


def _is_number(products: list[Product]) -> bool:
    return not any(factors for _, factors in products)


def _is_number_with_lone_i(products: list[Product]) -> bool:
    return all(factor == _LONE_I for _, factors in products for factor in factors) and not _is_number(products)


def _times(left: list[Product], right: list[Product]) -> list[Product]:
    if len(left) == len(right) == 1:  # in place, so that a long product takes linear time
        left[0][1].extend(right[0][1])
        return [(left[0][0] * right[0][0], left[0][1])]
    letters = len(right) * sum(len(factors) for _, factors in left)
    if len(left) * len(right) > _MOST_PRODUCTS or letters > 10 * _MOST_PRODUCTS:
        raise InputError(too_many_terms())
    return [(first * second, before + after) for first, before in left for second, after in right]
