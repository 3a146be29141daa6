"""What `plan` says of a run, beside what the run then does."""

import json
import warnings
from dataclasses import replace
from itertools import islice

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.primitives import StatevectorSampler
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import Pauli, SparsePauliOp
from support import jobs
from support.jobs import EXAMPLES, job_text

from vbpec import Analyser, InputError, Lab, LinkError, NoiseModel, load_job, make_job, plan, qiskit_lab, simulate
from vbpec.photonic_server._attacks.drift import Drift
from vbpec.tools._dev.experiments import forecasts
from vbpec.tools._dev.experiments.common import line
from vbpec.tools._forecast.causes import causes
from vbpec.tools._forecast.conditions import look_at
from vbpec.tools._forecast.flips import Cheating, Flips, SetRates, scaled
from vbpec.tools._forecast.prospect import Prospect
from vbpec.tools._labs.ideal import flip_distribution

ONE_PERCENT = {"per_vertex": 0.01}


def long_line(vertices):
    return line(*[0.25] * vertices)


def adaptive(computation=jobs.PAIR, noise=None, simulator=None, source=None, **guarantee):
    return make_job(computation, noise, {"certificate": "adaptive"} | guarantee, simulator, source)


def laser(mean, **optics):
    return {"backend": "photonic", "optics": {"source": "weak_coherent", "mean_photons": mean} | optics}


@pytest.mark.long
def test_a_job_out_of_reach_is_given_no_cost(write):
    path = write(job_text(long_line(120), ONE_PERCENT, certificate="adaptive"))
    forecast = plan(load_job(path), slot_rate=1000)
    assert (forecast.reachable, forecast.ending, forecast.reachable_radius) == (False, "out_of_reach", None)
    assert forecast.rounds is forecast.slots is forecast.hours is None
    assert forecast.gamma == pytest.approx(0.98**-120, rel=0.05)
    assert str(forecast).startswith("Will it finish?  No: ε = 0.1 is out of reach")
    assert not any(words in str(forecast) for words in ("20,000", "γ = 1.0000", "20 s"))
    assert "rare sets of flips that cannot be tested" in forecast.advice[0]
    assert "flips" in forecast.best_change


@pytest.mark.long
def test_pairs_of_flips_make_a_job_costly_and_not_impossible():
    job = adaptive(long_line(87), {"per_vertex": 0.005})
    for each in (job, job.with_guarantee(certificate="tight")):
        ahead = Prospect(each, look_at(each))
        assert ahead.planned.reachable
        assert causes(ahead)[0].startswith("rare sets of flips")


@pytest.mark.long
def test_loss_counts_against_a_declared_source():
    benches = ({"backend": "photonic", "optics": {"transmission": share}} for share in (1, 0.2))
    lossless, lossy = (adaptive(simulator=bench, source={"multi_photon": 0.008}) for bench in benches)
    assert plan(lossless).reachable
    forecast = plan(lossy)
    assert (forecast.rounds, forecast.secure, forecast.ending) == (None, True, simulate(lossy, 1).ending)
    assert forecast.advice[0].startswith("pulses of several photons put ε out of reach")
    assert simulate(replace(lossy, guarantee=replace(lossy.guarantee, epsilon=forecast.reachable_radius)), 1).accepted


def test_a_source_that_is_not_declared_is_not_secure_and_had_better_measure():
    job = adaptive(simulator=laser(0.1))
    forecast, result = plan(job), simulate(job, 1)
    assert (forecast.secure, forecast.blind) == (result.secure, result.blind) == (False, False)
    assert forecast.warnings[0] == result.warnings[0]
    assert "client measure" in forecast.best_change
    assert (forecast.other_client["secure"], forecast.other_client["blind"]) == (True, True)


@pytest.mark.long
def test_blindness_that_hangs_on_the_runs_length_is_said_to():
    edge = 1 / (2 * plan(adaptive()).rounds)
    faint, near, bright = (plan(adaptive(source={"multi_photon": edge * times})) for times in (0.1, 0.8, 10))
    assert [forecast.blind for forecast in (faint, near, bright)] == [True, True, False]
    assert ["hangs on its length" in str(forecast) for forecast in (faint, near, bright)] == [False, True, False]


