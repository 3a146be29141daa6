"""All that joins the client to a lab: plans and runs, labs simulated or on one chip, the Estimator and the command."""

from typing import TYPE_CHECKING

from ._forecast.planning import plan
from ._forecast.record import Forecast
from ._labs.chips import perceval_lab, qiskit_lab
from ._labs.local import local_server
from ._labs.simulated import simulated_lab
from ._labs.wiring import Wiring
from ._report import report
from ._running.probing import probe
from ._running.runs import resume, run, simulate
from ._running.surveys import calibrate, sample
from ._sweep import sweep
from ._verify import Verification, verify

if TYPE_CHECKING:
    from ._estimator import Estimator

__all__ = [
    "Estimator", "Forecast", "Verification", "Wiring", "calibrate", "local_server", "perceval_lab", "plan", "probe",
    "qiskit_lab", "report", "resume", "run", "sample", "simulate", "simulated_lab", "sweep", "verify",
]  # fmt: skip


def __getattr__(name: str) -> type:
    """Qiskit takes a second to load, so only those who ask for the Estimator wait for it."""
    if name != "Estimator":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from ._estimator import Estimator

    return Estimator
