"""Qiskit's own objects: gates whose decomposition is not their matrix, transpiled circuits, and parameters."""

import math
import random
from dataclasses import replace

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Gate, Parameter, library
from qiskit.quantum_info import SparsePauliOp, Statevector, random_hermitian, random_pauli_list, random_unitary
from qiskit.synthesis import SuzukiTrotter
from scipy.linalg import expm
from support.exporters import qiskit_circuit, qiskit_operator
from support.jobs import job
from support.streamed import streamed_value

from vbpec import InputError
from vbpec.controller._compiler.free import Free, values_at

MIXED = SparsePauliOp(["XI", "ZZ"])


def around(gate, prepare=True):
    circuit = QuantumCircuit(gate.num_qubits)
    for qubit in circuit.qubits if prepare else ():
        circuit.u(0.3 + len(circuit.data), 0.5, 0, qubit)
    circuit.append(gate, circuit.qubits)
    return circuit


def assert_exact(circuit, reference=None):
    operator = SparsePauliOp(random_pauli_list(circuit.num_qubits, 6, seed=3, phase=False))
    expected = Statevector(circuit if reference is None else reference).expectation_value(operator).real
    assert streamed_value(job({"circuit": circuit, "observable": operator}).pattern) == pytest.approx(
        expected, abs=1e-9
    )


class OnlyAMatrix(Gate):
    def __init__(self, qubits, definition=None):
        super().__init__("mine", qubits, [])
        self.definition = definition

    def __array__(self, dtype=None, copy=None):
        return random_unitary(2**self.num_qubits, seed=5).data


@pytest.mark.parametrize(
    "gate",
    [
        library.UnitaryGate(expm(1e-5j * random_hermitian(4, seed=1).data)),
        library.HamiltonianGate(MIXED, 0.8),
        library.PauliEvolutionGate(SparsePauliOp(["XX", "ZZ"]), 0.8),
        library.PauliEvolutionGate(SparsePauliOp(["XX", "ZZ"]), 0.8).control(1),
        library.QFTGate(3),
        library.PermutationGate([2, 0, 1]),
        library.RYGate(0.4).control(2, ctrl_state=1, annotated=True),
        OnlyAMatrix(1),
        OnlyAMatrix(3),
        OnlyAMatrix(2, definition=QuantumCircuit(2)),
    ],
    ids=lambda gate: gate.name,
)
def test_a_gate_does_what_its_matrix_does(gate):
    assert_exact(around(gate))


def test_a_prepared_state_keeps_its_small_amplitudes():
    state = np.array([1, 3e-6, 2e-7j, 0, 0.5j, 1e-6, 0, 1e-5])
    state /= np.linalg.norm(state)
    assert_exact(around(library.StatePreparation(state), prepare=False), state)


@pytest.mark.parametrize(
    "wrap",
    [
        lambda gate: gate,
        lambda gate: gate.inverse(annotated=True),
        lambda gate: around(gate).to_gate(),
        lambda gate: around(gate).to_gate().control(1, annotated=False),
        lambda gate: around(gate).to_gate().control(1, annotated=True),
    ],
)
def test_a_trotter_step_that_nobody_chose_is_refused(wrap):
    with pytest.raises(InputError, match=r"do not commute.*trotter_as_given"):
        job({"circuit": around(wrap(library.PauliEvolutionGate(MIXED, 0.8))), "observable": "Z0"})


@pytest.mark.parametrize(
    "wrap",
    [
        lambda gate: gate,
        lambda gate: around(gate).to_gate().control(1, annotated=False),
        lambda gate: around(gate).to_gate().control(1, annotated=True),
    ],
)
def test_a_trotter_step_can_be_taken_as_given(wrap):
    gate = library.PauliEvolutionGate(MIXED, 0.8)
    circuit, reference = around(wrap(gate)), around(wrap(gate.definition.to_gate()))
    operator = SparsePauliOp(random_pauli_list(circuit.num_qubits, 6, seed=3, phase=False))
    pattern = job({"circuit": circuit, "observable": operator, "trotter_as_given": True}).pattern
    assert streamed_value(pattern) == pytest.approx(Statevector(reference).expectation_value(operator).real, abs=1e-9)


class NeedsNumbers(Gate):
    """Its definition has other gates at 0 than elsewhere."""

    def __init__(self, angle):
        super().__init__("needs_numbers", 2, [angle])

    def _define(self):
        self.definition = QuantumCircuit(2)
        if angle := math.sin(self.params[0]):
            self.definition.cry(angle, 1, 0)


@pytest.mark.parametrize(
    "gate_at",
    [
        lambda a, b: library.RVGate(a, 2 * b, a * b),
        lambda a, b: library.RVGate(a, 0.3, b).control(1, annotated=True),
        lambda a, b: around(library.RVGate(0, a, b)).to_gate(),
        lambda a, b: library.HamiltonianGate(MIXED, a - b / 2),
        lambda a, b: library.HamiltonianGate(random_hermitian(8, seed=2), a + b),
        lambda a, b: library.RXGate(a + b).power(0.5, annotated=True),
        lambda a, b: library.UGate(a, b, 0.2).control(2, annotated=True),
        lambda a, b: NeedsNumbers(a + b),
    ],
)
def test_a_gate_whose_decomposition_needs_numbers_works_in_a_scan(gate_at):
    circuit = around(gate_at(Parameter("a"), Parameter("b")))
    operator = SparsePauliOp(random_pauli_list(circuit.num_qubits, 3, seed=3, phase=False))
    scan = {"a": [0, math.pi, 0.7], "b": [0, 0, -1.9]}
    pattern = job({"circuit": circuit, "observable": operator, "parameters": scan}, certificate="adaptive").pattern
    for quantity, a, b in zip(pattern.quantities, *scan.values(), strict=True):
        one = replace(pattern, terms=quantity.terms, constant=quantity.constant, quantities=())
        expected = Statevector(around(gate_at(a, b))).expectation_value(operator).real
        assert streamed_value(one) == pytest.approx(expected, abs=1e-8)