@pytest.mark.long
def test_the_source_that_is_named_is_good_enough():
    bench = {"noise": ONE_PERCENT, "passive": True}
    g2 = plan(adaptive(simulator=bench)).affordable_g2
    good, bad = (simulate(adaptive(simulator=bench, source={"g2": g2 * k, "brightness": 1}), 1) for k in (1, 12))
    assert (good.accepted, good.secure, bad.accepted) == (True, True, False)


def test_empty_pulses_count_unless_a_simulator_leaves_them_out():
    faint = {"mean_photons": 0.1}
    assert not plan(adaptive(source=faint)).reachable
    forecast = plan(adaptive(simulator={"backend": "qubit"}, source=faint))
    assert forecast.reachable
    assert "On a bench they are sent again" in forecast.warnings[-1]


def test_python_and_the_command_agree_and_offer_no_certificate_that_aborts(cli):
    forecast, path = plan(load_job(EXAMPLES / "bell.toml")), EXAMPLES / "bell.toml"
    assert cli("plan", path, "--json").json == json.loads(json.dumps(forecast.summary()))
    assert forecast.rounds == pytest.approx(56_800, rel=0.05)
    assert [side["rounds"] for side in forecast.certificates.values()] == [None, None, forecast.rounds]


@pytest.mark.parametrize(("real", "low", "high"), [(0.02, 0.9, 1), (0.022, 0.25, 0.75), (0.024, 0, 0)])
def test_the_chance_that_a_model_which_is_a_little_off_passes(real, low, high):
    """The docs' simulated runs pass all, half and none of the time."""
    job = jobs.job(jobs.LINE5, {"per_vertex": 0.02}, {"noise": {"per_vertex": real}})
    assert low <= Prospect(job, look_at(job)).chance <= high


def test_max_rounds_gives_the_radius_that_could_be_had():
    job = adaptive(noise=ONE_PERCENT, max_rounds=4000)
    forecast = plan(job)
    assert (forecast.ending, forecast.rounds, forecast.reachable) == ("max_rounds", None, False)
    assert 0.9 < forecast.reachable_radius / simulate(job, 1).radius < 1.5
    assert "Raise max_rounds" in str(forecast)


@pytest.mark.long
def test_a_run_that_seldom_just_fits_max_rounds_is_not_called_impossible():
    job = adaptive(jobs.named(jobs.PAIR), None, {"noise": ONE_PERCENT}, max_rounds=11_000)
    prospect = Prospect(job, look_at(job))
    share = np.mean([simulate(job, seed).accepted for seed in range(12)])
    assert 0 < share < 0.7
    assert (prospect.is_reachable, prospect.is_likely) == (True, False)


@pytest.mark.long
def test_loss_past_the_clients_patience():
    job = adaptive(simulator={"backend": "photonic", "optics": {"gate_success": 3e-8}})
    forecast = plan(job)
    assert (forecast.ending, forecast.rounds, forecast.slots > 1e11) == ("too_lossy", None, True)
    with pytest.raises(LinkError, match="max-redo"):
        simulate(job, 1)
    assert plan(job, Lab("port", "tcp://127.0.0.1:1", max_redo=10**8)).reachable


@pytest.mark.parametrize(
    "attack",
    [
        {"kind": "flips", "rate": 0.1, "vertices": [0, 2]},
        {"kind": "scattered", "rate": 0.2},
        {"kind": "random", "rate": 0.2},
        {"kind": "early", "rate": 0.3, "vertices": [1]},
        {"kind": "rotation", "axis": "y", "angle": 0.8, "vertices": [1]},
        {"kind": "rotation", "angle": 0.8},
        {"kind": "misreported", "factor": 5},
    ],
    ids=str,
)
@pytest.mark.long
def test_an_attacks_flips_are_those_that_the_traps_find(attack):
    job = adaptive(jobs.LINE3, {"per_vertex": 0.02}, {"attack": attack}, max_rounds=100_000, epsilon=0.01)
    measured = simulate(job, 1).flips
    expected = look_at(job).flips.mean_rates(3, tuple(rate.flips for rate in measured))
    assert all(abs(rate.measured - mean) < 4 * rate.error for rate, mean in zip(measured, expected, strict=True))


