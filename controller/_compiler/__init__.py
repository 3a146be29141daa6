"""Circuits and observables, compiled to patterns. Qiskit is imported only when a circuit needs it.

A reader makes a `Circuit`, which with the wanted values is a `Request`. A layout gives that a graph, and so a pattern.
"""

from __future__ import annotations

import math
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from types import MappingProxyType
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...link._errors import InputError
from ...link._limits import MAX_VERTICES
from ...link._settings import Settings
from ...link._warnings import keeping_warnings
from .._files.text import is_qasm_text
from .._files.toml import path_in
from .._pattern.pattern import MAX_QUANTITIES, Pattern
from .gates import Circuit, Gate
from .layouts.quantities import Wanted
from .layouts.wires import STRIDE, TooLargeError, Wires
from .observables import observable_from
from .other_programs import not_a_circuit
from .request import Request, ValuesError
from .rounding import counting
from .wanted import asks_for_several, named, read_wanted

LAYOUTS = ("compact", "brickwork", "pruned", "minimal")
_PRUNING_LAYOUTS = ("pruned", "minimal", None)  # with no layout, those two are tried
_PRUNE = '. With layout = "pruned" it would fit, but show the server which gates can affect the observable'


class Compiled(NamedTuple):
    """A pattern, and what is known of the circuit that it came from.

    Attributes:
        pattern: What is run.
        layout: The layout that made it; None for a Graphix pattern.
        observable: The first observable's name, for the report.
        parameters: The parameters that no scan varies.
        request: The circuit and the wanted values, from which other layouts can be made.
        warnings: Those that compiling for the Estimator gave.
    """

    pattern: Pattern
    layout: str | None = None
    observable: str = ""
    parameters: Mapping[str, float] = MappingProxyType({})
    request: Request | None = None
    warnings: tuple[str, ...] = ()


def compile_computation(settings: Settings, folder: Path, implied_layout: str | None) -> Compiled:
    """Compiles a `[computation]` table that holds a circuit, whose files are named from `folder`.

    Unless the table names a layout, it takes the implied one, or else the cheapest.
    """
    if "graphix" in settings:
        from .graphix import from_graphix

        settings.allow("graphix", "observable", "observable_file", "angle_bits")
        return Compiled(from_graphix(settings, folder))
    layout = settings.choice("layout", LAYOUTS) if "layout" in settings else implied_layout
    depth = settings.integer("depth", None, 0, MAX_VERTICES) if "depth" in settings else None
    if depth is not None and layout != "brickwork":
        settings.fail("depth", 'pads a brickwork; add layout = "brickwork"')
    several = asks_for_several(settings)
    with counting() as rounding:
        circuit = read_circuit(settings, folder, layout)
        wanted = read_wanted(settings, circuit, folder)
    request = Request(circuit, wanted, several, rounding)
    try:
        pattern, layout = request.compile(layout, depth)
    except ValuesError as error:
        settings.fail("parameters" if "parameters" in settings else "observables", str(error))
    except InputError as error:
        would_fit = isinstance(error, TooLargeError) and layout not in _PRUNING_LAYOUTS and request.cone.fits_a_graph
        settings.fail("circuit", f"{error}{_PRUNE * would_fit}")
    first, *others = wanted.parameters
    fixed = {name: value for name, value in first.items() if all(other[name] == value for other in others)}
    return Compiled(pattern, layout, wanted.observables[0][0], fixed, request)


def compile_pairs(
    given: object,
    observables: Iterable[object],
    parameters: Iterable[Mapping[str, float]],
    pairs: tuple[NDArray[np.int64], NDArray[np.int64]],
    layout: str | None,
    *,
    trotter_as_given: bool = False,
) -> Compiled:
    """Compiles a QuantumCircuit for the Estimator. Value i is observable pairs[1][i] at parameters pairs[0][i]."""
    if len(pairs[0]) > MAX_QUANTITIES:
        raise InputError(f"{len(pairs[0]):,} values are past the limit of {MAX_QUANTITIES:,} in one run; split them")
    with keeping_warnings([]) as kept, counting() as rounding:
        circuit = read_circuit(Settings({"circuit": given, "trotter_as_given": trotter_as_given}), Path(), layout)
        wanted = Wanted(
            [named(each, observable_from(each, circuit)) for each in observables],
            [{name: Settings(row, "parameters").number(name) for name in row} for row in parameters],
            list(zip(*(indices.tolist() for indices in pairs), strict=True)),
        )
        request = Request(circuit, wanted, True, rounding)
        return Compiled(*request.compile(layout), request=request, warnings=tuple(kept))


def read_circuit(settings: Settings, folder: Path, layout: str | None) -> Circuit:
    """The table's `circuit`: a QuantumCircuit, or OpenQASM that is refused early if too long for `layout`."""
    from qiskit import QuantumCircuit

    from .circuits.from_qiskit import from_qiskit
    from .circuits.qasm import from_qasm

    if (given := settings.values.get("circuit")) is None:
        settings.fail("circuit", "is missing; name an OpenQASM file, or give a pattern's `edges` and `angles_over_pi`")
    if not isinstance(given, str | os.PathLike | QuantumCircuit):
        settings.fail("circuit", not_a_circuit(given))
    text = given if is_qasm_text(given) else None
    path = None if text or isinstance(given, QuantumCircuit) else path_in(settings, "circuit", folder)
    as_given = settings.flag("trotter_as_given", default=False)
    try:
        if isinstance(given, QuantumCircuit):
            return from_qiskit(given, trotter_as_given=as_given)
        return from_qasm(path or folder / "<text>", _SizeWatch(layout), text)
    except InputError as error:
        settings.fail("circuit", str(error))


class _SizeWatch:
    """Refuses a file whose beginning alone needs too many vertices, without waiting for the rest to be read."""

    def __init__(self, layout: str | None) -> None:
        # A vertex takes a few gates, so a shorter file is read as quickly as it could be watched.
        self._next_look = math.inf if layout in _PRUNING_LAYOUTS else 4 * MAX_VERTICES
        self._wires: Wires | None = None
        self._seen = 0

    def __call__(self, qubits: int, gates: list[Gate]) -> None:
        if len(gates) < self._next_look:
            return
        if self._wires is None or len(self._wires.wires) != qubits:  # a register may be declared late
            self._wires, self._seen = Wires(qubits, exact=False), 0
        try:
            with counting():  # these wires are thrown away, and what they round with them
                self._wires.apply_all(gates[self._seen :])
        except TooLargeError as error:
            raise InputError(f'{error}, or try layout = "pruned" if much of it cannot affect the observable') from None
        self._seen, self._next_look = len(gates), len(gates) + STRIDE
