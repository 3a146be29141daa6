"""The `minimal` layout, against Qiskit's state vector on every branch of outcomes."""

import math
import os
import random
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.quantum_info import SparsePauliOp, Statevector
from support.dense import branch_values
from support.jobs import job

from vbpec.controller import load_job
from vbpec.controller._pattern.pattern import has_causal_flow, order_shows_paulis

SMALL = sorted((Path(__file__).parent / "small").glob("*.toml"))
GATES = get_standard_gate_name_mapping()
FAMILIES = (
    ("h", "s", "t", "tdg", "x", "sx", "cx", "cz", "swap", "ccx"),
    ("h", "s", "y", "cx", "cz", "rx", "ry", "rz", "u", "rzz", "rxx", "ryy", "rzx", "crz", "cp", "ecr", "iswap"),
    ("h", "cx", "cx", "rz", "rzz", "rzz", "cp", "rx"),  # many commute, which needs hubs
    ("x", "ry", "cx", "rxx", "ryy", "rzz", "xx_plus_yy"),  # with symmetries
)


def random_case(seed):
    """A circuit with up to two parameters, operators, and a scan that holds Clifford values."""
    draw = random.Random(seed)
    qubits, parameters = draw.choice([1, 2, 3, 3, 4, 4, 5]), [Parameter(name) for name in "ab"[: seed % 3]]
    gates = [GATES[name] for name in FAMILIES[seed % 4] if GATES[name].num_qubits <= qubits]
    circuit = QuantumCircuit(qubits)
    circuit.h([qubit for qubit in range(qubits) if draw.random() < 0.6] or [0])
    repeated = [0.7, *parameters, *(each / 2 - 1 for each in parameters)]
    for gate in draw.choices(gates, k=draw.randrange(4, 24)):
        angles = [draw.choice([draw.uniform(-4, 4), draw.randrange(8) * math.pi / 4, *repeated]) for _ in gate.params]
        circuit.append(gate.base_class(*angles), draw.sample(range(qubits), gate.num_qubits))
    letters = draw.choice(["IXYZ", "IIIXYZ", "IZ", "IXZ"])
    operators = [
        SparsePauliOp.from_list([("".join(draw.choices(letters, k=qubits)), draw.uniform(-1, 1)) for _ in range(terms)])
        for terms in draw.choices([1, 2, 4, 8], k=draw.choice([1, 1, 3]))
    ]
    scan = {each.name: [draw.choice([0.0, math.pi / 2]), draw.uniform(-4, 4)] for each in circuit.parameters}
    return circuit, operators, scan


def exact(circuit, operator, parameters):
    return Statevector(circuit.assign_parameters(dict(parameters))).expectation_value(operator).real


def check(seed, most_branches):
    circuit, operators, scan = random_case(seed)
    computation = {"circuit": circuit, "layout": "minimal"}
    if seed % 5 < 2:
        computation |= {"observable": operators[0], "parameters": {name: row[seed % 5] for name, row in scan.items()}}
        pattern = job(computation).pattern
        cases = [(None, exact(circuit, operators[0], computation["parameters"]))]
    else:
        computation |= {"observables": operators, "parameters": scan}
        pattern = job(computation).pattern
        cases = [
            (quantity, exact(circuit, operators[index % len(operators)], quantity.parameters))
            for index, quantity in enumerate(pattern.quantities)
        ]
    for quantity, value in cases:
        assert np.abs(branch_values(pattern, quantity, most_branches) - value).max() < 1e-9, seed
    assert pattern.vertices <= job(computation | {"layout": "pruned"}).pattern.vertices, seed
    return pattern


def kind_of(pattern):
    if not pattern.vertices or pattern.inputs:
        return "pruned" if pattern.inputs else "constant"
    return "causal" if has_causal_flow(pattern) else "pauli" if order_shows_paulis(pattern) else "gflow"


def test_a_few_random_circuits_agree_with_qiskit():
    for seed in range(24):
        check(seed, most_branches=32)


@pytest.mark.long
def test_random_circuits_agree_with_qiskit_on_every_branch():
    """`make minimal` tries thousands, and many more branches of the large ones."""
    count, branches = (int(os.environ.get(*pair)) for pair in (("VBPEC_CIRCUITS", 200), ("VBPEC_BRANCHES", 64)))
    kinds = Counter(kind_of(check(seed, branches)) for seed in range(24, 24 + count))
    assert min(kinds[kind] for kind in ("constant", "causal", "gflow", "pauli")) > count / 50, kinds


def test_the_small_jobs_keep_their_values_on_few_vertices():
    sizes = {}
    for path in SMALL:
        pattern = load_job(path).pattern
        ideal = float(path.read_text().split()[2])
        assert np.abs(branch_values(pattern, most=16) - ideal).max() < 1e-9, path
        sizes[path.stem] = pattern.vertices, len(pattern.edges), pattern.graph.width
    assert sizes == {
        "coupled_cluster_4": (4, 3, 2),
        "heisenberg_4_by_2": (17, 20, 4),
        "ising_12_by_3_middle": (19, 34, 5),
        "ising_4_by_3": (20, 32, 5),
        "maxcut_5_depth_1": (14, 17, 4),
        "maxcut_5_depth_2": (28, 39, 5),
        "real_amplitudes_2": (4, 3, 2),
        "su2_4_by_2": (24, 26, 5),
    }
