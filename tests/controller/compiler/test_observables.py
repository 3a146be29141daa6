"""Observables as people type them and as other programs print them."""

import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import SparseObservable, SparsePauliOp, Statevector
from support.jobs import job
from support.streamed import streamed_value

from vbpec import InputError
from vbpec.controller._compiler.gates import Circuit
from vbpec.controller._compiler.observables import observable_from

CIRCUIT = QuantumCircuit(2)
CIRCUIT.u(0.7, 0.3, 0, 0)
CIRCUIT.cx(0, 1)
CIRCUIT.u(0.4, 1.1, 0.2, 1)
CIRCUIT.rx(0.5, 0)
OPERATOR = SparsePauliOp(["II", "IZ", "YX"], [-0.75, 0.5, -0.25])
VALUE = Statevector(CIRCUIT).expectation_value(OPERATOR).real
CIRQ_FILE = "// Qubits: [q(0, 1), q(5), b]\nOPENQASM 2.0;\nqreg q[3];\nx q[1];\n"


def value(observable, circuit=CIRCUIT):
    return streamed_value(job({"circuit": circuit, "observable": observable}).pattern)


@pytest.mark.parametrize(
    "text",
    [
        "(-0.75+0j) [] +\n(0.5+0j) [Z0] +\n(-0.25-0j) [X0 Y1]",
        "QubitOperator:\n-0.75 [] +\n0.5 [Z0] +\n-0.25 [X0 Y1]",
        "(\n    -0.75 * I([0, 1])\n  + 0.5 * Z(0)\n  + -0.25 * (X(0) @ Y(1))\n)",
        "  (-0.75) [I0]\n+ (0.5) [Z0]\n+ (-0.25) [X0 Y1]",
        "-0.75*Identity(wires=[0]) + 0.25*(2*PauliZ(wires=[0]) - PauliX(wires=[0]) @ PauliY(wires=[1]))",
        "-0.75 * I() + -0.5j * (X(0) @ Y(0)) + -0.25 * X(0) @ Y(1) @ I(1)",
        "-0.750*I+0.500*Z(q(0))-0.250*X(q(0))*Y(q(1))",
        "cirq.PauliSum(cirq.LinearDict({frozenset(): (-0.75+0j), frozenset({(cirq.LineQubit(0), cirq.Z)}): (0.5+0j), "
        "frozenset({(cirq.LineQubit(1), cirq.Y), (cirq.LineQubit(0), cirq.X)}): (-0.25+0j)}))",
        "-0.75  + 0.5 Z 0 + -0.25 X 0 Y 1",
        "(-0.75,0)  + (0.5,0) Z 0 + (-0.25,-0) X 0 Y 1",
        "-0.25*X0*Y1 + 0.5*Z0 - 0.75*I0",
        "-0.25*(I - Z0)*(I + 0*Z1) - 0.5*I + 0.25*Z0 - 0.25 X0 Y1",
        str(OPERATOR),
        str(OPERATOR.to_list()),
        str(OPERATOR.to_sparse_list()),
        str(SparseObservable(OPERATOR)),
        "# in hartree\nH = -3/4\n0.5 Z0\n\u20130.25 X0 Y1  # the last",
    ],
)
def test_printed_forms_mean_the_same(write, text):
    assert value(text) == pytest.approx(VALUE)
    saved = write(text.replace("\n", "\r\n").encode("utf-16"), "h.txt")
    assert streamed_value(job({"circuit": CIRCUIT, "observable_file": str(saved)}).pattern) == pytest.approx(VALUE)


@pytest.mark.parametrize(
    ("text", "plain"),
    [
        ("2*10 - 3 Z0", "20 - 3 Z0"),
        ("2*100 Z0+10-0.5*Z1", "200 Z0 + 10 - 0.5 Z1"),
        ("2\u00b7Z0 \u2212 0.1 \u00d7 10", "2 Z0 - 1"),
        ("[('', 0.5), ('ZZ', 0.3)]", "0.5 + 0.3 Z0 Z1"),
    ],
)
def test_products_are_told_from_sums(text, plain):
    assert value(text) == pytest.approx(value(plain))


@pytest.mark.parametrize("label", ["+0", "r-", "1l", "Z1", "II"])
def test_projectors(label):
    operator = SparseObservable.from_list([(label, 0.5), ("XZ", 2)])
    expected = Statevector(CIRCUIT).expectation_value(SparsePauliOp.from_sparse_observable(operator)).real
    assert [value(operator), value(str(operator))] == pytest.approx([expected] * 2)


def test_high_qubit_numbers_are_no_powers_of_ten():
    read = observable_from("0.5 X 101 + Z 3 X 104 + 2 x103 + Z0*102", Circuit(105, []))
    assert read.terms == {((101, "X"),): 0.5, ((3, "Z"), (104, "X")): 1, ((103, "X"),): 2, ((0, "Z"),): 102}


def test_a_projector_on_many_qubits_is_read_for_a_caller_that_splits_it():
    read = observable_from(SparseObservable("0" * 14 + "1"), Circuit(15, []), most_terms=2**15)
    assert (len(read.terms), read.constant) == (2**15 - 1, 2**-15)
    assert all(weight * 2**15 == (-1 if factors[0][0] == 0 else 1) for factors, weight in read.terms.items())
    with pytest.raises(InputError, match="projector"):
        observable_from(SparseObservable("+" * 40), Circuit(40, []), most_terms=2**15)


