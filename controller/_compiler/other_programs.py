"""What to tell a user who passes another program's object: the call that turns it into text that we read."""

from __future__ import annotations

# With no measurement it appends no basis rotations, and with every wire listed it renumbers none.
PENNYLANE_EXPORT = "qml.to_openqasm(tape.copy(measurements=[]), wires=range(max(tape.wires) + 1), measure_all=False)"

_CIRCUITS = {
    "cirq": "circuit.to_qasm()",
    "pennylane": f"{PENNYLANE_EXPORT}, where a QNode's tape is qml.workflow.construct_tape(qnode)(*arguments)",
    "braket": "circuit.to_ir(IRType.OPENQASM).source",
    "pytket": "pytket.qasm.circuit_to_qasm_str(circuit)",
    "qibo": "circuit.to_qasm()",
    "bqskit": 'circuit.to("qasm")',
}
_OBSERVABLES = {
    "cirq": "repr(cirq.PauliSum.wrap(operator))",
    "pennylane": "str(qml.pauli.pauli_sentence(operator).operation())",
    "openfermion": "str(operator), or for fermions str(openfermion.jordan_wigner(operator))",
}


def not_a_circuit(given: object) -> str:
    """The refusal of an object that was given as a circuit."""
    return _refusal(given, "a file's name, OpenQASM text or a QuantumCircuit", _CIRCUITS)


def not_an_observable(given: object) -> str:
    """The refusal of an object that was given as an observable."""
    return _refusal(given, "text, a SparsePauliOp, a SparseObservable or a Pauli", _OBSERVABLES)


def _refusal(given: object, wanted: str, calls: dict[str, str]) -> str:
    packages = (kind.__module__.partition(".")[0] for kind in type(given).__mro__)
    convert = next((f"; pass the text of {calls[package]}" for package in packages if package in calls), "")
    return f"must be {wanted}, not a {type(given).__name__}{convert}"
