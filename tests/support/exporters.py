"""Random circuits and operators as other programs export them, each with the value from that program's simulator.

Each function takes a seeded `random.Random`, and returns the circuit's text, the operator's text, the values of the
circuit's parameters, and the expectation value.
"""

import inspect
import math
import warnings

import numpy as np


def angle(draw):
    return draw.choice([draw.uniform(-7, 7), draw.uniform(-1, 1), draw.randint(-8, 8) * math.pi / 4])


def terms(draw, qubits, digits=8):
    """(coefficient, {qubit: letter}), with no more digits than the program prints."""
    return [
        (
            round(draw.uniform(-1, 1), digits) or 0.5,
            {qubit: draw.choice("XYZ") for qubit in draw.sample(qubits, draw.randint(index == 0, min(3, len(qubits))))},
        )
        for index in range(draw.randint(1, 6))
    ]


def unitary(draw, qubits):
    random = np.random.default_rng(draw.getrandbits(32))
    return np.linalg.qr(random.normal(size=(2**qubits, 2**qubits, 2)) @ [1, 1j])[0]


def qiskit_circuit(draw, free=()):
    """Every standard gate: plain, controlled, and inside other gates."""
    from qiskit import QuantumCircuit, QuantumRegister
    from qiskit.circuit import Gate, Parameter
    from qiskit.circuit.library import get_standard_gate_name_mapping

    standard = [gate for gate in get_standard_gate_name_mapping().values() if isinstance(gate, Gate)]

    def fill(circuit, count, symbols, nest):
        width = circuit.num_qubits
        for _ in range(count):
            like = draw.choice([gate for gate in standard if 0 < gate.num_qubits <= width])
            angles = [
                draw.choice(symbols) * draw.choice([1, -2, 0.5]) + draw.choice([0, 0.25])
                if symbols and draw.random() < 0.6
                else angle(draw)
                for _ in like.params
            ]
            gate, kind = like.base_class(*angles), draw.random()
            if kind < 0.12 and gate.num_qubits < min(3, width) and not symbols:
                gate = gate.control(1, ctrl_state=draw.randrange(2), annotated=False)
            elif kind < 0.3 and nest:
                inner = QuantumCircuit(draw.randint(1, width), name=f"block{draw.getrandbits(20)}")
                fill(inner, 3, symbols, False)
                gate = inner.to_gate()
            circuit.append(gate, draw.sample(range(width), gate.num_qubits))

    sizes = draw.choice([(1,), (2,), (3,), (1, 2), (2, 2), (3, 2)])
    circuit = QuantumCircuit(*(QuantumRegister(size, name) for size, name in zip(sizes, ("work", "anc"), strict=False)))
    for qubit in circuit.qubits:
        circuit.u(angle(draw), angle(draw), 0, qubit)
    fill(circuit, draw.randint(1, 7), [Parameter(name) for name in free], True)
    return circuit


def qiskit_operator(draw, width):
    from qiskit.quantum_info import SparsePauliOp

    rows = [("".join(letters.values()), list(letters), weight) for weight, letters in terms(draw, range(width))]
    return SparsePauliOp.from_sparse_list(rows, width)


def _qiskit(draw, dump, free):
    from qiskit.quantum_info import SparseObservable, Statevector

    circuit = qiskit_circuit(draw, free)
    operator = qiskit_operator(draw, circuit.num_qubits)
    values = {parameter.name: angle(draw) for parameter in circuit.parameters}
    value = Statevector(circuit.assign_parameters(values)).expectation_value(operator).real
    printed = draw.choice([operator, operator.to_list(), operator.to_sparse_list(), SparseObservable(operator)])
    if draw.random() < 0.5:
        circuit.measure_all()
    return dump(circuit), str(printed), values, value


def qiskit2(draw):
    from qiskit import qasm2

    return _qiskit(draw, qasm2.dumps, ())


def qiskit3(draw):
    from qiskit import qasm3

    return _qiskit(draw, qasm3.dumps, draw.choice([(), ("theta", "phi")]))


