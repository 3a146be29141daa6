"""The guides' commands and code, as a user would follow them. Nothing is seeded, and δ is 1e-6."""

import math
import re
import runpy
import shlex
import shutil

import pytest
from qiskit import QuantumCircuit
from support.docs import blocks
from support.jobs import EXAMPLES

from vbpec import Estimator, load_job, run

pytestmark = [pytest.mark.long, pytest.mark.filterwarnings("ignore:.*its owner can read")]


@pytest.fixture
def follow(cli, tmp_path, monkeypatch):
    shutil.copytree(EXAMPLES, tmp_path / "examples")
    monkeypatch.chdir(tmp_path)

    def follow_guide(name, example):
        """Returns what the plan printed, and the example's lab."""
        assert all((EXAMPLES / example).read_text(encoding="utf-8").endswith(code) for code in blocks(name, "python"))
        planned, *runs = (cli(*shlex.split(line)[2:]) for line in "".join(blocks(name, "console")).splitlines())
        assert [outcome.status for outcome in (planned, *runs)] == [0, 0, 0]
        for outcome in runs:
            estimate, radius = map(float, re.search(r"ACCEPTED: (\S+) ± ([\d.]+)", outcome.out).groups())
            assert abs(estimate - 0.5**0.5) <= radius
        return planned.out, runpy.run_path(str(EXAMPLES / example))["lab"]

    return follow_guide


def test_the_qiskit_guide(follow):
    pytest.importorskip("qiskit_ibm_runtime")
    planned, lab = follow("qiskit", "aer.py")
    assert "Rz(basis[0])" in planned
    circuit = QuantumCircuit(1)
    circuit.ry(0.8, 0)
    (found,) = Estimator(lab, layout="minimal", max_rounds=50_000).run([(circuit, "Z")], precision=0.3).result()
    assert abs(found.data.evs - math.cos(0.8)) <= found.data.radii <= 0.3


def test_the_perceval_guide(follow):
    planned, lab = follow("perceval", "slos.py")
    assert "about 171 of those" in " ".join(planned.split())
    low, high = run(load_job("examples/chip.toml"), lab).interval
    assert low < 0.5**0.5 < high
