"""Draws a curve from a noisy simulated machine for the README: `make picture`."""

from __future__ import annotations

import sys
from pathlib import Path

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit_ibm_runtime.fake_provider import FakeGuadalupeV2

from .....controller import make_job, run
from ...._labs.chips import qiskit_lab
from ...._words.plotting import new_figure, render
from .machines import calibrated, directly, parities


def chip_picture() -> bytes:
    """Three entangled qubits, of which one is turned by θ. The exact ⟨Z X Z⟩ is cos θ."""
    circuit, backend, angles = QuantumCircuit(3), FakeGuadalupeV2(), np.linspace(0, 2 * np.pi, 9)
    circuit.h(range(3))
    circuit.cz(1, [0, 2])
    circuit.rz(Parameter("theta"), 1)
    scan = {"circuit": circuit, "observable": "Z0 X1 Z2", "parameters": {"theta": angles.tolist()}, "layout": "pruned"}
    job = make_job(scan | {"angle_bits": 3}, guarantee={"certificate": "adaptive", "epsilon": 0.06})
    result = run(job, qiskit_lab(calibrated(backend, seed=1), backend), seed=1)
    print(f"{job.pattern.vertices} vertices, {result.rounds:,} rounds, {result.ending}")
    estimates, radii = np.array([(value.estimate, value.radius) for value in result.values]).T
    circuit.h(1)
    plain = [directly(circuit.assign_parameters([angle]), backend, 100_000) @ parities(3) for angle in angles]
    with new_figure(7, 2.8) as figure:
        axes, fine = figure.subplots(), np.linspace(0, 2 * np.pi, 121)
        axes.plot(fine, np.cos(fine), color="#999999", label="exact")
        axes.plot(angles, plain, "x", color="#c0504d", label="the circuit itself, uncorrected")
        label = "vbpec, with certified interval"
        axes.errorbar(angles, estimates, radii, fmt="o", ms=3, capsize=3, color="#1f5fa8", label=label)
        axes.set_xticks(angles[::2], ["0", "π/2", "π", "3π/2", "2π"])
        axes.set(xlabel="rotation of one of three entangled qubits", ylabel="their parity", yticks=[-1, 0, 1])
        axes.legend(loc="upper center")
        return render(figure, "svg")


if __name__ == "__main__":
    Path(sys.argv[1]).write_bytes(chip_picture())
