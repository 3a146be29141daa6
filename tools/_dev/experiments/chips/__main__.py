"""Prints the tables of docs/evidence/chip-results.md. It takes a Python that has Mitiq, and then any tables' names."""

from __future__ import annotations

import sys
from collections.abc import Callable

from ...markdown import table
from .beside_mitiq import beside_mitiq
from .certified import molecule, photonic, shot_by_shot, tabled
from .coverage import coverage
from .machines import Rows
from .reach import reach

_TABLES: dict[str, Callable[[], Rows]] = {
    "aer": shot_by_shot,
    "molecule": molecule,
    "tabled": tabled,
    "reach": reach,
    "coverage": coverage,
    "mitiq": lambda: beside_mitiq(sys.argv[1]),
    "perceval": photonic,
}

if __name__ == "__main__":
    for name in sys.argv[2:] or _TABLES:
        rows = _TABLES[name]()
        print(f"\n{table(next(rows), [])}")
        for row in rows:  # each may take minutes
            print("|", " | ".join(map(str, row)), "|", flush=True)
