"""Which values a `[computation]` table asks for: one observable or a list, at one set of parameters or a scan."""

from __future__ import annotations

import math
import warnings
from contextlib import suppress
from pathlib import Path

from ...link._errors import InputError
from ...link._settings import Settings, is_list, shown
from .._pattern.pattern import MAX_QUANTITIES
from .free import Free, Values
from .gates import Circuit
from .layouts.quantities import Wanted
from .observables import Observable, observable_from, read_observable

# A parameter whose largest value lies here looks like degrees: past two turns in radians, and within two in degrees.
_LIKE_DEGREES = (13, 720)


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
    _warn_of_degrees(_parameter_table(settings), circuit, parameters)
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
    """The `parameters` table with names for keys. From Python, a key may be Qiskit's Parameter itself."""
    table = settings.table("parameters")
    return Settings({getattr(key, "name", key): value for key, value in table.values.items()}, table.file, table.place)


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
    return [
        {
            name: table.as_number(f"{name}[{at}]", scans[name][at]) if name in scans else table.number(name)
            for name in names
        }
        for at in range(max(map(len, scans.values()), default=1))
    ]


def _warn_of_degrees(table: Settings, circuit: Circuit, parameters: list[dict[str, float]]) -> None:
    """Warns of a parameter that looks like degrees, unless the circuit scales it down to less than a turn."""
    largest = {name: max((row[name] for row in parameters), key=abs) for name in circuit.parameters}
    low, high = _LIKE_DEGREES
    suspects = [name for name, value in largest.items() if low <= abs(value) <= high and (4 * value).is_integer()]
    if not suspects:
        return
    values = Values(largest)
    with suppress(InputError):  # these values may never occur together
        if any(abs(values.of(gate.angle)) > 2 for gate in circuit.gates if isinstance(gate.angle, Free)):
            place, value = ": ".join(filter(None, (table.file, table.place))), largest[suspects[0]]
            warnings.warn(
                f"{place}: {shown(suspects[0])} reaches {value:g}, which looks like degrees, but angles are in "
                f"radians: {value:g} degrees would be {math.radians(value):.6g}",
                stacklevel=1,
            )
