"""`adaptive` in a run folder: new targets, and rounds that are saved before anyone looks at them."""

import itertools
import json
import os
import random
import re
import shutil
from contextlib import suppress

import pytest
from support import jobs
from support.cables import Bench, Cable, messages_in
from support.jobs import GRID, GRID_VALUE, LINE5, LINE5_NOISE, LINE5_VALUE, ROOT, assert_certifies, job, job_text
from support.processes import fail_as_full_disk

from vbpec import InputError, Lab, LinkError, load_run, resume, run
from vbpec.controller._certificates.adaptive import certificate
from vbpec.controller._runs.run import Attempt
from vbpec.link._errors import SessionLostError
from vbpec.link._wire.messages import Begin
from vbpec.tools._cli.progress import ProgressReport
from vbpec.tools._dev.experiments import adaptive_rounds
from vbpec.tools._labs import wiring

NOISY = job(noise=LINE5_NOISE, certificate="adaptive")


def saved(folder):
    return json.loads((folder / "checkpoint.json").read_text())["run"]["record"]["total"]


@pytest.mark.parametrize(("computation", "value"), [(LINE5, LINE5_VALUE), (GRID, GRID_VALUE)], ids=["exact", "bound"])
def test_an_ended_run_goes_on_to_a_new_target(cli, write, tmp_path, computation, value):
    folder, path = tmp_path / "run", write(job_text(computation, {"per_vertex": 0.004}, certificate="adaptive"))
    short = cli("run", path, "--out", folder, "--seed", 1, "--max-rounds", 5000, "--json")
    assert (short.status, short.json["rounds"]) == (3, 5000)
    assert cli("resume", folder, "--json").json == short.json
    rough = cli("resume", folder, "--max-rounds", 10**7, "--json").json
    fine = cli("resume", folder, "--epsilon", 0.06, "--json").json
    assert_certifies(rough, value)
    assert_certifies(fine, value)
    assert (rough["epsilon"], fine["epsilon"], fine["rounds"] > rough["rounds"]) == (0.1, 0.06, True)
    assert cli("resume", folder, "--json").json == fine == load_run(folder)[1].summary()
    assert cli("resume", folder, "--epsilon", 0.5, "--json").json["rounds"] == fine["rounds"]


def test_going_on_costs_little_more_than_a_fresh_run():
    both, fresh = adaptive_rounds.resumed_and_fresh(adaptive_rounds.row_job(adaptive_rounds.ROWS[2]), 5)
    assert both < 1.4 * fresh


@pytest.mark.parametrize(
    ("guarantee", "option", "cause"),
    [
        ({}, ("--epsilon", 0.05), "fixed before it began"),
        ({}, ("--max-rounds", 10), "fixed before it began"),
        ({"certificate": "adaptive"}, ("--epsilon", 0.002), "rounding the angles"),
        ({"certificate": "adaptive"}, ("--epsilon", "nan"), "finite number"),
        ({"certificate": "adaptive"}, ("--max-rounds", 0), "whole number"),
    ],
)
def test_a_target_that_cannot_be_is_refused(cli, write, tmp_path, guarantee, option, cause):
    off_grid = LINE5 | {"angles_over_pi": [0.1] * 5}
    cli("run", write(job_text(off_grid, **guarantee)), "--out", tmp_path / "run", "--seed", 1)
    before = (tmp_path / "run/checkpoint.json").read_bytes()
    outcome = cli("resume", tmp_path / "run", *option)
    assert (outcome.status, cause in outcome.err) == (2, True), outcome.err
    assert (tmp_path / "run/checkpoint.json").read_bytes() == before


@pytest.fixture
def looks(monkeypatch, tmp_path):
    """For each look at the sums, by the policy or by `watch`: the rounds that it saw, and those on disk just then."""
    seen, next_step = [], certificate.next_step

    def look(rounds):
        seen.append((rounds, saved(tmp_path)["rounds"]))

    def watched_policy(position):
        look(position.counted)
        return next_step(position)

    monkeypatch.setattr(certificate, "next_step", watched_policy)
    return seen, lambda result: look(result.rounds)


def test_every_look_is_at_rounds_that_are_saved(looks, tmp_path):
    seen, watch = looks
    run(NOISY, Bench().lab(batch=500), out=tmp_path, seed=1, watch=watch)
    assert len(seen) > 20
    assert all(looked == on_disk for looked, on_disk in seen)