@pytest.mark.parametrize(("text", "spelled"), [("XX", "X0 X1"), ("0.5 ZI + 0.5 IZ - YY", "0.5 Z0 + 0.5 Z1 - Y0 Y1")])
def test_dense_labels_are_read_where_the_order_does_not_matter(text, spelled):
    assert value(text) == pytest.approx(value(spelled))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Z0\nZ1", "line 2: .*no sign"),
        ("0.5 Z0\u2028Z1", "no sign"),
        ("Z(0)\nZ(1)", "no sign"),
        ("[Z0]\n[Z1]", "no sign"),
        ("ZZ -0.5\nXX 0.25", "no sign"),
        ("Z0 0.5", "cannot read '0.5'"),
        ("0.5 Z0 0.25 Z1", "cannot read"),
        ("ZI + 2 IZ", "ambiguous"),
        ("[('ZI', 0.5)]", "ambiguous"),
        ("XXX", "has 3 letters"),
        ("0.5j [Z0]", "not Hermitian"),
        ("(0.5+0.2i) Z0", "not Hermitian"),
        ("(0.5,0.2) Z 0", "not Hermitian"),
        ("0.5*I(X0 + Y1)", "which qubit"),
        ("Z0/I", "by an operator"),
        ("0\u00b75 Z0", "raised dot"),
        ("Z 0.5", "names no qubit"),
        ("0.5 [0^ 1]", "fermion"),
        ("0.5 [1]", "cannot read"),
        ("(0,5+0j) [Z0]", "decimal comma"),
        ("SparsePauliOp(['ZI'], coeffs=[0,5])", "decimal comma"),
        ("Z('a')", "which qubit"),
        ("Z(q(0, 1))", "which qubit"),
        ("0.5 * H(0)", "cannot read"),
        ("0.5 * (Z(0)", "never closed"),
        (str(SparsePauliOp(["ZI"] * 1200)), "cut short"),
        (str(SparsePauliOp("ZII")), "acts on 3 qubits"),
        ("@".join(["(X0 + Z1)"] * 40), "limit"),
    ],
    ids=lambda text: text[:24],
)
def test_what_could_be_misread_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        value(text)


@pytest.mark.parametrize(
    "text",
    [
        "0.5*I*Z0*Z1", "0.5 i Z0", "0.5I Z0", "(0.2*I + 0.5)*Z0", "(0.5 + 0.2*I)*Z0", "(0.5 + 0.2*i) Z0", "Z0*I",
        "(0.2*I)*Z0", "-I*(Z0 + Z1)", "Z0*(-I/2)", "Z0 + (0.2*I + 0.5)", "Z0 + 0.5*I*I", "Z0 + 0.5*i", "I*X(0) @ Y(0)",
        "0.5 I ZZ", "0.5 iZ", "0.5*I [Z0]", "(X0 + I*Y0)*(X1 - I*Y1) + (X0 - I*Y0)*(X1 + I*Y1)",
        "(Z0 + I)*(Z1 + I) + (Z0 - I)*(Z1 - I)",
    ],
)  # fmt: skip
def test_a_lone_i_that_could_be_the_imaginary_unit_is_refused(text):
    with pytest.raises(InputError, match="imaginary unit"):
        value(text)


FLATTENED = ["1.2*10−3", "1.2×10−3", "1.2 × 10 − 3", "1.2 · 10–3", "1.2·10-3", "5*10−3", "10−3", "1.2*10-3", "1.2×103"]
FLATTENED += ["1.2 x 10-3", "1.2×10⁻³", "1.2*10 −3"]


@pytest.mark.parametrize("number", [*FLATTENED, "5*10-3", "10-3", "1.2*103", "1.2*10+3", "1.2 X 10-3", "1.2*10^-3"])
def test_a_power_of_ten_that_was_flattened_is_refused(write, number):
    for observable in ({"observable": f"{number} Z0"}, {"observable_file": write(f"Z1 +\n{number} Z0", "h.txt")}):
        with pytest.raises(InputError, match="power of ten"):
            job({"circuit": CIRCUIT} | observable)


@pytest.mark.parametrize("number", FLATTENED)
def test_a_flattened_power_is_refused_in_an_angle_too(write, number):
    with pytest.raises(InputError, match=r"c\.qasm:2: .*power of ten"):
        value("Z0", write(f"qreg q[1]; // {number}\nrx({number}) q[0];", "c.qasm"))


def test_cirqs_qubits_are_found_by_the_list_in_its_export(write):
    path = write(CIRQ_FILE, "c.qasm")
    assert value("Z(q(5)) + 2*Z(q(0, 1)) + 4*Z(b)", path) == pytest.approx(5)
    with pytest.raises(InputError, match="Cirq listed"):
        value("Z(q(1))", path)


def test_cirqs_three_decimals_get_a_warning(write):
    with pytest.warns(UserWarning, match="three decimals"):
        value("+".join(f"0.123*Z(q({qubit}))" for qubit in range(10)), write("qreg q[10];", "c.qasm"))


def test_an_operator_for_the_whole_chip_fits_a_file_of_physical_qubits(write):
    operator = SparsePauliOp.from_sparse_list([("ZZ", [2, 9], 1), ("X", [8], 5)], 10)
    assert value(operator, write("OPENQASM 3; x $2;", "c.qasm")) == pytest.approx(-1)


def test_only_one_observable_may_be_given():
    with pytest.raises(InputError, match="give one"):
        job({"circuit": CIRCUIT, "observable": "Z0", "observable_file": "h.txt"})
