"""Whole runs with a network node: what they serve, what they are charged, and what a real lab must state."""

import json

import numpy as np
import pytest
from qiskit.quantum_info import SparsePauliOp
from support.cables import Cable, rewriting
from support.dense import numbers_of
from support.estimating import BELL
from support.jobs import EXAMPLES, LINE5, LINE5_VALUE, PAIR, assert_certifies, job, job_text

import vbpec
from vbpec import InputError, Lab, LinkError, make_job, plan, resume, run
from vbpec.link._wire.messages import Clicks, Lost
from vbpec.photonic_server._server.server import Server
from vbpec.photonic_server._server.simulator import Simulator
from vbpec.photonic_server._source.fibre import Fibre
from vbpec.photonic_server._source.mock_analyser import MockAnalyser

VALUE = 0.5**0.5
STEERS = {"client": "steers", "memory": 2, "noise": {"per_vertex": 0.005}}


def steering(computation=PAIR, optics=None, attack=None, **guarantee):
    tables = {name: table for name, table in {"optics": optics, "attack": attack}.items() if table}
    return job(computation, None, STEERS | tables, certificate="adaptive", **guarantee)


class Bench(vbpec.Analyser):
    """A real lab's analyser, and the pair of qubits that its node holds. The second detector may be the weaker."""

    dead_time, detector_mismatch, efficiency_spread = "gated", 0.0, 0.0
    weaker, silence = 0.0, 0.0

    def __init__(self, **attributes):
        vars(self).update(attributes)
        self.random, self.qubits, self.settings = np.random.default_rng(1), [], 0

    def measure(self, polar, phase):
        assert polar.shape[1] == 1
        second = self.random.random(polar.shape) < (1 - self.weaker) / (2 - self.weaker)
        half, heard = (polar + np.pi * second) / 2, self.random.random(polar.shape) >= self.silence
        self.qubits.append(np.c_[np.cos(half), np.exp(-1j * phase) * np.sin(half)] * heard + [1e-9, 0])
        self.settings += len(polar)
        return (1 + second) * heard

    def lab(self, **options):
        return Lab(self, vbpec.local_server(PairNode, options={"bench": self} | options, seed=1))


class PairNode(vbpec.Backend):
    capacity, steered = 4096, True

    def listen(self, wanted):
        self.setup.options["bench"].qubits.clear()
        return 0

    def collect(self):
        first, second = np.concatenate(self.setup.options["bench"].qubits).reshape(2, -1, 2)
        self.state = first[:, :, None] * second[:, None, :] * [[1, 1], [1, -1]]

    def measure(self, vertex, angles):
        turn = np.exp(-2j * np.pi * numbers_of(angles, self.rounds) / 2**self.setup.angle_bits)
        zero, one = self.state.reshape(self.rounds, 2, -1).swapaxes(0, 1)
        branches = np.array([zero + turn[:, None] * one, zero - turn[:, None] * one])
        weights = (np.abs(branches) ** 2).sum(2)
        bits = self.setup.random.random(self.rounds) * weights.sum(0) < weights[1]
        self.state = branches[bits.astype(int), np.arange(self.rounds)]
        voided = self.setup.random.random(self.rounds) < self.setup.options.get("voids", 0) * vertex
        return vbpec.pack_planes(bits), vbpec.pack_planes(voided)


@pytest.mark.parametrize("name", ["h2", "scan", "maxcut"])
def test_sums_and_scans_agree_with_a_client_that_prepares(name):
    asked = vbpec.load_job(EXAMPLES / f"{name}.toml")
    prepared, steered = (
        run(type(asked)(**vars(asked) | {"simulator": server}), seed=1)
        for server in ({}, {"client": "steers", "memory": 5})
    )
    assert steered.accepted
    assert steered.client == "steers"
    for ours, theirs in zip(steered.values or [steered], prepared.values or [prepared], strict=True):
        assert abs(ours.estimate - theirs.estimate) < ours.radius


