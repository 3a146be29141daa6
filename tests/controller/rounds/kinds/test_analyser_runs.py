"""Whole runs of a client that measures, on analysers that a lab might write."""

import json
from collections import Counter

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from support import jobs
from support.analysers import DenseAnalyser, seeded_lab
from support.cables import Bench, Cable, rewriting
from support.jobs import assert_certifies

from vbpec import InputError, Lab, LinkError, calibrate, load_run, make_job, resume, run, sample
from vbpec.link._device.analyser import AnalyserMeasurer
from vbpec.link._device.conformance import Probe
from vbpec.link._wire.messages import Clicks
from vbpec.tools._labs.ideal import ideal_value

VALUE = 0.5**0.5
QUICK = {"certificate": "adaptive", "epsilon": 0.2, "delta": 0.01}


def pair(**guarantee):
    return jobs.job(jobs.PAIR, **QUICK | guarantee)


def test_a_labs_own_analyser_needs_no_server_and_nothing_of_the_light():
    analyser = DenseAnalyser(flips=0.02, lost=0.1, doubled=5e-4)
    job = make_job(jobs.PAIR, None, {"certificate": "adaptive"}, {"optics": {"g2": 0.1}}, {"mean_photons": 0.5})
    result = run(job, Lab(analyser))
    assert_certifies(result, VALUE)
    assert (result.secure, result.blind, result.warnings, result.client) == (True, True, (), "measures")
    assert result.double_clicks == analyser.doubles > 0
    assert result.settings == result.slots == analyser.rounds == result.rounds + result.redone_rounds
    assert any("dead time" in sentence for sentence in result.assumes)
    assert not any("pulse" in sentence for sentence in result.assumes)


@pytest.mark.parametrize("table", [jobs.LINE3, jobs.TRIANGLE, jobs.INPUT_BESIDE_SUCCESSOR])
def test_noise_is_cancelled_on_other_graphs(table):
    job = jobs.job(table, **QUICK)
    assert_certifies(run(job, seeded_lab(DenseAnalyser(flips=0.03)), seed=1), ideal_value(job.pattern))


def test_a_sum_and_a_scan_of_several_observables():
    circuit, angles = QuantumCircuit(1), [0.4, 2.0]
    circuit.ry(Parameter("t"), 0)
    one = make_job({"circuit": circuit, "observable": "0.6 Z0 - 0.4 X0 + 1", "parameters": {"t": 2.0}}, None, QUICK)
    assert_certifies(run(one, seeded_lab(DenseAnalyser()), seed=1), 0.6 * np.cos(2) - 0.4 * np.sin(2) + 1)
    scan = make_job({"circuit": circuit, "observables": ["Z0", "X0"], "parameters": {"t": angles}}, None, QUICK)
    result = run(scan, seeded_lab(DenseAnalyser()), seed=1)
    expected = [function(angle) for angle in angles for function in (np.cos, np.sin)]
    assert [value.estimate for value in result.values] == pytest.approx(expected, abs=0.12)


def test_unverified_protocols_and_shots_show_the_uncorrected_value():
    noise, lab = {"per_vertex": 0.1}, seeded_lab(DenseAnalyser(flips=0.1))
    raw, cancelled = (
        run(jobs.job(jobs.PAIR, noise, protocol=name, epsilon=0.05), lab, seed=1) for name in ("uboe", "ubpec")
    )
    assert_certifies(raw, 0.8**2 * VALUE)
    assert_certifies(cancelled, VALUE)
    assert raw.settings == raw.rounds  # the output is measured in Y, so every branch can be corrected
    halved = run(jobs.job(jobs.LINE3, protocol="uboe", epsilon=0.05), seeded_lab(DenseAnalyser()), seed=1)
    assert_certifies(halved, 0.5)
    assert halved.settings == pytest.approx(2 * halved.rounds, rel=0.05)
    shots = Counter(sample(pair(), lab, 8000, seed=1))
    assert (shots.total(), (shots["0"] - shots["1"]) / 8000) == (8000, pytest.approx(0.8**2 * VALUE, abs=0.04))


