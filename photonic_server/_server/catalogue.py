"""The back ends that a `[simulator]` table can name, and the optics that each one reads."""

from __future__ import annotations

import importlib
from typing import NamedTuple, cast

from ...link._errors import InputError
from ...link._settings import Settings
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
        "qubit": BuiltIn(".._backends.measured.one_photon:QubitLight", (*_DETECTION, "detector_mismatch")),
        "photonic": BuiltIn(".._backends.measured.kerr:PhotonicLight", (*_KERR_BENCH, "detector_mismatch")),
        "linear": BuiltIn(".._backends.measured.interferometer:LinearLight", (*_LINEAR_BENCH, "detector_mismatch")),
        "pairs": BuiltIn(".._backends.measured.down_conversion:PairLight", (*_PAIR_BENCH, "detector_mismatch")),
    },
}
NAMES = BUILT_IN["prepares"] | BUILT_IN["measures"]
DUAL_RAIL = ("photonic", "fock")
TABLED = ("linear", "pairs")  # their clicks are worked out once, by an optics library


def load_backend(name: str, client: str, settings: Settings) -> Machine | type[GraphLight]:
    """Imports a built-in back end or a `module:Class`, and all that it needs."""
    module, _, attribute = (BUILT_IN[client][name].path if name in NAMES else name).partition(":")
    try:
        found = getattr(importlib.import_module(module, __package__), attribute)
    except InputError as error:
        settings.fail("backend", f"`{name}` {error}")
    except Exception as error:  # a lab's own module may raise anything
        settings.fail("backend", f"cannot load {name!r}: {_why_not(module, error)}")
    if client == "measures":  # only built-in ones get this far
        return cast(type[GraphLight], found)
    if not (isinstance(found, type) and issubclass(found, Backend | PassiveBackend)):
        settings.fail("backend", f"{name!r} is not a subclass of vbpec.photonic_server.Backend or PassiveBackend")
    if missing := sorted(found.__abstractmethods__):
        settings.fail("backend", f"{name!r} does not define {', '.join(missing)}")
    return found


def _why_not(module: str, error: Exception) -> str:
    if isinstance(error, ModuleNotFoundError) and f"{module}.".startswith(f"{error.name}."):
        return f"{error}; name the module without .py, and install it or put its folder on PYTHONPATH"
    return str(error) if isinstance(error, ImportError | AttributeError) else f"{type(error).__name__}: {error}"
