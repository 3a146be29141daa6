"""Input that could mean two things is refused, and the refusal names a spelling that works."""

from math import cos

import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Parameter
from qiskit.quantum_info import SparsePauliOp
from support.jobs import ROOT, assert_certifies, job
from support.streamed import streamed_value

from vbpec import Estimator, InputError, load_job, load_run, make_job, run

THREE = 'OPENQASM 3.0;\ninclude "stdgates.inc";\nqubit[4] q;\n'
CIRQ = THREE + "// Qubits: [q(0), q(2), q(3), q(7)]\nx q[1];"
PENNYLANE = 'OPENQASM 2.0; include "qelib1.inc"; qreg q[1]; creg c[1]; h q[0]; measure q[0] -> c[0];'
SCAN = '[computation]\ncircuit = "c.qasm"\nobservable = "Z0"\nparameters = {{ t = {} }}'


def value(circuit, observable="Z0"):
    return streamed_value(job({"circuit": circuit, "observable": observable}).pattern)


@pytest.mark.parametrize("path", sorted((ROOT / "tests/awkward").glob("*.toml")), ids=lambda path: path.stem)
def test_an_awkward_job_goes_as_its_second_line_says(cli, path):
    ideal, rule = path.read_text(encoding="utf-8").splitlines()[:2]
    outcome = cli("run", path, "--seed", 1, "--json")
    if outcome.status == 0:
        assert "must be refused" not in rule
        assert abs(outcome.json["estimate"] - float(ideal.split()[-1])) <= outcome.json["radius"] + 1e-6
    else:
        assert (outcome.status, "must run" in rule) == (2, False)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("doubtful", "named", "plain"),
    [
        ("/* a note\nx q[0];", "*/", "/* a note */\nx q[0];"),
        ("x q[3:0];", "q[3:-1:0]", "x q[3:-1:0];"),
        ("x q[0:4];", "[0:3]", "x q[0:3];"),
        ("x q[7:9];", "[0:3]", "x q[0:3];"),
        ("x q[-9:0];", "[0:3]", "x q[-4:0];"),
        ("let a = q[0:9]; x a;", "[0:3]", "let a = q[0:3]; x a;"),
        ("for int i in [3:0] x q[i];", "[3:-1:0]", "for int i in [3:-1:0] x q[i];"),
        ("const int n = 4; for int i in [n - 1:0] x q[i];", "[3:-1:0]", "for int i in [3:-1:0] x q[i];"),
        *(
            (f"#pragma {words}([[0, 1], [1, 0]]) q[0]", "braket unitary", "#pragma braket unitary([[0,1],[1,0]]) q[0]")
            for words in ("bracket unitary", "Braket unitary", "braket unitray", "unitary", "braket_unitary")
        ),
        ("// Here, an undisclosed 2-qubit unitary was applied.", "QuEST", "x q[0]; // Here, a flip"),
        ("// Here, a 2-qubit multiRotateZ of angle 1 was performed (QASM not yet implemented)", "QuEST", "x q[0];"),
    ],
)
def test_a_circuit_with_two_readings(doubtful, named, plain):
    with pytest.raises(InputError, match=":4") as refusal:
        value(THREE + doubtful)
    assert named in str(refusal.value)
    assert value(THREE + plain) == pytest.approx(-1)


def test_a_loop_may_run_out_by_design():
    assert value(THREE + "x q[0]; for int i in [0:3] for int j in [i + 1:3] cz q[i], q[j];") == pytest.approx(-1)


@pytest.mark.parametrize("bare", ["Z2", "Z(2)", "z_2", "[Z2]", "Z 2", "Z1"])
def test_a_bare_number_beside_an_export_that_cirq_renumbered(bare):
    with pytest.raises(InputError, match=r"Z\(q\(2\)\)"):
        value(CIRQ, bare)
    assert value(CIRQ, "Z(q(2)) + 3 Z0") == pytest.approx(2)


def test_a_wire_beside_pennylanes_default_export():
    with pytest.raises(InputError, match="to_openqasm"):
        value(PENNYLANE, "X(0)")
    assert value(PENNYLANE, "X0") == pytest.approx(1)


