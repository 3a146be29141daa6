"""Circuits and observables, against Qiskit's state vector."""

import math
import random

import pytest
from qiskit import QuantumCircuit, QuantumRegister, qasm2, qasm3
from qiskit.circuit import Parameter
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.quantum_info import SparsePauliOp, Statevector
from support.jobs import assert_certifies, job, job_text
from support.streamed import streamed_value

from vbpec import InputError, load_job, simulate
from vbpec.controller._certificates.plan import public_job
from vbpec.controller._pattern.angles import coarsest_grid
from vbpec.tools._forecast.conditions import likely_plan

LAYOUTS = ("compact", "brickwork")
CLIFFORD_T = ("h", "s", "sdg", "t", "tdg", "x", "y", "z", "sx", "cx", "cz", "swap", "ccx")
ANY_GATE = (*CLIFFORD_T, "rx", "ry", "rz", "p", "u", "u3", "u2", "rzz", "rxx", "crz", "cp", "ecr", "iswap", "cswap")
HEADER = 'OPENQASM 2.0;\ninclude "qelib1.inc";\n'


def random_case(seed, names=ANY_GATE, qubits=None):
    draw = random.Random(seed)
    qubits = qubits or 1 + seed % 5
    gates = [
        gate for name, gate in get_standard_gate_name_mapping().items() if name in names and gate.num_qubits <= qubits
    ]
    circuit = QuantumCircuit(qubits)
    for gate in draw.choices(gates, k=draw.randrange(14)):
        angles = [draw.choice([draw.uniform(-4, 4), draw.randrange(8) * math.pi / 4]) for _ in gate.params]
        circuit.append(gate.base_class(*angles), draw.sample(range(qubits), gate.num_qubits))
    terms = [("".join(draw.choices("IXYZ", k=qubits)), draw.uniform(-1, 1)) for _ in range(draw.randint(1, 5))]
    return circuit, SparsePauliOp.from_list(terms)


def exact(circuit, observable):
    return Statevector(circuit).expectation_value(observable).real


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.long
def test_random_circuits_compile_exactly(layout):
    for seed in range(150):
        circuit, observable = random_case(seed, CLIFFORD_T if seed % 3 == 0 else ANY_GATE)
        compiled = job({"circuit": circuit, "observable": observable, "layout": layout})
        assert streamed_value(compiled.pattern) == pytest.approx(exact(circuit, observable), abs=1e-7), seed
        if seed % 3 == 0:
            assert coarsest_grid(compiled.pattern) == 3


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("seed", range(10))
def test_random_hamiltonians_are_certified(layout, seed):
    circuit, observable = random_case(1000 + seed)
    computation = {"circuit": circuit, "observable": observable, "layout": layout}
    assert_certifies(simulate(job(computation, epsilon=0.15), seed), exact(circuit, observable))


@pytest.mark.parametrize("dump", [qasm2.dumps, qasm3.dumps])
def test_exported_files_mean_what_qiskit_means(write, dump):
    for seed in range(12):
        circuit, observable = random_case(seed + 50)
        circuit.barrier()
        text = " + ".join(
            f"{c.real:+.17f} " + " ".join(f"{letter}{qubit}" for letter, qubit in zip(letters, qubits, strict=True))
            for letters, qubits, c in observable.to_sparse_list()
        )
        path = write(dump(circuit.measure_all(inplace=False)), "c.qasm")
        pattern = job({"circuit": str(path), "observable": text}).pattern
        assert streamed_value(pattern) == pytest.approx(exact(circuit, observable), abs=1e-7)


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(
    ("source", "observable", "value"),
    [
        (HEADER + "qreg q[3]; x q[0];", "Z0 + 0.5 Z2 + X1", -0.5),
        (HEADER + "qreg q[2];", "Z0 Z1", 1),
        (HEADER + "qreg data[2]; qreg anc[1]; creg c[1]; x anc; barrier data; measure anc -> c;", "Z1 - 2 Z2", 3),
        (HEADER + "qreg q[2]; h q[0]; swap q[0],q[1]; sx q[0]; p(pi/2) q[1];", "Y1 - Y0", 2),
        (HEADER + "qreg q[2]; u(pi/2,0,pi) q[0]; u3(pi/2,0,pi) q[1]; rzz(0.7) q[0],q[1];", "X0", math.cos(0.7)),
        (HEADER + "qreg q[3]; x q[0]; x q[1]; ccx q[0],q[1],q[2];", "Z2", -1),
        (HEADER + "gate sx a { x a; } gate w(t) a,b { sx a; cry(t) a,b; } qreg q[2]; w(pi/3) q[0],q[1];", "Z1", 0.5),
        (HEADER + "qreg q[1]; reset q[0]; h q[0];", "X0", 1),
        ('OPENQASM 3;\ninclude "stdgates.inc"; qubit[2] r; ry(pi/4) r[0]; ctrl @ x r[0], r[1];', "Z1", 0.5**0.5),
        ('OPENQASM 3.0;\ninclude "stdgates.inc"; qubit a; for int i in [1:3] { rx(π/6) a; } inv @ s a;', "X0", -1),
    ],
)
def test_circuits_as_people_write_them(write, layout, source, observable, value):
    computation = {"circuit": str(write(source, "c.qasm")), "observable": observable, "layout": layout}
    assert streamed_value(job(computation).pattern) == pytest.approx(value)