def test_what_is_not_foreseen_is_named():
    cheat = {"attack": {"kind": "selective_loss"}}
    assert "`selective_loss`" in plan(adaptive(simulator=cheat)).warnings[0]
    assert "absent:Machine is not loaded" in plan(adaptive(simulator={"backend": "absent:Machine"})).warnings[0]


def test_the_rates_of_sets_against_a_dense_distribution():
    noise = NoiseModel((((0,), 0.1), ((0, 2), 0.2), ((1, 3), 0.3)))
    optics, struck = NoiseModel((((1,), 0.2), ((2, 3), 0.1)), exclusive=True), NoiseModel((((3,), 0.9), ((0,), 0.5)))
    sets = [tuple(vertex for vertex in range(4) if number >> vertex & 1) for number in range(16)]

    def together(*models):
        first, *others = (flip_distribution(model, 4) for model in models)
        for other in others:
            first = first[np.arange(16)[:, np.newaxis] ^ np.arange(16)] @ other
        return first

    def in_round(number):
        now = scaled(noise, 1 - 0.5 * np.cos(2 * np.pi * (number + 0.5) / 100))
        return together(now, optics) + 0.25 * (number >= 30) * (together(now, optics, struck) - together(now, optics))

    rates = SetRates(Flips(noise, optics, Drift(100, 0.5), Cheating((struck,), 0.25, first=30)), 4, sets)
    for first, rounds in ((0, 30), (30, 45), (30, 200)):
        mean = np.mean([in_round(first + number) for number in range(rounds)], 0)
        assert rates.over(first, rounds) == pytest.approx(mean, abs=2e-3)


def test_the_rates_of_sets_on_a_graph_that_is_folded():
    sets = [(), *((vertex,) for vertex in range(100)), (0, 99), (3, 4, 5)]
    rates = Flips(NoiseModel(tuple((flips, 0.004) for flips in sets[1:101]))).mean_rates(100, tuple(sets))
    assert rates == pytest.approx([0.996**100 * (0.004 / 0.996) ** len(flips) for flips in sets], abs=3e-5)


def test_a_client_that_measures_needs_a_setting_a_round(cli, write):
    bench = {"backend": "photonic", "client": "measures", "optics": {"transmission": 0.1, "phase_error": 0.2}}
    path = write(job_text(jobs.LINE3, None, bench, certificate="adaptive"))
    forecast = cli("plan", path, "--slot-rate", 8e7, "--settling-time", 0.3, "--json").json
    result = simulate(load_job(path), 1)
    assert (forecast["client"], forecast["secure"], forecast["blind"]) == ("measures", True, True)
    assert forecast["settings"] == forecast["rounds"] == pytest.approx(result.settings, rel=0.5)
    assert forecast["slots"] / forecast["settings"] == pytest.approx(result.slots / result.settings, rel=0.05)
    assert 3600 * forecast["hours"] == pytest.approx(0.3 * forecast["settings"] + forecast["slots"] / 8e7)
    assert forecast["other_client"]["hours"] > 3 * forecast["hours"]
    assert "refused" in forecast["certificates"]["tight"]
    assert not any("angle resolution" in item for item in forecast["server_learns"])


def test_an_analyser_in_the_lab_means_a_client_that_measures():
    class Detectors(Analyser):
        dead_time, basis_error = "gated", 0

        def measure(self, polar, phase):
            raise AssertionError("a plan measures nothing")

    job = adaptive(jobs.LINE3, ONE_PERCENT)
    assert plan(job, Lab(Detectors())).rounds > 1.3 * plan(job).rounds
    unverified = plan(jobs.job(jobs.LINE3, protocol="uboe", waive=["secure"]), Lab(Detectors()))
    assert (unverified.settings, unverified.secure, unverified.blind) == (2 * unverified.rounds, False, True)


