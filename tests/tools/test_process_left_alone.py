"""A library call starts no process, and leaves its own as it found it."""

import json
import sys

import pytest
from support.jobs import ROOT
from support.processes import succeed


@pytest.mark.long
def test_a_long_run_and_an_estimator_call_change_nothing_global():
    # In a new process, as an audit hook cannot be removed, and as importing vbpec counts too.
    assert json.loads(succeed(sys.executable, "-P", ROOT / "tests/support/bystander.py").stdout) == {
        "qubit": [],
        "photonic": [],
        "meddling": ["subprocess.Popen", "ctypes.dlsym", "warnings filters", "numpy"],
    }
