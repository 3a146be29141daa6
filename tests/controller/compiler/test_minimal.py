"""The `minimal` layout, against Qiskit's state vector on every branch of outcomes."""

import itertools
import math
import os
import random
import tomllib
import zlib
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.quantum_info import SparsePauliOp, Statevector
from support.dense import branch_values
from support.jobs import EXAMPLES, assert_certifies, job, job_text

from vbpec import Estimator, load_job, simulate
from vbpec.controller._pattern.pattern import all_terms, corrections, has_causal_flow, order_shows_paulis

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
    for seed in range(16):
        check(seed, most_branches=32)


@pytest.mark.long
def test_random_circuits_agree_with_qiskit_on_every_branch():
    """`make minimal` tries thousands, and many more branches of the large ones."""
    count, branches = (int(os.environ.get(*pair)) for pair in (("VBPEC_CIRCUITS", 200), ("VBPEC_BRANCHES", 64)))
    kinds = Counter(kind_of(check(seed, branches)) for seed in range(16, 16 + count))
    assert min(kinds[kind] for kind in ("constant", "causal", "gflow", "pauli")) > count / 50, kinds


def test_the_small_jobs_keep_their_values_on_few_vertices():
    sizes, graphs = {}, []
    for path in SMALL:
        pattern = load_job(path).pattern
        assert np.abs(branch_values(pattern, most=16) - ideal(path.stem)).max() < 1e-9, path
        sizes[path.stem] = pattern.vertices, len(pattern.edges), pattern.graph.width
        graphs.append(pattern.graph)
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
    assert zlib.crc32(repr(graphs).encode()) == 2990748353  # stored noise models name these vertices


def small(name, **keys):
    """One of the small jobs' `[computation]` tables."""
    table = tomllib.loads((SMALL[0].parent / f"{name}.toml").read_text())["computation"]
    return table | {"circuit": SMALL[0].parent / table["circuit"]} | keys


def ideal(name):
    return float((SMALL[0].parent / f"{name}.toml").read_text().split()[2])


def layers(qubits=4, depth=2):
    """Parameters a and b, in layers of rotations that commute."""
    circuit, a, b = QuantumCircuit(qubits), Parameter("a"), Parameter("b")
    circuit.h(range(qubits))
    for _ in range(depth):
        for pair in itertools.combinations(range(qubits), 2):
            circuit.rzz(a, *pair)
        circuit.rx(b, range(qubits))
    return circuit


@pytest.mark.long
@pytest.mark.parametrize("name", [path.stem for path in SMALL])
def test_the_small_jobs_are_certified_under_noise(name):
    result = simulate(job(small(name), None, {"noise": {"per_vertex": 0.005}}, certificate="adaptive"), seed=1)
    assert_certifies(result, ideal(name))
    assert result.rounds < 200_000


@pytest.mark.long
@pytest.mark.parametrize("kind", [{}, {"passive": True}, {"client": "measures"}], ids=str)
def test_every_kind_of_round_runs_sums_and_scans(kind):
    circuit, operators, parameters = random_case(497)
    computation = {"circuit": circuit, "observables": operators, "parameters": parameters, "layout": "minimal"}
    scan = job(computation, None, kind | {"noise": {"per_vertex": 0.005}}, certificate="adaptive", epsilon=0.15)
    assert kind_of(scan.pattern) == "pauli"
    assert any(term.in_z for term in all_terms(scan.pattern))
    result = simulate(scan, seed=1)
    assert result.accepted
    for index, value in enumerate(result.values):
        assert abs(value.estimate - exact(circuit, operators[index % 3], value.parameters)) <= value.radius <= 0.15


def test_two_scans_give_one_graph_and_one_order_wherever_they_are_read():
    seen = set()
    scans = ({"a": [0.3, 1.1], "b": 0.2}, {"a": [0, math.pi], "b": [0, 0]}, {"a": 0, "b": math.pi / 2})
    for parameters in scans:
        first = job({"circuit": layers(), "observable": "Z0 Z1 + X2", "parameters": parameters, "layout": "minimal"})
        again = job(tomllib.loads(job_text(first.computation_table(), None))["computation"])
        assert again.pattern == first.pattern
        seen |= {(each.pattern.graph, corrections(each.pattern)) for each in (first, again)}
    assert len(seen) == 1
    assert order_shows_paulis(first.pattern)
    assert replace(first.pattern, free=()).graph != first.pattern.graph


