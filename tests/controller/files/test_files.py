"""Files as people save them, and files past the limits."""

import codecs

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import jobs
from support.jobs import job_text

from vbpec import InputError, load_job
from vbpec.controller._files.toml import read_toml
from vbpec.tools._forecast.conditions import likely_plan

CIRCUIT = 'OPENQASM 2.0; // Größe\ninclude "qelib1.inc";\nqreg q[2];\nh q[0];\ncx q[0],q[1];\nrz(-0.3) q[1];\n'
MODEL = "# mesuré à 20 °C\n[noise]\nindependent = [{ flips = [0, 1], p = 0.01 }]\n"
JOB = '# café\n[computation]\ncircuit = "c.qasm"\nobservable = "Z0 Z1 - 0.5 X0"\n[noise]\nfile = "m.toml"\n'
SAVERS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 BE": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "Windows-1252": lambda text: text.encode("cp1252"),
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "Unicode minus": lambda text: text.replace("-", "\u2212").encode(),
}


@pytest.fixture
def clean(write):
    write(CIRCUIT, "c.qasm")
    write(MODEL, "m.toml")
    loaded = load_job(write(JOB))
    return loaded.pattern, loaded.noise


@pytest.mark.parametrize("saver", SAVERS)
def test_saved_forms_mean_the_same(write, clean, saver):
    write(SAVERS[saver](CIRCUIT), "c.qasm")
    write(SAVERS[saver](MODEL), "m.toml")
    loaded = load_job(write(SAVERS[saver](JOB)))
    assert (loaded.pattern, loaded.noise) == clean


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ('"c.qasm"', r'"new runs\the circuit.QASM"'),
        ('"c.qasm"', r'"new runs\\the circuit.QASM"'),
        ('"c.qasm"', r"'.\new runs\the circuit.QASM'"),
        ("Z0 Z1 - 0.5 X0", "z0 z1 - 0.5 x0"),
        ("Z0 Z1 - 0.5 X0", "Z0*Z1-5e-1*X0"),
    ],
)
def test_typed_forms_mean_the_same(write, clean, old, new):
    write(CIRCUIT, "new runs/the circuit.QASM")
    loaded = load_job(write(JOB.replace(old, new), "JOB 2.TOML"))
    assert (loaded.pattern, loaded.noise) == clean


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("p = 0.01", "p = 0,01", "decimal comma"),
        ("p = 0.01", 'p = "0,01"', "decimal comma"),
        ("0.25, 0.5, 0.25, 0.75, 0.5", "0,25, 0,5, 0,25, 0,75, 0,5", "decimal comma"),
        ("0.25, 0.5, 0.25, 0.75, 0.5", "0,25,0,5,1,1,1", "decimal comma"),
        ("0.25, 0.5, 0.25, 0.75, 0.5", "0.25, 0,5, 0.25, 0.75, 0.5", "decimal comma"),
        ("0.25, 0.5, 0.25, 0.75, 0.5", "45, 90, 45, 135, 90", "degrees"),
        ("0.25, 0.5, 0.25, 0.75, 0.5", "0.7854, 1.5708, 0.7854, 2.3562, 1.5708", "radians"),
        ("0.25, 0.5, 0.25, 0.75, 0.5", "0.7854, 1.5708, 0, 0, 1.5708", "radians"),
        ("0.25, 0.5", "nan, 0.5", "finite"),
        ("p = 0.01", "p = nan", "finite"),
        ("p = 0.01", "p = -0.01", "between 0 and 1"),
        ("p = 0.01", "p = 0.3", "add up to 1.5"),
        ("[0, 1], [1, 2]", "[0, 1], [1, 0]", "twice"),
    ],
)
def test_ambiguous_numbers_are_named(write, old, new, cause):
    with pytest.raises(InputError, match=f"job.toml: .*{cause}"):
        load_job(write(job_text().replace(old, new)))


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("a = .005  # or .5", 0.005),
        ("a = [-.5, 5., 1.e-3, '.5']", [-0.5, 5.0, 0.001, ".5"]),
        (r'a = "\\.\COM13"', r"\\.\COM13"),
        (r'a = ["\\\\.\\COM13", .5]', [r"\\.\COM13", 0.5]),
        ("a = [1,2, 3]", [1, 2, 3]),
        ("flips = [0,1, 2,3]", [0, 1, 2, 3]),
    ],
)
def test_toml_with_one_meaning_is_read(write, typed, meant):
    assert list(read_toml(write(typed)).values.values()) == [meant]


@pytest.mark.parametrize("items", ["0,05, 0,1", "0,1, 0,2", "0,05", "0,5; 1,5", "\n  0.5,\n  0,025,\n", "[0,05], [1]"])
def test_decimal_commas_in_a_list_are_named(write, items):
    with pytest.raises(InputError, match=r"line .*decimal comma"):
        load_job(write(f'"guarantee.epsilon" = [{items}]'))


