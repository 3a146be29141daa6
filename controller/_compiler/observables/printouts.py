"""Reads an observable from text: the lists and objects that Qiskit and Cirq print, or else a formula."""

from __future__ import annotations

import re

from ....link._errors import InputError
from ....link._settings import shown
from ....link._warnings import warn
from ..._files.text import FLAT_POWER, misprint, plain_marks
from ..gates import Circuit
from .formula import from_formula
from .qiskit_operators import Row, from_rows
from .terms import Observable

COMMENT = r"(?P<comment>#.*)"

_HEADING = re.compile(r"\A(\s*)(?:QubitOperator:|[A-Za-z_]{1,30}[ \t]*=)")
_NUMBER = r"(?:np\.\w+)?\(?([-+\d.ej]+)\)?"
# Beside a `misprint`, what nobody would type in a formula to mean arithmetic.
_POWER_OF_TEN = re.compile(
    r"""(?<![\w.]) 10 (?: -\d{1,2} (?![\d.]) | \s? (?:\^|\*\*) \s? [-({]* \d )    # 10-3, and 10^-3
    | \d [ ]? [*x] [ ]? 10 [ ]? [-+] \d{1,2} (?![\d.])                            # 2*10 -3
    | (?<![\w.]) [\d.]+ [ ]? \* [ ]? 10 (?:1\d|[1-9]) (?![\d.])                   # 1.2*103
    """,
    re.VERBOSE,
)
_QULACS_COMPLEX = re.compile(r"\((-?[\d.]+(?:e[-+]\d+)?),(-?[\d.]+(?:e[-+]\d+)?)\)(?= +[XYZ] \d|\s*(?:\+|$))")
# The rest match text without its spaces.
_PAULI_SUM = re.compile(r"SparsePauliOp\(\[?([^]()]*?)\]?(?:,(?:coeffs=)?\[([^]]*)\])?,?\)")
_LIST = re.compile(r"(SparsePauliOp\.from_list\()?\[(\(['\"].*)\](?(1)\))")
_LIST_ROW = re.compile(rf"\(['\"]([IXYZ]*)['\"],(?:\[([\d,]*)\],)?{_NUMBER}\)(?:,|$)")
_SPARSE = re.compile(r"<SparseObservablewith(\d{1,9})terms?on(\d{1,9})qubits?:(.*)>")
_SPARSE_ROW = re.compile(r"\(([^()]*)\)\(([^()]*)\)(?:\+|$)")
_CIRQ_SUM = re.compile(r"cirq\.PauliSum\(cirq\.LinearDict\(\{(.*)\}\)\)")
_CIRQ_ROW = re.compile(rf"frozenset\((?:\{{([^{{}}]*)\}})?\):{_NUMBER}(?:,|$)")


def from_text(text: str, circuit: Circuit) -> Observable:
    """Reads an observable in any of the forms that we know, and warns if its printer has cut its digits."""
    text = re.sub(r"[\v\f\x85\u2028\u2029]|\r\n?", "\n", plain_marks(text))
    text = _HEADING.sub(r"\1", re.sub(COMMENT, "", text))
    packed = "".join(text.split())
    if not packed:
        raise InputError("is empty, so it ends where a term is due")
    if "..." in packed:
        raise InputError("was cut short with ... when it was printed; from Qiskit, print operator.to_list() instead")
    if re.search(r"\d,\d+(?:e[-+]\d+)?j", packed):
        raise InputError("has a decimal comma; write 0.5, not 0,5")
    if found := _PAULI_SUM.fullmatch(packed):
        labels = [label.strip("'\"") for label in found[1].rstrip(",").split(",")]
        numbers = found[2].rstrip(",").split(",") if found[2] else ["1"] * len(labels)
        if len(numbers) != len(labels):
            raise InputError(f"has {len(labels)} labels and {len(numbers)} coefficients; is there a decimal comma?")
        return _from_labels(labels, numbers, circuit)
    if found := _LIST.fullmatch(packed):
        return _from_list(_rows(_LIST_ROW, found[2]), bool(found[1]), circuit)
    if found := _SPARSE.fullmatch(packed):
        return _from_sparse(int(found[1]), int(found[2]), text.partition(":")[2].strip()[:-1], circuit)
    if found := _CIRQ_SUM.fullmatch(packed):
        terms = (
            f"({row[2]})" + re.sub(r"\((cirq\.\w+\([^()]*\)),cirq\.([XYZ])\),?", r"*\2(\1)", row[1] or "")
            for row in _rows(_CIRQ_ROW, found[1])
        )
        return from_formula("+".join(terms) or "0", circuit)
    _refuse_misprints(text)
    if re.search(r"[XYZ] \d", text):
        text = _QULACS_COMPLEX.sub(r"(\1+\2j)", text)
    observable = from_formula(text, circuit)
    if (count := len(re.findall(r"\.\d{3}\*[XYZ]\(q\(", packed))) >= 10 and not re.search(r"\.\d{4}", packed):
        warn(f"Cirq prints three decimals, which may move the observable by {count / 2000:g}; its repr() has them all")
    return observable


