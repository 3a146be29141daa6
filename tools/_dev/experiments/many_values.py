"""Several values from one run: what sharing the tests saves, whether all intervals hold together, and a VQE."""

from __future__ import annotations

import math
import time
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.quantum_info import SparsePauliOp

from ....controller import Job, make_job
from ..._estimator import Estimator
from .adaptive_campaign import AIMED
from .adaptive_rounds import median_rounds
from .campaign import ATTACKS, DELTA, Cell, cell_of
from .common import ADAPTIVE, Table, flipping

H2 = SparsePauliOp(["II", "IZ", "ZI", "ZZ", "XX"], [-1.052373, 0.397937, -0.397937, -0.011280, 0.180931])
DRIFTING = {"noise": {"per_vertex": 0.01}, "drift": {"period": 200_000, "swing": 0.5}}
_ONE_PERCENT = {"noise": {"per_vertex": 0.01}}


def ansatz() -> QuantumCircuit:
    """Z1 has the value cos θ, and X0 X1 the value sin θ."""
    circuit = QuantumCircuit(2)
    circuit.ry(Parameter("theta"), 1)
    circuit.cx(1, 0)
    circuit.x(0)
    return circuit


def on_ansatz(angles: Sequence[float] | float, **observables: object) -> Table:
    """The `[computation]` that asks for these observables of the ansatz, at each angle."""
    return {"circuit": ansatz(), "layout": "compact", "parameters": {"theta": angles}, **observables}


def scan(angles: Sequence[float] | float, simulator: Table = _ONE_PERCENT, **guarantee: object) -> Job:
    return make_job(on_ansatz(angles, observable="Z1"), None, ADAPTIVE | guarantee, simulator)


def scan_against_separate(runs: int) -> tuple[float, float]:
    """The median rounds of an 8-point scan, and of its points one by one."""
    angles = np.linspace(0.1, 3, 8).tolist()
    return median_rounds(scan(angles), runs), sum(median_rounds(scan(angle), runs) for angle in angles)


def four_qubits_against_one(runs: int) -> tuple[float, float]:
    """The median rounds for Z on each of four entangled qubits, and for Z on the first alone."""
    circuit = QuantumCircuit(4)
    circuit.ry(0.7, 0)
    for qubit in range(3):
        circuit.cx(qubit, qubit + 1)
    compact = {"circuit": circuit, "layout": "compact"}
    four = make_job(compact | {"observables": ["Z0", "Z1", "Z2", "Z3"]}, None, ADAPTIVE, _ONE_PERCENT)
    one = make_job(compact | {"observable": "Z0"}, None, ADAPTIVE, _ONE_PERCENT)
    return median_rounds(four, runs), median_rounds(one, runs)


def campaign(runs: int) -> list[Cell]:
    """Six values a run. It is wrong if any one of its intervals is."""
    angles = [0.0, 1.0, 2.5]
    computation = on_ansatz(angles, observables=["Z1", "X0 X1 - Z0"])
    truths = [value for angle in angles for value in (math.cos(angle), math.sin(angle) + math.cos(angle))]
    guarantee = ADAPTIVE | {"epsilon": 0.4, "delta": DELTA, "max_rounds": 30_000}
    cells = []
    for kind in ("flips", "burst", "drift", "random", "early", "selective_loss", "late", "switching"):
        for strength in (0.3, 0.95):
            attack = {"attack": {"kind": kind, **(ATTACKS | AIMED)[kind](strength)}}
            job = make_job(computation, flipping(0, 0.05), guarantee, attack)
            cells.append(cell_of(kind, strength, job, runs, truths))
    return cells


class Optimised(NamedTuple):
    reported: float  # the energy that VQE gives
    true: float  # the exact energy at its last point
    calls: int
    rounds: int
    seconds: float


def vqe(seed: int) -> Optimised:
    from qiskit.quantum_info import Statevector
    from qiskit_algorithms import VQE
    from qiskit_algorithms.optimizers import COBYLA

    estimator, started = Estimator(simulator=DRIFTING, layout="compact", seed=seed), time.perf_counter()
    found = VQE(estimator, ansatz(), COBYLA(tol=0.01), initial_point=[1.5]).compute_minimum_eigenvalue(H2)
    seconds, state = time.perf_counter() - started, Statevector(ansatz().assign_parameters(found.optimal_point))
    return Optimised(
        found.eigenvalue, state.expectation_value(H2).real, found.cost_function_evals, estimator.rounds, seconds
    )
