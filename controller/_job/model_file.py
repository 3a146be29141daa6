"""A `[noise]` table that names a file, as `calibrate` writes it."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from pathlib import Path

from ...link._errors import InputError
from ...link._public.graph import Graph
from ...link._settings import Settings, is_list, nearest_hint, shown
from ...link._warnings import warn
from .._files.toml import path_in, read_toml

_TABLES = ("format", "noise", "calibration")
_FIGURES = (
    "mismatch", "errors", "rounds", "failed_traps", "redone_rounds", "redone_qubits", "seeded",
    "layout", "vertices", "edges",
)  # fmt: skip


def follow_file(noise: Settings, folder: Path, optional: bool = False) -> tuple[Settings, Settings]:
    """The noise table itself, and the [calibration] table beside it, which is empty where there is none."""
    if "file" not in noise:
        return noise, Settings({})
    if len(noise.values) > 1:
        noise.fail("file", "holds the whole model, so no other key can stand beside it")
    path = path_in(noise, "file", folder)
    if optional and not os.path.exists(path):
        return Settings({}), Settings({})
    try:
        stored = read_toml(path)
    except InputError as error:
        noise.fail("file", str(error))
    if "noise" not in stored or "file" in stored.table("noise"):
        stored.fail("", "must hold a [noise] table of its own")
    _warn_of_unknown(stored, _TABLES)
    _warn_of_unknown(stored.table("calibration"), _FIGURES)
    return stored.table("noise"), stored.table("calibration")


def names_vertices(value: object) -> bool:
    """Whether a table of a job gives vertex numbers anywhere. Those hold under one layout only."""
    if isinstance(value, Mapping):
        return any(key in ("flips", "vertices") or names_vertices(item) for key, item in value.items())
    return is_list(value) and any(map(names_vertices, value))


def graph_table(graph: Graph) -> dict[str, object]:
    """A graph as a model file records it."""
    return {"vertices": graph.vertices, "edges": [list(edge) for edge in graph.edges]}


def warn_of_other_graph(calibration: Settings, graph: Graph) -> None:
    """Warns if a model names another graph, on which its vertex numbers meant other qubits."""
    if any(calibration.values.get(key, own) != own for key, own in graph_table(graph).items()):
        warn(
            f"{calibration.file or 'the model'}: was calibrated on another graph than this job's, which has "
            f"{graph.vertices} vertices and {len(graph.edges)} edges, so its flips may name other qubits; "
            "calibrate again",
        )


def _warn_of_unknown(table: Settings, known: Sequence[str]) -> None:
    """Warns of unknown keys. They are not refused, as in a job, since released versions loaded such files."""
    for key in [key for key in table.values if key not in known][:5]:
        misplaced = key.lower() in _FIGURES and not table.place
        hint = f"{key.lower()!r} belongs in [calibration]" if misplaced else nearest_hint(key, known)
        place = ": ".join(filter(None, (table.file, table.place)))
        warn(f"{place}: unknown key {shown(key)} is ignored; {hint}")
