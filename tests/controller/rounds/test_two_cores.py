"""A twin process that takes some of the batches changes nothing but the time."""

import os
import signal
import sys
import time
from dataclasses import replace

import pytest
from support.jobs import GRID, LINE5, LINE5_NOISE, LINE5_VALUE, ROOT, assert_certifies, job

from vbpec.controller import LinkError, calibrate, load_job, load_run, resume, run, sample
from vbpec.controller._job.source import Source
from vbpec.controller._rounds import twin, two_cores
from vbpec.controller._rounds.kernel import Kernel
from vbpec.tools import simulate, simulated_lab

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux uses a second core")

DRIFT = {"drift": {"period": 5000, "swing": 0.5}}
FLAWED = {"backend": "photonic", "optics": {"gate_success": 0.9, "phase_error": 0.1, "dark_count": 0.01}}
LOSSY = {"backend": "photonic", "optics": {"transmission": 0.8}}


@pytest.fixture
def twins(monkeypatch):
    """Starts a twin wherever one is allowed, and lists them."""
    started = []

    def start(work):
        started.append(twin.Twin(work))
        return started[-1]

    monkeypatch.setattr(two_cores, "Twin", start)
    monkeypatch.setattr(two_cores, "a_core_is_idle", lambda: True)
    monkeypatch.setattr(two_cores, "_LEAST_SECONDS", 0)
    yield started
    for each in started:
        with pytest.raises(ChildProcessError):
            os.waitpid(each._id, os.WNOHANG)


def small_batches(described, seed=1, batch=1000):
    return replace(simulated_lab(described, seed), batch=batch)


def outcome(described, batch):
    seen = []
    result = run(described, small_batches(described, batch=batch), seed=1, progress=lambda *done: seen.append(done))
    summary = {name: value for name, value in result.summary().items() if "second" not in name and name != "link"}
    return summary, result.history, result.flips, result.values, seen


@pytest.mark.parametrize(
    ("described", "batch"),
    [
        (job(LINE5, LINE5_NOISE, certificate="tight"), 1000),
        (job(GRID, {"per_vertex": 0.002}, certificate="tight", epsilon=0.2), 1024),
        (job(LINE5, LINE5_NOISE, DRIFT, certificate="adaptive", epsilon=0.15), 200),
        (job(LINE5, LINE5_NOISE, FLAWED, certificate="tight"), 2001),
        (job(LINE5, LINE5_NOISE, {"attack": {"kind": "burst", "length": 0.1}}, certificate="tight"), 4096),
        (load_job(ROOT / "tests/stored/v2/scan/job.toml"), 100),
    ],
    ids=["line", "grid", "adaptive", "void rounds", "burst", "many values"],
)
def test_a_seeded_run_is_the_same_on_two_cores(twins, monkeypatch, described, batch):
    on_two = outcome(described, batch)
    assert twins
    monkeypatch.setattr(two_cores, "a_core_is_idle", lambda: False)
    assert on_two == outcome(described, batch)


@pytest.mark.parametrize("slow", ["twin", "parent"])
def test_the_quicker_side_takes_more_batches_and_the_result_is_the_same(twins, monkeypatch, slow):
    described, parent, begin, here = job(LINE5, LINE5_NOISE, certificate="tight"), os.getpid(), Kernel.begin, []

    def beginning(kernel, rounds):
        here.append(rounds)
        if (os.getpid() == parent) == (slow == "parent"):
            time.sleep(0.05)
        begin(kernel, rounds)

    with monkeypatch.context() as patch:
        patch.setattr(Kernel, "begin", beginning)
        on_two = outcome(described, 500)
    share = sum(here) / on_two[0]["rounds"]
    assert share < 0.4 if slow == "parent" else share > 0.6
    monkeypatch.setattr(two_cores, "a_core_is_idle", lambda: False)
    assert on_two == outcome(described, 500)


