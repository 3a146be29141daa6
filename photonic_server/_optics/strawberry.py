"""Strawberry Fields, imported and run in spite of its age."""

from __future__ import annotations

import sys
import threading
import types
from collections.abc import Sequence
from contextlib import ExitStack
from importlib import resources
from importlib.util import find_spec
from typing import Any
from unittest.mock import patch

from .quiet_import import quiet_import

_lock = threading.RLock()  # it keeps the program being built, and our patches, in globals


def _import() -> Any:
    """Imports it. It wants two names that SciPy and setuptools have dropped, which exist for the import alone."""
    import scipy.integrate

    with ExitStack() as stack:
        if not hasattr(scipy.integrate, "simps"):
            stack.enter_context(patch.object(scipy.integrate, "simps", scipy.integrate.simpson, create=True))
        if "pkg_resources" not in sys.modules and not find_spec("pkg_resources"):
            stand_in = sys.modules["pkg_resources"] = types.ModuleType("pkg_resources")
            vars(stand_in)["resource_filename"] = lambda package, name: str(resources.files(package) / name)
            stack.callback(sys.modules.pop, "pkg_resources")
        import strawberryfields

    return strawberryfields


with quiet_import("photonic"):
    sf = _import()

ops = sf.ops
Gates = Sequence[tuple[Any, tuple[int, ...]]]  # each operation with its modes


def run_gates(backend: str, modes: int, gates: Gates, most_photons: int = 1) -> Any:
    """The state after the gates. `fock` drops, without a word, any part with more than `most_photons` in a mode."""
    fock = sf.backends.fockbackend
    passive, splitter = fock.circuit.Circuit._apply_two_mode_passive, fock.ops.beamsplitter_tw
    with _lock, ExitStack() as stack:
        # Compiling these two takes 10 s or more, and gains nothing at this cutoff.
        plain = staticmethod(getattr(passive, "py_func", passive))
        stack.enter_context(patch.object(fock.circuit.Circuit, "_apply_two_mode_passive", plain))
        stack.enter_context(patch.object(fock.ops, "beamsplitter_tw", getattr(splitter, "py_func", splitter)))
        program = sf.Program(modes)
        with program.context as register:
            for gate, where in gates:
                if isinstance(gate, ops.BSgate) and where[0] > where[1]:
                    raise ValueError("BSgate is silently wrong on descending modes")
                gate | tuple(register[mode] for mode in where)
        options = {"cutoff_dim": most_photons + 1} if backend == "fock" else {}
        engine = sf.Engine(backend, backend_options=options)
        return engine.run(program, compile_options={"warn_connected": False}).state
