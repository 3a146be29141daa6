"""Draws examples/scan.toml for the README, beside the exact curve: `make picture`."""

from __future__ import annotations

import sys
from pathlib import Path

import numpy as np
from qiskit.quantum_info import Statevector

from ....controller import load_job
from ..._labs.simulated import run_simulated
from ..._words.plotting import new_figure, render
from ..experiments.many_values import H2, ansatz


def scan_picture(job: Path) -> bytes:
    values, angles = run_simulated(load_job(job), seed=1).values, np.linspace(-3.1, 3.1, 63)
    exact = [Statevector(ansatz().assign_parameters([angle])).expectation_value(H2).real for angle in angles]
    places, estimates, radii = np.array(
        [(value.parameters["theta"], value.estimate, value.radius) for value in values]
    ).T
    with new_figure(7, 2.8) as figure:
        axes = figure.subplots()
        axes.plot(angles, exact, color="#999999", label="exact")
        axes.errorbar(
            places,
            estimates,
            radii,
            fmt="o",
            ms=3.5,
            capsize=3,
            color="#1f5fa8",
            label="estimate, with certified interval",
        )
        axes.set(xlabel="rotation angle of the ansatz (radians)", ylabel="energy of H₂ (hartree)")
        axes.legend(loc="upper center")
        return render(figure, "svg")


if __name__ == "__main__":
    Path(sys.argv[2]).write_bytes(scan_picture(Path(sys.argv[1])))