def test_the_estimator_runs_on_a_node():
    estimator = vbpec.Estimator(simulator={"backend": "node", "memory": 3, "optics": {"gate_error": 0.01}}, seed=1)
    pubs = [(BELL, ["ZZ", "YY", SparsePauliOp(["XX", "ZI"], [0.5, 0.5])])]
    (result,) = estimator.run(pubs, precision=0.1).result()
    assert np.all(np.abs(result.data.evs - [1, -1, 0.5]) <= result.data.radii)
    assert estimator.plan(pubs, 0.1)[0].hours > 0


def test_calibration_and_shots_run_on_a_node():
    assert [p for _, p in vbpec.calibrate(steering(), rounds=100_000, seed=1).model.entries[:2]] == pytest.approx(
        [0.005, 0.005], abs=0.0015
    )
    assert vbpec.sample(steering(), vbpec.simulated_lab(steering(), 1), 4000, seed=1).count(
        "0"
    ) / 4000 == pytest.approx(0.85, abs=0.025)


def test_a_sweep_and_a_report_know_steered_rounds(cli, write, tmp_path):
    path = write(job_text(LINE5, None, STEERS, certificate="adaptive"))
    write(
        'job = "job.toml"\n[grid]\n"simulator.memory" = [2, 3]\n"simulator.client" = ["prepares", "steers"]', "s.toml"
    )
    assert cli("sweep", "s.toml").status == 0
    assert (tmp_path / "s.csv").read_text().count("true,true") == 4
    result = cli("run", path, "--out", "kept", "--seed", 1, "--json").json
    assert_certifies(result, LINE5_VALUE)
    assert cli("report", "kept").status == 0
    text = next(tmp_path.glob("kept/*.html")).read_text(encoding="utf-8")
    assert all(words in text for words in ("steered", f"{result['heralds']:,}", f"{result['single_clicks'][1]:,}"))


def test_only_adaptive_serves():
    with pytest.raises(InputError, match='need certificate = "adaptive"'):
        run(job(PAIR, None, STEERS))


def test_unequal_detectors_are_charged_as_a_source_of_u_squared_would_be():
    terms = run(steering(optics={"detector_mismatch": 0.04}), seed=1).terms
    assert (terms.multi_photon, terms.double_click_odds) == pytest.approx((0.04**2, 0.96 * 3 / 8))
    rounds = [run(steering(optics={"detector_mismatch": u}), seed=1).rounds for u in (0, 0.08)]
    assert rounds[1] > 1.3 * rounds[0]
    terms = run(job(PAIR, certificate="adaptive", waive=["blind"]), Bench(efficiency_spread=1e-4).lab()).terms
    assert (terms.multi_photon, terms.double_click_odds) == pytest.approx((3e-4, 0.9999 * 3 / 8))


def test_the_plan_says_what_balance_the_job_could_afford():
    """A floor of 0.03 on a pair with no flips allows u = 5.8%, or b = 0.1%."""
    planned = plan(job(PAIR, None, {"client": "steers"}, certificate="adaptive"))
    assert (planned.affordable_mismatch, planned.affordable_spread) == pytest.approx((0.07, 0.0016), rel=0.5)
    assert "detector_mismatch of" in str(planned)
    afforded, hopeless = (plan(steering(optics={"detector_mismatch": u})) for u in (0.03, 0.2))
    assert (afforded.reachable, afforded.secure, afforded.blind, hopeless.reachable) == (True, True, False, False)
    assert "Balance the detectors" in hopeless.best_change


def test_a_run_that_waives_secure_is_not_charged_and_says_so():
    result = run(steering(optics={"detector_mismatch": 0.2}, waive=["secure"]), seed=1)
    assert_certifies(result, VALUE)
    assert (result.secure, result.blind, result.terms.multi_photon) == (False, False, 0)


def test_double_clicks_are_counted_and_foreseen():
    dark = steering(optics={"transmission": 0.01, "dark_count": 2e-4})
    result, planned = run(dark, seed=1), plan(dark)
    assert_certifies(result, VALUE)
    assert planned.optics["double_clicks"] == pytest.approx(3.9e-4, rel=0.02)
    assert result.double_clicks == pytest.approx(3.9e-4 * result.rounds, abs=4 * (3.9e-4 * result.rounds) ** 0.5)
    assert result.slots == pytest.approx(result.heralds / 0.0104, rel=0.02)


