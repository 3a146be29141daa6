"""The back ends that a `[simulator]` table can name, and the optics that each one reads."""

from __future__ import annotations

import importlib
from typing import NamedTuple

from ...link._errors import InputError
from ...link._settings import Settings
from ...link._users_code import load_code, require_subclass
from .._backends.backend import Backend
from .._backends.measured.light import GraphLight
from .._backends.passive import PassiveBackend

Machine = type[Backend] | type[PassiveBackend]


class BuiltIn(NamedTuple):
    """Where a back end's class is, and the keys of `[simulator.optics]` that it reads."""

    path: str
    optics: tuple[str, ...] = ()


_DETECTION = ("transmission", "detector_efficiency", "dark_count")
_ANY_BENCH = (*_DETECTION, "phase_error", "splitter_imbalance")
_KERR_BENCH = (*_ANY_BENCH, "source", "mean_photons", "herald_efficiency", "cz_phase_error", "gate_success")
_LINEAR_BENCH = (*_ANY_BENCH, "gate", "indistinguishability", "g2", "brightness")
_PAIR_BENCH = (*_ANY_BENCH, "pair_probability")
_ANALYSER = (*_DETECTION, "detector_mismatch")
_NODE = ("link_fidelity", "attempt_seconds", "coherence_seconds", "round_trip_seconds", "gate_error", "readout_error")

# By the value of `client`, and then by that of `backend`.
BUILT_IN = {
    "prepares": {
        "qubit": BuiltIn(".._backends.qubit:QubitBackend"),
        "photonic": BuiltIn(".._backends.photonic:PhotonicBackend", _KERR_BENCH),
        "fock": BuiltIn(".._backends.fock:FockBackend", _KERR_BENCH),
        "gkp": BuiltIn(".._backends.gkp:GkpBackend", ("squeezing_db",)),
        "linear": BuiltIn(".._backends.linear:LinearBackend", _LINEAR_BENCH),
    },
    "measures": {
        "qubit": BuiltIn(".._backends.measured.one_photon:QubitLight", _ANALYSER),
        "photonic": BuiltIn(".._backends.measured.kerr:PhotonicLight", (*_KERR_BENCH, "detector_mismatch")),
        "linear": BuiltIn(".._backends.measured.interferometer:LinearLight", (*_LINEAR_BENCH, "detector_mismatch")),
        "pairs": BuiltIn(".._backends.measured.down_conversion:PairLight", (*_PAIR_BENCH, "detector_mismatch")),
    },
    "steers": {
        "qubit": BuiltIn(".._backends.qubit:QubitBackend", _ANALYSER),
        "node": BuiltIn(".._backends.steered.node:NodeBackend", (*_ANALYSER, *_NODE)),
    },
}
NAMES = BUILT_IN["prepares"] | BUILT_IN["measures"] | BUILT_IN["steers"]
DUAL_RAIL = ("photonic", "fock")
TABLED = ("linear", "pairs")  # their clicks are worked out once, by an optics library


def usual_client(backend: str) -> str:
    """The client of a table that names none."""
    return "steers" if backend.strip().lower() == "node" else "prepares"


def load_built_in(name: str, client: str, settings: Settings) -> Machine | type[GraphLight]:
    """Imports a built-in back end, and all that it needs."""
    module, _, attribute = BUILT_IN[client][name].path.partition(":")
    try:
        found: Machine | type[GraphLight] = getattr(importlib.import_module(module, __package__), attribute)
    except InputError as error:
        settings.fail("backend", f"`{name}` {error}")
    except Exception as error:  # an optics library that is installed but broken may raise anything
        settings.fail("backend", f"cannot load `{name}`: {type(error).__name__}: {error}")
    return found


def load_foreign(named: str, settings: Settings) -> Machine:
    """Imports the back end that a job names as FILE.py:NAME or MODULE:NAME."""
    try:
        return require_subclass(named, load_code(named), Backend, PassiveBackend)
    except InputError as error:
        settings.fail("backend", str(error))
