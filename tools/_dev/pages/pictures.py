"""`make picture`: draws the README's pictures into the given folder of docs, and prints the figures that it quotes."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.quantum_info import Statevector
from qiskit_ibm_runtime.fake_provider import FakeGuadalupeV2

from ....controller import Result, load_job, make_job, run
from ..._labs.chips import qiskit_lab
from ..._labs.simulated import run_simulated
from ..._words.plotting import new_figure, render
from ..experiments.chips.machines import calibrated, directly, parities
from ..experiments.common import EXAMPLES
from ..experiments.many_values import H2, ansatz
from .reach_picture import reach_picture, reach_table


def _draw_certified(axes: Any, result: Result, name: str, dot_size: float) -> None:
    """Draws each value of a scan over θ with its interval, and then the legend."""
    angles, estimates, radii = np.array([(v.parameters["theta"], v.estimate, v.radius) for v in result.values]).T
    label = f"{name}, with certified interval"
    axes.errorbar(angles, estimates, radii, fmt="o", ms=dot_size, capsize=3, color="#1f5fa8", label=label)
    axes.legend(loc="upper center")


def scan_picture() -> bytes:
    """examples/scan.toml, beside the exact curve."""
    result, angles = run_simulated(load_job(EXAMPLES / "scan.toml"), seed=1), np.linspace(-3.1, 3.1, 63)
    exact = [Statevector(ansatz().assign_parameters([angle])).expectation_value(H2).real for angle in angles]
    with new_figure(7, 2.8) as figure:
        axes = figure.subplots()
        axes.plot(angles, exact, color="#999999", label="exact")
        _draw_certified(axes, result, "estimate", dot_size=3.5)
        axes.set(xlabel="rotation angle of the ansatz (radians)", ylabel="energy of H₂ (hartree)")
        return render(figure, "svg")


def chip_picture() -> bytes:
    """Three entangled qubits of a noisy simulated machine, of which one is turned by θ. The exact ⟨Z X Z⟩ is cos θ."""
    circuit, backend, angles = QuantumCircuit(3), FakeGuadalupeV2(), np.linspace(0, 2 * np.pi, 9)
    circuit.h(range(3))
    circuit.cz(1, [0, 2])
    circuit.rz(Parameter("theta"), 1)
    scan = {"circuit": circuit, "observable": "Z0 X1 Z2", "parameters": {"theta": angles.tolist()}, "layout": "pruned"}
    job = make_job(
        scan | {"angle_bits": 3}, guarantee={"certificate": "adaptive", "epsilon": 0.06, "max_rounds": 10**9}
    )
    result = run(job, qiskit_lab(calibrated(backend, seed=1), backend), out=False, seed=1)
    print(f"{job.pattern.vertices} vertices, {result.settings:,} settings, {result.shots:,} shots, {result.ending}")
    circuit.h(1)
    plain = [directly(circuit.assign_parameters([angle]), backend, 100_000) @ parities(3) for angle in angles]
    with new_figure(7, 2.8) as figure:
        axes, fine = figure.subplots(), np.linspace(0, 2 * np.pi, 121)
        axes.plot(fine, np.cos(fine), color="#999999", label="exact")
        axes.plot(angles, plain, "x", color="#c0504d", label="the circuit itself, uncorrected")
        _draw_certified(axes, result, "vbpec", dot_size=3)
        axes.set_xticks(angles[::2], ["0", "π/2", "π", "3π/2", "2π"])
        axes.set(xlabel="rotation of one of three entangled qubits", ylabel="their parity", yticks=[-1, 0, 1])
        return render(figure, "svg")


if __name__ == "__main__":
    Path(sys.argv[1], "start/scan.svg").write_bytes(scan_picture())
    Path(sys.argv[1], "start/reach.svg").write_bytes(reach_picture())
    print(reach_table())
    Path(sys.argv[1], "evidence/chip.svg").write_bytes(chip_picture())
