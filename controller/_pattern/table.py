"""A pattern as a job's `[computation]` table, in both directions."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

from ...link._errors import InputError
from ...link._limits import MAX_VERTICES
from ...link._public.graph import read_edges
from ...link._settings import Settings
from .angles import on_grid
from .pattern import MAX_QUANTITIES, MAX_TERMS, Pattern, Quantity, Term
from .settings import settings_of

PATTERN_KEYS = (
    "edges",
    "inputs",
    "outputs",
    "angles_over_pi",
    "readout",
    "in_z",
    "terms",
    "constant",
    "values",
    "free",
    "rounded_by",
)

_FAMILIAR_RADIANS = [math.pi / k for k in (2, 3, 4, 6, 8)]


def read_pattern(settings: Settings, check_units: bool) -> Pattern:
    """The pattern in a `[computation]` table. `check_units` refuses angles that look like radians or degrees."""
    listed = settings.items("angles_over_pi")
    if len(listed) > MAX_VERTICES:
        settings.fail("angles_over_pi", f"has more than the limit of {MAX_VERTICES:,} vertices")
    angles = tuple(settings.as_number(f"angles_over_pi[{v}]", angle) for v, angle in enumerate(listed))
    edges = read_edges(settings, len(angles), "vertices that angles_over_pi has angles for")
    inputs, outputs = settings.vertices("inputs", len(angles)), settings.vertices("outputs", len(angles))
    named = 1 + max((*map(max, edges), *inputs, *outputs), default=-1)
    if outputs and len(angles) > named:
        commas = "; is there a decimal comma? Write 0.25, not 0,25" * any(type(angle) is int for angle in listed)
        settings.fail("angles_over_pi", f"has {len(angles)} angles for {named} vertices{commas}")
    if check_units:
        _check_units(settings, angles)
    bare = Pattern(edges, inputs, outputs, angles, (), free=settings.vertices("free", len(angles), ()))
    if "rounded_by" in settings:
        bare = replace(bare, rounded_by=settings.number("rounded_by", low=0))
    if "values" in settings:
        return _with_values(settings, bare)
    if "terms" not in settings:
        if not outputs:
            settings.fail("outputs", "is empty; a pattern needs at least one output")
        terms: tuple[Term, ...] = (_read_outputs(settings, Term(1.0, ()), bare),)
    elif other := next((key for key in ("readout", "in_z") if key in settings), None):
        settings.fail(other, "cannot stand beside `terms`, as each term has its own")
    elif len(settings.items("terms")) > MAX_TERMS:
        settings.fail("terms", f"has more than the limit of {MAX_TERMS:,} terms")
    else:
        terms = tuple(_read_term(row, bare) for row in settings.tables("terms"))
    return replace(bare, terms=terms, constant=settings.number("constant", 0.0))


def pattern_table(pattern: Pattern) -> dict[str, Any]:
    """The `[computation]` table that `read_pattern` reads back."""
    table: dict[str, Any] = {
        "edges": [list(edge) for edge in pattern.edges],
        "inputs": list(pattern.inputs),
        "outputs": list(pattern.outputs),
        "angles_over_pi": _unlike_radians(pattern.angles_over_pi),
    } | _if_any("free", pattern.free)
    if pattern.rounded_by is not None:
        table["rounded_by"] = pattern.rounded_by
    terms = pattern.terms
    if pattern.quantities:
        return table | {"values": [_quantity_table(quantity) for quantity in pattern.quantities]}
    if len(terms) == 1 and terms[0] == Term(1.0, terms[0].readout, in_z=terms[0].in_z):
        table |= {"readout": list(terms[0].readout)} | _if_any("in_z", terms[0].in_z)
    else:
        table["terms"] = [_term_table(term) for term in terms]
    if pattern.constant:
        table["constant"] = pattern.constant
    return table


def _term_table(term: Term) -> dict[str, object]:
    return {
        "coefficient": term.coefficient,
        "readout": list(term.readout),
        "vertices": [vertex for vertex, _ in term.angles_over_pi],
        "angles": [angle for _, angle in term.angles_over_pi],
    } | _if_any("in_z", term.in_z)


def _if_any(key: str, vertices: tuple[int, ...]) -> dict[str, Any]:
    return {key: list(vertices)} if vertices else {}


def _quantity_table(quantity: Quantity) -> dict[str, object]:
    names = {"observable": quantity.observable, "parameters": dict(quantity.parameters), "setting": quantity.setting}
    return names | {"constant": quantity.constant, "terms": [_term_table(term) for term in quantity.terms]}


def _with_values(settings: Settings, bare: Pattern) -> Pattern:
    if other := next((key for key in ("readout", "in_z", "terms", "constant") if key in settings), None):
        settings.fail(other, "cannot stand beside `values`, as each value has its own")
    if not 1 <= len(settings.items("values")) <= MAX_QUANTITIES:
        settings.fail("values", f"must list from 1 to the limit of {MAX_QUANTITIES:,} values")
    rows, quantities = settings.tables("values"), []
    if sum(len(row.items("terms")) for row in rows) > MAX_TERMS:
        settings.fail("values", f"have more than the limit of {MAX_TERMS:,} terms in all")
    for index, row in enumerate(rows):
        row.allow("observable", "parameters", "setting", "constant", "terms")
        given = row.table("parameters")
        parameters = tuple((name, given.number(name)) for name in given.values)
        terms = tuple(_read_term(term, bare) for term in row.tables("terms"))
        setting = row.integer("setting", -1 - index, -MAX_QUANTITIES, 10**9)
        quantities.append(Quantity(row.text("observable", ""), parameters, terms, row.number("constant", 0.0), setting))
    pattern = replace(bare, terms=quantities[0].terms, constant=quantities[0].constant, quantities=tuple(quantities))
    try:
        settings_of(pattern)
    except InputError as error:
        settings.fail("", str(error))
    return pattern


def _read_outputs(settings: Settings, term: Term, bare: Pattern) -> Term:
    """The term, with the outputs that it reads and those that it measures in Z."""
    readout = settings.vertices("readout", bare.vertices, bare.outputs)
    in_z = settings.vertices("in_z", bare.vertices, ())
    for key, listed in (("readout", readout), ("in_z", in_z)):
        if strays := sorted(set(listed) - set(bare.outputs)):
            settings.fail(key, f"vertex {strays[0]} is not among the outputs")
    if both := sorted(set(in_z).intersection(vertex for vertex, _ in term.angles_over_pi)):
        settings.fail("in_z", f"vertex {both[0]} is also given an angle under `vertices`; give one")
    return replace(term, readout=readout, in_z=tuple(sorted(in_z)))


def _read_term(settings: Settings, bare: Pattern) -> Term:
    settings.allow("coefficient", "readout", "vertices", "angles", "in_z")
    if not bare.outputs:
        settings.fail("", "has nothing to read, as `outputs` is empty; a pattern needs at least one output")
    vertices = settings.vertices("vertices", bare.vertices, ())
    angles = [settings.as_number("angles", angle) for angle in settings.items("angles", ())]
    if len(angles) != len(vertices):
        settings.fail("angles", f"needs one angle for each of the {len(vertices)} `vertices`")
    changes = tuple(zip(vertices, angles, strict=True))
    return _read_outputs(settings, Term(settings.number("coefficient"), (), changes), bare)


def _check_units(settings: Settings, angles: tuple[float, ...]) -> None:
    """Refuses angles that look like radians or degrees, which would certify the wrong computation without a word."""
    meant = "If it really is a multiple of π, write the same angle as {:.10g}"
    for vertex, angle in enumerate(angles):
        key = f"angles_over_pi[{vertex}]"
        if abs(angle) >= 10:
            settings.fail(key, f"{angle:g} looks like degrees; divide by 180. {meant.format(angle % 2)}")
        if abs(angle) > 2 and not on_grid([angle], 8):
            settings.fail(key, f"{angle:g} looks like radians; divide by π. {meant.format(angle % 2)}")
    if suspects := _like_radians(angles):
        vertex, angle = suspects[0], angles[suspects[0]]
        settings.fail(
            f"angles_over_pi[{vertex}]",
            f"{angle:g} looks like radians; divide by π, which gives {angle / math.pi:.3g}. "
            + meant.format(angle - math.copysign(2, angle)),
        )


def _like_radians(angles: tuple[float, ...]) -> list[int]:
    """The vertices whose angles are familiar numbers of radians, if they are half or more of those that are not 0."""
    suspects = [vertex for vertex, angle in enumerate(angles) if _is_familiar_radians(abs(angle))]
    return suspects if 2 * len(suspects) >= sum(map(bool, angles)) else []


def _unlike_radians(angles: tuple[float, ...]) -> list[float]:
    """The same angles, with a whole turn taken off any that `_check_units` would take for radians."""
    written = list(angles)
    for vertex in _like_radians(angles):
        written[vertex] -= math.copysign(2, angles[vertex])
    return written


def _is_familiar_radians(angle: float) -> bool:
    return angle in (0.79, 1.57) or any(abs(angle - familiar) < 6e-4 for familiar in _FAMILIAR_RADIANS)
