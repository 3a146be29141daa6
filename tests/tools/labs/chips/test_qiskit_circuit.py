"""The one circuit of every round, before and after it is transpiled."""

import numpy as np
import pytest
from qiskit.primitives import StatevectorSampler
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import Operator, Statevector
from qiskit.transpiler import CouplingMap, InstructionProperties
from support.chips import Provider, assert_drawn_from, born, line_graph, measure, random_bases

from vbpec import Graph, InputError, qiskit_lab
from vbpec.tools._labs.chips.qiskit_circuit import parameter_values, read_qubits

TRIANGLE_AND_TAIL = Graph(((0, 1), (0, 2), (1, 2), (2, 3)), (0, 1, 2, 3))


def chain(qubits, gate="cz"):
    return GenericBackendV2(qubits, [gate, "rz", "sx", "x"], coupling_map=CouplingMap.from_line(qubits), seed=1)


def circuit_for(graph, backend=None, **options):
    return qiskit_lab(StatevectorSampler(), backend, **options).device.preview(graph).circuit


@pytest.mark.parametrize("gate", [None, "cz", "cx", "ecr"])
def test_any_bases_give_borns_rule_even_through_swaps(gate):
    circuit = circuit_for(TRIANGLE_AND_TAIL, gate and chain(6, gate))
    polar, phase = np.random.default_rng(1).uniform(0, np.pi, (2, 6, 4))
    polar[:2, ::2], polar[:2, 1] = 0, np.pi
    unread = circuit.remove_final_measurements(inplace=False)
    for *bases, values in zip(polar, phase, parameter_values(polar, phase), strict=True):
        found = Statevector(unread.assign_parameters(values)).probabilities(read_qubits(circuit))
        assert found == pytest.approx(born(TRIANGLE_AND_TAIL, *bases), abs=1e-9)


def test_every_round_has_the_same_gates_and_only_rz_behind_the_barrier_differs():
    provider = Provider(StatevectorSampler())
    lab = qiskit_lab(provider, chain(4, "ecr"))
    measure(lab, TRIANGLE_AND_TAIL, *random_bases(6, 4, seed=1))
    measure(lab, TRIANGLE_AND_TAIL, *random_bases(6, 4, seed=2))
    (circuit, values, shots), (again, _, _) = provider.pubs
    assert (again is circuit, shots) == (True, 1)
    barrier = [step.name for step in circuit.data].index("barrier")
    free = [(at > barrier, step.name) for at, step in enumerate(circuit.data) if step.is_parameterized()]
    assert free == [(True, "rz")] * 8
    bound = {tuple((step.name, step.qubits) for step in circuit.assign_parameters(row).data) for row in values}
    assert len(bound) == 1


def test_pulses_that_turn_too_far_do_not_tilt_the_z_basis():
    circuit = circuit_for(line_graph(1))
    tail = circuit.copy_empty_like()
    for step in circuit.data[1:]:
        if step.name in ("rz", "sx"):
            tail.rx(np.pi / 2 + 0.05, 0) if step.name == "sx" else tail.append(step)
    south = np.full((2, 1), np.pi), np.zeros((2, 1))
    pair = (Operator(tail.assign_parameters(row)).data for row in parameter_values(*south))
    first, second = (gate.conj().T @ np.diag([1, -1]) @ gate for gate in pair)
    assert abs(first[0, 1]) > 0.09
    assert abs(first[0, 1] + second[0, 1]) < 1e-12


def test_bits_reach_their_vertices_past_one_byte():
    star = Graph(tuple((0, v) for v in range(1, 10)), tuple(range(10)))
    polar = np.where(np.arange(10) == 0, 0, np.pi / 2)
    phase = np.pi * np.isin(np.arange(10), (1, 2, 9))
    clicks = measure(qiskit_lab(StatevectorSampler(seed=1)), star, polar, phase, 4)
    assert ((clicks != clicks[:, :1]) == (phase > 0)).all()


