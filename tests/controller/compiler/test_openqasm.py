"""OpenQASM as people and programs write it, against values worked out by hand or by Qiskit's state vector."""

import math
import re
from math import cos, pi, sin

import pytest
from support.jobs import assert_certifies, job
from support.streamed import streamed_value

from vbpec.controller import InputError, load_job

TWO = 'OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[4]; creg c[4];\n'
THREE = 'OPENQASM 3.0;\ninclude "stdgates.inc";\nqubit[4] q; bit[4] c;\n'
QUANTINUUM = TWO.replace("qelib1", "hqslib1")


@pytest.fixture
def value(write):
    def of(source, observable="Z0", **more):
        return streamed_value(job({"circuit": write(source, "c.qasm"), "observable": observable} | more).pattern)

    return of


@pytest.mark.filterwarnings("ignore:.*rule for integers")
def test_the_shared_cases_give_their_ideal_values(shared, cli):
    for path in sorted(shared.glob("cases/*.toml")):
        first, second = path.read_text(encoding="utf-8").splitlines()[:2]
        outcome = cli("run", path, "--seed", 1, "--json")
        if outcome.status == 2 and "Refusing it" in second:
            assert "no sign" in outcome.err
        else:
            assert_certifies(outcome.json, float(first.split()[-1]))
            assert streamed_value(load_job(path).pattern) == pytest.approx(float(first.split()[-1]), abs=1e-6)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("source", "observable", "expected"),
    [
        (THREE + "gate g(t, p) a { ry(t) a; rz(p) a; } g(0.4, 2.5) q[0];", "X0", sin(0.4) * cos(2.5)),
        (THREE + "gate g(p10, p2) b, a { ry(p10) b; ry(p2) a; } g(0.4, 2.5) q[0], q[1];", "Z0", cos(0.4)),
        (THREE + "const int n = 5; x q[n/2];", "Z2", -1),
        (THREE + "const int n = 3; for uint i in [0:n/2] x q[i];", "Z0 + Z1 + Z2", -1),
        (THREE + "x q[0]; for int i in [0:2] cx q[i], q[(i + 1) % 4];", "Z3", -1),
        (THREE + "for int k in {1, 3} { ry(pi / 2**k) q[0]; }", "Z0", cos(5 * pi / 8)),
        (THREE + "for float t in {0.1, 0.3} ry(t) q[0];", "Z0", cos(0.4)),
        (THREE + "x q[3]; for int i in [3:-1:1] swap q[i], q[i - 1];", "Z0", -1),
        (THREE + "ry(-2**2 + 2**3**0 + 2**-1) q[0];", "X0", sin(-1.5)),
        (THREE + "ry(arcsin(sqrt(0.25)) + log(euler) * tau + mod(7, 4)) q[0];", "X0", sin(pi / 6 + 3)),
        (THREE + "x q[2:-1:0]; x q[-1]; x q[1:-1];", "Z0 + 2 Z1 + 4 Z2 + 8 Z3", 13),
        (THREE + "let a = q[{3, 0}] ++ q[1:1]; x a[0]; cx a[0], a[2];", "Z1 + Z0", 0),
        (THREE + "uint[4] n = 6; for int i in [0:3] { if (bool(n[i])) x q[i]; }", "Z0 + 2 Z1 + 4 Z2 + 8 Z3", 3),
        (THREE + 'bit[4] b = "0011"; if (b[0] && !b[3] && b == 3) x q[0]; else x q[1];', "Z0", -1),
        (THREE + "array[float, 2, 2] t = {{0.1, 0.2}, {0.3, 0.4}}; t[1, 0] += 1; ry(t[1][0]) q[0];", "Z0", cos(1.3)),
        (THREE + "int i = 0; while (true) { i += 1; if (i == 2) continue; if (i > 3) break; x q[i]; }", "Z2 - Z3", 2),
        (THREE + "def f(int n) -> float { return n * 0.1; } def g(qubit a) { ry(f(3)) a; } g(q[0]);", "Z0", cos(0.3)),
        (THREE + "uint[4] n = 12; if ((n >> 1)[-2] && (n >> 2) << 1 == 6) x q[0];", "Z0", -1),
        (THREE + "const float tau = 1; def f() -> float { return tau; } gate g a { rx(f()) a; } g q;", "Z0", cos(1)),
        (THREE + "const n = 2; array[int, n, 3] t; bool no = false; if (~no) x q[sizeof(t, 1)];", "Z3", -1),
        (THREE + "stretch s; duration d = 3ns; box[1us] { delay[d] q; x q[0]; }\n@note a\nc = measure q;", "Z0", -1),
        (THREE + "gate g a { gphase(0.7); } h q[0]; ctrl @ g q[0], q[1]; ctrl @ gphase(0.2) q[0];", "Y0", sin(0.9)),
        (THREE + "gate u(a, b, c) t { x t; } x q[0]; ctrl @ u(0, 0, 0) q[0], q[1];", "Z1", -1),
        (THREE + "h q[0]; pow(0.5) @ p(3 * pi / 2) q[0];", "X0", cos(pi / 4)),
        (THREE + "h q[0]; inv @ pow(0.5) @ z q[0]; h q[1]; pow(0.5) @ inv @ z q[1];", "Y1 - Y0", 2),
        ('OPENQASM 3;\ninclude "stdgates.inc"; bit b; h $5; cx $5, $2; b = measure $2;', "Z2 Z5 + Z0", 2),
        ("OPENQASM 3;\nqubit[2] q;\n#pragma braket unitary([[0, -1.0im], [1.0im, 0]]) q[1]\n", "Z1", -1),
        (TWO + "ry(3/4*pi + 2^-1 - 1/2) q[0];", "Z0", cos(3 * pi / 4)),
        (TWO.replace('"qelib1.inc"', "\u201cqelib1.inc\u201d") + "ry(\u2013π/3) q[0];", "X0", -sin(pi / 3)),
        (TWO + "gate box(pow) in { ry(pow) in; } qreg input[1]; box(0.3) input;", "Z4", cos(0.3)),
        (TWO + "opaque delay(t) a; gphase(0.3) ; gphase(1) q[0]; x q[0]; delay(5) q[0];", "Z0", -1),
        (TWO + "opaque delay(t) a; gate f a { x a; } gate g a { h a; } f q[0]; g q[1];", "Z0 X1", -1),
        (QUANTINUUM + "U1q(pi/2, pi/2) q; ZZ() q[0], q[1]; Rz(0.3) q[0]; order2 q[0], q[1];", "Y0 Z1", cos(0.3)),
    ],
)
def test_what_the_writer_meant(value, source, observable, expected):
    assert value(source, observable) == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize(
    ("statement", "expected"),
    [
        ("ry(3/4*pi) q[0];", cos(3 * pi / 4)),
        ("pow(1/2) @ x q[0];", 0),
        ("const int n = 4; const float t = 1/n; ry(t) q[0];", cos(0.25)),
        ("gate g(t) a { ry(1/2*t) a; } g(1) q[0];", cos(0.5)),
    ],
)
def test_a_fraction_in_an_angle_is_a_fraction_and_says_so(value, statement, expected):
    with pytest.warns(UserWarning, match=r"c\.qasm:4,.*rule for integers"):
        assert value(THREE + statement) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        (THREE + "c[0] = measure q[0]; if (c[0]) x q[1];", "depends on a measured bit"),
        (THREE + "c = measure q; rz(int(c) * 0.1) q[1];", "depends on a measured bit"),
        (THREE + "int n = 0; n[0] = measure q[0]; while (n == 0) { h q[1]; }", "depends on a measured bit"),
        (THREE + "def f(qubit a) -> bit { return measure a; } if (f(q[0]) == 1) x q[1];", "depends on a measured bit"),
        (THREE + "let a = c; c = 0; a[0] = measure q[0]; if (c[0]) x q[1];", "depends on a measured bit"),
        (THREE + 'c = "1111"; while (int[4](c) != 0) { h q; c = measure q; }', "depends on a measured bit"),
        (TWO + "measure q[0] -> c[0]; if (c==1) x q[1];", "depends on a measured bit"),
        (TWO + "measure q[0] -> c[0]; h q[0];", "`h` acts on qubit 0 after its measurement"),
        (TWO + "h q[1]; reset q;", "qubit 1 is reset after use"),
        (THREE + "defcal x $0 { play(d0, gaussian(1, 2)); }", "`defcal` describes pulses"),
        (THREE + "extern f(int) -> int;", "`extern` calls a program outside"),
        (THREE + "#pragma braket noise bit_flip(0.1) q[0]", "noise channel"),
        (THREE + "ry(pi / (2^3)) q[0];", "write `**`"),
        (THREE + "if (1/2 > 0) x q[0];", "1/2 is 0.5, but 0"),
        (THREE + "x q[1/2*4];", "1/2 is 0.5, but 0"),
        (THREE + "x q[0.5];", "whole number"),
        (THREE + "x q[4];", "out of range"),
        (THREE + "cx q[1], q[1];", "one qubit twice"),
        (THREE + "cx q[0:1], q[1:3];", "different sizes"),
        (THREE + "x $0;", "beside declared"),
        (THREE + "uint[2] n = 4;", "does not fit"),
        (THREE + "angle[3] t = 0.3;", "would round"),
        (THREE + "rx(1/0) q[0];", "divides by zero"),
        (THREE + "rx(sqrt(-1)) q[0];", "no finite real value"),
        (THREE + "input float t; if (t > 0) x q[0];", "may only set angles"),
        (THREE + "float t = 1; gate g a { rx(t) a; } g q[0];", "cannot be used inside a gate"),
        (THREE + "float tau = 1; gate g a { rx(tau) a; } g q[0];", "'tau' cannot be used inside a gate"),
        (THREE + "def f() { x q[0]; } gate g a { f(); } g q[1];", "'q' cannot be used inside a gate"),
        ("OPENQASM 3;\n\n\ngate g a { x $0; } g $1;", "'$0' cannot be used inside a gate"),
        (THREE + "def f(qubit a) { break; x a; } f(q[0]);", "`break` stands outside a loop"),
        (THREE + "gate g a { return; x a; } g q[0];", "`return` stands outside a subroutine"),
        (THREE + "angle[8] t = pi / 4; t <<= 1;", "`<<` needs whole numbers or bits"),
        (THREE + "bit[16] b = 1; rx(angle[16](b)) q[0];", "kept in radians"),
        (THREE + "angle t = 1; bit[20] b = bit[20](t);", "kept in radians"),
        (THREE + 'bit[4] b = "1100"; if (b << 1 == 8) x q[0];', "pushes a 1 out of a value of 4 bits"),
        (THREE + "uint[4] n = 6; if (n << 1 << 1 == 8) x q[0];", "pushes a 1 out of a value of 4 bits"),
        (THREE + "x q[];", "no index"),
        (THREE + "rx(PI) q[0];", "did you mean 'pi'"),
        pytest.param(THREE + "rx(" + "1+" * 3000 + "1) q[0];", "too many terms", id="a long sum"),
        (THREE + "gate g a { g a; }", "not defined"),
        (THREE + "gate sx a { sx a; }", "before its definition"),
        (THREE + "while (true) {" + ";" * 1000 + "}", "limit"),
        (THREE + "def f() { f(); } f();", "limit"),
        (TWO + "U1q(0.1, 0.2) q[0];", "hqslib1.inc"),
        (QUANTINUUM + "cu3(0.1, 0.2, 0.3) q[0], q[1];", "disagree"),
    ],
)
def test_a_refusal_names_the_line_and_the_cause(value, source, cause):
    with pytest.raises(InputError, match=rf"c\.qasm:4,\d+: .*{re.escape(cause)}"):
        value(source)


