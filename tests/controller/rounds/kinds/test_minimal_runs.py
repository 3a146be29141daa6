"""Whole noisy runs of `minimal` circuits under each kind of round, against Qiskit's state vectors."""

import random
from dataclasses import replace
from itertools import product

import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.quantum_info import SparsePauliOp, Statevector
from support.jobs import ROOT, job
from support.rounds import patterns_by_flow

from vbpec import InputError, load_job, sample, simulate, simulated_lab
from vbpec.controller._pattern.pattern import all_terms, has_causal_flow
from vbpec.tools._labs.ideal import ideal_value

KINDS = {"interactive": {}, "passive": {"passive": True}, "measured": {"client": "measures"}}
NOISE = {"noise": {"per_vertex": 0.01}}


def random_scan(seed):
    """A job that scans two observables over one parameter, with Qiskit's value for each."""
    draw, theta = random.Random(seed), Parameter("theta")
    circuit = QuantumCircuit(qubits := draw.randint(2, 3))
    for angle in (theta, *(draw.uniform(-3, 3) for _ in range(draw.randint(4, 8)))):
        first, second = draw.sample(range(qubits), 2)
        draw.choice([circuit.h, circuit.sx, circuit.s])(first)
        draw.choice([circuit.rxx, circuit.ryy, circuit.rzz, circuit.rzx])(angle, first, second)
    operators = [
        SparsePauliOp(["".join(draw.choices("IXYZ", k=qubits)) for _ in range(3)], [0.4, -0.35, 0.25]) for _ in range(2)
    ]
    points = [0.0, draw.uniform(-3, 3)]
    computation = {"circuit": circuit, "observables": operators, "parameters": {"theta": points}, "layout": "minimal"}
    states = [Statevector(circuit.assign_parameters([point])) for point in points]
    values = [state.expectation_value(operator).real for state in states for operator in operators]
    return job(computation, certificate="adaptive", epsilon=0.08), values


@pytest.mark.parametrize(
    "seeds", [range(113, 115), pytest.param(range(115, 140), marks=[pytest.mark.long, pytest.mark.campaign])]
)
def test_noisy_scans_agree_with_qiskit_under_each_kind_of_round(seeds):
    cases = [case for case in map(random_scan, seeds) if 0 < case[0].pattern.vertices <= 8]
    reading_z = [each.pattern for each, _ in cases if any(term.in_z for term in all_terms(each.pattern))]
    assert set(map(has_causal_flow, reading_z)) == {True, False}
    for (described, values), kind in product(cases, KINDS.values()):
        result = simulate(replace(described, simulator=kind | NOISE), seed=1)
        assert result.accepted
        assert result.failed_traps
        # The certified radius is many standard errors, so a fault could hide inside it.
        assert [value.estimate for value in result.values] == pytest.approx(values, abs=0.04)


@pytest.mark.parametrize("kind", KINDS)
def test_a_noisy_pattern_with_only_a_pauli_flow_has_its_value(kind):
    pattern = patterns_by_flow()["pauli"][1]
    described = replace(job(certificate="adaptive", simulator=KINDS[kind] | NOISE), pattern=pattern)
    assert simulate(described, seed=1).estimate == pytest.approx(ideal_value(pattern), abs=0.05)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("name", ["coupled_cluster_4", "real_amplitudes_2"])
def test_a_noisy_sum_of_terms_has_its_value(name, kind):
    path = ROOT / f"tests/controller/compiler/small/{name}.toml"
    loaded = load_job(path)
    guarantee = replace(loaded.guarantee, certificate="adaptive", epsilon=0.05)
    result = simulate(replace(loaded, guarantee=guarantee, simulator=KINDS[kind] | NOISE), seed=1)
    assert result.accepted
    assert result.estimate == pytest.approx(float(path.read_text().split()[2]), abs=0.025)


def test_shots_are_refused_as_no_output_is_a_qubit():
    circuit = QuantumCircuit(1)
    circuit.ry(0.3, 0)
    described = job({"circuit": circuit, "observable": "Z0", "layout": "minimal"})
    with pytest.raises(InputError, match='use layout = "compact"'):
        sample(described, simulated_lab(described, 1), 10, seed=1)
