"""What a run on a chip may spend, and what its plan says that it will."""

import re

import perceval
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit_aer import noise
from support.chips import Provider, line_graph
from support.jobs import LINE3, PAIR, assert_certifies, job
from support.perceval_cloud import QuandelaCloud

import vbpec.controller
from vbpec import Estimator, InputError, LinkError, calibrate, perceval_lab, plan, qiskit_lab, resume, run, sample
from vbpec.tools._dev.experiments.chips.tabled import TabledSampler

pytestmark = pytest.mark.filterwarnings("ignore:.*its owner can read")

VALUE = 0.5**0.5


def pair(**guarantee):
    return job(PAIR, **{"certificate": "adaptive"} | guarantee)


def provider(misread=0.0):
    model = noise.NoiseModel()
    model.add_all_qubit_readout_error([[1 - misread, misread], [misread, 1 - misread]])
    return Provider(TabledSampler(lambda _: model, seed=1))


def rotation(angle=0.8):
    circuit = QuantumCircuit(1)
    circuit.ry(angle, 0)
    return circuit


@pytest.mark.parametrize("limit", [{}, {"max_rounds": 10**9}])
def test_a_run_that_is_forecast_not_to_finish_is_refused(limit, tmp_path):
    machine = provider()
    lab, asked = qiskit_lab(machine), pair(epsilon=0.1, **limit)
    lab.device.basis_error = 0.03
    assert "forecast not to reach" in plan(asked, lab).refused
    with pytest.raises(InputError, match=r"no job was sent: it is forecast not to reach ε = 0\.1"):
        run(asked, lab)
    assert (machine.pubs, list(tmp_path.iterdir())) == ([], [])


@pytest.mark.parametrize("runner", [run, vbpec.controller.run])
@pytest.mark.parametrize("guarantee", [{}, {"max_rounds": 1_200_000}, {"protocol": "uboe", "certificate": "tight"}])
def test_more_than_a_million_shots_must_be_allowed(runner, guarantee):
    machine = provider()
    with pytest.raises(InputError, match=r"no job was sent: it should take about .* set max_rounds = \d+$"):
        runner(pair(epsilon=0.003, **guarantee), qiskit_lab(machine))
    assert not machine.pubs


@pytest.mark.long
def test_the_limit_that_is_suggested_is_enough():
    forecast = plan(pair(epsilon=0.006), qiskit_lab(provider()))
    assert forecast.shots > 10**6
    assert f"No, it would be refused: {forecast.refused}" in str(forecast)
    allowed = pair(epsilon=0.006, max_rounds=int(forecast.refused.rpartition(" ")[2]))
    assert not plan(allowed, qiskit_lab(provider())).refused
    assert_certifies(run(allowed, qiskit_lab(provider()), seed=1), VALUE)


@pytest.mark.long
def test_a_million_is_also_the_limit_when_the_machine_is_worse_than_it_states():
    machine = provider(misread=0.15)
    result = run(pair(epsilon=0.02), qiskit_lab(machine), seed=1)
    assert result.ending == "max_rounds"
    assert 999_900 < machine.shots == result.shots <= 10**6


def test_a_smaller_epsilon_is_judged_before_a_run_goes_on():
    machine = provider()
    first = run(pair(epsilon=0.3), qiskit_lab(machine), out="run", seed=1)
    with pytest.raises(InputError, match="set max_rounds"):
        resume("run", qiskit_lab(machine), epsilon=0.003)
    assert (machine.shots, resume("run")) == (first.shots, first)


def test_a_run_with_no_tests_stops_at_the_limit_and_goes_on_past_a_larger_one():
    machine, asked = provider(), job(LINE3, protocol="uboe", epsilon=0.1, max_rounds=1000)
    with pytest.raises(InputError, match="has taken the 1,000 shots that it may"):
        run(asked, qiskit_lab(machine), out="run", seed=1)
    assert machine.shots == 1000
    assert resume("run", qiskit_lab(machine), max_rounds=10**5).accepted


def test_samples_and_calibrations_keep_to_the_limit_too():
    machine = provider(misread=0.05)
    with pytest.raises(InputError, match="set max_rounds"):
        sample(pair(), qiskit_lab(machine), shots=2_000_000)
    calibrate(pair(epsilon=0.001, max_rounds=20_000), qiskit_lab(machine), seed=1)
    assert machine.shots == 20_000


def test_the_estimator_refuses_a_call_before_its_first_pub_is_paid_for():
    machine = provider()
    call = Estimator(qiskit_lab(machine), seed=1).run([(rotation(), "Z", None, 0.3), (rotation(), "Z", None, 0.001)])
    with pytest.raises(InputError, match="set max_rounds"):
        call.result()
    assert not machine.pubs
    with pytest.raises(InputError, match="set max_rounds"):
        Estimator(qiskit_lab(machine)).run([(rotation(Parameter("t")), "Z", [[0.1 * n] for n in range(30)])]).result()
    assert not machine.pubs


