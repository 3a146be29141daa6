"""The guides' commands and code, as a user would follow them. Nothing is seeded, and δ is 1e-6."""

import math
import re
import shlex
import shutil

import pytest
from support.docs import blocks
from support.jobs import EXAMPLES

pytestmark = [pytest.mark.long, pytest.mark.filterwarnings("ignore:.*its owner can read")]


@pytest.fixture
def follow(cli, tmp_path, monkeypatch):
    shutil.copytree(EXAMPLES, tmp_path / "examples")
    monkeypatch.chdir(tmp_path)

    def follow_guide(name, example):
        """Returns what the plan printed, and the names that the page's code defined."""
        assert (EXAMPLES / example).read_text(encoding="utf-8").endswith(blocks(name, "python")[0])
        planned, *runs = (cli(*shlex.split(line)[2:]) for line in "".join(blocks(name, "console")).splitlines())
        assert [outcome.status for outcome in (planned, *runs)] == [0, 0, 0]
        for outcome in runs:
            estimate, radius = map(float, re.search(r"ACCEPTED: (\S+) ± ([\d.]+)", outcome.out).groups())
            assert abs(estimate - 0.5**0.5) <= radius
        names = {}
        exec("\n".join(blocks(name, "python")), names)
        return planned.out, names

    return follow_guide


def test_the_qiskit_guide(follow):
    pytest.importorskip("qiskit_ibm_runtime")
    planned, names = follow("qiskit", "aer.py")
    assert "Rz(basis[0])" in planned
    assert abs(names["found"].data.evs - math.cos(0.8)) <= names["found"].data.radii <= 0.3


def test_the_perceval_guide(follow):
    planned, names = follow("perceval", "slos.py")
    assert "about 171 shots" in " ".join(planned.split())
    low, high = names["result"].interval
    assert low < 0.5**0.5 < high
