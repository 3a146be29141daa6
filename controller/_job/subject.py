"""What a job computes, in its user's own words. A pattern no longer shows that, and the report must."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import PurePath
from typing import NamedTuple

from ...link._settings import Settings
from .._files.text import is_qasm_text

_MOST_LETTERS = 400  # every checkpoint holds these


class Subject(NamedTuple):
    """The names of what a job computes. Each is empty where the job does not say."""

    file: str = ""
    circuit: str = ""
    observable: str = ""
    parameters: str = ""


def subject_of(computation: Settings, observable: str, parameters: Mapping[str, float]) -> Subject:
    """The names in a `[computation]` table, each cut to a length that a checkpoint can hold."""
    given = computation.values
    circuit = "a Graphix pattern" if "graphix" in given else given.get("circuit", "")
    if is_qasm_text(circuit):
        circuit = "OpenQASM text"
    elif not isinstance(circuit, str | PurePath):
        circuit = f"the QuantumCircuit named {circuit.name}" if hasattr(circuit, "qubits") else str(circuit)
    texts = (
        PurePath(computation.file).name,
        str(circuit),
        observable or str(given.get("observable", given.get("observable_file", ""))),
        ", ".join(f"{name} = {value:.6g}" for name, value in parameters.items()),
    )
    return Subject(*(text if len(text) <= _MOST_LETTERS else f"{text[:_MOST_LETTERS]}…" for text in texts))
