"""Every change that a plan suggests, made as the user would make it, helps."""

import re

import pytest
from qiskit import QuantumCircuit
from support import jobs

from vbpec import InputError, make_job, plan

FLIPS = {"per_vertex": 0.005}


def chain(qubits):
    circuit = QuantumCircuit(qubits)
    circuit.ry(0.3, range(qubits))
    for qubit in range(qubits - 1):
        circuit.cx(qubit, qubit + 1)
    return circuit


def circuit_job(qubits, observable, layout, noise=FLIPS, **guarantee):
    computation = {"circuit": chain(qubits), "observable": observable, "layout": layout}
    return make_job(computation, noise, {"certificate": "adaptive"} | guarantee)


def layouts_suggested(text):
    return set(re.findall(r'Set layout = "(\w+)"', str(text)))


@pytest.mark.parametrize(
    ("qubits", "observable", "layout", "noise", "expected"),
    [
        (6, "Z0", "compact", FLIPS, {"pruned", "minimal"}),
        (6, "Z0", "compact", None, set()),  # with no flips, vertices cost no rounds
        (6, "Z0", "minimal", FLIPS, set()),
        (4, "Z0 Z1 Z2 Z3 + X0 X1 X2 X3", "compact", FLIPS, {"minimal"}),  # the light cone is the whole circuit
    ],
)
def test_a_layout_is_suggested_only_if_it_saves_rounds(qubits, observable, layout, noise, expected):
    forecast = plan(circuit_job(qubits, observable, layout, noise))
    assert layouts_suggested(forecast) == expected
    for other in expected:
        assert plan(circuit_job(qubits, observable, other, noise)).rounds < forecast.rounds / 1.2


def test_a_job_that_is_refused_is_shown_only_layouts_that_finish():
    with pytest.raises(InputError) as refused:
        plan(circuit_job(127, "Z0", "compact", {"per_vertex": 0.02}, certificate="tight"))
    assert layouts_suggested(refused.value) == {"pruned", "minimal"}
    with pytest.raises(InputError) as refused:
        plan(circuit_job(3, "Z0", "compact", epsilon=1e-9))
    assert not layouts_suggested(refused.value)


def test_the_costly_certificate_and_the_coarse_grid_are_named():
    assert '"adaptive"' in plan(jobs.job(noise=jobs.LINE5_NOISE, certificate="paper")).best_change
    coarse = jobs.PAIR | {"angles_over_pi": [0.3, 0.5], "angle_bits": 4}
    assert "angle_bits" in plan(jobs.job(coarse, certificate="adaptive")).best_change
    assert "Leave out angle_bits" not in str(plan(jobs.job(coarse | {"angle_bits": 12}, certificate="adaptive")))
