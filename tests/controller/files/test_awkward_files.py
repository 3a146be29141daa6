"""Files that are valid but odd, that would exhaust a parser, or whose names hold control characters."""

import math
import tomllib
import warnings

import pytest
from support.jobs import job, job_text
from support.streamed import streamed_value

from vbpec import InputError, load_job
from vbpec.controller._files.toml import read_toml, toml_text

FORGED = "x\nACCEPTED: 1"


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        (r'"a\"b.qasm"', 'a"b.qasm'),
        (r'"new\a\"b\".qasm" # "c"', 'new/a"b".qasm'),
        (r'"\U0001F600\\t.qasm"', "😀/t.qasm"),
    ],
)
def test_a_path_keeps_the_escapes_that_cannot_be_windows_slashes(write, typed, meant):
    assert read_toml(write(f"circuit = {typed}")).values == {"circuit": meant}


@pytest.mark.parametrize(
    "text",
    [
        "a." * 50_000 + "a = 1",
        '"a" . ' * 50_000 + "a = 1",
        "[" + "a." * 50_000 + "a]",
        "t = { " + "'a'." * 50_000 + "a = 1 }",
        "t = " + ("{ " + "a." * 20 + "a = ") * 100 + "1" + "}" * 100,
        "".join(f"k{count}.a.b.c = 1\n" for count in range(11_000)),
    ],
    ids=["key", "quoted", "header", "inline", "nested", "many"],
)
def test_keys_that_would_exhaust_the_parser_are_refused(write, text):
    with pytest.raises(InputError, match=r"job\.toml: .*limit"):
        load_job(write(text))


def test_dots_in_text_are_no_key(write):
    dots = "a." * 100
    assert read_toml(write(f'# {dots}\n"{dots}" = """\n{dots}"""')).values == {dots: dots}


def test_a_huge_integer_is_refused_in_words(write):
    with pytest.raises(InputError, match=r"format: .*huge"):
        load_job(write("format = 0x" + "f" * 10_000))


@pytest.mark.parametrize("ending", ["", "\n"])
@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("p = 1.2×10−3", "power of ten"),
        ("p = [0, 1.2 × 10⁻³]", "power of ten"),
        ("p = 10−3", "power of ten"),
        ("p = 0·5", "raised dot"),
        ("_θ_0_ = 0.5", "'_θ_0_'.*quotes"),
        ("parameters = { a = 1, θ[0] = 0.5 }", r"'θ\[0\]'.*quotes"),
        ("parameters = { x[0] = [0, 1] }", r"'x\[0\]'.*quotes"),
        ("My first job", "title.*#"),
    ],
)
def test_a_slip_in_toml_is_named(write, line, cause, ending):
    with pytest.raises(InputError, match=cause):
        load_job(write(line + ending))


@pytest.mark.parametrize("title", ["Bell state", "# Bell; 2 qubits", "```qasm", "bell.qasm\n=========", "In [3]:"])
def test_a_title_above_a_circuit_is_named(write, title):
    with pytest.raises(InputError, match=r"c\.qasm:2: .*above OPENQASM"):
        job({"circuit": write(f"// mine\n{title}\n\nOPENQASM 2.0;\nqreg q[1];", "c.qasm"), "observable": "Z0"})


def scan(write, body, values):
    circuit = write(f"OPENQASM 3; input float theta; qubit q; {body}", "c.qasm")
    return job({"circuit": circuit, "observable": "Z0", "parameters": {"theta": values}}, certificate="adaptive")


@pytest.mark.parametrize("values", [[0, 45, 90, 180], [0, 11.25, 22.5], [-180, -60.3, 0], 90])
def test_a_parameter_in_degrees_gets_a_warning(write, values):
    with pytest.warns(UserWarning, match=r"'theta'.*degrees"):
        scan(write, "rx(theta) q;", values)


@pytest.mark.parametrize(
    ("angle", "values"), [("theta * pi / 180", [0, 90, 360]), ("theta", [0, 3, 6, 12]), ("theta", [0, 6 * math.pi])]
)
def test_other_parameters_get_none(write, angle, values):
    with warnings.catch_warnings(action="error"):
        assert len(scan(write, f"rx({angle}) q;", values).pattern.quantities) == len(values)


def test_a_variable_that_is_used_twice_in_each_step_is_worked_out_once(write):
    value = 0.3
    for _ in range(300):
        value *= 1 - value
    pattern = scan(write, "float b = theta; for int i in [1:300] { b = b * (1 - b); } rx(100 * b) q;", 0.3).pattern
    assert streamed_value(pattern) == pytest.approx(math.cos(100 * value))


def test_written_toml_is_plain_and_reads_back():
    text = "".join(map(chr, [*range(0x3000), 0xFEFF, 0x1F600, 0xE0001, 0x10FFFF]))
    written = toml_text({"table": {text: text}})
    assert written.replace("\n", "").isprintable()
    assert tomllib.loads(written) == {"table": {text: text}}


def test_a_compiled_job_with_control_characters_can_be_run(cli, write):
    write("qreg q[1];", "c.qasm")
    names = ["Z0 # \x85", "X0 # \u202e\x9b2J\U000e0001"]
    path = write(job_text({"circuit": "c.qasm", "observables": names}, None, certificate="adaptive"))
    again = write(cli("compile", path).out + '[guarantee]\ncertificate = "adaptive"', "again.toml")
    assert [quantity.observable for quantity in load_job(again).pattern.quantities] == names


@pytest.mark.parametrize("command", ["run", "plan", "compile", "resume", "report", "sweep"])
def test_a_files_name_cannot_start_a_line_of_an_error(cli, command):
    outcome = cli(command, FORGED)
    assert (outcome.status, outcome.err.count("\n")) == (2, 1)
    assert r"x\nACCEPTED: 1" in outcome.err