REAL = job(PAIR, certificate="adaptive", epsilon=0.2)


def test_a_real_analyser_needs_no_basis_error_and_is_not_charged_for_one():
    for bench in (Bench(), Bench(basis_error=0.5)):
        result = run(REAL, bench.lab(), out=False)
        assert_certifies(result, VALUE)
        assert result.secure
        assert result.blind


@pytest.mark.parametrize("call", [plan, run])
@pytest.mark.parametrize(
    ("stated", "cause"),
    [
        ({"detector_mismatch": None}, "not be secure or blind.*State detector_mismatch"),
        ({"efficiency_spread": None}, "not be secure or blind.*State efficiency_spread"),
        ({"dead_time": "free"}, "not be secure or blind.*free-running"),
        ({"detector_mismatch": 0.05}, 'not be blind.*waive = \\["blind"\\]'),
        ({"detector_mismatch": 1}, "cannot measure"),
        ({"efficiency_spread": -0.1}, "efficiency_spread"),
        ({"on_one_chip": True}, "one chip"),
    ],
)
def test_a_real_lab_is_refused_before_its_first_setting(call, stated, cause):
    bench = Bench(**stated)
    with pytest.raises(InputError, match=f"(?s){cause}"):
        call(REAL, bench.lab())
    assert not bench.settings


def test_a_server_cannot_escape_the_charge_by_offering_graph_states():
    bench = Bench(detector_mismatch=0.02, basis_error=0.0)
    beam = vbpec.simulated_lab(make_job(PAIR, simulator={"client": "measures"})).server
    with pytest.raises(InputError, match="may signal its clicks"):
        run(REAL.with_guarantee(waive=["blind"]), Lab(bench, beam))
    assert not bench.settings


def test_with_waivers_it_runs_and_is_marked():
    result = run(REAL.with_guarantee(waive=["secure", "blind"]), Bench(dead_time="free").lab())
    assert_certifies(result, VALUE)
    assert not result.secure
    assert not result.blind


def test_clicks_that_belie_the_stated_balance_stop_the_run_and_break_both_promises():
    with pytest.raises(InputError, match="differ by about") as stopped:
        run(REAL.with_guarantee(epsilon=0.05), Bench(weaker=0.2).lab())
    so_far = stopped.value.result
    assert (so_far.secure, so_far.blind, so_far.rounds < 5000) == (False, False, True)
    stated = Bench(weaker=0.2, detector_mismatch=0.2).lab()
    assert not resume(so_far.folder, stated, waive=["secure", "blind"]).secure
    honest = run(REAL.with_guarantee(waive=["blind"]), Bench(weaker=0.03, detector_mismatch=0.03).lab())
    assert honest.secure


def test_a_dead_detector_is_named_even_under_waivers():
    with pytest.raises(LinkError, match=r"analyser seems stuck.*detector 1 is dead"):
        run(REAL.with_guarantee(waive=["secure", "blind"]), Bench(weaker=1).lab())


@pytest.mark.parametrize("capacity", [3, 100, 4096])
def test_a_qubit_with_no_click_voids_its_round_and_is_no_herald(capacity):
    bench = Bench(silence=0.1, capacity=capacity)
    result = run(REAL, bench.lab(), out=False)
    assert_certifies(result, VALUE)
    assert (result.failed_traps, result.settings) == (0, bench.settings)
    assert result.heralds / result.settings == pytest.approx(0.9, abs=0.025)
    assert result.rounds / (result.rounds + result.redone_rounds) == pytest.approx(0.81, abs=0.04)


def test_an_analyser_that_never_clicks_is_named():
    with pytest.raises(LinkError, match="the analyser saw a click"):
        run(REAL, type(lab := Bench(silence=1).lab())(lab.device, lab.server, max_redo=10))