def test_a_wide_machine_runs_on_a_statevector():
    polar, phase = np.array([1.0, 2.0]), np.array([0.5, 4.0])
    clicks = measure(qiskit_lab(StatevectorSampler(seed=1), chain(60)), line_graph(2), polar, phase, 200)
    assert_drawn_from(clicks, born(line_graph(2), polar, phase))


def test_it_takes_the_good_qubits_or_those_named():
    backend = chain(7)
    for qubit in (0, 1, 2, 6):
        backend.target.update_instruction_properties("measure", (qubit,), InstructionProperties(1e-6, 0.2))
    assert sorted(read_qubits(circuit_for(line_graph(3), backend))) == [3, 4, 5]
    assert read_qubits(circuit_for(line_graph(3), backend, qubits=np.array([2, 1, 0, 6]))) == [2, 1, 0]


def test_a_preview_spends_no_shot_and_expects_the_stated_errors():
    backend, provider = chain(2), Provider(StatevectorSampler())
    for name in backend.operation_names:
        for qubits in backend.target[name]:
            error = 0.03 if (name, qubits) == ("measure", (0,)) else 0
            backend.target.update_instruction_properties(name, qubits, InstructionProperties(1e-7, error))
    preview = qiskit_lab(provider, backend, qubits=[0, 1]).device.preview(line_graph(2))
    assert not provider.pubs
    assert all(text in str(preview) for text in ("Rz(basis[3])", "2 qubits", "1 cz", "read on qubits [0, 1]"))
    # Every trap reads vertex 0, so each fails 3% of the time.
    assert dict(preview.flips.entries) == pytest.approx({(0,): 0.015, (1,): 0.015, (0, 1): 0.015})
    assert "no error rates" in str(qiskit_lab(provider).device.preview(line_graph(2)))


def test_a_job_keeps_to_the_providers_limits(monkeypatch):
    def capacity(graph, backend):
        lab = qiskit_lab(Provider(StatevectorSampler()), backend)
        lab.device.expect_graph(graph)
        return lab.device.capacity

    assert capacity(line_graph(3), chain(3)) == 65_536
    assert capacity(line_graph(40), None) * 80 * 8 <= 1 << 24
    star = Graph(tuple((0, v) for v in range(1, 16)), tuple(range(16)))
    monkeypatch.setattr("vbpec.tools._labs.chips.qiskit_chip._MOST_INSTRUCTIONS", 1_000_000)
    assert capacity(star, None) == 1_000_000 // (50 + 5 + 15 * 5 + 2 * (1 + 2) + 10)
    monkeypatch.setattr(GenericBackendV2, "max_circuits", 300)
    assert capacity(line_graph(3), chain(3)) == 300


@pytest.mark.parametrize(
    ("arguments", "options", "words"),
    [
        ((StatevectorSampler,), {}, "not the class StatevectorSampler"),
        ((chain(3),), {}, "sampler: must be a Qiskit BaseSamplerV2"),
        ((StatevectorSampler(), "ibm_fez"), {}, "backend: must be a Qiskit BackendV2, not str"),
        ((StatevectorSampler(),), {"qubits": [0, 1, 2]}, "needs a `backend`"),
        ((StatevectorSampler(),), {"batch": 0}, "batch"),
        ((StatevectorSampler(), chain(3)), {"qubits": [0, 1, 1]}, "a different qubit"),
        ((StatevectorSampler(), chain(3)), {"qubits": [0, 1, 3]}, "qubits"),
        ((StatevectorSampler(), chain(3)), {"qubits": 3}, "qubits"),
        ((StatevectorSampler(), chain(3)), {"qubits": [0, 1]}, "3 vertices.*names only 2"),
        ((StatevectorSampler(), chain(2)), {}, "3 vertices.*has only 2"),
        ((StatevectorSampler(), GenericBackendV2(4, coupling_map=[[0, 1], [2, 3]])), {}, "cannot transpile"),
    ],
)
def test_refusals(arguments, options, words):
    with pytest.raises(InputError, match=words):
        qiskit_lab(*arguments, **options).device.preview(line_graph(3))
