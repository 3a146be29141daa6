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
        all_coincidences,
        bell_rotation,
        first_coincidence,
        pack_planes,
        unpack_numbers,
        unpack_planes,
    )
    from vbpec.photonic_server import Attack, Backend, PassiveBackend, Setup, SimulatedBackend, surviving_slots
    from vbpec.tools import (
        Estimator,
        Forecast,
        Verification,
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
        verify,
    )

    __version__: str

__all__ = [
    "Analyser", "Attack", "Backend", "Calibration", "Device", "Estimator", "Forecast", "Graph", "InputError", "Job",
    "Lab", "LinkError", "NoiseModel", "PassiveBackend", "Plan", "Result", "Setup", "SimulatedBackend", "StoppedRun",
    "VbpecError", "Verification", "Wiring", "all_coincidences", "bell_rotation", "calibrate", "first_coincidence",
    "load_job", "load_run", "local_server", "make_job", "pack_planes", "perceval_lab", "plan", "probe", "qiskit_lab",
    "report", "resume", "run", "sample", "set_mount_address", "simulate", "simulated_lab", "surviving_slots", "sweep",
    "unpack_numbers", "unpack_planes", "verify", "write_firmware",
]  # fmt: skip

_PACKAGES = ("link", "controller", "photonic_server", "tools")  # the lightest first
_WRAPPED = ("calibrate", "resume", "run", "sample")  # `tools` adds wiring and forecasts to the controller's own


def __getattr__(name: str) -> object:
    if name == "__version__":
        return import_module("importlib.metadata").version("vbpec")
    if name in _PACKAGES:
        return import_module(f"vbpec.{name}")
    if name not in __all__:
        raise AttributeError(f"module 'vbpec' has no attribute {name!r}")
    packages = (import_module(f"vbpec.{each}") for each in (["tools"] if name in _WRAPPED else _PACKAGES))
    return getattr(next(package for package in packages if name in package.__all__), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