def test_the_heralds_are_limited_and_only_the_user_can_raise_that(cli):
    patient = REAL.with_guarantee(epsilon=0.1)
    assert_certifies(run(patient, Bench().lab(voids=0.4)), VALUE)
    with pytest.raises(LinkError, match="max_heralds") as stopped:
        run(patient, Bench().lab(voids=0.8))
    before, bench = stopped.value.result, Bench()
    with pytest.raises(LinkError, match="max_heralds") as again:
        resume(before.folder, bench.lab(voids=0.8))
    assert again.value.result.heralds == before.heralds + bench.settings
    result = resume(before.folder, Bench().lab(voids=0.8), max_heralds=8)
    assert_certifies(result, VALUE)
    assert result.heralds / (2 * result.rounds) == pytest.approx(5, rel=0.1)
    assert vbpec.load_run(before.folder)[0].job.guarantee.max_heralds == 8


def test_the_command_raises_the_limit_too(cli, write):
    asking = STEERS | {"attack": {"kind": "herald_probe", "tries": 4, "silence": 0}}
    stopped = cli("run", write(job_text(PAIR, None, asking, certificate="adaptive")), "--out", "kept", "--seed", 1)
    assert (stopped.status, "max_heralds" in stopped.err) == (LinkError.exit_status, True)
    assert cli("resume", "kept", "--max-heralds", 0.5).status == InputError.exit_status
    assert_certifies(cli("resume", "kept", "--max-heralds", 8, "--json").json, VALUE)


def test_a_run_goes_on_with_a_newer_statement_and_earlier_rounds_are_charged_by_it():
    first = run(REAL.with_guarantee(waive=["blind"]), Bench(detector_mismatch=0.01).lab())
    later = resume(first.folder, Bench(detector_mismatch=0.08).lab(), epsilon=0.19)
    assert_certifies(later, VALUE)
    assert later.rounds > 1.3 * first.rounds
    assert json.dumps(later.summary())


def test_a_steered_run_goes_on_with_no_other_kind():
    folder = run(steering(), out="kept", seed=1).folder
    with pytest.raises(InputError, match="cannot share one interval"):
        resume(folder, vbpec.simulated_lab(make_job(PAIR)), epsilon=0.05)


def test_peers_that_do_not_suit_each_other_say_so():
    node, source = vbpec.simulated_lab(steering()), vbpec.simulated_lab(make_job(PAIR))
    with pytest.raises(InputError, match="sends photons for an analyser"):
        run(REAL, Lab(source.device, node.server))
    with pytest.raises(InputError, match="steered = True"):
        run(REAL, Lab(node.device, source.server))


@pytest.mark.parametrize(
    ("device", "server", "cause"),
    [
        (rewriting(Clicks, lambda reply: reply._replace(clicks=reply.clicks[1:])), bytes, "its clicks"),
        (bytes, rewriting(Lost, lambda reply: reply._replace(of_last=True, wanted=bytes(63) + b"\x01")), "last sent"),
    ],
)
def test_a_malformed_reply_ends_the_run(device, server, cause):
    simulator, fibre = Simulator(STEERS), Fibre()
    analyser, node = MockAnalyser(fibre.analyse, statement=simulator.analysers_statement), Server(simulator, fibre)
    with pytest.raises(LinkError, match=cause):
        run(REAL, Lab(lambda: Cable(analyser, bytes, device), lambda: Cable(node, bytes, server), batch=256))


def test_a_batch_of_more_qubits_than_one_command_holds():
    """40 vertices in a batch of 32,768 rounds are 1.3 million qubits, and a command holds 2²⁰."""
    edges = [[vertex, vertex + 1] for vertex in range(39)]
    identity = {"edges": edges, "inputs": [0], "outputs": [39], "angles_over_pi": [0] * 40, "angle_bits": 3}
    asked = make_job(identity, None, {"epsilon": 0.01}, {"client": "steers"})
    result = run(asked, vbpec.simulated_lab(asked, 1), seed=1)
    assert result.accepted
    assert abs(result.estimate) <= result.radius  # 39 Hadamards turn |+⟩ into |0⟩, which is read along X
