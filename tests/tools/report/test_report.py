import base64
import re
from datetime import UTC, datetime
from html.parser import HTMLParser
from importlib.metadata import version
from xml.etree import ElementTree

import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.quantum_info import SparsePauliOp
from support import jobs
from support.cables import Bench
from support.jobs import EXAMPLES, ROOT, job, job_text

from vbpec import load_run, run, simulate, simulated_lab
from vbpec.tools import _report


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.addresses, self.text = set(), [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.addresses += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data

    @property
    def pictures(self):
        return [base64.b64decode(address.partition(",")[2]).decode() for address in self.addresses]


@pytest.fixture
def page_of(cli, write, tmp_path):
    def make_page(text, name="run"):
        result = cli("run", write(text), "--out", tmp_path / name, "--seed", 1, "--json").json
        assert cli("report", tmp_path / name).status == 0
        return result, Page(tmp_path / name / "report.html")

    return make_page


def test_an_accepted_run_on_one_self_contained_page(page_of):
    result, page = page_of(job_text(), "<script>&amp;")
    assert f"ACCEPTED: {result['estimate']:.4f}" in page.text
    assert all(
        words in page.text for words in ("<script>&amp;", "What the server learned", "retransmissions", "seeded")
    )
    assert ("interactive" in page.text, "which vertices are outputs" in page.text) == (True, False)
    assert not page.tags & {"script", "link", "iframe"}
    pictures = [base64.b64decode(address.removeprefix("data:image/svg+xml;base64,")) for address in page.addresses]
    assert [ElementTree.fromstring(picture).tag.endswith("svg") for picture in pictures] == [True] * 3
    phone, label = 375 - 32, 10  # the page's column in pixels, and a label's size in points
    assert all(label * phone / float(ElementTree.fromstring(svg).get("width")[:-2]) > 10 for svg in pictures)


def test_an_abort_shows_the_flips_that_disagreed_and_no_estimate(page_of):
    _, page = page_of(job_text(simulator={"attack": {"kind": "flips", "vertices": [2], "rate": 0.1}}))
    assert "ABORTED" in page.text
    assert "flip of vertex 2" in page.text
    assert "flip of vertex 3" not in page.text
    assert b"estimate" not in b"".join(base64.b64decode(address.partition(",")[2]) for address in page.addresses)


@pytest.mark.parametrize(
    ("text", "headline"),
    [
        (job_text(protocol="ubpec"), "UNVERIFIED"),
        (job_text(noise=None, protocol="rvbqc"), "ACCEPTED: +1"),
        (job_text(jobs.pattern([], [0], [0], [0.25]), None, certificate="paper", epsilon=0.5), "ACCEPTED"),
        (job_text(jobs.PAIR | {"terms": [], "constant": 2}, None), "ACCEPTED: +2"),
    ],
    ids=["unverified", "vote", "one vertex", "constant"],
)
def test_every_kind_of_run_has_a_page(page_of, text, headline):
    assert headline in page_of(text)[1].text


def test_without_matplotlib_the_page_has_tables(page_of, monkeypatch):
    monkeypatch.setattr(_report, "can_plot", lambda: False)
    _, page = page_of(job_text())
    assert "flip of vertex 4" in page.text
    assert not page.addresses


def test_an_unfinished_run_has_no_page(cli, tmp_path):
    with pytest.raises(ZeroDivisionError):
        run(job(), Bench().lab(batch=100), out=tmp_path, progress=lambda done, total: 1 / 0)
    assert "vbpec resume" in cli("report", tmp_path).err


@pytest.mark.parametrize(
    ("limit", "headline"), [(10**6, "ACCEPTED"), (5000, "max_rounds was reached"), (1, "[-1.00, 1.00]")]
)
def test_an_adaptive_run_shows_its_interval_narrowing_and_its_noise(page_of, limit, headline):
    _, page = page_of(
        job_text(noise=None, simulator={"noise": {"per_vertex": 0.02}}, certificate="adaptive", max_rounds=limit)
    )
    assert headline in page.text
    assert "disagreed" not in page.text
    first = base64.b64decode(page.addresses[0].partition(",")[2])
    assert all(label in first for label in (b"certified interval", b"failed traps"))


@pytest.fixture
def page_in(cli, tmp_path):
    def make_page(folder):
        assert cli("report", folder, "--out", tmp_path / "page.html").status == 0
        return Page(tmp_path / "page.html")

    return make_page


def test_the_page_says_what_was_measured_even_after_a_resume(cli, page_in, tmp_path):
    days = {f"{datetime.now(UTC):%Y-%m-%d}"}
    cli("run", EXAMPLES / "bell.toml", "--out", tmp_path / "run", "--seed", 1, "--max-rounds", 5000)
    assert "used up max_rounds" in page_in(tmp_path / "run").text
    cli("resume", tmp_path / "run", "--max-rounds", 10**6)
    days.add(f"{datetime.now(UTC):%Y-%m-%d}")
    text = page_in(tmp_path / "run").text
    rows = ("job filebell.toml", "circuitbell.qasm", "observableX0 X1", f"version{version('vbpec')}", "resumed1 time")
    assert all(words in text for words in (*rows, "(a mock)", "back end qubit", "stopped by itself"))
    assert any(f"begun{day}" in text for day in days)


def test_a_scan_names_its_observables_whole(page_in):
    folder = ROOT / "tests/stored/v2/scan"
    text = page_in(folder).text
    assert all(value.observable in text.partition("The values")[0] for value in load_run(folder)[1].values)


@pytest.mark.parametrize("u", [1, [1, 2]])
def test_qiskits_objects_are_named_and_stay_text(page_in, tmp_path, u):
    circuit = QuantumCircuit(2, name="<script>")
    circuit.ry(Parameter("t"), 0)
    circuit.rz(Parameter("u"), 0)
    computation = {"circuit": circuit, "observable": SparsePauliOp("IZ", 0.5), "parameters": {"t": 0.25, "u": u}}
    named = job(computation, None, certificate="adaptive")
    run(named, simulated_lab(named), out=tmp_path / "run")
    page = page_in(tmp_path / "run")
    assert all(words in page.text for words in ("QuantumCircuit named <script>", "observable0.5 Z0", "t = 0.25"))
    assert "script" not in page.tags


@pytest.mark.parametrize("folder", ["v1/finished", "v2/tight", "v2/scan"])
def test_a_folder_that_kept_no_date_says_so(page_in, folder):
    assert "begunnot recorded" in page_in(ROOT / "tests/stored" / folder).text


@pytest.mark.parametrize("certificate", ["tight", "adaptive"])
def test_the_result_is_one_figure_throughout(page_of, certificate):
    result, page = page_of(job_text(certificate=certificate))
    (headline,) = re.findall(r"ACCEPTED: (\S+ ± [\d.]+)", page.text)
    assert f"result: {headline}" in page.pictures[0]
    assert page.text.count(f"{result['estimate']:.4f}") == 1


def test_healthy_graphs_differ_in_colour_and_are_pale_beside_a_cheats(page_of):
    def darkest(name, rate, simulator=None):
        picture = page_of(job_text(noise={"per_vertex": rate}, simulator=simulator), name)[1].pictures[-1]
        return min(int(green, 16) for green in re.findall(r"fill: #\w\w(\w\w)\w\w; stroke: #666666", picture))

    assert darkest("good", 0.001) - 0x10 > darkest("healthy", 0.005) > 0x90
    assert darkest("cheat", 0.005, {"attack": {"kind": "flips", "rate": 0.2}}) < 0x20


def test_an_abort_for_too_little_noise_does_not_say_too_much(page_of, monkeypatch):
    monkeypatch.setattr(_report, "can_plot", lambda: False)
    _, page = page_of(job_text(noise={"per_vertex": 0.03}, simulator={"noise": {"per_vertex": 0}}))
    assert "ABORTED" in page.text
    assert "noise too far from what the client had cancelled" in page.text


def test_an_adaptive_run_with_no_test_yet_is_not_called_aborted(page_in, tmp_path):
    quiet = job(noise={"per_vertex": 1e-4}, certificate="adaptive", max_rounds=1)
    seed = next(seed for seed in range(100) if not simulate(quiet, seed).test_rounds)
    run(quiet, simulated_lab(quiet, seed), out=tmp_path / "run", seed=seed)
    assert "aborted run" not in page_in(tmp_path / "run").text


@pytest.mark.filterwarnings("error")
def test_odd_names_reach_the_page_and_its_plots_as_text(tmp_path, cli):
    circuit, name = QuantumCircuit(1, name="a\x1b[2J\u202e"), "角度\x07\nACCEPTED: 1"
    circuit.ry(Parameter(name), 0)
    computation = {"circuit": circuit, "observables": ["Z0 # 能量\x00", "X0"], "parameters": {name: [0, 1]}}
    scan = job(computation, certificate="adaptive", epsilon=0.4)
    run(scan, simulated_lab(scan, 1), out=tmp_path / "run", seed=1)
    outcome = cli("report", tmp_path / "run")
    page = Page(tmp_path / "run" / "report.html")
    assert (outcome.status, outcome.err) == (0, "")
    assert page.text.replace("\n", "").isprintable()
    assert r"角度\x07" in page.text
    assert r"角度\x07\nACCEPTED: 1" in "".join(ElementTree.fromstring(page.pictures[0]).itertext())


def test_a_measuring_clients_report_has_its_double_clicks_and_its_own_assumptions(page_in):
    text = page_in(ROOT / "tests/stored/v3/measured").text
    assert all(words in text for words in ("double clicks2", "waited through 35,790 slots", "dead time"))
    assert "passive server" not in text