def test_a_full_disk_stops_the_run_before_any_look(looks, tmp_path, monkeypatch):
    seen, watch = looks

    def fill_disk(done, total):
        if done > 5000:
            patch.setattr(os, "fsync", fail_as_full_disk)

    bench = Bench()
    with monkeypatch.context() as patch, pytest.raises(InputError, match=r"No space.*must be saved") as raised:
        run(NOISY, bench.lab(batch=500), out=tmp_path, seed=1, progress=fill_disk, watch=watch)
    assert raised.value.result is None
    assert max(seen)[0] == saved(tmp_path)["rounds"] < bench.device.emitted / 5 < 12_000
    assert_certifies(resume(tmp_path, bench.lab()), LINE5_VALUE)


def against_a_server_that_drops_the_link(folder, seed):
    """It flips the output in every other batch, and hangs up after each of those, when traps may have failed."""
    bench, batches = Bench(), itertools.count()
    cheating = Bench({"attack": {"kind": "flips", "rate": 1}})
    cheating.server._fibre = bench.fibre

    class Dropping(Cable):
        begun = 0

        def send(self, data, timeout):
            self.begun += any(type(sent.message) is Begin for sent in messages_in(data))
            if self.begun > 1 and self.cheats:
                raise SessionLostError("hung up")
            super().send(data, timeout)

    def connect():
        cable = Dropping((bench, cheating)[cheats := next(batches) % 2 == 0].server)
        cable.cheats = cheats
        return cable

    lab = Lab(lambda: Cable(bench.device), connect, batch=100, reconnect=0)
    with pytest.raises(LinkError):
        run(job(jobs.PAIR, certificate="adaptive", epsilon=0.3), lab, out=folder, seed=seed)
    return resume(folder, lab), bench.device.emitted // 2


def test_a_server_that_drops_the_link_erases_no_failed_trap(tmp_path, monkeypatch):
    result, begun = against_a_server_that_drops_the_link(tmp_path / "kept", 1)
    assert_certifies(result, 0.5**0.5)
    assert (result.rounds, result.failed_traps > 30) == (begun, True)
    # Were the rounds not saved on a link failure, the same server would have erased them.
    monkeypatch.setattr(Attempt, "_pause", lambda _: None)
    result, begun = against_a_server_that_drops_the_link(tmp_path / "lost", 1)
    assert (result.rounds, result.failed_traps) == (begun - 100, 0)


def test_an_interrupted_run_says_its_interval_and_has_a_report(cli, processes, write, tmp_path):
    folder = tmp_path / "run"
    path = write(job_text(certificate="adaptive", epsilon=0.002))
    going = processes.held_after(200_000, "run", path, "--out", folder, "--batch", 512)
    going.terminate()
    low, high = map(float, re.search(r"lies in \[(\S+), (\S+)\]", going.communicate()[1]).groups())
    assert (going.returncode, low <= LINE5_VALUE <= high) == (130, True)
    assert cli("report", folder).status == 0
    assert "the run has not ended" in (folder / "report.html").read_text(encoding="utf-8")


# Prints the rounds and the failed traps at each look, by the policy or by the progress bar, and a line for each batch.
TELLING = """
import sys
from vbpec.controller._certificates.adaptive.certificate import Adaptive
from vbpec.tools._cli import main, progress
def telling(method):
    def told(self):
        found = method(self)
        print("look", self._now.total.rounds, self._now.total.failed, file=sys.stderr, flush=True)
        return found
    return told
Adaptive.next_epoch, Adaptive.verdict = telling(Adaptive.next_epoch), telling(Adaptive.verdict)
progress.ProgressReport.__call__ = lambda *_: print("batch", file=sys.stderr, flush=True)
main()
"""


@pytest.mark.parametrize(
    "victim", ["controller", *(pytest.param(peer, marks=pytest.mark.campaign) for peer in ("device", "server"))]
)
@pytest.mark.long
def test_twenty_kills_lose_no_round_that_was_looked_at(cli, processes, write, tmp_path, victim):
    folder, moments, alive = tmp_path / "run", random.Random(1), {}
    alive["server"], ports = processes.announced("serve")
    commands = {
        "server": ("serve", "--listen", ports["listen"], "--fibre", ports["fibre"]),
        "device": ("device", "--fibre", ports["fibre"], "--link", tmp_path / "port"),
    }
    alive["device"], _ = processes.announced(*commands["device"])
    wiring = ("--device", tmp_path / "port", "--server", f"tcp://{ports['listen']}")
    command, looked = (
        ("run", write(job_text(certificate="adaptive", epsilon=0.02)), "--out", folder, "--record", *wiring),
        0,
    )
    for _ in range(20):
        controller = processes.python("-c", TELLING, *command, "--batch", 16, "--reconnect", 0)
        alive["controller"], command = controller, ("resume", folder)
        told = next(line for line in controller.stderr if re.match("look [1-9]", line))
        told += "".join(controller.stderr.readline() for _ in range(moments.randrange(1, 60)))
        with suppress(ProcessLookupError):
            alive[victim].kill()
        alive[victim].wait()
        told += controller.stderr.read()
        assert controller.wait() == (-9 if victim == "controller" else 4)
        *_, (looked, failed) = (map(int, found) for found in re.findall(r"look (\d+) (\d+)\n", told))
        assert (saved(folder)["rounds"] >= looked, saved(folder)["failed"] >= failed) == (True, True)
        if victim != "controller":
            alive[victim], _ = processes.announced(*commands[victim])
    assert looked > 0
    assert_certifies(cli("resume", folder, "--json").json, LINE5_VALUE)
    assert cli("verify", folder).status == 0


