"""A sweep's true values, its count of wrong intervals, and the figure of them."""

import csv
import shutil
import warnings
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import SparsePauliOp, Statevector
from support import jobs
from support.docs import blocks
from support.jobs import EXAMPLES, ROOT, job_text

import vbpec
from vbpec.tools._labs.ideal import ideal_values
from vbpec.tools._sweep import plot
from vbpec.tools._sweep.grid import read_sweep
from vbpec.tools._sweep.truth import Truth
from vbpec.tools._sweep.workers import run_share

pytestmark = pytest.mark.filterwarnings("ignore:.*own attack")

HALF = 0.5**0.5


def rows_of(path):
    return list(csv.DictReader(Path(path).read_text(encoding="utf-8").splitlines()))


def texts_in(svg):
    return {text.text for text in ElementTree.fromstring(svg).iter("{http://www.w3.org/2000/svg}text")}


@pytest.mark.parametrize("layout", ["minimal", "compact", "brickwork"])
def test_true_values_are_qiskits_on_graphs_too_large_for_a_dense_vector(layout):
    turn, circuit = Parameter("t"), QuantumCircuit(3)
    circuit.compose(random_circuit(3, 8, max_operands=2, seed=2), inplace=True)
    circuit.ry(turn, 1)
    circuit.cx(1, 2)
    observables = [SparsePauliOp(["XYZ", "ZIZ", "III"], [0.5, -2, 3]), SparsePauliOp("IYX")]
    table = {"circuit": circuit, "observables": observables, "parameters": {"t": [0.3, 2.0]}, "layout": layout}
    pattern = vbpec.make_job(table).pattern
    exact = [
        Statevector(circuit.assign_parameters([angle])).expectation_value(observable).real
        for angle in (0.3, 2.0)
        for observable in observables
    ]
    assert pattern.vertices > 35 or layout == "minimal"
    assert Truth().values(pattern) == pytest.approx(exact, abs=1e-8)


def test_a_line_of_a_thousand_vertices_is_a_product_of_matrices():
    angles = np.random.default_rng(1).uniform(0, 2, 1000).tolist()
    state = np.ones(2) * HALF
    for angle in angles:
        state = HALF * np.array([[1, 1], [1, -1]]) @ (state * [1, np.exp(-1j * np.pi * angle)])
    line = jobs.pattern([[vertex, vertex + 1] for vertex in range(999)], [0], [999], angles)
    assert ideal_values(vbpec.make_job(line).pattern) == pytest.approx([abs(state) ** 2 @ [1, -1]], abs=1e-9)


@pytest.mark.parametrize(
    ("outcome", "wrong"),
    [
        ({"accepted": True, "estimate": 0.6, "radius": 0.11}, False),
        ({"accepted": True, "estimate": 0.6, "radius": 0.1}, True),
        ({"accepted": True, "estimate": 0.9, "radius": 0.1}, True),
        ({"accepted": False, "estimate": None, "radius": 0.4}, False),
        ({"accepted": True, "estimate": 1.0, "radius": None}, None),
        ({"error": "cannot be reached"}, None),
    ],
)
def test_a_run_is_wrong_if_it_is_accepted_and_misses(outcome, wrong):
    judged = Truth().judge(vbpec.make_job(jobs.PAIR).pattern, outcome)
    assert (judged["true_value"], judged["wrong"]) == (pytest.approx(HALF), wrong)


def test_a_run_of_several_values_is_wrong_if_any_misses():
    bell = {"circuit": str(EXAMPLES / "bell.qasm"), "observables": ["Z0 Z1", "X0 X1"]}
    job = vbpec.make_job(bell, None, {"epsilon": 0.2})
    (outcome,) = run_share(job, [1]).values()
    assert Truth().judge(job.pattern, outcome) == outcome | {"true_value": None, "wrong": False}
    outcome["values"][1]["estimate"] = 0.4
    assert Truth().judge(job.pattern, outcome)["wrong"] is True


def test_a_job_too_large_for_its_true_value_leaves_both_cells_empty():
    pattern = vbpec.make_job(jobs.bare_graph([(vertex, vertex + 1) for vertex in range(39)])).pattern
    judged = Truth().judge(pattern, {"accepted": True, "estimate": 0.0, "radius": 0.1})
    assert (judged["true_value"], judged["wrong"]) == (None, None)


@pytest.fixture
def stored(tmp_path):
    shutil.copytree(ROOT / "tests/stored/v4/judged_sweep", tmp_path, dirs_exist_ok=True)
    return Path("sweep.csv").read_bytes()


@pytest.mark.parametrize("lost", ["sweep.csv", "sweep.csv.state"])
def test_a_stored_sweep_of_a_users_attack_goes_on_in_another_folder(stored, lost):
    Path(lost).unlink()
    done = vbpec.sweep("sweep.toml", plot="new.pdf")
    assert (done.kept, done.csv.read_bytes(), done.plot.read_bytes()[:5]) == (4, stored, b"%PDF-")


