"""The command line, labs simulated or on one chip, the Qiskit Estimator, reports, sweeps and benchmarks."""

from typing import TYPE_CHECKING

from ._labs.chips import perceval_lab, qiskit_lab
from ._labs.simulated import simulate, simulated_lab
from ._words.forecast import Forecast
from ._words.planning import plan

if TYPE_CHECKING:
    from ._estimator import Estimator

__all__ = ["Estimator", "Forecast", "perceval_lab", "plan", "qiskit_lab", "simulate", "simulated_lab"]


def __getattr__(name: str) -> type:
    """Qiskit takes a second to load, so only those who ask for the Estimator wait for it."""
    if name != "Estimator":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from ._estimator import Estimator

    return Estimator