def test_a_protocol_with_no_tests_finishes_and_is_biased():
    forecast = plan(jobs.job(jobs.PAIR, ONE_PERCENT, {"noise": {"per_vertex": 0.05}}, protocol="ubpec"))
    assert (forecast.reachable, forecast.secure, "biased" in forecast.warnings[0]) == (True, False, True)
    assert 'protocol = "vbpec"' in forecast.best_change


def test_no_change_is_named_that_would_not_help():
    assert not plan(adaptive(epsilon=100)).best_change


def test_a_constant_takes_no_rounds():
    forecast = plan(adaptive(jobs.PAIR | {"terms": [], "constant": 2}, simulator=laser(0.1)), slot_rate=1)
    assert (forecast.reachable, forecast.rounds, forecast.hours, forecast.secure) == (True, 0, 0, True)
    assert "known with no rounds" in str(forecast)


def test_a_run_that_should_fail_is_warned_of_first(cli, write):
    aborting = cli("run", EXAMPLES / "bell.toml", "--certificate", "tight", "--seed", 1)
    assert (aborting.status, "forecast to fail" in aborting.err, "the run aborts" in aborting.err) == (3, True, True)
    hopeless = cli("run", write(job_text(jobs.PAIR, {"per_vertex": 0.1}, certificate="adaptive", protocol="vboe")))
    assert (hopeless.status, "is out of reach" in hopeless.err) == (3, True)
    assert not cli("run", EXAMPLES / "line5.toml", "--seed", 1).err


@pytest.mark.long
def test_what_the_minimal_layout_would_save():
    cliffords, circuit = QuantumCircuit(3), QuantumCircuit(3)
    for pair in [(0, 1), (1, 2), (2, 0)] * 3:
        cliffords.cx(*pair)
        cliffords.h(pair[0])
    circuit.ry(0.4, 0)
    circuit.compose(cliffords, inplace=True)
    observable = SparsePauliOp(Pauli("IIZ").evolve(cliffords, frame="s"))
    computation = {"circuit": circuit, "observable": observable, "layout": "compact"}
    bench = {"noise": {"per_vertex": 0.004}}
    forecast = plan(adaptive(computation, None, bench))
    smaller = adaptive(computation | {"layout": "minimal"}, None, bench)
    assert forecast.minimal["vertices"] == smaller.pattern.vertices < forecast.vertices / 3
    assert forecast.minimal["rounds"] == plan(smaller).rounds < forecast.rounds / 2
    assert 'layout = "minimal"' in forecast.best_change
    assert "hints at which fixed angles are Clifford" in str(forecast)
    assert "known with no rounds" in str(plan(adaptive(computation | {"circuit": cliffords})))


@pytest.mark.long
def test_a_chip_gives_its_own_noise_and_no_promises():
    lab = qiskit_lab(StatevectorSampler(), GenericBackendV2(5, seed=1))
    forecast = plan(adaptive(jobs.LINE3, simulator={"noise": {"per_vertex": 0.4}}), lab)
    assert (forecast.reachable, forecast.secure, forecast.blind, forecast.client) == (True, False, False, "measures")
    assert 0 < forecast.optics["flip_share"] < 0.1
    assert forecast.size in str(forecast)


@pytest.mark.parametrize("clock", [{"slot_rate": 0}, {"slot_rate": "fast"}, {"settling_time": float("nan")}])
def test_a_bad_clock_from_python(clock):
    with pytest.raises(InputError, match=next(iter(clock))):
        plan(adaptive(), **clock)


@pytest.mark.long
def test_random_jobs_run_as_forecast():
    with warnings.catch_warnings(action="ignore"):
        found = list(islice(forecasts.trials(5e6, ("qubit", "photonic")), 20))
    yes, no = ([trial for trial in found if trial.forecast.is_reachable == side] for side in (True, False))
    assert min(len(yes), len(no)) >= 4
    assert sum(trial.ends_as_forecast for trial in yes) >= 0.9 * len(yes)
    assert all(trial.ends_as_forecast for trial in no)
    assert all(plan(trial.forecast.job).rounds == trial.forecast.rounds for trial in yes[:5])
    assert all(trial.keeps_promises_as_forecast for trial in found)