def cirq(draw):
    import cirq

    width = draw.randint(1, 4)
    places = sorted(draw.sample(range(12), width))
    qubits = draw.choice(
        [
            cirq.LineQubit.range(width),
            [cirq.LineQubit(place) for place in places],
            [cirq.GridQubit(*divmod(place, 3)) for place in places],
            [cirq.NamedQubit(f"site{place}") for place in places],
        ]
    )
    circuit = cirq.Circuit(cirq.ry(angle(draw))(qubit) for qubit in qubits)
    powers = [cirq.X, cirq.Y, cirq.Z, cirq.H, cirq.S, cirq.T, cirq.CZ, cirq.CNOT, cirq.SWAP, cirq.ISWAP]
    powers += [cirq.XX, cirq.YY, cirq.ZZ, cirq.CCX, cirq.CCZ]
    for _ in range(draw.randint(1, 7)):
        gates = [
            *(gate ** draw.choice([1, 1, -1, 0.5, -0.5, 0.25, draw.uniform(-2, 2)]) for gate in powers),
            *(turn(angle(draw)) for turn in (cirq.rx, cirq.ry, cirq.rz, cirq.ms)),
            cirq.I, cirq.CSWAP, cirq.H.controlled(), cirq.Y.controlled(), cirq.FSimGate(angle(draw), angle(draw)),
            cirq.PhasedXPowGate(phase_exponent=draw.random(), exponent=draw.choice([0.5, -0.5, draw.random()])),
            cirq.PhasedXZGate(x_exponent=draw.random(), z_exponent=draw.random(), axis_phase_exponent=draw.random()),
            cirq.MatrixGate(unitary(draw, 1)),
        ]  # fmt: skip
        gate = draw.choice([gate for gate in gates if gate.num_qubits() <= width])
        circuit.append(gate(*draw.sample(qubits, gate.num_qubits())))
    operator = cirq.PauliSum.from_pauli_strings(
        [cirq.PauliString(letters, coefficient=weight) for weight, letters in terms(draw, qubits, 3)]
    )
    state = cirq.Simulator(dtype=np.complex128).simulate(circuit, qubit_order=qubits).final_state_vector
    value = operator.expectation_from_state_vector(state, {qubit: place for place, qubit in enumerate(qubits)}).real
    if draw.random() < 0.5:
        circuit.append(cirq.measure(*qubits, key="result"))
    text = circuit.to_qasm(precision=15, version=draw.choice(["2.0", "3.0"]))
    return text, draw.choice([str, repr])(operator), {}, value


def pennylane(draw):
    import pennylane as qml

    from vbpec.controller._compiler.other_programs import PENNYLANE_EXPORT

    wires = range(draw.randint(1, 4))
    names = "X Y Z H S T SX RX RY RZ PhaseShift Rot U1 U2 U3 CNOT CY CZ CH SWAP ISWAP SISWAP ECR CRX CRY CRZ CRot "
    names += "ControlledPhaseShift IsingXX IsingYY IsingZZ IsingXY PSWAP SingleExcitation Toffoli CSWAP CCZ "
    kinds = [getattr(qml, name) for name in (names + "DoubleExcitation").split()]
    operations = [qml.RY(angle(draw), wire) for wire in wires] + [qml.GlobalPhase(angle(draw))]
    for kind in draw.choices([kind for kind in kinds if kind.num_wires <= len(wires)], k=draw.randint(1, 7)):
        operation = kind(*(angle(draw) for _ in range(kind.num_params)), wires=draw.sample(wires, kind.num_wires))
        operations.append(qml.adjoint(operation) if draw.random() < 0.2 else operation)
    rows = terms(draw, wires, 15)
    products = [[getattr(qml, letter)(wire) for wire, letter in letters.items()] or [qml.I(0)] for _, letters in rows]
    operator = qml.Hamiltonian([weight for weight, _ in rows], [qml.prod(*factors) for factors in products])
    tape = qml.tape.QuantumScript(operations, [qml.expval(operator)])
    (value,) = qml.execute([tape], qml.device("default.qubit"))
    text = eval(PENNYLANE_EXPORT, {"qml": qml, "tape": tape})  # the call that a refusal names
    return text, draw.choice([str(operator), repr(operator), str(operator.pauli_rep)]), {}, float(value)


