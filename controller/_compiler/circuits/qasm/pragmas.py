"""Reads pragmas. Most only advise a compiler, but two of Braket's change the computation."""

from __future__ import annotations

import re

import numpy as np
from qiskit.circuit.library import UnitaryGate

from .....link._errors import InputError
from .....link._settings import nearest, shown
from ...rounding import charge
from ..meaning import MAX_MATRIX_QUBITS
from .library import GateType
from .source import Source
from .syntax import Pragma

_CHANGES_THE_STATE = re.compile(r"unitary|kraus|\(\s*\[\s*\[", re.IGNORECASE)


def matrix_gate(pragma: Pragma, source: Source) -> GateType | None:
    """The gate that the pragma applies, if any."""
    if written := re.fullmatch(r"braket unitary ?\((.*)\)", pragma.text):
        source.spend(200 + len(written[1]) // 4)
        return _unitary("".join(written[1].split()), len(pragma.operands))
    if pragma.text.startswith("braket noise"):
        raise InputError("has a noise channel, and only gates can be run; remove it, and model noise in [noise]")
    if pragma.text.startswith(("braket result", "braket verbatim")):
        return None
    if nearest(re.split(r"[\W_]", pragma.text)[0], ["braket"]) or _CHANGES_THE_STATE.search(pragma.text):
        raise InputError(
            f"cannot read the pragma {shown(pragma.text)}, which may change the circuit. Braket's gate is written "
            "like #pragma braket unitary([[0, 1], [1, 0]]) q[0]"
        )
    source.warn_once("pragma", pragma.at, f"the pragma {shown(pragma.text)} is ignored")
    return None


def _unitary(text: str, qubits: int) -> GateType:
    if qubits > MAX_MATRIX_QUBITS:
        raise InputError(f"has a matrix on more than the limit of {MAX_MATRIX_QUBITS} qubits")
    try:
        rows = text.removeprefix("[[").removesuffix("]]").replace("im", "j").split("],[")
        matrix = np.array([[complex(entry) for entry in row.split(",")] for row in rows])
    except ValueError:
        raise InputError("cannot read the matrix; write it like [[0, -1im], [1im, 0]]") from None
    if matrix.shape != (2**qubits,) * 2 or not np.allclose(matrix @ matrix.conj().T, np.eye(2**qubits), 0, 1e-6):
        raise InputError(f"needs a unitary matrix of {2**qubits} rows, to six decimals or more")
    left, lengths, right = np.linalg.svd(matrix)  # the nearest unitary
    charge(float(np.abs(lengths - 1).max()))
    # Braket's first qubit is the highest bit, and Qiskit's the lowest.
    order = [int(f"{row:0{qubits}b}"[::-1], 2) for row in range(2**qubits)]
    return GateType("unitary", 0, qubits, lambda: UnitaryGate((left @ right)[np.ix_(order, order)]))
