"""A Qiskit Estimator whose every value is blind, error-cancelled and certified."""

from .estimator import Estimator
from .pub_runs import ShortOfPrecisionError

__all__ = ["Estimator", "ShortOfPrecisionError"]