def _refuse_misprints(text: str) -> None:
    """Refuses a number that lost its meaning when it was copied from a typeset page."""
    if not (slip := misprint(text)) and (found := _POWER_OF_TEN.search(text)):
        slip = text.count("\n", 0, found.start()) + 1, f"{FLAT_POWER}, or put spaces around a sign"
    if slip:
        raise InputError("line {}: {}".format(*slip) if "\n" in text.strip() else slip[1])


def _rows(row: re.Pattern[str], text: str) -> list[re.Match[str]]:
    rows, at = [], 0
    while at < len(text):
        if not (found := row.match(text, at)):
            raise InputError(f"cannot read {shown(text[at : at + 80])} as a term")
        rows.append(found)
        at = found.end()
    return rows


def _number(text: str) -> complex:
    try:
        return complex(text)
    except ValueError:
        raise InputError(f"cannot read the coefficient {shown(text)}; bind its parameters, or write a number") from None


def _from_labels(labels: list[str], numbers: list[str], circuit: Circuit) -> Observable:
    for label in labels:
        if label.strip("IXYZ") or len(label) != len(labels[0]):
            raise InputError(f"the label {shown(label)} must have {len(labels[0])} letters of I, X, Y and Z")
    width = len(labels[0])
    rows = ((label[::-1], range(width), _number(number)) for label, number in zip(labels, numbers, strict=True))
    return from_rows(rows, width, circuit)


def _from_list(rows: list[re.Match[str]], names_qiskit: bool, circuit: Circuit) -> Observable:
    if all(row[2] is None for row in rows):
        # Qiskit prints every coefficient as a complex number. A list with others could be in anyone's order.
        if names_qiskit or all("j" in row[3] for row in rows):
            return _from_labels([row[1] for row in rows], [row[3] for row in rows], circuit)
        return from_formula("+".join(f"({row[3]})*{row[1] or 'I'}" for row in rows), circuit)
    sparse = [(row[1], [int(qubit[:9]) for qubit in re.findall(r"\d+", row[2] or "")], _number(row[3])) for row in rows]
    if any(len(letters) != len(qubits) for letters, qubits, _ in sparse):
        raise InputError("a term needs one qubit for each of its letters")
    return from_rows(sparse, circuit.qubits, circuit)


def _from_sparse(count: int, width: int, text: str, circuit: Circuit) -> Observable:
    # A space between two factors matters, as in `Z_1 0_0`.
    spaced = re.sub(r"\s+", "", re.sub(r"(?<=\d)\s+(?=\S_)", ",", text))
    rows: list[Row] = []
    for row in _rows(_SPARSE_ROW, spaced) if count else ():
        factors = row[2].split(",") if row[2] else []
        if strays := [factor for factor in factors if not re.fullmatch(r"[XYZ01+rl-]_[0-9]{1,9}", factor)]:
            raise InputError(f"cannot read {shown(strays[0])} as a factor")
        rows.append(
            ("".join(factor[0] for factor in factors), [int(factor[2:]) for factor in factors], _number(row[1]))
        )
    if len(rows) != count:
        raise InputError(f"lists {len(rows)} of its {count} terms")
    return from_rows(rows, width, circuit)
