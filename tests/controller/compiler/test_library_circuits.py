"""Circuits of a real size from Qiskit's library, as files, against its state vector."""

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm2, qasm3, transpile
from qiskit.circuit import library
from qiskit.quantum_info import Pauli, SparsePauliOp, Statevector
from qiskit.synthesis import adder_ripple_c04, synth_qft_full
from support.jobs import assert_certifies, job
from support.streamed import streamed_value

from vbpec import simulate

_ISING = SparsePauliOp.from_sparse_list([("ZZ", [i, (i + 1) % 8], 1) for i in range(8)], 8)
CIRCUITS = {
    "adder": lambda: adder_ripple_c04(4, "half"),
    "fourier": lambda: synth_qft_full(8),
    "phase_estimation": lambda: library.phase_estimation(
        5, library.real_amplitudes(1, reps=0).assign_parameters([0.9])
    ),
    "grover": lambda: library.grover_operator(library.zz_feature_map(5, reps=1).assign_parameters([3.0] * 5)),
    "qaoa": lambda: library.qaoa_ansatz(_ISING, reps=3),
    "hardware_ansatz": lambda: library.efficient_su2(9, reps=4),
    "quantum_volume": lambda: library.quantum_volume(6, seed=1),
}


def prepared(name):
    """On a random product state, so that no gate acts trivially."""
    random, body = np.random.default_rng(1), CIRCUITS[name]()
    circuit = QuantumCircuit(body.num_qubits)
    for qubit in circuit.qubits:
        circuit.u(*random.uniform(0, 1, 3), qubit)
    circuit.compose(body.assign_parameters(random.uniform(0, 0.6, body.num_parameters)), inplace=True)
    return transpile(circuit, basis_gates=["u", "h", "cx", "cp", "ccx", "swap", "ry", "rz"], optimization_level=0)


def clearest_pauli(state):
    """Of one letter. Most have a value near 0, which a wrong pattern would give too."""
    values = {
        f"{letter}{qubit}": state.expectation_value(Pauli(letter), [qubit]).real
        for letter in "XYZ"
        for qubit in range(state.num_qubits)
    }
    return max(values.items(), key=lambda item: abs(item[1]))


@pytest.mark.parametrize("name", CIRCUITS)
@pytest.mark.long
def test_a_library_circuit_compiles_exactly_and_is_certified(write, name):
    circuit = prepared(name)
    observable, value = clearest_pauli(Statevector(circuit))
    assert abs(value) > 0.25
    for dump, layout in ((qasm3.dumps, "pruned"), (qasm2.dumps, "compact")):
        computation = {"circuit": write(dump(circuit), "c.qasm"), "observable": observable, "layout": layout}
        compiled = job(computation, None, epsilon=0.2)
        assert streamed_value(compiled.pattern) == pytest.approx(value, abs=1e-7)
    assert compiled.pattern.vertices > 80
    assert_certifies(simulate(compiled, 1), value)