@pytest.mark.parametrize(
    ("text", "hint"),
    [
        (MODEL + "[calibration]\nMismatch = 0.01", "'Mismatch'.*'mismatch'"),
        (MODEL + "[callibration]\nmismatch = 0.01", "'calibration'"),
        ("mismatch = 0.01\n" + MODEL, r"belongs in \[calibration\]"),
    ],
)
def test_an_unknown_key_in_a_model_file_gets_a_warning(write, clean, tmp_path, text, hint):
    write(text, "m.toml")
    with pytest.warns(UserWarning, match=f"m.toml: .*{hint}"):
        assert load_job(tmp_path / "job.toml").noise == clean[1]


@pytest.mark.parametrize(
    ("line", "hint"),
    [
        ("delta = 10^-6", "arithmetic"),
        ("theta = [0, pi/4]", "arithmetic"),
        ("certificate = adaptive", "quotes"),
        ("max_rounds = 1,000,000", "1_000_000"),
        ("epsilon = 0.1\nepsilon = 0.2", "twice"),
    ],
)
def test_a_slip_in_toml_gets_its_remedy(write, line, hint):
    with pytest.raises(InputError, match=f"TOML.*line .*{hint}"):
        load_job(write(line + "\n"))


@pytest.mark.parametrize(
    ("computation", "cause"),
    [
        ({}, "circuit: .*missing"),
        ({"circuit": 3, "observable": "Z0"}, "circuit: .*OpenQASM text"),
        (jobs.LINE5 | {"edges": np.array(3)}, "edges: .*list"),
        (jobs.pattern([], [], [], []) | {"terms": [{"coefficient": 1}]}, "at least one output"),
    ],
)
def test_a_computation_of_the_wrong_shape_is_refused(computation, cause):
    with pytest.raises(InputError, match=cause):
        jobs.job(computation)


def doubling(levels):
    gates = "".join(f"gate g{n + 1} a {{ g{n} a; g{n} a; }}\n" for n in range(levels))
    return f"gate g0 a {{ t a; h a; }}\n{gates}qreg q[1];\ng{levels} q[0];"


@pytest.mark.parametrize(
    "body",
    [
        doubling(40),
        "qreg q[1000000000];",
        "qreg q[1000];" + "h q; t q;" * 1000,
        "qreg q[1]; rz(" + "(" * 5000 + "1" + ")" * 5000 + ") q[0];",
        "gate g0 a { h a; }" + "".join(f"gate g{n + 1} a {{ g{n} a; }}" for n in range(500)) + "qreg q[1]; g500 q[0];",
    ],
    ids=["2^40 gates", "qubits", "whole registers", "brackets", "nested gates"],
)
def test_circuits_past_the_limits_are_refused(write, body):
    write('OPENQASM 2.0;\ninclude "qelib1.inc";\n' + body, "c.qasm")
    with pytest.raises(InputError, match=r"c\.qasm.*limit"):
        load_job(write(job_text({"circuit": "c.qasm", "observable": "Z0"}, None)))


@pytest.mark.parametrize(
    "body",
    ["for int i in [0:1099511627776] { t q[0]; h q[0]; }", "let a = q;" + "h a; t a;" * 999, "h q[0:999];" * 999],
    ids=["loop", "alias", "slice"],
)
def test_openqasm_3_past_the_limit_is_refused(write, body):
    write(f'OPENQASM 3;\ninclude "stdgates.inc";\nqubit[1000] q;\n{body}', "c.qasm")
    with pytest.raises(InputError, match="limit"):
        load_job(write(job_text({"circuit": "c.qasm", "observable": "Z0"}, None)))


@pytest.mark.parametrize("name", ["job.toml", "c.qasm", "m.toml"])
def test_a_gigabyte_is_refused(write, clean, tmp_path, name):
    with (tmp_path / name).open("r+b") as file:
        file.truncate(10**9)
    with pytest.raises(InputError, match=f"{name}: .*limit"):
        load_job(tmp_path / "job.toml")


def test_too_wide_a_graph_is_refused_before_any_round(cli, write):
    outcome = cli("run", write(job_text(jobs.bare_graph([(u, v) for v in range(30) for u in range(v)]), None)))
    assert outcome.status == 2
    assert "30 live qubits" in outcome.err


def test_a_files_text_cannot_drive_the_terminal(cli, write):
    outcome = cli("plan", write(job_text({"circuit": "\x1b[2J.qasm", "observable": "Z0"})))
    assert outcome.status == 2
    assert "\x1b" not in outcome.err


VALUES = st.recursive(
    st.booleans() | st.integers(-3, 9) | st.floats() | st.text(max_size=4),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(["flips", "p", "kind"]), inner),
    max_leaves=6,
)
KEYS = [
    *(("computation", key) for key in (*jobs.LINE5, "angle_bits", "terms", "constant")),
    *(("noise", key) for key in ("table", "independent", "per_vertex", "file")),
    *(("guarantee", key) for key in ("protocol", "epsilon", "delta", "mismatch")),
]


@pytest.mark.parametrize(("table", "key"), KEYS)
@given(value=VALUES)
def test_any_value_gives_a_plan_or_a_refusal(table, key, value):
    tables = {"computation": dict(jobs.LINE5), "noise": {}, "guarantee": {}}
    tables[table][key] = value
    try:
        outcome = likely_plan(jobs.job(tables["computation"], tables["noise"], **tables["guarantee"])).rounds >= 0
    except InputError as error:
        outcome = table in str(error) or "computation" in str(error) or "guarantee" in str(error)
    assert outcome