def test_an_edited_attack_does_not_take_over_the_old_rows(stored):
    code = Path("lazy_server.py")
    code.write_bytes(code.read_bytes().replace(b"\n", b"\r\n"))
    assert vbpec.sweep("sweep.toml").kept == 4
    code.write_bytes(code.read_bytes().replace(b"& bits", b"& ~bits"))
    with pytest.raises(vbpec.InputError, match="has changed"):
        vbpec.sweep("sweep.toml")
    assert Path("sweep.csv").read_bytes() == stored


def test_the_plots_kind_follows_its_name_and_no_other_file_is_replaced(cli, stored):
    assert cli("sweep", "sweep.toml", "--plot", "a.SVG", "--json").json["plot"] == "a.SVG"
    assert {"A stored sweep", "⟨X⟩", "missed", "true value", "δ"} <= texts_in(Path("a.SVG").read_bytes())
    Path("thesis.pdf").write_text("mine")
    assert cli("sweep", "sweep.toml", "--plot", "thesis.pdf", "--json").json["plot"] == "thesis.2.pdf"
    assert Path("thesis.pdf").read_text() == "mine"
    assert "must end in .png, .pdf or .svg" in cli("sweep", "sweep.toml", "--plot", "job.toml").err


@pytest.fixture
def sweep_with(write):
    write(job_text(delta=0.01))
    grid = (
        'job = "job.toml"\nrepeats = 4\n[grid]\n"noise.table.*.p" = [0, 0.001, 0.01]\nguarantee.protocol = ["vboe"]\n'
    )
    return lambda table: read_sweep(write(f"{grid}[plot]\n{table}", "sweep.toml"))


def test_the_share_of_wrong_runs_is_drawn_beside_delta_on_logarithmic_axes(sweep_with, monkeypatch):
    sweep = sweep_with("y = 'wrong'\nxscale = 'log'\nyscale = 'log'\ntitle = '<b>$\\oops$ & co'")
    rows = {seed: {"wrong": n <= i} for i, point in enumerate(sweep.points) for n, seed in enumerate(point.seeds)}
    with pytest.warns(UserWarning, match="cannot show 0 or less"):
        assert {"<b>$\\oops$ & co", "0.001", "0.01"} <= texts_in(plot.plot_sweep(sweep, rows, "svg"))
    monkeypatch.setattr(plot, "render", lambda figure, _: figure.axes[0])
    with warnings.catch_warnings(action="ignore"):
        axes = plot.plot_sweep(sweep, rows, "svg")
    assert (axes.get_xscale(), axes.get_yscale()) == ("log", "log")
    assert axes.lines[0].get_xydata().tolist() == [[0.001, 0.5], [0.01, 0.75]]
    assert list(axes.lines[-1].get_ydata()) == [0.01, 0.01]


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("y = ['wrong', 'estimat']", "did you mean 'estimate'"),
        ("y = []", "must list from 1"),
        ("ylabel = ['a', 'b']", "as many items as `y`"),
        ("xscale = 'logarithmic'", "xscale: unknown value"),
        ("x = 'guarantee.protocol'\nxscale = 'log'", "values are numbers"),
        ("title = 3", "must be text"),
    ],
)
def test_a_bad_plot_is_refused_before_any_run(sweep_with, table, cause):
    with pytest.raises(vbpec.InputError, match=cause):
        sweep_with(table)


@pytest.mark.long
def test_the_guides_attack_bites_and_is_swept_to_a_figure(cli, write):
    (code,), (table, grid), (command,) = (blocks("attacks", language) for language in ("python", "toml", "sh"))
    job = (EXAMPLES / "lazy_server.toml").read_text(encoding="utf-8")
    assert len(code.splitlines()) <= 15
    assert (EXAMPLES / "lazy_server.py").read_text(encoding="utf-8").endswith(code)
    assert (table in job, grid) == (True, (EXAMPLES / "lazy_sweep.toml").read_text(encoding="utf-8"))
    for text, name in ((code, "lazy_server.py"), (job, "lazy_server.toml"), (grid, "lazy_sweep.toml")):
        write(text, f"examples/{name}")
    assert cli(*command.partition("#")[0].split()[1:]).status == 0
    assert {"A lazy server", "true value", "δ", "protocol = uboe"} <= texts_in(Path("lazy.svg").read_bytes())

    rows = rows_of("examples/lazy_sweep.csv")
    assert [float(row["true_value"]) for row in rows] == pytest.approx([HALF] * 280)
    for rate in {row["simulator.attack.rate"] for row in rows}:
        at_rate = [row for row in rows if row["simulator.attack.rate"] == rate]
        tested, trusting = ([row for row in at_rate if row["verified"] == flag] for flag in ("true", "false"))
        # A skipped round's result is a fair coin, because of the pad on its bit.
        assert np.mean([float(row["estimate"]) for row in trusting]) == pytest.approx(
            (1 - float(rate)) * HALF, abs=0.03
        )
        assert float(rate) < 0.4 or {row["wrong"] for row in trusting} == {"true"}
        assert {(row["accepted"], row["wrong"]) for row in tested} == {("false" if rate == "1.0" else "true", "false")}
