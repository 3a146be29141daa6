"""A few lines can ask for hours of work. They are done quickly, or refused before the work is done."""

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import library
from qiskit.quantum_info import SparsePauliOp, random_unitary
from qiskit.synthesis import SuzukiTrotter
from support.dense import branch_values

from vbpec import InputError, make_job, plan
from vbpec.tools._forecast import prospect

THREE = 'OPENQASM 3.0; include "stdgates.inc"; qubit[9] q; input float t;'
EIGHT = "a, b, c, d, e, f, g, i"
WIDE = f"gate w {EIGHT} {{ h a; cx a, b; ry(1) c; cx c, d; cx e, f; rx(2) g; cx g, i; cx b, e; cx d, g; }}"


def compiled(circuit, t=1.0, observable="Z0"):
    parameters = {"parameters": {"t": t}} if isinstance(circuit, str) else {}
    return make_job({"circuit": circuit, "observable": observable} | parameters)


def repeated(gate, times=1):
    circuit = QuantumCircuit(gate.num_qubits)
    for _ in range(times):
        circuit.append(gate, circuit.qubits, copy=False)
    return circuit


@pytest.mark.parametrize(
    "circuit",
    [
        lambda: THREE + WIDE + "pow(0.5) @ w q[0], q[1], q[2], q[3], q[4], q[5], q[6], q[7];",
        lambda: repeated(library.UnitaryGate(random_unitary(256, seed=1))),
        lambda: repeated(library.UnitaryGate(library.RXXGate(3e-5).to_matrix()).control(7, annotated=True), 5000),
        lambda: repeated(library.TGate().power(10**9, annotated=True).control(9, annotated=True)),
        lambda: repeated(library.PauliEvolutionGate(SparsePauliOp(["XI", "ZZ"]), 1, synthesis=SuzukiTrotter(30))),
    ],
)
def test_what_would_take_minutes_is_refused(circuit):
    with pytest.raises(InputError, match="limit"):
        compiled(circuit())


def test_a_scan_over_merged_rotations_is_done():
    points = np.linspace(0, 1e-4, 4000)
    pattern = compiled(THREE + "for int i in [1:5000] rx(t) q[0];", list(points)).pattern
    values = [branch_values(pattern, each)[0] for each in pattern.quantities[::400]]
    assert values == pytest.approx(np.cos(5000 * points[::400]))


def test_a_scan_that_needs_a_call_for_each_angle_and_point_is_refused():
    with pytest.raises(InputError, match="split the scan"):
        compiled(THREE + "for int i in [1:9000] rx(sin(t + i)) q[0];", list(np.linspace(0, 1, 4000)))


def test_a_scan_past_a_limit_is_shown_the_count_that_is_past_it():
    with pytest.raises(InputError, match=r"set (\d,\d+,\d+) angles .* limit of 5,000,000") as refusal:
        compiled(THREE + "for int i in [1:700] { rx(t) q[0]; ry(t) q[0]; }", list(np.linspace(0, 1, 4000)))
    assert int(str(refusal.value).split(" set ")[1].split()[0].replace(",", "")) > 5_000_000


def test_a_large_job_is_told_no_after_a_few_rehearsals(monkeypatch):
    circuit, rehearsals = library.real_amplitudes(40, "linear", 10), []
    circuit = circuit.assign_parameters(np.random.default_rng(1).uniform(0, 3, circuit.num_parameters))
    outcomes = prospect.Prospect._more_outcomes.func

    def counted(self):
        return (rehearsals.append(each) or each for each in outcomes(self))

    monkeypatch.setattr(prospect.Prospect._more_outcomes, "func", counted)
    computation = {"circuit": circuit, "observable": "Z20", "layout": "compact"}
    assert not plan(make_job(computation, {"per_vertex": 0.01})).reachable
    assert 0 < len(rehearsals) <= 12