def test_an_analyser_can_calibrate():
    found = calibrate(pair(), seeded_lab(DenseAnalyser(flips=0.05)), rounds=30_000, seed=1)
    assert dict(found.model.entries) == pytest.approx({(0,): 0.05, (1,): 0.05}, abs=0.01)


@pytest.mark.parametrize("guarantee", [{"certificate": "tight"}, {"certificate": "paper"}, {"protocol": "rvbqc"}])
def test_certificates_that_would_accept_half_the_value_are_refused(tmp_path, guarantee):
    analyser = DenseAnalyser()
    with pytest.raises(InputError, match='a client that measures needs certificate = "adaptive"'):
        run(pair(**guarantee), Lab(analyser), out=tmp_path / "run")
    assert (analyser.rounds, (tmp_path / "run/checkpoint.json").exists()) == (0, False)


def test_a_graph_that_would_never_be_kept_is_refused_at_once():
    class Blank(DenseAnalyser):
        def expect_graph(self, graph):
            pass

    line = jobs.pattern([[v, v + 1] for v in range(1999)], [0], [1999], [0.25] * 2000)
    for guarantee in (QUICK, {"protocol": "uboe"}):
        with pytest.raises(InputError, match=r"one computation in 2\^1999"):
            run(jobs.job(line, waive=["secure"], **guarantee), Lab(Blank()))


def test_a_run_goes_on_only_with_its_own_kind_of_client(tmp_path):
    lab = seeded_lab(DenseAnalyser(flips=0.02, doubled=2e-3))
    first = run(pair(max_rounds=2000), lab, out=tmp_path, seed=1)
    assert (first.ending, first.rounds, load_run(tmp_path)[1]) == ("max_rounds", 2000, first)
    with pytest.raises(InputError, match="began with an analyser"):
        resume(tmp_path, Bench().lab(), max_rounds=10**6)
    last = resume(tmp_path, lab, max_rounds=10**6)
    assert_certifies(last, VALUE)
    assert last.double_clicks > first.double_clicks > 0


def test_every_double_click_is_on_disk_before_anyone_looks(tmp_path):
    looks = []

    def watch(result):
        saved = json.loads((tmp_path / "checkpoint.json").read_text())["run"]["record"]["total"]
        looks.append((saved["rounds"], saved["double_clicks"]) == (result.rounds, result.double_clicks))

    assert run(pair(), seeded_lab(DenseAnalyser(doubled=1e-3)), out=tmp_path, seed=1, watch=watch).double_clicks
    assert len(looks) > 5
    assert all(looks)


def test_computations_steer_nothing_even_through_their_double_clicks():
    class Prying(DenseAnalyser):
        def measure(self, polar, phase):  # bright light that clicks twice only in a basis that no test uses
            self.sizes.append(len(polar))
            return np.where(np.abs(np.sin(2 * phase)) > 0.5, 3, super().measure(polar, phase))

    def sizes(angles):
        analyser = Prying()
        analyser.sizes = []
        result = run(jobs.job(jobs.pattern([[0, 1]], [0], [1], angles), **QUICK), seeded_lab(analyser), seed=1)
        return analyser.sizes, result.double_clicks > 0

    (first, doubled), (second, also_doubled) = sizes([0.25, 0.5]), sizes([0.5, 0.0])
    assert (first, doubled, also_doubled) == (second, True, False)


def test_many_double_clicks_end_the_run_short():
    result = run(pair(), seeded_lab(DenseAnalyser(doubled=0.1)), seed=1)
    assert result.ending == "out_of_reach"
    assert result.interval[0] <= VALUE <= result.interval[1]


