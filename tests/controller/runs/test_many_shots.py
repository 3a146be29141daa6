"""Whole runs whose rounds have many shots, on analysers of dense numpy."""

import json
import re
import shutil
from dataclasses import replace

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.quantum_info import SparsePauliOp, Statevector
from support import jobs
from support.analysers import DenseAnalyser, SlowAnalyser, graph_state, seeded_lab
from support.dense import branch_values
from support.jobs import EXAMPLES, ROOT, assert_certifies, pattern

import vbpec
from vbpec import InputError, Lab, LinkError, load_job, load_run, make_job
from vbpec.controller import resume, run

VALUE, H2 = 0.5**0.5, -1.857275
SHINING = {"client": "measures", "shots_per_setting": 64}


def line(*angles, simulator=None, **guarantee):
    table = pattern([[v, v + 1] for v in range(len(angles) - 1)], [0], [len(angles) - 1], list(angles))
    return make_job(table, guarantee=guarantee, simulator=simulator)


def true_value(job):
    return branch_values(job.pattern)[0]


def real_run(job, analyser, **more):
    return run(job, Lab(analyser), **{"out": False} | more)


@pytest.mark.parametrize("table", [jobs.PAIR, jobs.LINE3, jobs.TRIANGLE, jobs.LINE5])
def test_flips_losses_and_double_clicks_are_cancelled_in_far_fewer_settings(table):
    job, faults = make_job(table), {"flips": 0.02, "lost": 0.1, "doubled": 1e-4}
    many, single = real_run(job, SlowAnalyser(**faults)), real_run(job, DenseAnalyser(**faults))
    assert_certifies(many, true_value(job))
    assert (many.secure, many.blind, single.shots) == (True, True, single.rounds)
    assert many.settings < single.settings / 3
    assert many.shots > 8 * many.rounds
    assert many.failed_traps / many.test_rounds == pytest.approx(single.failed_traps / single.test_rounds, rel=0.2)
    assert any("No shot's state depends" in each for each in many.assumes)
    assert not any("No shot's state depends" in each for each in single.assumes)


def test_a_tilted_state_is_cancelled_and_its_rates_have_errors_over_rounds():
    state = graph_state(2, [(0, 1)]) * [1, np.exp(0.6j)]
    result = real_run(make_job(jobs.PAIR, guarantee={"epsilon": 0.02}), SlowAnalyser(state))
    assert_certifies(result, VALUE)
    rates = {rate.flips: rate for rate in result.flips}
    assert abs(rates[1,].measured - np.sin(0.3) ** 2) < 4 * rates[1,].error < 0.004


class Spoiling(SlowAnalyser):
    """In a share of the rounds, every shot has the last vertex flipped."""

    share = 0.1

    def measure_many(self, polar, phase, shots):
        phase[:, -1] += np.pi * (self.random.random(len(phase)) < self.share)
        return super().measure_many(polar, phase, shots)


def test_rounds_that_go_bad_whole_cost_rounds_and_widen_the_errors():
    job = make_job(jobs.PAIR)
    spoilt, steady = real_run(job, Spoiling()), real_run(job, SlowAnalyser(flips=np.array([0, 0.1])))
    assert_certifies(spoilt, VALUE)
    assert 3 * steady.rounds < spoilt.rounds < 30 * steady.rounds
    assert spoilt.flips[0].error * spoilt.test_rounds**0.5 > 3 * steady.flips[0].error * steady.test_rounds**0.5


def test_a_sum_several_values_and_a_scan():
    circuit = QuantumCircuit(2)
    circuit.ry(Parameter("t"), 0)
    circuit.cx(0, 1)
    observables, angles = ["0.5 Z0 + 0.3 X0 X1 - 0.2 Z0 Z1", "Z1", "2 Y0 Y1", "3"], [0.3, 1.1, 2.9]
    operators = [[("IZ", 0.5), ("XX", 0.3), ("ZZ", -0.2)], [("ZI", 1)], [("YY", 2)], [("II", 3)]]
    job = make_job({"circuit": circuit, "observables": observables, "parameters": {"t": angles}})
    result = real_run(job, SlowAnalyser(flips=0.02))
    assert (result.accepted, len(result.values)) == (True, 12)
    for value in result.values:
        state = Statevector(circuit.assign_parameters([value.parameters["t"]]))
        operator = SparsePauliOp.from_list(operators[observables.index(value.observable)])
        error = abs(value.estimate - state.expectation_value(operator).real)
        assert error <= max(value.radius / 2, 1e-12)
        assert error <= 5 * value.standard_error + 0.005
    assert result.radius == max(value.radius for value in result.values) <= 0.1


