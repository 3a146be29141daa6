"""Perceval's simulators, and a stand-in for its remote machines."""

import numpy as np
import perceval
import pytest
from qiskit import QuantumCircuit
from support.chips import assert_drawn_from, born, line_graph, measure, random_bases
from support.jobs import LINE3, PAIR, assert_certifies, job
from support.perceval_cloud import Handler, Platform

from vbpec import Estimator, Graph, InputError, LinkError, make_job, perceval_lab, plan, resume, run
from vbpec.tools._labs.chips.perceval_circuit import parameter_names, parameter_values
from vbpec.tools._labs.ideal import ideal_value

TWO = line_graph(2)
BASES = np.array([1.0, 2.0]), np.array([0.5, 4.0])


def simulator(**noise):
    computer = perceval.SimulatedComputer("SLOS")
    computer.noise = perceval.NoiseModel(**noise)
    return computer


def exactly(computer, graph, polar, phase):
    experiment = perceval_lab(simulator()).device.preview(graph).circuit
    values = parameter_values(polar[np.newaxis], phase[np.newaxis])[0]
    for name, value in zip(parameter_names(graph.vertices), values, strict=True):
        experiment.get_circuit_parameters()[name].set_value(value)
    return computer.probs(experiment)


@pytest.mark.parametrize("edges", [(), ((0, 2), (1, 2))])
def test_any_bases_give_borns_rule(edges):
    graph, bases = Graph(edges, (0, 1, 2)), np.random.default_rng(1).uniform(0, np.pi, (2, 3))
    assert_drawn_from(measure(perceval_lab("SLOS"), graph, *bases, 20_000), born(graph, *bases))


@pytest.mark.parametrize(
    "machine",
    [
        lambda: perceval.SimulatedComputer("CliffordClifford2017"),
        lambda: perceval.Processor("SLOS", 4),
        lambda: perceval.RemoteComputer(Platform("simulator")),
        lambda: perceval.RemoteProcessor(rpc_handler=Handler("samples")),
        lambda: perceval.RemoteProcessor(rpc_handler=Handler("sample_count")),
        lambda: perceval.RemoteProcessor(rpc_handler=Handler("probs")),
    ],
)
def test_every_kind_of_machine_gives_samples_in_no_order(machine):
    clicks = measure(perceval_lab(machine()), TWO, *BASES, 1000)
    assert_drawn_from(clicks[:500], born(TWO, *BASES))


def test_imprecise_phases_are_charged_as_errors_that_depend_on_the_basis():
    pair = make_job(PAIR, guarantee={"epsilon": 0.3})
    exact, coarse = (plan(pair, perceval_lab(simulator(phase_imprecision=step))) for step in (0, 0.1))
    assert (exact.reachable, coarse.reachable) == (True, False)  # 2·|V|·β is 0.4


def test_a_processors_noise_is_used_whenever_it_was_set():
    processor = perceval.Processor("SLOS")
    processor.noise = perceval.NoiseModel(indistinguishability=0.5)
    assert perceval_lab(processor).device.preview(TWO).flips.quiet < 0.8


@pytest.mark.long
def test_double_clicks_are_kept_so_the_chance_of_a_round_is_the_same_in_every_basis():
    bright = simulator(g2=0.2, indistinguishability=0.9, transmittance=0.8)
    chances = [exactly(bright, TWO, *bases)["global_perf"] for bases in (np.zeros((2, 2)), BASES)]
    assert chances[0] == pytest.approx(chances[1], rel=1e-4)
    lab = perceval_lab(bright)
    clicks = measure(lab, TWO, *random_bases(20_000, 2, seed=1))
    assert 0.01 < (clicks == 3).any(1).mean() == pytest.approx(lab.device.preview(TWO).double_clicks, rel=0.2)


@pytest.mark.long
def test_a_preview_spends_no_shot_and_expects_what_the_source_gives():
    platform = Platform(noise=perceval.NoiseModel(indistinguishability=0.92, transmittance=0.1))
    lab = perceval_lab(perceval.RemoteComputer(platform))
    preview = lab.device.preview(TWO)
    assert not platform.payloads
    shots = round(9 * (1 - 0.9**2) / 0.1**2)
    assert all(text in str(preview) for text in ("phi=polar1", "2 photons and 6 modes", f"about {shots} of those"))
    clicks = measure(perceval_lab(platform.simulator), TWO, [np.pi / 2, 0], [0, 0], 50_000)
    fails = sum(p for flips, p in preview.flips.entries if 0 in flips)
    assert (clicks[:, 0] != clicks[:, 1]).mean() == pytest.approx(fails, abs=0.005)
    assert fails > 0.03