@pytest.mark.parametrize(
    ("source", "observable", "words"),
    [
        ("qreg q[2];\nh q[0];", "Z2", ["qubit 2", "0 to 1"]),
        ("qreg q[3];", "ZIX", ["ambiguous", "'X0 Z2'", "'Z0 X2'"]),
        ("qreg q[1];", "Z", ["write Z0"]),
        ("qreg q[2];", "Z0 X0", ["twice"]),
        ("qreg q[2];", "0,5 Z0", ["decimal comma"]),
        ("qreg q[2];", "Z0 +", ["ends", "term"]),
        ("qreg q[1];\nfoo q[0];", "Z0", ["c.qasm:4", "foo"]),
        ("qreg q[1];\nrz(0,5) q[0];", "Z0", ["c.qasm:4", "decimal comma"]),
        ("qreg q[1]; creg c[1]; measure q -> c; h q;", "Z0", ["mid-circuit"]),
        ("qreg q[1]; creg c[1]; if (c==1) x q[0];", "Z0", ["mid-circuit"]),
        ("qreg q[1]; opaque box a; box q[0];", "Z0", ["no definition"]),
    ],
)
def test_bad_circuits_and_observables(cli, write, source, observable, words):
    write(HEADER + source, "c.qasm")
    outcome = cli("plan", write(job_text({"circuit": "c.qasm", "observable": observable}, None)))
    assert outcome.status == 2
    assert all(word in outcome.err for word in words), outcome.err


@pytest.mark.parametrize("mistake", ["x q h q;", "x q; ?", "nothing q;", "x r;"])
def test_an_openqasm_3_error_names_its_line(write, mistake):
    path = write(f'OPENQASM 3;\ninclude "stdgates.inc";\nqubit q;\n{mistake}\n', "c.qasm")
    with pytest.raises(InputError, match=r"c\.qasm:4,"):
        job({"circuit": path, "observable": "Z0"})


def test_a_repeated_custom_gate_follows_its_qubits_and_parameters(write):
    source = HEADER + "gate w(t) a,b { ry(t) a; cx a,b; } gate v a,b { w(0.3) b,a; t a; swap a,b; } qreg q[3];"
    source += "w(0.3) q[0],q[1]; w(0.3) q[2],q[0]; w(0.9) q[1],q[2]; v q[0],q[1]; v q[2],q[1];"
    pattern = job({"circuit": write(source, "c.qasm"), "observable": "Z0 + 0.3 X1 X2 - 0.7 Z2"}).pattern
    observable = SparsePauliOp(["IIZ", "XXI", "ZII"], [1, 0.3, -0.7])
    assert streamed_value(pattern) == pytest.approx(exact(QuantumCircuit.from_qasm_str(source), observable))


def test_python_objects_are_taken_as_they_are():
    circuit = QuantumCircuit(QuantumRegister(1, "a"), QuantumRegister(2, "b"))
    circuit.x(0)
    circuit.h(2)
    before = circuit.copy()
    pattern = job({"circuit": circuit, "observable": SparsePauliOp(["XIZ", "IZI"], [1, 0.25])}).pattern
    assert streamed_value(pattern) == pytest.approx(-0.75)
    assert circuit == before
    with pytest.raises(InputError, match="not Hermitian"):
        job({"circuit": circuit, "observable": SparsePauliOp("XIZ", 1j)})
    circuit.rx(Parameter("θ"), 0)
    with pytest.raises(InputError, match="bind"):
        job({"circuit": circuit, "observable": "Z0"})


@pytest.mark.parametrize("unit", [1e-300, 1e50])
def test_the_observables_unit_does_not_matter(unit):
    computation = {"circuit": QuantumCircuit(2), "observable": f"{3 * unit} Z0 - {unit} Z1"}
    assert_certifies(simulate(job(computation, epsilon=0.2 * unit), seed=1), 2 * unit)


def test_a_constant_needs_no_rounds():
    result = simulate(job({"circuit": QuantumCircuit(1), "observable": "1.5 + Z0 - Z0"}))
    assert (result.accepted, result.estimate, result.radius, result.rounds) == (True, 1.5, 0, 0)


def test_what_cancels_costs_no_vertices():
    circuit, _ = random_case(7, CLIFFORD_T, 3)
    undone = job({"circuit": circuit.compose(circuit.inverse()), "observable": "Z0"})
    assert undone.pattern.vertices == job({"circuit": QuantumCircuit(3), "observable": "Z0"}).pattern.vertices


def test_the_graph_does_not_depend_on_the_observable():
    circuit, _ = random_case(8, qubits=3)
    graphs = {job({"circuit": circuit, "observable": text}).pattern.graph for text in ("Z0", "X1 Y2", "Y0 - X2 + 3")}
    assert len(graphs) == 1


def test_brickwork_tells_the_server_only_width_and_depth():
    public = []
    for seed, names, observable in ((3, CLIFFORD_T, "Z0 - 0.5 X1 Y2"), (4, ANY_GATE, "1.5 Y1 + 7")):
        computation = {"circuit": random_case(seed, names, 3)[0], "observable": observable}
        public.append(
            public_job(likely_plan(job(computation | {"layout": "brickwork", "depth": 80, "angle_bits": 20})))
        )
    assert public[0] == public[1]


def test_too_many_edges_are_not_called_vertices(monkeypatch):
    monkeypatch.setattr("vbpec.controller._compiler.request.MAX_EDGES", 2)
    with pytest.raises(InputError, match=r"3 edges.*limit of 2"):
        job({"circuit": QuantumCircuit(3), "observable": "Z0"})


def test_too_shallow_a_brickwork_says_the_depth_needed(write):
    write(HEADER + "qreg q[2]; h q[0]; cx q[0],q[1]; t q[1]; cx q[1],q[0];", "c.qasm")
    with pytest.raises(InputError, match=r"depth \d"):
        load_job(write(job_text({"circuit": "c.qasm", "observable": "Z0", "layout": "brickwork", "depth": 1}, None)))
