"""The `pruned` layout, against Qiskit's state vector of the whole circuit."""

import copy
import os
import pickle
import random

import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.quantum_info import SparsePauliOp, Statevector
from support.jobs import job, job_text
from support.streamed import streamed_value

from vbpec import simulate


def chain(qubits=12):
    circuit = QuantumCircuit(qubits)
    circuit.ry(0.3, range(qubits))
    for qubit in range(qubits - 1):
        circuit.cx(qubit, qubit + 1)
    return circuit


def test_pruning_keeps_the_value_of_sparse_circuits():
    gates, smaller = get_standard_gate_name_mapping(), 0
    count = 5 * int(os.environ.get("VBPEC_EXPORTS", "30"))
    for seed in range(count):
        draw, circuit = random.Random(seed), QuantumCircuit(6)
        for name in draw.choices(["h", "ry", "rx", "t", "x", "cx", "cx", "cz", "swap", "rzz"], k=draw.randrange(30)):
            angles = [draw.uniform(-3, 3) for _ in gates[name].params]
            circuit.append(gates[name].base_class(*angles), draw.sample(range(6), gates[name].num_qubits))
        qubits = draw.sample(range(6), 2)
        rows = [("".join(draw.choices("IXYZZ", k=2)), qubits, draw.random()) for _ in range(4)]
        computation = {"circuit": circuit, "observable": SparsePauliOp.from_sparse_list(rows, 6)}
        pruned = job(computation | {"layout": "pruned"}).pattern
        expected = Statevector(circuit).expectation_value(computation["observable"]).real
        assert streamed_value(pruned) == pytest.approx(expected, abs=1e-9), seed
        smaller += len(pruned.outputs) < 6
    assert smaller > count / 2


def test_the_pruned_graph_shows_the_qubits_but_not_the_bases():
    graphs = [job({"circuit": chain(), "observable": text, "layout": "pruned"}).pattern.graph for text in ("Z1", "X1")]
    assert graphs[0] == graphs[1]


def test_the_plan_says_what_pruning_shows(cli, write):
    write("qreg q[127]; h q[40];", "c.qasm")
    outcome = cli("plan", write(job_text({"circuit": "c.qasm", "observable": "X40", "layout": "pruned"}, None)))
    assert "light cone" in outcome.out


def test_a_constant_has_an_empty_light_cone():
    assert simulate(job({"circuit": chain(), "observable": "1.5", "layout": "pruned"})).estimate == 1.5


def test_a_job_knows_what_other_layouts_would_give():
    whole = job({"circuit": chain(), "observable": "Z0"})
    for layout in ("pruned", "minimal"):
        assert whole.circuit.preview(layout) == job({"circuit": chain(), "observable": "Z0", "layout": layout}).pattern
    assert copy.deepcopy(whole).circuit.preview("minimal").vertices == 1
    assert pickle.loads(pickle.dumps(whole)) == whole