@pytest.mark.parametrize("seed", [1, None])
def test_no_two_batches_share_their_secrets(twins, monkeypatch, tmp_path, seed):
    states = Kernel.states

    def noting(kernel, wanted=None):
        count, planes = states(kernel, wanted)
        with (tmp_path / "sent").open("a", encoding="utf-8") as sent:
            print(os.getpid(), planes[0, :24].tobytes().hex(), file=sent)
        return count, planes

    monkeypatch.setattr(Kernel, "states", noting)
    described = job(LINE5, LINE5_NOISE, certificate="tight")
    result = run(described, small_batches(described), seed=seed)
    assert_certifies(result, LINE5_VALUE)
    senders, pads = zip(*map(str.split, (tmp_path / "sent").read_text(encoding="utf-8").splitlines()), strict=True)
    assert len(set(senders)) > 1
    assert len(set(pads)) == len(pads) == -(-result.rounds // 1000)


def test_runs_that_a_twin_would_change_stay_on_one_core(twins):
    quick = {"certificate": "tight", "epsilon": 0.3}
    plain = job(LINE5, **quick)
    for described in (
        job(LINE5, None, LOSSY, **quick),
        job(LINE5, None, {"backend": "gkp"}, **quick),
        job(LINE5, None, {"passive": True}, **quick),
        job(LINE5, None, {"attack": {"kind": "early"}}, **quick),
        job(LINE5, protocol="vboe", certificate="paper", epsilon=0.9),
        replace(job(LINE5, certificate="adaptive", epsilon=0.3), pulses=Source(multi_photon=1e-6)),
    ):
        run(described, small_batches(described, batch=500), seed=1)
    lab = small_batches(plain, batch=100)
    run(plain, replace(lab, device=lambda: lab.device()))  # for all that the controller knows, a real device
    run(plain, replace(lab, server=lambda: lab.server()))
    run(plain, replace(lab, trace=lambda line: None))
    run(plain, lab, entropy=os.urandom)
    sample(plain, lab, 1000)
    calibrate(plain, lab, rounds=1000)
    assert not twins
    run(plain, lab)
    assert twins


def test_a_short_run_starts_nothing(twins, monkeypatch):
    monkeypatch.setattr(two_cores, "_LEAST_SECONDS", 1000)
    described = job(LINE5, LINE5_NOISE)
    run(described, small_batches(described))
    monkeypatch.setattr(two_cores, "_LEAST_SECONDS", 0)
    simulate(described)  # one batch
    assert not twins


def test_a_run_whose_twin_dies_is_saved_and_resumes(twins, monkeypatch, tmp_path):
    described = job(LINE5, LINE5_NOISE, certificate="tight")
    with monkeypatch.context() as patch:
        patch.setattr(Kernel, "leave_key", lambda _: os.kill(os.getpid(), signal.SIGKILL))
        with pytest.raises(LinkError, match="second core has died"):
            run(described, small_batches(described), seed=1, out=tmp_path / "run")
    assert load_run(tmp_path / "run")[1] is None
    assert_certifies(resume(tmp_path / "run", small_batches(described, 2)), LINE5_VALUE)


def test_a_run_goes_on_alone_if_no_process_can_start(twins, monkeypatch):
    def refuse():
        raise BlockingIOError

    monkeypatch.setattr(os, "fork", refuse)
    described = job(LINE5, LINE5_NOISE, certificate="tight")
    assert_certifies(run(described, small_batches(described), seed=1), LINE5_VALUE)


def test_a_process_held_to_one_core_finds_none_idle(monkeypatch):
    monkeypatch.setattr(os, "cpu_count", lambda: 10**6)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {0, 1})
    assert twin.a_core_is_idle()
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {0})
    assert not twin.a_core_is_idle()
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {0, 1})
    monkeypatch.setattr(os, "cpu_count", lambda: 1)  # which this test is running on
    assert not twin.a_core_is_idle()