@pytest.mark.parametrize(
    "mistake", ["u(0.3,0,0) r[0];", "u(0.3,0,0) q[0]; foo q;", "u(0.3,0,0,0) q[0];", "u(0,0,0) q q;"]
)
def test_commas_between_angles_are_not_called_decimal(value, mistake):
    with pytest.raises(InputError) as refusal:
        value(TWO + mistake)
    assert "decimal" not in str(refusal.value).rpartition("c.qasm")[2]


@pytest.mark.parametrize(
    ("statement", "cause"),
    [("x q[3:0];", "holds no qubit"), ("x q[7:9];", "holds no qubit"), ("/* a note\nx q[0];", "never closed")],
)
def test_a_gate_is_not_lost_without_a_word(value, statement, cause):
    with pytest.warns(UserWarning, match=rf"c\.qasm:4.*{cause}"):
        assert value(THREE + statement) == pytest.approx(1)


def test_a_range_past_the_end_is_not_cut_without_a_word(value):
    with pytest.warns(UserWarning, match=r"c\.qasm:4.*ends at 9 is cut at"):
        assert value(THREE + "x q[0:9];") == pytest.approx(-1)


@pytest.mark.parametrize("use", ["int[9000] n; n = 1; if (n[0]) ;", "bit[9000] b = 1; if (b == 0) ;", "let a = r;"])
def test_a_wide_value_counts_towards_the_limit_by_its_width(value, monkeypatch, use):
    monkeypatch.setattr("vbpec.controller._compiler.circuits.qasm.source.MAX_WORK", 10_000)
    declared, _, used = use.rpartition("; ")
    with pytest.raises(InputError, match="words and signs"):
        value(THREE + f"qubit[900] r; {declared}; for int i in [1:100] {used}")


def test_an_error_in_an_included_file_names_that_file(value, write):
    write("// gates\ngate g a { nothing a; }", "mine.inc")
    with pytest.raises(InputError, match=r"mine\.inc:2,"):
        value(TWO + 'include "mine.inc";')


def test_a_long_gate_is_inverted_and_repeated_without_qiskit(value):
    gates = "".join(f"gate g{n + 1} a {{ g{n} a; g{n} a; }}" for n in range(10))
    source = THREE + f"gate g0 a {{ s a; rx(0.001) a; sdg a; }} {gates} pow(-3) @ g10 q[0]; inv @ g10 q[0];"
    assert value(source, "X0") == pytest.approx(math.sin(4.096))


def test_seventeen_levels_of_doubling_are_refused(value):
    gates = "".join(f"gate g{n + 1} a {{ g{n} a; g{n} a; }}" for n in range(17))
    with pytest.raises(InputError, match="limit of 100,000"):
        value(THREE + f"gate g0 a {{ t a; h a; }} {gates} g17 q[0];")