def test_what_version_2_stored_still_opens(cli, tmp_path):
    stored = shutil.copytree(ROOT / "tests/stored/v2", tmp_path / "v2")
    for name, value in (("exact", LINE5_VALUE), ("bounded", GRID_VALUE), ("tight", LINE5_VALUE)):
        was, now = json.loads((stored / name / "result.json").read_text()), load_run(stored / name)[1]
        assert (*now.interval, now.radius, now.rounds) == pytest.approx(
            (*was["interval"], was["radius"], was["rounds"])
        )
        target = ("--max-rounds", 10**6) * (name != "tight")
        assert_certifies(cli("resume", stored / name, *target, "--json").json, value)
    was = json.loads((stored / "scan/result.json").read_text())["values"]
    assert [bound for value in load_run(stored / "scan")[1].values for bound in value.interval] == pytest.approx(
        [bound for value in was for bound in value["interval"]]
    )
    assert cli("resume", stored / "scan", "--max-rounds", 10**7).status == 0


def test_a_folder_opens_and_goes_on_without_being_planned_again(tmp_path, monkeypatch):
    run(NOISY, Bench().lab(), out=tmp_path, seed=1)
    with monkeypatch.context() as patch:
        patch.setattr(certificate.Adaptive, "plan", None)
        assert_certifies(resume(tmp_path, Bench().lab(), epsilon=0.08), LINE5_VALUE)
        planned, result = load_run(tmp_path)
    # Its plan still begins a new run, with none of those rounds.
    bench = Bench()
    assert run(planned, bench.lab(), seed=2).rounds == bench.device.emitted // 5 != result.rounds


def test_an_interrupted_run_says_that_its_source_breaks_the_certificate(cli, write, monkeypatch):
    def interrupt(_, done, total):
        if done > 3000:
            raise KeyboardInterrupt

    monkeypatch.setattr(ProgressReport, "__call__", interrupt)
    monkeypatch.setattr(wiring, "simulated_lab", lambda *_: Bench().lab(multi_photon=0.01))
    outcome = cli("run", write(job_text(certificate="adaptive")), "--seed", 1)
    assert outcome.status == 130
    assert all(words in outcome.err for words in ("only if the server is honest", "Treat the angles as disclosed"))


def test_what_version_3_stored_still_opens(cli, tmp_path):
    stored = shutil.copytree(ROOT / "tests/stored/v3", tmp_path / "v3")
    for name, value in (("measured", 0.5**0.5), ("minimal", 0.2566)):
        was, now = json.loads((stored / name / "result.json").read_text()), load_run(stored / name)[1]
        assert (*now.interval, now.double_clicks, now.slots) == pytest.approx(
            (*was["interval"], was["double_clicks"], was["slots"])
        )
        assert_certifies(cli("resume", stored / name, "--max-rounds", 10**6, "--json").json, value)
    assert_certifies(cli("run", stored / "job.toml", "--seed", 1, "--json").json, 0.5878)


def test_what_version_4_stored_still_opens(cli, tmp_path):
    stored = shutil.copytree(ROOT / "tests/stored/v4", tmp_path / "v4")
    for name in ("real_source", "real_analyser", "node"):
        was, now = json.loads((stored / name / "result.json").read_text()), load_run(stored / name)[1]
        assert now.interval == pytest.approx(was["interval"])
        assert (now.secure, now.blind, list(now.assumes)) == (was["secure"], was["blind"], was["assumes"])
    assert cli("resume", stored / "node", "--epsilon", 0.2, "--json").json["heralds"] > was["heralds"] > 0
    assert cli("plan", stored / "calibrated/job.toml", "--json").json["layout"] == "pruned"
    assert cli("sweep", stored / "calibrated/sweep.toml", "--json").json["kept"] == 2