def test_the_estimator_warns_of_a_call_whose_pubs_pass_a_million_together():
    machine = Provider(None, lambda _: KeyboardInterrupt())
    with pytest.warns(UserWarning, match="the limit is for each PUB"), pytest.raises(KeyboardInterrupt):
        Estimator(qiskit_lab(machine), out=False).run([(rotation(), "Z")] * 4, precision=0.01).result()


def test_a_plan_for_ibm_gives_the_jobs_settings_shots_and_seconds_of_the_run(ibm):
    asked = pair(epsilon=0.1)
    forecast = plan(asked, ibm.lab(batch=500))
    assert not ibm.jobs
    result = run(asked, ibm.lab(batch=500), seed=1)
    for name in ("jobs", "settings", "shots", "provider_seconds"):
        assert getattr(forecast, name) == pytest.approx(getattr(result, name), rel=0.35)
    assert forecast.provider_seconds == pytest.approx(2 * forecast.jobs + 250e-6 * forecast.shots)
    assert re.search(r"shots in [\d,]+ settings, sent as \d+ jobs. That is \d+ s of usage by IBM's", str(forecast))
    assert not re.search("photon|slot|analyser|click", str(forecast))


@pytest.mark.filterwarnings("ignore:.*deprecated")
@pytest.mark.parametrize("sampler", ["ibm", "older_ibm"])
def test_each_job_has_a_limit_on_its_time_and_the_sampler_keeps_its_own_options(sampler, request):
    cloud = request.getfixturevalue(sampler)
    lab = cloud.lab()
    options = lab.device._sampler.options
    options.max_execution_time, options.environment.job_tags = 30, ["mine"]
    run(pair(epsilon=0.05), lab, seed=1)
    limits, needs = zip(*((each.order["cost"], 2 + each.shots / 4000) for each in cloud.jobs), strict=True)
    assert all(need < limit <= 30 for limit, need in zip(limits, needs, strict=True))
    assert min(limits) < 20 < max(limits) == 30
    assert all(each.order["tags"][0] == "mine" for each in cloud.jobs)
    assert (options.max_execution_time, options.environment.job_tags) == (30, ["mine"])


def test_a_session_is_warned_of(ibm):
    from qiskit_ibm_runtime import SamplerV2, Session

    sampler = SamplerV2(ibm.backend())
    sampler._mode = object.__new__(Session)
    with pytest.warns(UserWarning, match="billed by the clock"):
        qiskit_lab(sampler)


def test_a_plan_for_perceval_gives_its_own_shots_and_the_time_at_its_clock(monkeypatch):
    cloud = QuandelaCloud(monkeypatch, **{"Clock (MHz)": 5, "Transmittance (%)": 10})
    forecast = plan(pair(epsilon=0.2), perceval_lab(cloud.computer()))
    assert forecast.provider_seconds == pytest.approx(forecast.shots * 9 / 0.1**2 / 5e6)
    counted = re.search(r"Perceval counts those as ([\d,]+) of its shots", str(forecast))[1]
    assert int(counted.replace(",", "")) == pytest.approx(171 * forecast.shots, rel=0.05)


@pytest.mark.parametrize("options", [{}, {"shots_per_round": 200}, {"shots_per_setting": 1}])
def test_a_perceval_job_stays_within_its_limit_on_shots(quandela, options):
    result = run(pair(epsilon=0.4, delta=0.01), quandela.lab(shots_per_job=5000, **options), seed=1)
    assert_certifies(result, VALUE)
    assert 2000 < max(each.order["max_shots"] for each in quandela.jobs) <= 5000


def test_by_default_three_vertices_ask_for_a_hundred_million_at_most(monkeypatch):
    chip = perceval_lab(QuandelaCloud(monkeypatch, **{"Transmittance (%)": 10}).computer()).device
    chip.expect_graph(line_graph(3))
    assert 0.9e8 < chip._limits(chip.shot_capacity, chip.capacity)["max_shots"] <= 1e8
    with pytest.raises(InputError, match="`shots_per_job` is 100,000,000"):
        chip.expect_graph(line_graph(5))


def test_a_job_that_is_refused_as_too_large_is_halved_at_no_cost(quandela):
    quandela.most_shots = 3000
    result = run(pair(epsilon=0.4, delta=0.01), quandela.lab(), seed=1)
    assert_certifies(result, VALUE)
    assert (result.redone_rounds, result.pulses, result.jobs) == (0, 2 * quandela.shots("done"), len(quandela.jobs))
    assert 0 < quandela.requests.count(("POST", "/api/job")) - result.jobs < 6
    quandela.most_shots = 10
    with pytest.raises(LinkError, match=r"refuses a job of even one round: .*max_shots is above the limit"):
        run(pair(epsilon=0.4), quandela.lab())


@pytest.mark.parametrize("name", ["MPS", "NaiveApprox"])
def test_a_perceval_back_end_that_cannot_serve_is_refused_at_once(name):
    for machine in (name, perceval.Processor(name, 4)):
        with pytest.raises(InputError, match=f"back end {name}"):
            perceval_lab(machine)
