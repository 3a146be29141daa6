"""An OpenQASM file and those that it includes, as tokens that know their place."""

from __future__ import annotations

import re
import warnings
from bisect import bisect_right
from pathlib import Path

from .....link._errors import InputError
from ...._files.text import plain_marks, read_text
from ...gates import MAX_GATES

MAX_INCLUDES = 32
MAX_STATEMENT_LETTERS = 20_000
MAX_WORK = 6_000_000  # tokens read again in loops and definitions: a few seconds
END = ""  # the last token

QUANTINUUM = ("hqslib1.inc", "hqslib1_dev.inc")
_BUILT_IN = ("qelib1.inc", "stdgates.inc", "braket_gates.inc", *QUANTINUUM)
_COMMENT = re.compile(r'"[^"\n]*"|//[^\n]*|/\*.*?(?:\*/|\Z)', re.DOTALL)
_INCLUDE = re.compile(r"""include\s*(?:"([^"\n]*)"|'([^'\n]*)')\s*;""")
_TOKEN = re.compile(
    r"[][(),;]|[^\W\d]\w*|0[xXbBoO]\w+|(?:\d[\d_]*\.?[\d_]*|\.\d[\d_]*)(?:[eE][-+]?\d+)?|\$\d+|\"[^\"]*\""
    r"|->|\+\+|&&|\|\||(?:\*\*|<<|>>|[-+*/%&|^<>=!])=?|\S"
)
# A pragma or an annotation takes its line, but the qubits of Braket's matrix are operands like any others.
_DIRECTIVE = re.compile(r"\s*(?:(#?pragma\s+braket\s+unitary\s*\([^()]*\))|#?pragma\s.*|@[^\W\d].*)")
_VERSION = re.compile(r"\s*OPENQASM\s+(\d+)")
_ONLY_IN_THREE = re.compile(r"stdgates\.inc|\bqubit\s*[\[\w]|\$\d")
_CIRQ_QUBITS = re.compile(r"^// Qubits: \[(.*)\]\s*$", re.MULTILINE)


class PlacedError(InputError):
    """An error that already names its line."""


class Source:
    def __init__(self, path: Path) -> None:
        self.tokens: list[str] = []
        self.libraries: set[str] = set()
        self._starts: list[int] = []  # each line's first token
        self._lines: list[tuple[Path, int, str]] = []
        self._includes = self._statements = self._work = 0
        self._warned: set[str] = set()
        text = read_text(path)
        listed = _CIRQ_QUBITS.search(text)
        self.cirq_qubits: list[str] = (
            re.findall(r"(?:[^,()]|\([^()]*\))+", "".join(listed[1].split())) if listed else []
        )
        text = _without_comments(path, text)
        if not text.strip():
            raise InputError(f"{path}: is empty")
        version = _VERSION.match(text)
        self.is_three = version[1] == "3" if version else bool(_ONLY_IN_THREE.search(text))
        self._add_file(path, text)
        self.tokens.append(END)

    def error(self, at: int, cause: str) -> PlacedError:
        return PlacedError(f"{self._place(at)}: {cause}")

    def warn_once(self, kind: str, at: int, text: str) -> None:
        if kind not in self._warned:
            self._warned.add(kind)
            warnings.warn(f"{self._place(at)}: {text}", stacklevel=1)

    def spend(self, work: int) -> None:
        """Bounds the time that a short file can take, even where it yields no gate."""
        self._work += work
        if self._work > MAX_WORK:
            raise InputError(f"loops and definitions expand to more than the limit of {MAX_WORK:,} words and signs")

    def line(self, at: int) -> str:
        return self._lines[bisect_right(self._starts, at) - 1][2]

    def _place(self, at: int) -> str:
        index = bisect_right(self._starts, at) - 1
        path, number, text = self._lines[index]
        columns = [found.start() for found in _TOKEN.finditer(text)]
        return f"{path}:{number},{[*columns, len(text)][min(at - self._starts[index], len(columns))]}"

    def _add_file(self, path: Path, text: str) -> None:
        self._statements += text.count(";")
        if self._statements > MAX_GATES:
            raise InputError(f"{path}: has more than the limit of {MAX_GATES:,} statements")
        if long := _overlong_statement(text):
            number = text.count("\n", 0, long.start()) + 1
            raise InputError(f"{path}:{number}: a statement is past the limit of {MAX_STATEMENT_LETTERS:,} letters")
        start, number = 0, 1
        for found in _INCLUDE.finditer(text):
            number = self._add_lines(path, number, text[start : found.start()])
            self._include(path, number, found[1] or found[2] or "")
            start, number = found.end(), number + found[0].count("\n")
        self._add_lines(path, number, text[start:])

    def _include(self, path: Path, number: int, name: str) -> None:
        if name in _BUILT_IN:
            self.libraries.add(name)
            self._add_lines(path, number, ";")
            return
        self._includes += 1
        other = path.parent / name.replace("\\", "/")
        if self._includes > MAX_INCLUDES:
            raise InputError(f"{path}:{number}: more than {MAX_INCLUDES} includes; does a file include itself?")
        if not other.is_file():
            raise InputError(f"{path}:{number}: cannot find the included file {name!r}")
        self._add_file(other, _without_comments(other, read_text(other)))

    def _add_lines(self, path: Path, first: int, text: str) -> int:
        """Returns the last line's number."""
        has_directives = self.is_three and ("@" in text or "pragma" in text)
        for number, line in enumerate(text.split("\n"), first):
            if has_directives and (directive := _DIRECTIVE.match(line)):
                if directive[0].lstrip()[0] == "@":  # an annotation never changes what a statement does
                    continue
                found = ["#" + directive[0].strip().lstrip("#"), *_TOKEN.findall(line, directive.end()), ";"]
            elif not line or not (found := _TOKEN.findall(line)):
                continue
            self._starts.append(len(self.tokens))
            self._lines.append((path, number, line))
            self.tokens += found
        return first + text.count("\n")


def _overlong_statement(text: str) -> re.Match[str] | None:
    if max(map(len, text.split(";"))) <= MAX_STATEMENT_LETTERS:
        return None
    # Braket's matrices are longer, but each is one token.
    for found in re.finditer(r"#pragma[^)\n]*|([^;\s](?:[^;#]+|#(?!pragma))*)", text):
        if found[1] and len("".join(found[1].split())) > MAX_STATEMENT_LETTERS:
            return found
    return None


def _without_comments(path: Path, text: str) -> str:
    def blank(found: re.Match[str]) -> str:
        if found[0].startswith("/*") and not found[0].endswith("*/", 2):
            line = found.string.count("\n", 0, found.start()) + 1
            warnings.warn(f"{path}:{line}: a /* is never closed, so the rest of the file is ignored", stacklevel=1)
        return found[0] if found[0].startswith('"') else " " + "\n" * found[0].count("\n")

    return _COMMENT.sub(blank, plain_marks(text))