def test_a_real_chip_gets_its_rounds_in_order_with_a_limit_on_each_and_no_mitigation():
    platform = Platform(states=["WAITING"] * 3 + ["RUNNING"], max_sample_count=500)
    computer = perceval.RemoteComputer(platform)
    lab, (polar, phase) = perceval_lab(computer, shots_per_round=77), random_bases(3, 2, seed=1)
    assert measure(lab, TWO, polar, phase, 2).all()
    sent = platform.job(0)
    assert sent.parameters == {"max_samples": 6, "max_shots": 6 * 77}
    assert [(each["max_samples"], each["max_shots"]) for each in sent.iterations] == [(1, 77)] * 6
    assert [each["circuit_params"]["polar1"] for each in sent.iterations] == [*polar[:, 1]] * 2
    assert (platform.payloads[0]["mitigations"], computer.mitigations, lab.device.capacity) == ([], None, 500)


def test_running_out_of_shots_voids_rounds_whatever_their_bases():
    def clicks(kind):
        platform = Platform(kind)
        platform.simulator = perceval.SimulatedComputer("CliffordClifford2017")
        return measure(perceval_lab(perceval.RemoteComputer(platform), shots_per_round=4), TWO, *BASES, 20)

    assert 0 < clicks("qpu").all(1).sum() < 20
    with pytest.raises(LinkError, match="raise `shots_per_round`"):
        clicks("simulator")


def test_random_phase_errors_are_the_same_for_every_basis_of_a_job():
    # The two rows differ only by a phase that a Z basis cannot see, so their traps must fail alike.
    polar, phase = [[np.pi / 2, 0]] * 2, [[0, 0], [0, 1e-9]]
    clicks = measure(perceval_lab(simulator(phase_error=1.0)), TWO, polar, phase, 20_000)
    first, second = (clicks[:, 0] != clicks[:, 1]).reshape(-1, 2).mean(0)
    assert first > 0.02
    assert first == pytest.approx(second, abs=0.02)


def test_failed_jobs_and_ctrl_c():
    platform = Platform(states=["ERROR", "ERROR", "ERROR"])
    lab, asked = perceval_lab(perceval.RemoteComputer(platform), batch=2), job(PAIR, certificate="adaptive")
    with pytest.warns(UserWarning, match="void"), pytest.raises(LinkError, match=r"3 jobs in a row.*the laser is off"):
        run(asked, lab)
    platform.states = ["WAITING", KeyboardInterrupt(), "WAITING"]
    with pytest.raises(KeyboardInterrupt):
        run(asked, lab)
    assert platform.cancelled == [3]


@pytest.mark.parametrize(
    ("make", "graph", "words"),
    [
        (lambda: "SLOS", Graph(((0, 1), (0, 2), (1, 2)), (0, 1, 2)), r"edge \[1, 2\] closes a cycle"),
        (lambda: perceval.RemoteComputer(Platform(commands=["probs"])), TWO, "gives no samples, only: probs"),
        (lambda: "qpu:belenos", TWO, "machine: must be a Perceval"),
        (lambda: perceval.RemoteComputer(Platform(max_mode_count=12)), line_graph(4), "4 vertices.*14 modes"),
        (lambda: perceval.RemoteComputer(Platform(max_photon_count=2)), line_graph(3), "Too many photons"),
        (lambda: simulator(transmittance=0), TWO, "less loss"),
        (lambda: "SLOS", line_graph(8), "takes 7 at most"),
        (lambda: "SLOS", line_graph(2000), "Use fewer vertices"),
    ],
)
def test_refusals(make, graph, words):
    with pytest.raises(InputError, match=words):
        perceval_lab(make()).device.expect_graph(graph)


@pytest.mark.long
@pytest.mark.parametrize("computation", [PAIR, LINE3])
def test_a_noisy_source_is_certified_over_two_sittings(computation, tmp_path):
    lab = perceval_lab(simulator(indistinguishability=0.97, g2=0.01, transmittance=0.5))
    asked = job(computation, certificate="adaptive", epsilon=0.2, delta=0.01, max_rounds=1000)
    assert run(asked, lab, out=tmp_path / "run", seed=1).rounds == 1000
    result = resume(tmp_path / "run", lab, max_rounds=1_000_000)
    assert_certifies(result, ideal_value(asked.pattern))
    assert result.double_clicks > 0
    assert (result.secure, result.blind) == (False, False)


@pytest.mark.long
@pytest.mark.filterwarnings("ignore:.*its owner can read")
def test_the_estimator_on_perceval():
    circuit = QuantumCircuit(1)
    circuit.h(0)
    circuit.t(0)
    estimator = Estimator(perceval_lab(simulator(indistinguishability=0.97)), layout="pruned", seed=1)
    (result,) = estimator.run([(circuit, "X")], precision=0.2).result()
    assert abs(result.data.evs - 0.5**0.5) <= result.data.radii
