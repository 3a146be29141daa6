"""Reads observables, which are sums of Pauli terms, from text, from a file or from Qiskit."""

from __future__ import annotations

from pathlib import Path

from ....link._errors import InputError
from ....link._settings import Settings, shown
from ..._files.text import read_text
from ..._files.toml import path_in
from ..._pattern.pattern import MAX_TERMS
from ..gates import Circuit
from .printouts import COMMENT, from_text
from .qiskit_operators import from_qiskit_object
from .terms import Observable

__all__ = ["Observable", "observable_from", "read_observable"]


def read_observable(settings: Settings, circuit: Circuit, folder: Path) -> Observable:
    """Reads the `observable` or the `observable_file` of a `[computation]` table."""
    key, name = "observable", ""
    given = settings.values.get(key)
    if "observable_file" in settings:
        if key in settings:
            settings.fail("observable_file", "cannot stand beside `observable`; give one")
        key = "observable_file"
        path = path_in(settings, key, folder)
        name = f"{path}: "
        try:
            given = read_text(path, comments=COMMENT)
        except InputError as error:
            settings.fail(key, str(error))
    elif isinstance(given, list):
        settings.fail(key, f"must be text in quotes, not {shown(given)}; a list goes under `observables`")
    elif given is None or isinstance(given, str | int | float | dict):
        given = settings.text(key)
    try:
        return observable_from(given, circuit)
    except InputError as error:
        settings.fail(key, f"{name}{error}")


def observable_from(given: object, circuit: Circuit, *, most_terms: int = MAX_TERMS) -> Observable:
    """Reads text, or one of Qiskit's operators.

    `most_terms` bounds such an operator. It may exceed what one run takes, for a caller that splits the sum.
    """
    return from_text(given, circuit) if isinstance(given, str) else from_qiskit_object(given, circuit, most_terms)
