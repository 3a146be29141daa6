"""Circuits and observables, compiled to patterns. Qiskit is imported only when a circuit needs it.

A reader makes a `Circuit`, `lay_out` makes its `Shape`, and that gives a pattern for each observable and each set of
parameter values.
"""

from __future__ import annotations

import gc
import math
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from types import MappingProxyType
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...link._errors import InputError
from ...link._limits import MAX_EDGES, MAX_VERTICES
from ...link._settings import Settings
from .._files.toml import path_in
from .._pattern.pattern import MAX_QUANTITIES, Pattern
from .gates import Circuit, Gate
from .layouts.brickwork import brickwork
from .layouts.compact import compact
from .layouts.light_cone import light_cone
from .layouts.quantities import Wanted, with_quantities
from .layouts.readout import Shape
from .layouts.wires import TooLargeError, simplify
from .observables import observable_from
from .wanted import asks_for_several, named, read_wanted

LAYOUTS = ("compact", "brickwork", "pruned")


class Compiled(NamedTuple):
    pattern: Pattern
    layout: str | None = None
    pruning: str = ""  # a sentence that suggests `pruned`, where it would help
    observable: str = ""  # the first one's name, for the report
    parameters: Mapping[str, float] = MappingProxyType({})  # those that no scan varies


def compile_computation(settings: Settings, folder: Path) -> Compiled:
    """For a `[computation]` table that holds a circuit."""
    if "graphix" in settings:
        from .graphix import from_graphix

        settings.allow("graphix", "observable", "observable_file", "angle_bits")
        return Compiled(from_graphix(settings, folder))
    layout = settings.choice("layout", LAYOUTS, "compact")
    depth = settings.integer("depth", None, 0, MAX_VERTICES) if "depth" in settings else None
    if depth is not None and layout != "brickwork":
        settings.fail("depth", 'pads a brickwork; add layout = "brickwork"')
    several = asks_for_several(settings)
    with _no_cycle_collection():
        circuit = read_circuit(settings, folder, layout)
        wanted = read_wanted(settings, circuit, folder)
        observed = _observed(wanted)
        pruning = "" if layout == "pruned" else _suggest_pruning(circuit, observed)
        try:
            shape = lay_out(circuit, observed, layout, depth)
        except InputError as error:
            advice = f". Or {pruning}" if pruning and isinstance(error, TooLargeError) else ""
            settings.fail("circuit", f"{error}{advice}")
    try:
        pattern = (
            with_quantities(shape, wanted) if several else shape.pattern(wanted.observables[0][1], wanted.parameters[0])
        )
    except InputError as error:
        settings.fail("parameters" if "parameters" in settings else "observables", str(error))
    first, *others = wanted.parameters
    fixed = {name: value for name, value in first.items() if all(other[name] == value for other in others)}
    return Compiled(pattern, layout, pruning, wanted.observables[0][0], fixed)


def compile_pairs(
    given: object,
    observables: Iterable[object],
    parameters: Iterable[Mapping[str, float]],
    pairs: tuple[NDArray[np.int64], NDArray[np.int64]],
    layout: str,
    *,
    trotter_as_given: bool = False,
) -> Pattern:
    """For a QuantumCircuit whose values are not a whole grid: value i has the parameters and observable pairs[:][i]."""
    if len(pairs[0]) > MAX_QUANTITIES:
        raise InputError(f"{len(pairs[0]):,} values are past the limit of {MAX_QUANTITIES:,} in one run; split them")
    circuit = read_circuit(Settings({"circuit": given, "trotter_as_given": trotter_as_given}), Path(), layout)
    wanted = Wanted(
        [named(each, observable_from(each, circuit)) for each in observables],
        [{name: Settings(row, "parameters").number(name) for name in row} for row in parameters],
        list(zip(*(indices.tolist() for indices in pairs), strict=True)),
    )
    return with_quantities(lay_out(circuit, _observed(wanted), layout, None), wanted)


def _observed(wanted: Wanted) -> set[int]:
    return {qubit for _, observable in wanted.observables for qubit in observable.qubits}


def read_circuit(settings: Settings, folder: Path, layout: str) -> Circuit:
    from qiskit import QuantumCircuit

    from .circuits.from_qiskit import from_qiskit
    from .circuits.qasm import from_qasm

    if (given := settings.values.get("circuit")) is None:
        settings.fail("circuit", "is missing; name an OpenQASM file, or give a pattern's `edges` and `angles_over_pi`")
    path = None if isinstance(given, QuantumCircuit) else path_in(settings, "circuit", folder)
    as_given = settings.flag("trotter_as_given", default=False)
    try:
        return from_qasm(path, _SizeWatch(layout)) if path else from_qiskit(given, trotter_as_given=as_given)
    except InputError as error:
        settings.fail("circuit", str(error))


class _SizeWatch:
    """Refuses a file whose beginning alone needs too many vertices, without waiting for the rest to be read."""

    def __init__(self, layout: str) -> None:
        self._next_look = math.inf if layout == "pruned" else 4 * MAX_VERTICES

    def __call__(self, qubits: int, gates: list[Gate]) -> None:
        if len(gates) >= self._next_look:
            self._next_look = 2 * len(gates)
            try:
                simplify(qubits, gates)
            except InputError as error:
                raise InputError(
                    f'{error}, or try layout = "pruned" if much of it cannot affect the observable'
                ) from None


def lay_out(circuit: Circuit, observed: Collection[int], layout: str, depth: int | None) -> Shape:
    """Only `pruned` depends on which qubits are `observed`."""
    if layout == "pruned":
        cone = light_cone(circuit.qubits, circuit.gates, observed)
        shape = compact(simplify(cone.wires, cone.gates))._replace(wire_of=cone.wire_of)
    else:
        wires = simplify(circuit.qubits, circuit.gates)
        shape = brickwork(wires, depth) if layout == "brickwork" else compact(wires)
    for parts, name, limit in ((shape.angles, "vertices", MAX_VERTICES), (shape.edges, "edges", MAX_EDGES)):
        if len(parts) > limit:
            raise TooLargeError(f"needs {len(parts):,} {name}, over the limit of {limit:,}; shorten it")
    return shape


def _suggest_pruning(circuit: Circuit, observed: Collection[int]) -> str:
    cone = light_cone(circuit.qubits, circuit.gates, observed)
    kept, whole = (sum(gate.name == "cz" for gate in gates) for gates in (cone.gates, circuit.gates))
    if cone.wires >= circuit.qubits and kept >= 0.9 * whole:
        return ""
    return (
        f'set layout = "pruned", which keeps {cone.wires:,} of the {circuit.qubits:,} qubits and {kept:,} of the '
        f"{whole:,} CZ gates, but shows the server the observable's light cone"
    )


@contextmanager
def _no_cycle_collection() -> Iterator[None]:
    """A long circuit is millions of small objects, and looking among them for cycles would double the time."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()