def test_the_analysers_own_errors_are_charged():
    class Crooked(SlowAnalyser):
        basis_error = 0.01

    exact, crooked = (real_run(line(0.25), each()) for each in (SlowAnalyser, Crooked))
    assert crooked.rounds / exact.rounds == pytest.approx(0.1 / 0.08, abs=0.1)
    assert real_run(line(0.25, epsilon=0.019), Crooked()).ending == "out_of_reach"


def test_a_run_resumes_to_a_smaller_epsilon_after_ctrl_c(tmp_path):
    def interrupt(done, _):
        if done > 1000:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt) as stopped:
        run(
            line(0.25, 0.25, 0.5),
            seeded_lab(SlowAnalyser(flips=0.02), batch=100),
            out="run",
            seed=1,
            progress=interrupt,
        )
    assert load_run("run")[1] == stopped.value.result
    first = resume("run", seeded_lab(SlowAnalyser(flips=0.02, seed=2)))
    second = resume("run", seeded_lab(SlowAnalyser(flips=0.03, seed=3)), epsilon=0.03)
    for result in (first, second):
        assert_certifies(result, true_value(line(0.25, 0.25, 0.5)))
    assert load_run("run")[1] == second
    assert (tmp_path / "run/checkpoint.json").stat().st_size < 20_000
    assert "shots" in vbpec.report("run").read_text(encoding="utf-8")
    with pytest.raises(InputError, match="began with many shots a round"):
        resume("run", seeded_lab(DenseAnalyser()), epsilon=0.02)


def test_a_stored_run_of_many_shots_opens_and_goes_on(tmp_path):
    folder = shutil.copytree(ROOT / "tests/stored/v4/many_shots", tmp_path / "run")
    planned, result = load_run(folder)
    stored = json.loads((folder / "result.json").read_text(encoding="utf-8"))
    assert (result.rounds, result.shots, result.radius) == (
        stored["rounds"],
        stored["shots"],
        pytest.approx(stored["radius"]),
    )
    assert planned.shots_a_round > 1
    assert_certifies(vbpec.resume(folder, epsilon=0.03), H2)


def test_a_run_of_version_3_resumes_by_the_rule_that_it_began_with(tmp_path):
    folder = shutil.copytree(ROOT / "tests/stored/v3/real_analyser", tmp_path / "run")
    planned, before = load_run(folder)
    assert real_run(planned.job.with_guarantee(max_rounds=10), DenseAnalyser()).terms.halvings < before.terms.halvings
    result = resume(folder, Lab(SlowAnalyser()), epsilon=0.1, max_rounds=10**6)
    assert_certifies(result, true_value(planned.job))
    assert (result.terms.halvings, result.shots) == (before.terms.halvings, result.rounds)


def lengths_seen_by_a_server(layout):
    """Of runs of two circuits that differ in one angle, which is Clifford in the first."""
    for angle in (np.pi / 2, np.pi / 4):
        circuit = QuantumCircuit(1)
        for each in (0.3, angle, 0.7):
            circuit.h(0)
            circuit.rz(each, 0)
        job = make_job({"circuit": circuit, "observable": "X0"} | layout, simulator={"client": "measures"})
        result = vbpec.simulate(job, 1)
        yield job.pattern.graph, result.terms.halvings, result.rounds


def test_a_server_that_is_told_of_the_stop_learns_nothing_of_the_angles_from_it():
    first, second = lengths_seen_by_a_server({"layout": "brickwork", "depth": 2})
    assert first == second
    told, alone = (line(0.25, 0, 0, simulator={"client": "measures"} | more) for more in ({}, SHINING))
    assert [vbpec.simulate(job, 1).terms.halvings for job in (told, alone)] == [2, 0]
    shown = replace(load_job(ROOT / "tests/controller/compiler/small/maxcut_5_depth_1.toml"), simulator=told.simulator)
    assert vbpec.controller.run(shown.with_guarantee(max_rounds=1), vbpec.simulated_lab(shown)).terms.halvings == 7


