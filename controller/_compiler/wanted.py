"""Which values a `[computation]` table asks for: one observable or a list, at one set of parameters or a scan."""

from __future__ import annotations

import math
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from ...link._errors import InputError
from ...link._settings import Settings, is_list, shown
from ...link._warnings import warn
from .._pattern.pattern import MAX_QUANTITIES
from .free import values_at
from .gates import Circuit
from .layouts.quantities import Wanted
from .observables import Observable, observable_from, read_observable
from .rounding import counting

# A parameter whose largest value lies here looks like degrees: past two turns in radians, and within two in degrees.
_LIKE_DEGREES = (13, 720)
_UNITS = {"radians": 1.0, "degrees": math.pi / 180}


def asks_for_several(settings: Settings) -> bool:
    """Whether the table has a scan or a list of observables. Refuses too many values, before the circuit is read."""
    table = _parameter_table(settings)
    lengths = {key: len(value) for key, value in table.values.items() if is_list(value)}
    if len(set(lengths.values())) > 1 or 0 in lengths.values():
        listed = ", ".join(f"{key} has {length}" for key, length in list(lengths.items())[:5])
        table.fail("", f"the lists of a scan must have one length, of at least 1; {listed}")
    observables = len(settings.items("observables", [None]))
    if not observables:
        settings.fail("observables", "is empty")
    if (count := observables * max(lengths.values(), default=1)) > MAX_QUANTITIES:
        settings.fail("", f"asks for {count:,} values, past the limit of {MAX_QUANTITIES:,} in one run; split the job")
    return bool(lengths) or "observables" in settings


def read_wanted(settings: Settings, circuit: Circuit, folder: Path) -> Wanted:
    """The values that the table asks for: for each parameter set in turn, each observable."""
    parameters, observables = _read_parameters(settings, circuit), _read_observables(settings, circuit, folder)
    _check_for_degrees(settings, circuit, parameters)
    return Wanted(observables, parameters, [(at, i) for at in range(len(parameters)) for i in range(len(observables))])


def _read_observables(settings: Settings, circuit: Circuit, folder: Path) -> list[tuple[str, Observable]]:
    if "observables" not in settings:
        return [named(settings.values.get("observable"), read_observable(settings, circuit, folder))]
    if other := next((key for key in ("observable", "observable_file") if key in settings), None):
        settings.fail("observables", f"cannot stand beside `{other}`; give one")
    found = []
    for index, given in enumerate(settings.items("observables")):
        try:
            found.append(named(given, observable_from(given, circuit)))
        except InputError as error:
            settings.fail(f"observables[{index}]", str(error))
    return found


def named(given: object, observable: Observable) -> tuple[str, Observable]:
    """The observable with a name for it: the user's own text where there is one, and else its terms."""
    if isinstance(given, str):
        return given, observable
    parts = [f"{observable.constant:+g}"] if observable.constant or not observable.terms else []
    for factors, coefficient in observable.terms.items():
        parts.append(" ".join((f"{coefficient:+g}", *(f"{letter}{qubit}" for qubit, letter in factors))))
    return " ".join(parts).removeprefix("+1 ").removeprefix("+"), observable


def _parameter_table(settings: Settings) -> Settings:
    """The `parameters` table with names for keys, and with its values less their units."""
    table = settings.table("parameters")
    return Settings({name: value for name, (_, value) in _with_units(settings).items()}, table.file, table.place)


def _with_units(settings: Settings) -> dict[str, tuple[str, object]]:
    """Each parameter's unit, or "" if it has none, and its value. From Python, a key may be Qiskit's Parameter."""
    table, found = settings.table("parameters"), dict[str, tuple[str, object]]()
    for key, value in table.values.items():
        name = getattr(key, "name", key)
        if isinstance(value, Mapping) and (len(value) != 1 or not value.keys() & _UNITS):
            table.fail(name, "must be a number or a list, or else { degrees = ... } or { radians = ... }")
        found[name] = next(iter(value.items())) if isinstance(value, Mapping) else ("", value)
    return found


def _read_parameters(settings: Settings, circuit: Circuit) -> list[dict[str, float]]:
    table, names = _parameter_table(settings), dict.fromkeys(circuit.parameters)
    Settings({key: 0 for key in table.values if key not in names}, table.file, table.place).allow(*names)
    if missing := [name for name in names if name not in table]:
        key = missing[0] if missing[0].isascii() and missing[0].isidentifier() else f'"{missing[0]}"'
        settings.fail(
            "circuit",
            f"has parameters with no value ({', '.join(missing[:5])}); bind them first, "
            f"or add parameters = {{ {key} = ... }}",
        )
    scans = {name: table.items(name) for name in names if is_list(table.values[name])}
    scales = {name: _UNITS.get(unit, 1.0) for name, (unit, _) in _with_units(settings).items()}
    return [
        {
            name: scales[name]
            * (table.as_number(f"{name}[{at}]", scans[name][at]) if name in scans else table.number(name))
            for name in names
        }
        for at in range(max(map(len, scans.values()), default=1))
    ]


def _check_for_degrees(settings: Settings, circuit: Circuit, parameters: list[dict[str, float]]) -> None:
    """Refuses a file's parameter that has no unit and looks like degrees. Python's, often computed, get a warning.

    One that the circuit scales down to less than a turn is no angle, and passes.
    """
    largest = {name: max((row[name] for row in parameters), key=abs) for name in circuit.parameters}
    (low, high), units = _LIKE_DEGREES, _with_units(settings)
    suspects = [
        name
        for name, value in largest.items()
        if not units[name][0] and low <= abs(value) <= high and (4 * value).is_integer()
    ]
    if not suspects or not _turns_more_than_once(circuit, largest):
        return
    name, table = suspects[0], settings.table("parameters")
    doubt = (
        f"{shown(name)} reaches {largest[name]:g}, which looks like degrees, but angles are in radians. Say which you "
        "mean: give it as { degrees = ... } or as { radians = ... }"
    )
    if table.file:
        table.fail("", doubt)
    warn(f"{table.place}: {doubt}")


def _turns_more_than_once(circuit: Circuit, parameters: Mapping[str, float]) -> bool:
    with suppress(InputError), counting():  # these values may never occur together
        (angles,) = values_at((gate.angle for gate in circuit.gates), [parameters])
        return any(abs(angle) > 2 for angle in angles.values())
    return False
