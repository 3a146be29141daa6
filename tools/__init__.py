"""The command line, the simulated lab, reports, sweeps and benchmarks."""

from ._simulation import simulate, simulated_lab

__all__ = ["simulate", "simulated_lab"]
