"""Pulses of several photons: what is declared, what is charged, and what the result says."""

import json
import math
from dataclasses import replace

import pytest
from support import jobs
from support.cables import Bench, rewriting
from support.clock import controlled_clock
from support.jobs import assert_certifies, job_text

from vbpec import InputError, LinkError, load_job, load_run, make_job, plan, run, simulate
from vbpec.link._wire.messages import Odds
from vbpec.tools._dev.experiments import spare_photons

VALUE = 0.5**0.5


def weak(mean, **more):
    return {"backend": "photonic", "optics": {"source": "weak_coherent", "mean_photons": mean}} | more


def with_laser(mean, simulator=None, **guarantee):
    return make_job(jobs.PAIR, None, {"certificate": "adaptive"} | guarantee, simulator, {"mean_photons": mean})


def test_a_lasers_share_of_several_photons():
    assert with_laser(0.1).pulses.multi_photon == pytest.approx(1 - 1.1 * math.exp(-0.1))
    assert with_laser(1e-9).pulses.multi_photon == pytest.approx(5e-19, rel=1e-6, abs=0)


@pytest.mark.parametrize(
    ("source", "guarantee", "words"),
    [
        ("multi_photon = 1e-7", {}, ["single photons", "no trap fails", '"adaptive"']),
        ("mean_photons = 0.01", {"certificate": "paper"}, ["single photons"]),
        ("mean_photons = 0.01", {"protocol": "rvbqc"}, ["single photons"]),
        ("mean_photons = 0.01\nmulti_photon = 0", {}, ["source.mean_photons", "give one"]),
        ("multi_photon = 2", {}, ["source.multi_photon", "between 0 and 1"]),
        ("mean_photon = 0.1", {}, ["did you mean 'mean_photons'"]),
    ],
)
def test_a_source_that_cannot_be_used_is_refused(cli, write, source, guarantee, words):
    outcome = cli("run", write(f"{job_text(**guarantee)}[source]\n{source}"))
    assert outcome.status == 2
    assert all(word in outcome.err for word in words), outcome.err


def test_single_photons_may_be_declared_under_any_certificate(write):
    assert plan(load_job(write(f"{job_text()}[source]\nmulti_photon = 0"))).certificate == "tight"


@pytest.mark.parametrize(("vertices", "mean"), [(2, 0.012), (3, 0.008)])
def test_plan_names_a_laser_that_a_run_can_then_afford(cli, write, vertices, mean):
    """With no flips, the charge is about 1.25·n̄ a vertex, and may take 0.03."""
    path = write(job_text({2: jobs.PAIR, 3: jobs.LINE3}[vertices], None))
    assert cli("plan", path, "--json").json["affordable_mean_photons"] == pytest.approx(mean, rel=0.15)
    assert "can afford a laser" in cli("plan", path).out


def test_an_honest_server_is_accepted_with_a_faint_laser_and_the_usual_max_redo():
    mean = plan(with_laser(0, epsilon=0.3, delta=0.05)).affordable_mean_photons
    result = simulate(with_laser(mean, weak(mean), epsilon=0.3, delta=0.05), seed=1)
    assert_certifies(result, VALUE)
    assert result.secure
    assert result.pulses == pytest.approx(2 * result.rounds / mean, rel=0.1)
    assert "Treat the angles as disclosed" in result.warnings[0]
    assert any("phase is random" in sentence for sentence in result.assumes)


def test_the_declared_source_raises_the_limit_on_redos():
    silent = (bytes, rewriting(Odds, lambda _: Odds()))  # the server declares no loss of its own
    faint = with_laser(0.02, weak(0.02), epsilon=0.9, delta=0.5)
    assert run(faint, Bench(weak(0.02)).lab(server=silent, max_redo=3), seed=1).accepted
    with pytest.raises(LinkError, match="without end"):
        run(with_laser(0, epsilon=0.9, delta=0.5), Bench(weak(0.02)).lab(server=silent, max_redo=3), seed=1)


