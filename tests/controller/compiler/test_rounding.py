"""All that the compiler rounds is within its bound, and that bound is paid for. The oracle is dense numpy."""

import random
from functools import reduce
from math import pi, sin

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter, library
from qiskit.quantum_info import Pauli, SparsePauliOp, Statevector, random_hermitian, random_unitary
from scipy.linalg import block_diag, expm
from support.dense import branch_values
from support.jobs import PAIR, ROOT, job
from support.streamed import streamed_value

from vbpec import InputError, load_run, make_job, plan, resume, run
from vbpec.controller._compiler import LAYOUTS, rounding

ORACLE = 1e-13  # what the dense value, and the pattern's, may lose themselves
TINY_STEPS = "OPENQASM 3; qubit q; for int i in [1:{}] {{ U(3e-10, -pi/2, pi/2) q; }}"


def awkward_circuit(rng):
    """Tiny angles, angles close to Clifford ones, and pairs that all but cancel. Also its parameters, and its state."""
    circuit, parameters = QuantumCircuit(qubits := rng.randint(1, 3)), {}

    def tiny():
        return rng.choice((-1, 1)) * 10 ** rng.uniform(-12, -8.5)

    for _ in range(rng.randint(3, 14)):
        on = rng.sample(range(qubits), min(qubits, rng.choice((1, 1, 2))))
        turn = getattr(circuit, rng.choice(("rx", "ry", "rz", "p") if len(on) == 1 else ("rzz", "rxx", "cp", "cry")))
        match rng.randrange(6):
            case 0:
                for _ in range(rng.randint(1, 30 if len(on) == 1 else 2)):
                    turn(abs(tiny()), *on)
            case 1:
                turn(rng.randrange(8) * pi / 4 + tiny(), *on)
            case 2:
                turn(angle := rng.uniform(-7, 7), *on)
                turn(tiny() - angle, *on)
            case 3:
                parameters[name := f"t{len(parameters)}"] = rng.randrange(4) * pi / 2 + tiny()
                turn(Parameter(name), *on)
            case 4:
                near = expm(1j * tiny() * random_hermitian(2 ** len(on), seed=rng.randrange(99)).data)
                circuit.unitary(near @ (library.HGate() if len(on) == 1 else library.CXGate()).to_matrix(), on)
            case 5:
                turn(rng.uniform(0, 7), *on)
    state = Statevector.from_int(0, 2**qubits)
    for part in circuit.assign_parameters(parameters).data:
        state = state.evolve(part.operation.to_matrix(), [circuit.find_bit(qubit).index for qubit in part.qubits])
    return circuit, parameters, state


def errors_and_bounds(layout, seeds):
    for rng in map(random.Random, seeds):
        circuit, parameters, state = awkward_circuit(rng)
        labels = sorted({"".join(rng.choices("XYZ", k=circuit.num_qubits)) for _ in range(3)})
        operator = SparsePauliOp(labels, [rng.uniform(-1, 1) for _ in labels])
        computation = {"circuit": circuit, "observable": operator, "parameters": parameters, "layout": layout}
        pattern = make_job(computation).pattern
        value = branch_values(pattern, most=16) if layout == "minimal" else streamed_value(pattern)
        yield np.abs(value - state.expectation_value(operator).real).max(), pattern.rounded_by


@pytest.mark.parametrize("circuits", [25, pytest.param(1000, marks=[pytest.mark.long, pytest.mark.campaign])])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_patterns_value_is_within_the_bound_of_the_true_one(layout, circuits):
    errors, bounds = np.transpose(list(errors_and_bounds(layout, range(circuits))))
    print(
        f"{layout}: error {errors.max():.1e}, bound {bounds.max():.1e}, ratio {(errors / (bounds + ORACLE)).max():.2f}"
    )
    assert np.all(errors <= bounds + ORACLE)
    assert errors.max() > 100 * ORACLE
    assert bounds.max() < 1e-6


def test_the_bound_fails_if_snapping_to_the_grid_is_free(monkeypatch):
    monkeypatch.setattr("vbpec.controller._compiler.rotations.charge", lambda _: None)
    assert any(error > bound + ORACLE for error, bound in errors_and_bounds("minimal", range(25)))


@pytest.mark.parametrize("layout", LAYOUTS)
def test_tiny_steps_are_kept_or_refused_where_they_matter(layout):
    computation = {"circuit": TINY_STEPS.format(1000), "observable": "1e6 Y0", "layout": layout}
    pattern = make_job(computation).pattern
    assert abs(streamed_value(pattern) + 1e6 * sin(3e-7)) <= pattern.rounded_by
    with pytest.raises(InputError, match="compiler's rounding"):
        plan(make_job(computation))


def test_a_constant_survives_beside_terms_that_cancel():
    circuit, observable = str(ROOT / "tests/awkward/penalty.qasm"), "1e15 Z0 + 1e15 Z1 + 10 Z2 + 3"
    pattern = make_job({"circuit": circuit, "observable": observable, "layout": "minimal"}).pattern
    assert streamed_value(pattern) == pytest.approx(8.403023)


@pytest.mark.parametrize("observable", ["1e17 Z0 + 3 Z0 - 1e17 Z0", "(1e17 + 3 - 1e17) Z0", "1e17 + 3 - 1e17 + Z0"])
def test_digits_that_a_sum_loses_are_not_certified(observable):
    with pytest.raises(InputError, match=r"rounding|cancel"):
        plan(make_job({"circuit": "qreg q[1];", "observable": observable}))


