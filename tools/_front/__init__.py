"""Get an expectation value from a noisy quantum computer that you do not trust.

Describe a job with `make_job` or `load_job`, look at its `plan`, and `run` it on a `Lab`.

This file is installed as the package `vbpec` itself. It loads each name on first use, so that a program which imports
only `vbpec.controller` loads no simulator, and nobody waits for Qiskit without needing it.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from vbpec.controller import (
        Calibration,
        InputError,
        Job,
        Lab,
        LinkError,
        Plan,
        Result,
        StoppedRun,
        VbpecError,
        load_job,
        load_run,
        make_job,
        set_mount_address,
        write_firmware,
    )
    from vbpec.link import (
        Analyser,
        Device,
        Graph,
        NoiseModel,
        bell_rotation,
        first_coincidence,
        pack_planes,
        unpack_numbers,
        unpack_planes,
    )
    from vbpec.photonic_server import Backend, PassiveBackend, Setup, SimulatedBackend, surviving_slots
    from vbpec.tools import (
        Estimator,
        Forecast,
        Wiring,
        calibrate,
        local_server,
        perceval_lab,
        plan,
        probe,
        qiskit_lab,
        report,
        resume,
        run,
        sample,
        simulate,
        simulated_lab,
        sweep,
    )

    __version__: str

_NAMES_BY_PACKAGE = {
    "controller": "Calibration InputError Job Lab LinkError Plan Result StoppedRun VbpecError load_job load_run "
    "make_job set_mount_address write_firmware",
    "link": "Analyser Device Graph NoiseModel bell_rotation first_coincidence pack_planes unpack_numbers unpack_planes",
    "photonic_server": "Backend PassiveBackend Setup SimulatedBackend surviving_slots",
    "tools": "Estimator Forecast Wiring calibrate local_server perceval_lab plan probe qiskit_lab report resume run "
    "sample simulate simulated_lab sweep",
}
_PACKAGE_OF = {name: package for package, names in _NAMES_BY_PACKAGE.items() for name in names.split()}

__all__ = sorted(_PACKAGE_OF)


def __getattr__(name: str) -> object:
    if name == "__version__":
        return import_module("importlib.metadata").version("vbpec")
    if name in _NAMES_BY_PACKAGE:
        return import_module(f"vbpec.{name}")
    if name not in _PACKAGE_OF:
        raise AttributeError(f"module 'vbpec' has no attribute {name!r}")
    return getattr(import_module(f"vbpec.{_PACKAGE_OF[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