def test_many_shots_are_never_taken_where_a_server_is_told_of_the_stop():
    job = line(0.25, 0.25, simulator={"client": "measures"})
    lab = Lab(SlowAnalyser(), vbpec.simulated_lab(job).server)
    forecast, result = vbpec.plan(job, lab), run(job, lab, out=False)
    assert (forecast.shots, result.shots) == (forecast.rounds, result.rounds)
    real_run(job.with_guarantee(max_rounds=300), SlowAnalyser(), out="run")
    with pytest.raises(InputError, match="no server on the link"):
        resume("run", lab, max_rounds=600)
    real_run(line(0.25, 0.5, max_rounds=300), DenseAnalyser(), out="kept more")
    with pytest.raises(InputError, match="its length would tell"):
        resume("kept more", lab, max_rounds=600)


class Misreading(SlowAnalyser):
    """A chip that misreads vertices 1 and 2 together."""

    on_one_chip, has_double_clicks = True, False

    def detectors(self, polar, phase):
        together = np.isin(np.arange(polar.shape[1]), (1, 2))
        return super().detectors(polar, phase) ^ np.outer(self.random.random(len(polar)) < 0.08, together)


@pytest.mark.parametrize("angles", [(0.25, 0, 0), (0, 0, 0.25, 0.5)])
def test_bits_that_are_misread_together_are_cancelled_where_every_set_is_tested(angles):
    job = line(*angles, epsilon=0.06)
    result = run(job, Lab(Misreading()), out=False, seed=1)
    assert_certifies(result, true_value(job))
    assert abs(result.estimate - true_value(job)) < 0.015
    assert any(rate.is_impossible for rate in result.flips)
    assert len(result.why_not_secure) == 1  # that the owner sees the bases


def test_elsewhere_they_end_the_run():
    result = run(line(0, 0, 0.25, 0.5, 0.5, epsilon=0.03, max_rounds=10**6), Lab(Misreading()), out=False, seed=1)
    assert (result.ending, result.interval) == ("client_fault", None)
    assert result.rounds < 10_000


class Faulty(SlowAnalyser):
    """`clicks` changes the last vertex's clicks, and `phases` its phases."""

    def __init__(self, clicks=lambda each, _: each, phases=lambda each: each):
        super().__init__(flips=0.01)
        self.clicks, self.phases, self.settings = clicks, phases, 0

    def measure_many(self, polar, phase, shots):
        clicks = super().measure_many(polar, np.c_[phase[:, :-1], self.phases(phase[:, -1])], shots)
        clicks[..., -1], self.settings = self.clicks(clicks[..., -1], self.random), self.settings + len(polar)
        return clicks


@pytest.mark.parametrize("vertices", [2, 3, 5])
@pytest.mark.parametrize(
    ("fault", "named"),
    [
        ({"clicks": lambda each, _: each & 2}, "detector 0 is dead"),
        ({"clicks": lambda each, _: 3 - each}, "swapped"),
        ({"phases": lambda each: -each}, "quarter-wave"),
        ({"phases": lambda each: each + np.pi}, "wrong bit"),
        ({"clicks": lambda each, random: random.integers(1, 3, each.shape)}, "random|pure noise"),
    ],
)
def test_a_broken_bench_is_named_soon(vertices, fault, named):
    analyser = Faulty(**fault)
    try:
        result = real_run(line(*[0.25, 0.5, 0, 0, 0][:vertices], epsilon=0.05), analyser)
        said = " ".join(result.warnings) * (not result.accepted)
    except LinkError as error:
        said = str(error)
    assert re.search(named, said)
    assert analyser.settings <= 3000


def test_a_resumed_run_cancels_swapped_detectors():
    with pytest.raises(LinkError, match="resume this"):
        real_run(line(0.25, 0.5), Faulty(lambda each, _: 3 - each), out="run")
    assert_certifies(resume("run", Lab(Faulty(lambda each, _: 3 - each))), VALUE)


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        (lambda shape: np.ones(shape[::2], int), r"measure_many must return integers of shape \(64, \d+, 2\)"),
        (lambda shape: np.ones(shape, bool), "must return integers"),
        (lambda shape: np.full(shape, 4), "must return 0"),
        (lambda shape: 1 / 0, "measure_many raised ZeroDivisionError"),
    ],
)
def test_a_slip_in_measure_many_is_named(answer, cause):
    class Slipping(SlowAnalyser):
        def measure_many(self, polar, phase, shots):
            return answer((len(polar), shots, polar.shape[1]))

    with pytest.raises(LinkError, match=cause):
        real_run(line(0.25, 0.5), Slipping())