def under(controls, matrix, state=None):
    """The matrix where the lowest qubits spell `state`, which is all ones by default."""
    where = np.diag(np.arange(2**controls) == (2**controls - 1 if state is None else state))
    return np.kron(matrix, where) + np.kron(np.eye(len(matrix)), np.eye(2**controls) - where)


def small_turn(label, angle=3e-5):
    return expm(-0.5j * angle * Pauli(label).to_matrix())


def root_of_xx():
    inner = QuantumCircuit(2)
    inner.rxx(6e-5, 0, 1)
    return inner.to_gate().power(0.5, annotated=True)


XX, ANY = small_turn("XX"), random_unitary(4, seed=2).data
TURNS = [small_turn("Y", 2e-6 * each) for each in range(4)]
PHASES = np.exp(1e-7j * np.arange(8) ** 2)
STATE = np.array([1, 2e-7, 0, 3e-7j]) / np.sqrt(1 + 13e-14)


@pytest.mark.parametrize(
    ("gate", "matrix"),
    [
        (lambda: library.UnitaryGate(XX).control(7, annotated=True), lambda: under(7, XX)),
        (lambda: library.UnitaryGate(XX).control(2, ctrl_state=1, annotated=True), lambda: under(2, XX, 1)),
        (lambda: library.UnitaryGate(XX).control(1, annotated=False), lambda: under(1, XX)),
        (lambda: library.UnitaryGate(ANY).control(4, ctrl_state=5, annotated=True), lambda: under(4, ANY, 5)),
        (lambda: library.UnitaryGate(XX).inverse(annotated=True), lambda: XX.conj().T),
        (lambda: root_of_xx().control(4, annotated=True), lambda: under(4, XX)),
        (lambda: library.HamiltonianGate(Pauli("XX").to_matrix(), 1.5e-5), lambda: XX),
        (lambda: library.DiagonalGate(list(PHASES)), lambda: np.diag(PHASES)),
        (lambda: library.UCGate(TURNS), lambda: block_diag(*TURNS)),
        (lambda: library.UCRYGate([2e-6 * each for each in range(4)]), lambda: block_diag(*TURNS)),
        (lambda: library.Isometry(XX, 0, 0), lambda: XX),
    ],
)
def test_a_gate_that_qiskit_would_round_keeps_its_small_effect(gate, matrix):
    gate, matrix = gate(), matrix()
    circuit, tilts = QuantumCircuit(qubits := gate.num_qubits), [2.5 - qubit / 9 for qubit in range(qubits)]
    for qubit, tilt in enumerate(tilts):
        circuit.ry(tilt, qubit)
    circuit.append(gate, circuit.qubits)
    before = reduce(np.kron, [[np.cos(tilt / 2), np.sin(tilt / 2)] for tilt in reversed(tilts)])
    operator = SparsePauliOp([start.ljust(qubits, "I") for start in ("YZ", "Y", "X")] + ["Z".rjust(qubits, "I")])
    unturned, true = (Statevector(state).expectation_value(operator).real for state in (before, matrix @ before))
    pattern = job({"circuit": circuit, "observable": operator}).pattern
    assert abs(streamed_value(pattern) - true) <= pattern.rounded_by + ORACLE < abs(true - unturned) / 10


def test_undoing_a_prepared_state_keeps_its_small_amplitudes():
    circuit = QuantumCircuit(2)
    circuit.ry(-4e-7, 0)
    circuit.append(library.StatePreparation(np.array([1, 2e-7, 0, 0]) / np.hypot(1, 2e-7)).inverse(), [0, 1])
    circuit = circuit.compose(circuit.inverse()).compose(library.StatePreparation(STATE))
    pattern = job({"circuit": circuit, "observable": "X0 + X0 Y1"}).pattern
    true = Statevector(STATE).expectation_value(SparsePauliOp(["IX", "YX"])).real
    assert abs(streamed_value(pattern) - true) <= pattern.rounded_by + ORACLE < true / 10


def test_the_charge_is_a_thousandth_of_epsilon_whatever_was_rounded():
    def rounds(stated):
        return run(job(PAIR | stated, epsilon=0.0212), seed=1).rounds

    assert rounds({"rounded_by": 0}) == rounds({"rounded_by": 2.1e-5}) > rounds({})
    with pytest.raises(InputError, match="compiler's rounding"):
        rounds({"rounded_by": 2.2e-5})


def test_a_value_that_was_rounded_to_a_constant_is_not_called_exact():
    result = run(make_job({"circuit": TINY_STEPS.format(1000), "observable": "Y0", "layout": "minimal"}))
    assert result.interval[0] <= -sin(3e-7) < result.interval[1]
    assert run(make_job({"circuit": "qreg q[1]; x q;", "observable": "Z0", "layout": "minimal"})).radius == 0


def test_a_stored_run_keeps_the_bound_and_is_held_to_it_at_a_smaller_epsilon():
    computation = {"circuit": TINY_STEPS.format(10_000) + " U(1, 0, 0) q;", "observable": "Z0", "layout": "minimal"}
    compiled = make_job(computation | {"angle_bits": 16})
    run(compiled, out="run", seed=1)
    assert load_run("run")[0].job.pattern.rounded_by == compiled.pattern.rounded_by > 1e-6
    with pytest.raises(InputError, match="compiler's rounding"):
        resume("run", epsilon=0.002)


def test_an_inner_count_does_not_reach_the_outer_one():
    with rounding.counting() as outer:
        rounding.charge(1.0)
        with rounding.counting() as inner:
            rounding.charge(of_terms=2.0)
    assert (outer.shift(3), inner.shift(3)) == (6, 2)