def test_a_gate_with_parameters_and_nothing_else_is_refused():
    circuit = around(Gate("opaque", 1, [Parameter("a")]))
    with pytest.raises(InputError, match=r"'opaque'.*no definition"):
        job({"circuit": circuit, "observable": "Z0", "parameters": {"a": 1}})


def test_a_chosen_synthesis_is_followed():
    gate = library.PauliEvolutionGate(MIXED, 0.8, synthesis=SuzukiTrotter(reps=2))
    assert_exact(around(gate), around(gate.definition))


def test_a_transpiled_circuit_is_read_in_physical_qubits_with_a_warning(recwarn):
    circuit, operator = QuantumCircuit(2), SparsePauliOp("IZ")
    circuit.x(0)
    job({"circuit": transpile(circuit, coupling_map=[[0, 1]], initial_layout=[0, 1]), "observable": operator})
    assert not [warning for warning in recwarn if "apply_layout" in str(warning.message)]
    moved = transpile(circuit, coupling_map=[[0, 1], [1, 2]], initial_layout=[2, 1])
    with pytest.warns(UserWarning, match="apply_layout"):
        pattern = job({"circuit": moved, "observable": operator.apply_layout(moved.layout)}).pattern
    assert streamed_value(pattern) == pytest.approx(-1)


@pytest.mark.parametrize("layout", ["compact", "brickwork", "pruned"])
def test_the_graph_does_not_depend_on_the_parameters_values(layout):
    for seed in range(12):
        draw = random.Random(seed)
        circuit = qiskit_circuit(draw, ("theta", "phi"))
        operator, graphs = qiskit_operator(draw, circuit.num_qubits), set()
        for number in (0, math.pi / 2, draw.uniform(-3, 3)):
            values = {parameter: number * (1 + place) for place, parameter in enumerate(circuit.parameters)}
            pattern = job({"circuit": circuit, "observable": operator, "parameters": values, "layout": layout}).pattern
            graphs.add((pattern.edges, pattern.inputs, pattern.outputs))
        expected = Statevector(circuit.assign_parameters(values)).expectation_value(operator).real
        assert streamed_value(pattern) == pytest.approx(expected, abs=1e-9), seed
        assert len(graphs) == 1, seed


def test_an_input_stays_free_through_gates_functions_and_controls(write):
    source = """OPENQASM 3; input float a; input angle b; qubit[3] q;
        gate g(t) x { ry(t / 2) x; pow(2) @ gphase(t / 2); }
        h q[0]; negctrl(2) @ pow(2) @ g(sin(a) * b) q[0], q[1], q[2]; rx(a) q[1]; rx(-a) q[1];"""
    computation = {"circuit": write(source, "c.qasm"), "observable": "X0 + 3 Z2"}
    patterns = [job(computation | {"parameters": {"a": a, "b": 1.5}}).pattern for a in (0, 0.8)]
    turn = math.sin(0.8) * 1.5
    expected = math.cos(turn / 2) * math.cos(2 * turn) + 1.5 * (1 + math.cos(turn))
    assert [streamed_value(pattern) for pattern in patterns] == pytest.approx([4, expected])
    assert patterns[0].edges == patterns[1].edges


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({}, r"no value \(theta\)"),
        ({"theta": 1, "thetta": 1}, "mean 'theta'"),
        ({"theta": "1"}, "must be a number"),
        ({"theta": "pi/4"}, "plain number"),
        ({"theta": 0}, "finite"),
    ],
)
def test_bad_parameters(values, cause):
    with pytest.raises(InputError, match=cause):
        job({"circuit": around(library.RXGate(1 / Parameter("theta"))), "observable": "Z0", "parameters": values})


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("theta", [np.float32(0.5), np.array(0.5)])
def test_a_parameter_may_be_any_of_numpys_numbers(theta):
    circuit = around(library.RXGate(Parameter("theta")), prepare=False)
    pattern = job({"circuit": circuit, "observable": "Z0", "parameters": {"theta": theta}}).pattern
    assert streamed_value(pattern) == pytest.approx(math.cos(0.5))


TURNS = [gate for gate in library.get_standard_gate_name_mapping().values() if isinstance(gate, Gate) and gate.params]


@pytest.mark.parametrize("like", [gate for gate in TURNS if gate.num_qubits > 1], ids=lambda gate: gate.name)
def test_a_rotation_that_we_expand_ourselves_gives_the_pattern_of_qiskits_definition(like, monkeypatch):
    gate = like.base_class(*[0.7, -9.1, 4.4, 0.2][: len(like.params)])
    ours, qiskits = (job({"circuit": around(each), "observable": "X0 Y1"}).pattern for each in (gate, gate.definition))
    assert ours == qiskits
    monkeypatch.setattr(like.base_class, "_define", None)  # it has been learned, and is not asked for again
    other = like.base_class(*[-7.3, 0, 1, 2][: len(like.params)])
    assert_exact(around(other), around(library.UnitaryGate(other.to_matrix())))


def test_a_part_that_many_angles_share_is_worked_out_once():
    calls, number = [], Free("b")
    for _ in range(2000):
        number = Free(lambda x, y: calls.append(x) or (x + y) / 2, number, number)
    (values,) = values_at(both := [number, number + 1], [{"b": 0.25}])
    assert [*map(values.of, both), len(calls)] == [0.25, 1.25, 2000]