@pytest.mark.parametrize(
    ("stated", "cause"),
    [
        ({"shots_per_setting": 5}, "must have a `measure_many`"),
        ({"shots_per_setting": 0}, "shots_per_setting: must be"),
        ({"measure": vbpec.Analyser.measure}, "does not define `measure`"),
        ({"source_graph": [(0, 1)]}, "source_graph: must be a vbpec.Graph"),
        ({"source_graph": vbpec.Graph(((0, 2),), (0, 1))}, "needs more than the 2"),
    ],
)
def test_what_an_analyser_states_is_checked(stated, cause):
    with pytest.raises(InputError, match=cause):
        real_run(line(0.25), type("Mine", (DenseAnalyser,), stated)())


@pytest.mark.parametrize("limits", [{"most_shots": 5}, {"shot_capacity": 100}])
def test_an_analysers_limits_are_kept(limits):
    asked = []

    class Limited(SlowAnalyser):
        def measure_many(self, polar, phase, shots):
            asked.append((shots, len(polar) * shots))
            return super().measure_many(polar, phase, shots)

    assert_certifies(real_run(line(0.25), type("Limited", (Limited,), limits)()), VALUE)
    assert np.all(np.max(asked, 0) <= (limits.get("most_shots", 100), limits.get("shot_capacity", np.inf)))


@pytest.mark.parametrize("angles", [(0.25,), (0.25, 0.25, 0.25, 0.5), (0.25,) * 6 + (0.5,) * 2])
@pytest.mark.parametrize("more", [{}, {"attack": {"kind": "flips", "rate": 0.03}}, {"optics": {"dark_count": 1e-4}}])
def test_the_plan_gives_the_settings_shots_and_hours_of_the_run(angles, more):
    job = line(*angles, simulator=SHINING | {"noise": {"per_vertex": 0.01}} | more)
    forecast, result = vbpec.plan(job, settling_time=2), vbpec.simulate(job, 1)
    assert_certifies(result, true_value(job))
    assert (forecast.settings, forecast.shots) == pytest.approx((result.settings, result.shots), rel=0.3)
    assert forecast.hours * 3600 == pytest.approx(2 * forecast.settings + 2 / 64 * forecast.shots, rel=1e-3)
    assert (forecast.secure, forecast.blind, result.secure, result.blind) == (True,) * 4
    assert f"of {result.shots // result.rounds} shots" in str(forecast)


@pytest.mark.parametrize("price", [2, 16, 1000])
def test_no_other_number_of_shots_is_clearly_cheaper(price, monkeypatch):
    job = line(0.25, 0.25, 0.5, simulator=SHINING | {"shots_per_setting": price, "noise": {"per_vertex": 0.01}})

    def cost(shots=None):
        if shots:
            monkeypatch.setattr(
                "vbpec.controller._certificates.adaptive.shots.certificate.cheapest_shots", lambda *_: shots
            )
        result = vbpec.simulate(job, 1)
        return price * result.settings + result.shots

    assert cost() < 1.25 * min(map(cost, (1, 2, 4, 16, 64, 256, 1024)))


def test_the_estimator():
    circuit = QuantumCircuit.from_qasm_file(EXAMPLES / "h2.qasm")
    operator = SparsePauliOp(["II", "IZ", "ZI", "ZZ", "XX"], [-1.052373, 0.397937, -0.397937, -0.01128, 0.180931])
    estimator = vbpec.Estimator(simulator=SHINING | {"shots_per_setting": 16, "noise": {"per_vertex": 0.01}}, seed=1)
    (result,) = estimator.run([(circuit, operator)]).result()
    assert abs(result.data.evs - H2) <= min(result.data.radii, 5 * result.data.stds)
    assert result.metadata["rounds"] < 20_000 < result.metadata["shots"] / 4