def braket(draw):
    from braket.circuits import Circuit, FreeParameter, Gate, Instruction, gates
    from braket.circuits.serialization import IRType, OpenQASMSerializationProperties, QubitReferenceType
    from braket.devices import LocalSimulator

    width, circuit, values, modified = draw.randint(1, 4), Circuit(), {}, draw.random() < 0.5
    for qubit in range(width):
        circuit.u(qubit, angle(draw), angle(draw), 0)
    bound = circuit.copy()  # Braket's own binding of parameters drops modifiers
    kinds = [kind for kind in vars(gates).values() if inspect.isclass(kind) and issubclass(kind, Gate)]
    kinds = [
        kind for kind in kinds if kind.__module__ == gates.__name__ and kind not in (gates.PulseGate, gates.GPhase)
    ]
    for kind in draw.choices(kinds, k=draw.randint(1, 8)):
        count = sum(name.startswith("angle") for name in inspect.signature(kind.__init__).parameters)
        # No whole multiples of π: a fractional power of the eigenvalue −1 is then decided by rounding.
        angles = [draw.uniform(-7, 7) for _ in range(count)]
        gate = fixed = kind(unitary(draw, draw.randint(1, 2))) if kind is gates.Unitary else kind(*angles)
        if gate.qubit_count > width:
            continue
        qubits, modifiers = draw.sample(range(width), width), {}
        if modified and kind is not gates.Unitary:  # its pragma has none
            controls = qubits[gate.qubit_count :][: draw.randrange(3)]
            power = draw.choice([1, -1, 2, -3, *([0.5, -0.3] if count and kind is not gates.GPi else [])])
            modifiers = {"control": controls, "control_state": [draw.randrange(2)] * len(controls), "power": power}
        if count and modifiers.get("power", 1) % 1 == 0 and draw.random() < 0.3:
            name = f"alpha{len(values)}"
            gate, values[name] = kind(FreeParameter(name), *angles[1:]), angles[0]
        circuit.add(Instruction(gate, qubits[: gate.qubit_count], **modifiers))
        bound.add(Instruction(fixed, qubits[: gate.qubit_count], **modifiers))
    # Braket's simulator disagrees with Braket's matrix on some modifiers: it takes pow(2) @ swap for a swap.
    if modified:
        state = bound.to_unitary()[:, 0]
    else:
        state = LocalSimulator().run(bound.state_vector(), shots=0).result().values[0]
    naming = OpenQASMSerializationProperties(draw.choice(list(QubitReferenceType)))
    text = circuit.to_ir(IRType.OPENQASM, naming).source
    printed, value = _openfermion(draw, width, state)
    return text, printed, values, value


def tket(draw):
    from pytket import Circuit, OpType
    from pytket.qasm import circuit_to_qasm_str

    header = draw.choice(["qelib1", "hqslib1"])
    shapes = {"H": (0, 1), "S": (0, 1), "SX": (0, 1), "T": (0, 1), "Rx": (1, 1), "Rz": (1, 1), "U3": (3, 1)}
    shapes |= {"CX": (0, 2), "CH": (0, 2), "CRz": (1, 2), "CRy": (1, 2), "CU1": (1, 2), "CCX": (0, 3), "CS": (0, 2)}
    shapes |= {"ZZPhase": (1, 2), "XXPhase": (1, 2), "YYPhase": (1, 2), "ZZMax": (0, 2), "TK2": (3, 2), "V": (0, 1)}
    shapes |= {"ISWAP": (1, 2), "FSim": (2, 2), "ECR": (0, 2), "CV": (0, 2), "CSX": (0, 2), "SWAP": (0, 2)}
    shapes |= {"PhasedX": (2, 1)} if header == "hqslib1" else {"CU3": (3, 2)}
    width = draw.randint(1, 4)
    circuit = Circuit(width)
    for qubit in range(width):
        circuit.Ry(draw.random(), qubit)
    for name in draw.choices([name for name in shapes if shapes[name][1] <= width], k=draw.randint(1, 8)):
        count, qubits = shapes[name]
        turns = [angle(draw) / math.pi for _ in range(count)]
        circuit.add_gate(getattr(OpType, name), turns, draw.sample(range(width), qubits))
    printed, value = _openfermion(draw, width, circuit.get_statevector())
    return circuit_to_qasm_str(circuit, header), printed, {}, value


