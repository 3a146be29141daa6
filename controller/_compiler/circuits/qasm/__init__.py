"""OpenQASM 2 and 3: text to tokens, to statements, to calls of gates, to basic gates.

`source` makes the tokens, and `expressions` and `statements` parse them. A `Program` runs the statements; it is built
in layers, each a subclass of the one before: `names`, `evaluator`, `variables`, `classical` and `program`. `expansion`
turns the calls that it makes into basic gates.
"""

from __future__ import annotations

import re
from collections.abc import Callable
from itertools import islice
from pathlib import Path

from .....link._errors import InputError
from ...gates import Circuit, Gate, GateList
from .classical import TOO_INTRICATE
from .expansion import Expansion
from .program import Program
from .source import END, Source
from .statements import StatementParser

_PENNYLANE = re.compile(r"OPENQASM2\.0;;qregq\[\d+\];cregc\[")
_BATCH = 2000  # statements, or calls, between two looks by `watch`; enough that the looks cost nothing


def from_qasm(path: Path, watch: Callable[[int, list[Gate]], None], text: str | None = None) -> Circuit:
    """Reads an OpenQASM file, or the `text` that stands for it, and the files that it includes.

    Now and then it calls `watch` with the number of qubits and the gates so far, which may refuse a long file early by
    raising `InputError`.
    """
    source = Source(path, text)
    program, expansion, gates = Program(source), Expansion(source), GateList()
    statements = StatementParser(source).statements(END)
    try:
        while batch := list(islice(statements, _BATCH)):
            calls = program.run(batch)
            for start in range(0, len(calls), _BATCH):
                expansion.extend(gates, calls[start : start + _BATCH])
                try:
                    watch(program.qubits, gates.gates)
                except InputError as error:
                    raise InputError(f"{path}: {error}") from None
    except RecursionError:
        raise InputError(f"{path}: {TOO_INTRICATE}") from None
    names = {name: qubit for qubit, name in enumerate(source.cirq_qubits)}
    like_pennylanes = bool(_PENNYLANE.match("".join(source.tokens[:20]))) and "measure" in source.tokens[-12:]
    return Circuit(program.qubits, gates.gates, tuple(program.inputs), program.physical, names, like_pennylanes)