def test_an_analyser_that_denies_its_double_clicks_is_not_secure():
    analyser = DenseAnalyser(doubled=0.01)
    analyser.has_double_clicks = False
    result = run(pair(), Lab(analyser))
    assert (result.secure, result.blind, "no double clicks" in result.warnings[0]) == (False, True, True)


@pytest.mark.parametrize(
    ("clicks", "cause"),
    [
        (lambda shape: None, "integers of shape"),
        (lambda shape: np.ones(shape[::-1], int), "integers of shape"),
        (lambda shape: np.ones(shape, bool), "not bool"),
        (lambda shape: [[1], [1, 2]], "integers of shape"),
        (lambda shape: np.full(shape, 4), "3 .both."),
        (lambda shape: np.full(shape, -1), "3 .both."),
        (lambda shape: np.full(shape, 1.5), "3 .both."),
        (lambda shape: np.zeros(shape, int), "a click on every vertex in only 0 of"),
        (lambda shape: 1 / 0, "Faulty.measure raised ZeroDivisionError"),
    ],
)
def test_a_faulty_analyser_is_named(clicks, cause):
    class Faulty(DenseAnalyser):
        def measure(self, polar, phase):
            return clicks(polar.shape)

    with pytest.raises(LinkError, match=cause):
        run(pair(), Lab(Faulty()))


def test_clicks_of_the_wrong_size_end_the_run():
    short = rewriting(Clicks, lambda reply: reply._replace(clicks=reply.clicks[1:]))
    with pytest.raises(LinkError, match="bytes for its clicks"):
        run(pair(), Lab(lambda: Cable(AnalyserMeasurer(DenseAnalyser()), inward=short)))


def test_an_analyser_refuses_a_seed_and_a_server_that_waits_for_qubits():
    with pytest.raises(InputError, match="not a mock"):
        run(pair(), Lab(DenseAnalyser()), seed=1)
    with pytest.raises(InputError, match="sends no graph states"):
        run(pair(), Lab(DenseAnalyser(), Bench().lab().server))
    with pytest.raises(InputError, match="needs a server"):
        run(pair(), Lab(Bench().lab().device))


def test_a_repeated_command_never_measures_twice():
    analyser = DenseAnalyser()
    result = run(pair(), Lab(lambda: Cable(AnalyserMeasurer(analyser), outward=lambda data: data * 2)))
    assert analyser.rounds == result.rounds


@pytest.mark.long
def test_an_analyser_passes_the_probe():
    checks = dict(Probe(Cable(AnalyserMeasurer(DenseAnalyser())), 1).checks())
    assert checks["answers a repeated command without measuring again"]
    assert all(checks.values())


class Chip(DenseAnalyser):
    on_one_chip, has_double_clicks = True, False


def test_one_chip_is_neither_secure_nor_blind_and_never_passes_its_limit_on_shots(tmp_path):
    chip = Chip(flips=0.02, lost=0.2)
    result = run(pair(max_rounds=1500), Lab(chip), out=tmp_path, seed=1)
    assert (result.ending, chip.rounds, result.secure, result.blind) == ("max_rounds", 1500, False, False)
    assert result.rounds < 1050
    assert_certifies(resume(tmp_path, Lab(chip), max_rounds=10**6), VALUE)


@pytest.mark.parametrize("kind", [Chip, DenseAnalyser])
def test_correlated_read_out_errors_end_the_run_with_no_interval(kind):
    class Misread(kind):
        def detectors(self, polar, phase):
            return super().detectors(polar, phase) ^ np.outer(self.random.random(len(polar)) < 0.08, [0, 1, 1, 0])

    line = jobs.pattern([[0, 1], [1, 2], [2, 3]], [0], [3], [0.25] * 4)
    result = run(jobs.job(line, **QUICK | {"epsilon": 0.05, "max_rounds": 60_000}), seeded_lab(Misread()), seed=1)
    assert (result.ending, result.accepted, result.interval, result.radius) == ("client_fault", False, None, None)
    assert result.rounds < 60_000
    assert "far below 0" in result.why_not_secure[0]