def qibo(draw):
    """Every gate that Qibo can export, with the definitions that it adds on request and without them."""
    import sympy
    from qibo import Circuit, gates, symbols
    from qibo.hamiltonians import SymbolicHamiltonian

    width = draw.randint(1, 4)
    circuit = Circuit(width)
    circuit.add(gates.U3(qubit, angle(draw), angle(draw), 0) for qubit in range(width))
    kinds = [kind for kind in vars(gates).values() if inspect.isclass(kind) and issubclass(kind, gates.Gate)]
    kinds = [kind for kind in kinds if kind.qasm_label is not gates.Gate.qasm_label and kind is not gates.M]
    for kind in draw.choices(kinds, k=draw.randint(1, 10)):
        names = [name for name in inspect.signature(kind).parameters if name != "trainable"]
        count = sum(name.startswith("q") for name in names)
        angles = [angle(draw) for _ in names[count:]]
        if kind is gates.MS:
            angles[-1] = draw.uniform(0, math.pi / 2)  # all that Qibo allows
        if count <= width:
            many = kind.__name__ in ("I", "Barrier")
            circuit.add(kind(*draw.sample(range(width), draw.randint(1, width) if many else count), *angles))
    form = sum(
        sympy.Float(weight) * math.prod(getattr(symbols, letter)(qubit) for qubit, letter in letters.items())
        for weight, letters in terms(draw, range(width), 12)
    )
    state = circuit.copy()().state()
    value = np.vdot(state, SymbolicHamiltonian(form, nqubits=width).matrix @ state).real
    if draw.random() < 0.5:
        circuit.add(gates.M(*range(width)))
    return circuit.to_qasm(extended_compatibility=draw.random() < 0.5), str(form), {}, value


def qulacs(draw):
    import qulacs
    from qulacs.converter import convert_qulacs_circuit_to_QASM

    width = draw.randint(1, 4)
    circuit, state = qulacs.QuantumCircuit(width), qulacs.QuantumState(width)
    names = [
        "X",
        "Y",
        "Z",
        "H",
        "S",
        "Sdag",
        "T",
        "Tdag",
        "sqrtX",
        "sqrtXdag",
        "RX",
        "RY",
        "RZ",
        "RotX",
        "RotY",
        "RotZ",
    ] + ["CNOT", "CZ", "SWAP"] * (width > 1)
    for name in draw.choices(names, k=draw.randint(1, 16)):
        qubits = draw.sample(range(width), 2 if name in ("CNOT", "CZ", "SWAP") else 1)
        getattr(circuit, f"add_{name}_gate")(*qubits, *([angle(draw)] if name[0] == "R" else []))
    operator = draw.choice([qulacs.Observable, qulacs.GeneralQuantumOperator])(width)
    for weight, letters in terms(draw, range(width), 6):
        operator.add_operator(weight, " ".join(f"{letter} {qubit}" for qubit, letter in letters.items()))
    circuit.update_quantum_state(state)
    text = "\n".join(convert_qulacs_circuit_to_QASM(circuit))
    return text, str(operator), {}, operator.get_expectation_value(state).real


def _openfermion(draw, width, state):
    """An operator as OpenFermion prints it, and its value on a vector whose highest bit is qubit 0."""
    with warnings.catch_warnings(action="ignore"):
        import openfermion

    operator = openfermion.QubitOperator()
    for weight, letters in terms(draw, range(width), 15):
        operator += openfermion.QubitOperator(tuple(letters.items()), draw.choice([float, complex])(weight))
    return str(operator), np.vdot(state, openfermion.get_sparse_operator(operator, width) @ state).real


# Each with the modules that it needs.
EXPORTERS = {
    qiskit2: ["qiskit"],
    qiskit3: ["qiskit"],
    cirq: ["cirq"],
    pennylane: ["pennylane"],
    braket: ["braket", "openfermion"],
    tket: ["pytket", "openfermion"],
    qibo: ["qibo"],
    qulacs: ["qulacs"],
}
