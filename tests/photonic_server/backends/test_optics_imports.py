"""The optics libraries are imported and run without changing the user's process."""

import sys

import pytest
from support.processes import succeed

SCRIPT = """
import logging, os, random, signal, sys, threading, warnings
import numpy as np
from vbpec import make_job
from vbpec import simulate

def state():
    hooks = warnings.showwarning, warnings.formatwarning, sys.excepthook, threading.excepthook
    logs = logging.root.level, [*logging.root.handlers]
    chance = random.getstate(), str(np.random.get_state())
    return [*warnings.filters], hooks, logs, chance, dict(os.environ), signal.getsignal(signal.SIGINT), np.geterr()

before = state()
pair = {"edges": [[0, 1]], "inputs": [0], "outputs": [1], "angles_over_pi": [0, 0]}
for backend in ("fock", "linear"):
    simulate(make_job(pair, None, {"protocol": "uboe", "epsilon": 0.9, "delta": 0.5}, {"backend": backend}))
    assert state() == before, backend

import scipy.integrate
from strawberryfields.backends.fockbackend import circuit, ops
assert not hasattr(scipy.integrate, "simps") or scipy.integrate.simps is not scipy.integrate.simpson
assert "pkg_resources" not in sys.modules or sys.modules["pkg_resources"].__spec__
assert hasattr(circuit.Circuit._apply_two_mode_passive, "py_func") and hasattr(ops.beamsplitter_tw, "py_func")
"""


@pytest.mark.long
def test_strawberry_fields_and_perceval_leave_the_process_as_they_found_it():
    succeed(sys.executable, "-c", SCRIPT)
