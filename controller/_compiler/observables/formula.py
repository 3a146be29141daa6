"""Observables as formulas: ours, and those that OpenFermion, PennyLane and Cirq print."""

from __future__ import annotations

import re
from typing import NoReturn

from ....link._errors import InputError
from ....link._settings import shown
from ..._files.text import UNDECODED
from ..._pattern.pattern import MAX_TERMS
from ..gates import MAX_NESTING, Circuit
from .terms import UNMERGED, Factor, Observable, Product, summed, too_many_terms

_TOKEN = re.compile(
    r"\s*(?:(?P<letter>[IXYZ])_?(?P<qubit>\d{1,9})"
    r"|(?P<number>(?:\d+\.?\d*|\.\d+)(?:E[+-]?\d+)?)(?P<imaginary>J|(?-i:i)(?!\w))?"
    r"|(?:(?:QML|CIRQ)\.)?(?:PAULI)?(?P<gate>[XYZ]|I(?:DENTITY)?)\((?P<wire>(?:[^()\n]|\([^()\n]*\)){0,5000})\)"
    r"|(?P<dense>[IXYZ]+)(?!\w)|(?P<mark>\S))",
    re.ASCII | re.IGNORECASE,
)
_CLOSING = {"(": ")", "[": "]"}
_EXAMPLE = 'write it like "0.5 Z0 Z1 - 0.25 X2 + 1.5"'
_MOST_PRODUCTS = UNMERGED * MAX_TERMS


def from_formula(text: str, circuit: Circuit) -> Observable:
    formula = _Formula(text, circuit, backwards=False)
    observable = formula.read()
    if formula.labels and _Formula(text, circuit, backwards=True).read() != observable:
        raise _ambiguous(next(label for label in formula.labels if label != label[::-1]))
    return observable


class _Formula:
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
        return summed(products, self._circuit.qubits, multiply="@" in self._text)

    def _advance(self) -> None:
        self._token = next(self._tokens, None)
        self._mark = self._token["mark"] if self._token else None

    def _fail(self, token: re.Match[str], cause: str) -> NoReturn:
        line = self._text.count("\n", 0, token.end()) + 1
        raise InputError(f"line {line}: {cause}" if "\n" in self._text else cause)

    def _cannot_read(self, token: re.Match[str]) -> NoReturn:
        if re.search(r"(?<![XYZIxyzi\d.])\d+,\d", self._text[max(0, token.start() - 30) : token.end() + 1]):
            self._fail(token, "has a decimal comma; write 0.5, not 0,5")
        if token["mark"] == UNDECODED:
            self._fail(token, "has a sign of an unknown code page; type it as + or -, or save the file as UTF-8")
        rest = self._text[token.start() :].strip().partition("\n")[0]
        if re.match(r"\^|\d+\^?\s*[\d\]]", rest) and "^" in self._text and "[" in self._text:
            self._fail(token, "is a sum of fermion operators; map it to qubits first, as with jordan_wigner")
        self._fail(token, f"cannot read {shown(rest)}; {_EXAMPLE}")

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
                term = _times(term, self._inverse(factor, token) if mark == "/" else factor)
            elif mark and mark not in _CLOSING:
                break
            else:
                factor = self._factor(depth)
                is_number = not token["dense"] and not token["gate"] and mark != "[" and _is_number(factor)
                if "\n" not in token[0]:
                    if is_number:
                        self._cannot_read(token)
                    term = _times(term, factor)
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

    def _inverse(self, divisor: list[Product], token: re.Match[str]) -> list[Product]:
        if not _is_number(divisor) or not (value := sum(coefficient for coefficient, _ in divisor)):
            self._fail(token, "divides by zero or by an operator")
        return [(1 / value, [])]

    def _factor(self, depth: int) -> list[Product]:
        if (token := self._token) is None:
            raise InputError(f"ends where a term is due; {_EXAMPLE}")
        self._advance()
        if token["letter"]:
            return [(1.0, [(int(token["qubit"]), token["letter"].upper())])]
        if token["number"]:
            return [(float(token["number"]) * (1j if token["imaginary"] else 1), [])]
        if token["gate"]:
            letter = token["gate"][0].upper()
            return [(1.0, [] if letter == "I" else [(self._qubit(token), letter)])]
        if token["dense"]:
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
        if _is_number(inside):
            written = self._text[token.end() : self._token.start()]
            # OpenFermion's [3] is a fermion operator, and an I or i among numbers is the imaginary unit.
            is_fermion = token["mark"] == "[" and written.strip()[:1].isdigit()
            if is_fermion or re.search(r"[+-].*\b[Ii]\b(?!\()", written):
                self._cannot_read(token)
            inside = [(sum(coefficient for coefficient, _ in inside), [])]
        self._advance()
        return inside

    def _dense(self, label: str) -> list[Factor]:
        if set(label) == {"I"}:
            return []
        if len(label) == 1:
            raise InputError(f"{label!r} names no qubit; write {label}0 for the first")
        if len(label) != self._circuit.qubits:
            if label != label[::-1]:
                raise _ambiguous(label)
            raise InputError(
                f"the label {shown(label)} has {len(label)} letters, and the circuit has {self._circuit.qubits} "
                f"qubits; name the qubits, as in {shown(_spelled(label))}"
            )
        self.labels.append(label)
        return list(enumerate(label[::-1] if self._backwards else label))

    def _qubit(self, token: re.Match[str]) -> int:
        wire, names = "".join(token["wire"].split()), self._circuit.names
        if found := re.fullmatch(r"(?:wires=)?\[?(\d{1,9})\]?", wire, re.ASCII | re.IGNORECASE):
            return int(found[1])
        wire = re.sub(r"^(?:cirq\.(?:Line|Grid)Qubit|Q)\(", "q(", wire)
        wire = re.sub(r"^cirq\.NamedQubit\('(.*)'\)$", r"\1", wire)
        # Cirq's export numbers the qubits that the circuit uses, so its q(5) may be the file's q[0].
        if wire in names:
            return names[wire]
        if names:
            self._fail(token, f"{shown(wire)} is not among the qubits that Cirq listed in the circuit's file")
        if found := re.fullmatch(r"q(?:\((\d{1,9})\)|\[(\d{1,9})\])", wire, re.ASCII):
            return int(found[1] or found[2])
        self._fail(token, f"cannot tell which qubit {shown(wire)} is; number the wires from 0, as in the circuit")


def _is_number(products: list[Product]) -> bool:
    return not any(factors for _, factors in products)


def _times(left: list[Product], right: list[Product]) -> list[Product]:
    if len(left) == len(right) == 1:  # in place, so that a long product takes linear time
        left[0][1].extend(right[0][1])
        return [(left[0][0] * right[0][0], left[0][1])]
    letters = len(right) * sum(len(factors) for _, factors in left)
    if len(left) * len(right) > _MOST_PRODUCTS or letters > 10 * _MOST_PRODUCTS:
        raise InputError(too_many_terms())
    return [(first * second, before + after) for first, before in left for second, after in right]


def _spelled(label: str) -> str:
    return " ".join(f"{letter}{qubit}" for qubit, letter in enumerate(label) if letter != "I")


def _ambiguous(label: str) -> InputError:
    return InputError(
        f"the label {shown(label)} names no qubits, so it is ambiguous: Qiskit reads it as "
        f"{shown(_spelled(label[::-1]))}, and left to right it is {shown(_spelled(label))}. Write the one that you mean"
    )