def test_a_printed_pattern_and_a_stored_run_run_as_they_are(cli, write, tmp_path):
    printed = cli("compile", SMALL[4]).out
    assert load_job(write(printed)).pattern == load_job(SMALL[4]).pattern
    assert_certifies(
        cli("run", write(printed), "--seed", 1, "--json", "--out", tmp_path / "r").json, ideal(SMALL[4].stem)
    )
    assert cli("compile", tmp_path / "r" / "job.toml").out == printed


@pytest.mark.parametrize(
    ("gates", "observable", "value"),
    [
        ("h q[0]; cx q[0],q[1];", "X0 X1 - 0.5 Y0 Y1 + Z0", 1.5),
        ("x q[0]; x q[1]; ccx q[0],q[1],q[2];", "Z2", -1),  # its T gates merge into Clifford gates
        ("ry(0.3) q[0]; cx q[0],q[1];", "0.1 Z0 + 0.2 Z0 Z2 - 0.3 Z1 + X0 + 2", 2),  # terms that are equal, or are 0
    ],
)
def test_a_value_that_no_rotation_changes_takes_no_rounds(cli, write, gates, observable, value):
    write(f"qreg q[3]; {gates}", "c.qasm")
    path = write(job_text({"circuit": "c.qasm", "observable": observable, "layout": "minimal"}, {"per_vertex": 0.01}))
    result = cli("run", path, "--json").json
    assert (result["estimate"], result["radius"], result["rounds"]) == (value, 0, 0)
    assert "no rounds" in cli("run", path).out
    assert cli("run", write(cli("compile", path).out), "--json").json["estimate"] == value


def test_runs_of_one_qubit_gates_are_multiplied_out():
    circuit = QuantumCircuit(2)
    for step in range(12):
        circuit.rx(0.1 + step, 0)
        circuit.ry(0.2 + step, 0)
    circuit.cx(0, 1)
    operator = SparsePauliOp(["ZI", "XX"])
    pattern = job({"circuit": circuit, "observable": operator, "layout": "minimal"}).pattern
    assert pattern.vertices == 2
    assert np.allclose(branch_values(pattern), exact(circuit, operator, {}))


def test_the_graph_of_pruned_is_taken_where_it_is_cheaper():
    assert job(small("su2_4_by_2")).pattern == job(small("su2_4_by_2", layout="pruned")).pattern


@pytest.mark.parametrize(
    ("limit", "words"),
    [
        ("_compiler.layouts.minimal._MOST_ROTATIONS", "more than 5 rotations"),
        ("_compiler.layouts.minimal._MOST_BUILDING_STEPS", "too many edges"),
        ("_compiler.layouts.minimal.MAX_EDGES", "more than 5 edges"),
        ("_pattern.correcting_sets._MOST_STEPS", "too long a search"),
    ],
)
def test_past_a_limit_it_falls_back_and_says_so(monkeypatch, limit, words):
    computation = {"circuit": layers().assign_parameters([0.3, 0.4]), "observable": "Z0 Z1 + X2"}
    monkeypatch.setattr(f"vbpec.controller.{limit}", 5)
    with pytest.warns(UserWarning, match=f'{words}.*"pruned"'):
        fallen = job(computation | {"layout": "minimal"})
    assert (fallen.layout, fallen.pattern) == ("pruned", job(computation | {"layout": "pruned"}).pattern)


def test_the_estimator_takes_the_layout():
    circuit, operators = layers(3, depth=1), [[SparsePauliOp("IZZ")], [SparsePauliOp("XYZ")], [SparsePauliOp("XXX")]]
    values = [[0.6, 0.9], [0.2, 0.0]]
    data = Estimator(layout="minimal", seed=1).run([(circuit, operators, values)], precision=0.1).result()[0].data
    expected = [[exact(circuit, each, zip("ab", row, strict=True)) for row in values] for (each,) in operators]
    assert np.all(np.abs(data.evs - expected) <= data.radii + 1e-12)


def test_the_example_is_certified():
    assert_certifies(simulate(load_job(EXAMPLES / "maxcut.toml"), seed=1), ideal("maxcut_5_depth_1"))
