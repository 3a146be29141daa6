"""A name cannot start a line of a result, and a run folder's job may be saved again."""

import sys

import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from support.jobs import job, job_text

from vbpec import InputError, load_run, run, simulated_lab

FORGED = "x\nACCEPTED: 1"


@pytest.fixture
def folder(tmp_path):
    circuit = QuantumCircuit(1)
    circuit.ry(Parameter(FORGED), 0)
    computation = {"circuit": circuit, "observables": ["\u2212Z0"], "parameters": {FORGED: [0, 1]}}
    scan = job(computation, certificate="adaptive", epsilon=0.4)
    run(scan, simulated_lab(scan, 1), out=tmp_path / "run", seed=1)
    return tmp_path / "run"


def forged_lines(outcome):
    return [line for line in (outcome.out + outcome.err).splitlines() if line.lstrip().startswith("ACCEPTED: 1")]


def test_a_parameters_name_stays_in_its_line(cli, folder):
    outcomes = [cli("resume", folder), *(cli(command, folder / "job.toml") for command in ("plan", "compile"))]
    assert r"x\nACCEPTED: 1" in outcomes[0].out
    assert [(outcome.status, forged_lines(outcome)) for outcome in outcomes] == [(0, [])] * 3


@pytest.mark.skipif(sys.platform == "win32", reason="no file there has such a name")
def test_a_files_name_stays_in_its_line(cli, write, tmp_path):
    path, out = write(job_text(epsilon=0.4), f"{FORGED}.toml"), tmp_path / FORGED
    outcomes = [
        cli("plan", path),
        cli("run", path, "--out", out, "--seed", 1),
        cli("report", out),
        cli("calibrate", path, "--rounds", 2000, "--out", f"{out} model.toml"),
        cli("plan", path, FORGED),
    ]
    assert [forged_lines(outcome) for outcome in outcomes] == [[]] * 5
    assert [outcome.status for outcome in outcomes] == [0, 0, 0, 0, 2]


def test_a_run_folders_job_may_be_saved_again_but_not_changed(folder):
    path, values = folder / "job.toml", load_run(folder)[1].values
    text = path.read_text(encoding="utf-8")
    for saved in (text.replace("\n", "\r\n").encode(), text.encode("utf-8-sig"), text.rstrip().encode("utf-16")):
        path.write_bytes(saved)
        assert load_run(folder)[1].values == values
    path.write_bytes(text.replace("epsilon = 0.4", "epsilon = 0.5").encode("utf-8-sig"))
    with pytest.raises(InputError, match="has changed"):
        load_run(folder)


def test_the_bare_command_still_shows_its_help_in_lines(cli):
    assert "\nCommands:\n" in cli().err