def test_too_bright_a_laser_ends_the_run_and_names_the_floor():
    result = simulate(with_laser(0.2, weak(0.2)), seed=1)
    assert result.ending == "out_of_reach"
    assert result.reachable_radius == pytest.approx(
        1.25 * 2 * 2 * (1 - 1.2 * math.exp(-0.2)) / -math.expm1(-0.2), rel=0.1
    )


@pytest.mark.long
@pytest.mark.campaign
def test_spare_photons_never_give_a_wrong_interval_unless_the_charge_is_removed():
    assert sum(cell.wrong for cell in spare_photons.campaign(1)) == 0
    with spare_photons.without_the_charge():
        assert sum(cell.wrong for cell in spare_photons.campaign(1)) >= 2


@pytest.mark.parametrize(
    ("simulator", "source", "cause"),
    [
        (weak(1, attack={"kind": "spare_photons"}), "", "lab's source"),
        (weak(0.5), "", "declares none"),
        (weak(0.5), "[source]\nmulti_photon = 1e-6", "declares less"),
    ],
)
def test_undeclared_photons_void_the_verdict_in_words(cli, write, tmp_path, simulator, source, cause):
    path = write(job_text(jobs.PAIR, None, simulator, certificate="adaptive", epsilon=0.3, delta=0.05) + source)
    headline, meaning, *_ = cli("run", path, "--seed", 1, "--out", tmp_path / "run").out.splitlines()
    assert headline.endswith("but only if the server is honest")
    assert meaning.startswith("The certificate does not hold against a dishonest server")
    assert cause in meaning
    assert not load_run(tmp_path / "run")[1].secure
    cli("report", tmp_path / "run")
    assert "does not hold against a dishonest" in (tmp_path / "run/report.html").read_text(encoding="utf-8")


def test_the_servers_word_on_several_photons_is_heard_too():
    result = run(make_job(jobs.PAIR), Bench(weak(0.5)).lab(), seed=1)
    assert (result.verified, result.secure, "the server says" in result.warnings[0]) == (True, False, True)


@pytest.mark.parametrize("guarantee", [{}, {"certificate": "adaptive"}, {"protocol": "uboe"}, {"protocol": "rvbqc"}])
def test_every_result_says_what_it_assumes(cli, write, guarantee):
    path = write(job_text(noise=None, **guarantee))
    fields, words = cli("run", path, "--json").json, cli("run", path).out
    assert all(
        any(topic in sentence for sentence in fields["assumes"]) for topic in ("one photon", "brightness", "ChaCha20")
    )
    assert all(sentence in words for sentence in fields["assumes"])
    assert (fields["secure"], fields["warnings"]) == (fields["verified"], [])


def test_every_pulse_is_on_disk_before_it_is_emitted(tmp_path):
    bench, margins = Bench(weak(0.05, attack={"kind": "selective_loss", "rate": 0.3}), device_capacity=4096), []
    deliver = bench.fibre.deliver

    def check(pulses):
        booked = json.loads((tmp_path / "checkpoint.json").read_text())["run"]["record"]["total"]["pulses"]
        margins.append(booked - sum(each.qubits for each in bench.pulses))
        deliver(pulses)

    bench.fibre.deliver = check
    result = run(with_laser(0.05, epsilon=0.5, delta=0.05), bench.lab(), out=tmp_path, seed=1)
    assert min(margins) >= 0
    assert result.pulses == bench.device.emitted > 2 * result.slots
    assert load_run(tmp_path)[0].job.pulses == with_laser(0.05).pulses


def test_pulses_of_a_batch_that_was_cut_off_are_charged(monkeypatch):
    controlled_clock(monkeypatch)

    def cut_off(batches):
        bench, sent = Bench(), []

        def flaky(data):
            sent.append(data)
            return data * (len(sent) not in batches)

        lab = replace(bench.lab(server=(flaky,)), timeout=0.0)
        return run(
            make_job(jobs.PAIR, None, {"certificate": "adaptive"}, None, {"multi_photon": 1e-3}), lab, seed=1
        ), bench

    result, bench = cut_off({9, 20})
    assert result.redone_rounds > 0
    assert result.pulses == bench.device.emitted > 2 * result.rounds


def test_a_source_is_refused_by_name_from_python():
    with pytest.raises(InputError, match="so faint"):
        with_laser(1e-300)