def test_a_number_beside_a_circuit_whose_qubits_were_moved():
    circuit = QuantumCircuit(2)
    circuit.x(0)
    moved = transpile(circuit, initial_layout=[1, 0], coupling_map=[[0, 1]])
    with pytest.raises(InputError, match="apply_layout"):
        value(moved, "Z0")
    with pytest.warns(UserWarning, match="apply_layout"):
        assert value(moved, SparsePauliOp("IZ").apply_layout(moved.layout)) == pytest.approx(-1)


@pytest.mark.filterwarnings("error")
def test_a_files_scan_in_degrees_must_name_its_unit(write):
    write(THREE + "input float t; ry(t) q[0];", "c.qasm")
    for doubtful in ("[0, 45, 90, 180]", "90", "[-22.5, 0]"):
        with pytest.raises(InputError, match="degrees = "):
            load_job(write(SCAN.format(doubtful)))
    with pytest.raises(InputError, match="degrees = "):
        load_job(write(SCAN.format("{ turns = 1 }")))
    assert streamed_value(load_job(write(SCAN.format("{ radians = 90 }"))).pattern) == pytest.approx(cos(90))
    scan = run(load_job(write(SCAN.format("{ degrees = [0, 60, 180] }"))), seed=1)
    assert [each.estimate for each in scan.values] == pytest.approx([1, 0.5, -1], abs=0.1)


@pytest.mark.filterwarnings("ignore")
def test_a_warning_that_remains_is_in_the_result_and_its_folder(cli, write):
    write(THREE + "ry(1/2) q[0];\n#pragma vendor hurry", "c.qasm")
    found = cli("run", write(SCAN.rpartition("\n")[0]), "--out", "run", "--seed", 1, "--json").json
    assert_certifies(found, cos(0.5))
    assert [("integers" in each, "pragma" in each) for each in found["warnings"]] == [(True, False), (False, True)]
    assert list(load_run("run")[1].warnings) == found["warnings"]
    circuit = QuantumCircuit(2)
    circuit.ry(Parameter("t"), 0)
    assert "degrees" in run(make_job({"circuit": circuit, "observable": "Z0", "parameters": {"t": 90}})).warnings[0]
    moved = transpile(circuit, initial_layout=[1, 0], coupling_map=[[0, 1]])
    (pub,) = Estimator(seed=1).run([(moved, "ZI", [1.0])], precision=0.3).result()
    assert "apply_layout" in pub.metadata["result"].warnings[0]


@pytest.mark.parametrize("gate", ["sqisw q[0], q[1]", "st q[0]", "ccp(1) q[0], q[1], q[2]", "sxx q[0]", "tt q[0]"])
def test_no_other_gate_is_suggested_for_an_unknown_one(gate):
    with pytest.raises(InputError, match="BQSKit") as refusal:
        value(THREE + gate + ";")
    assert "did you mean" not in str(refusal.value)


@pytest.mark.parametrize(("written", "meant"), [("H q[0]", "h"), ("Toffoli q[0], q[1], q[2]", "ccx")])
def test_the_same_gate_is_suggested(written, meant):
    with pytest.raises(InputError, match=f"did you mean '{meant}'"):
        value(THREE + written + ";")


@pytest.mark.parametrize(
    ("module", "key", "call"),
    [
        ("cirq.circuits.circuit", "circuit", "to_qasm"),
        ("pennylane.tape.qscript", "circuit", "to_openqasm"),
        ("cirq.ops.linear_combinations", "observable", "repr"),
        ("pennylane.ops.op_math.sum", "observable", "pauli_sentence"),
        ("openfermion.ops.operators.qubit_operator", "observable", "str"),
    ],
)
def test_another_programs_object_is_told_the_call_that_converts_it(module, key, call):
    foreign = type("Thing", (), {"__module__": module})()
    with pytest.raises(InputError, match=rf"{key}: .*not a Thing.*{call}\("):
        make_job({"circuit": THREE, "observable": "Z0", key: foreign})
