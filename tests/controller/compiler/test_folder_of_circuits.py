"""The command behind `make circuits` passes what is right, and fails on all else."""

import pytest
from click.testing import CliRunner
from public_circuits import main

HEADER = 'OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[2]; creg c[2];\n'
JOB = '\n[computation]\ncircuit = "c.qasm"\nobservable = "{}"\n'


def checked(folder):
    result = CliRunner().invoke(main, [str(folder)], catch_exceptions=False)
    return result.exit_code, result.output


def test_circuits_are_compared_with_qiskit(write, tmp_path):
    write(HEADER + "h q[0]; x q[1]; measure q -> c;", "inner/plain.qasm")
    write(HEADER + "measure q -> c; h q;", "measured.qasm")
    status, output = checked(tmp_path)
    assert status == 0
    assert "X0 Z1" in output
    assert "2 right, 1 rightly refused, 0 FAILED" in output


@pytest.mark.parametrize(("value", "observable", "status"), [(-1, "Z0", 0), (1, "Z0", 1), (-1, "Z7", 1)])
def test_a_stated_value_must_be_found(write, tmp_path, value, observable, status):
    write(HEADER + "x q[0];", "c.qasm")
    write(f"# Ideal value {value}" + JOB.format(observable), "c.toml")
    found, output = checked(tmp_path)
    assert found == status
    assert f"{status} FAILED" in output


@pytest.mark.parametrize(
    ("source", "cause"), [("OPENQASM 3; qubit q; x q;", "Qiskit gives no value"), ("nonsense", "no value was checked")]
)
def test_a_circuit_that_was_not_checked_does_not_pass(write, tmp_path, source, cause):
    write(source, "c.qasm")
    status, output = checked(tmp_path)
    assert status == 1
    assert cause in output


@pytest.mark.parametrize(("name", "cause"), [(".", "holds no circuit"), ("absent", "does not exist")])
def test_an_empty_or_missing_folder_fails(tmp_path, name, cause):
    status, output = checked(tmp_path / name)
    assert status != 0
    assert cause in output
