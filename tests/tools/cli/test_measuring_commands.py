"""A client that measures, from the command line: its own devices and labs, other processes, kills and a full disk."""

import json
import os
import random

import pytest
from support import jobs
from support.cables import messages_in
from support.jobs import ROOT, assert_certifies, job_text
from support.processes import fail_as_full_disk, wait_until

from vbpec import InputError, Lab, load_run, resume, run, simulated_lab

VALUE = 0.5**0.5
LIGHT = {"client": "measures", "noise": {"per_vertex": 0.02}, "optics": {"transmission": 0.5, "dark_count": 2e-4}}
QUICK = {"certificate": "adaptive", "epsilon": 0.2, "delta": 0.01}
OWN_CODE = f"""
import sys
sys.path.append({str(ROOT / "tests")!r})
from support.analysers import DenseAnalyser
from vbpec import Lab
lab, analyser, number = Lab(DenseAnalyser(), batch=100), DenseAnalyser(), 3
def make(): return Lab(DenseAnalyser())
def broken(): return 1 / 0
"""


@pytest.fixture
def job_file(write):
    return write(job_text(jobs.PAIR, None, LIGHT, **QUICK))


@pytest.mark.parametrize("name", ["lab", "make", "analyser"])
def test_a_lab_from_a_file(cli, write, job_file, name):
    fields = cli("run", job_file, "--lab", f"{write(OWN_CODE, 'own.py')}:{name}", "--json").json
    assert_certifies(fields, VALUE)
    assert (fields["client"], fields["secure"], fields["blind"], fields["mock_device"]) == (
        "measures",
        True,
        True,
        False,
    )
    assert (fields["link"]["device"]["requests"] > fields["rounds"] / 100) == (name == "lab")


@pytest.mark.parametrize(
    ("name", "more", "status", "cause"),
    [
        (":nothing", (), 2, "nothing of that name"),
        (":number", (), 2, "must be a Lab"),
        (":broken", (), 4, "ZeroDivisionError"),
        ("", (), 2, "is not FILE.py:NAME"),
        (":lab", ("--device", "COM3"), 2, "cannot stand beside"),
    ],
)
def test_a_lab_that_cannot_be_had(cli, write, job_file, name, more, status, cause):
    outcome = cli("run", job_file, "--lab", f"{write(OWN_CODE, 'own.py')}{name}", *more)
    assert (outcome.status, cause in outcome.err) == (status, True), outcome.err


def test_real_rounds_are_never_resumed_on_a_mock_by_mistake(cli, write, job_file, tmp_path):
    lab, folder = ("--lab", f"{write(OWN_CODE, 'own.py')}:make"), tmp_path / "run"
    assert cli("run", job_file, *lab, "--out", folder, "--max-rounds", 500).status == 3
    assert "a mock must not" in cli("resume", folder, "--max-rounds", 10**6).err
    assert_certifies(cli("resume", folder, *lab, "--max-rounds", 10**6, "--json").json, VALUE)


def test_a_labs_own_analyser_on_a_port_is_probed_and_run_with_no_server(cli, processes, write, job_file):
    device, where = processes.announced("device", "--source", f"{write(OWN_CODE, 'own.py')}:DenseAnalyser")
    fields = cli("run", job_file, "--device", where["port"], "--json").json
    assert_certifies(fields, VALUE)
    assert (fields["secure"], fields["blind"]) == (True, True)
    probed = cli("probe", where["port"], "--job", job_file, "--json").json
    assert (probed["conforms"], probed["client"], probed["hours"] > 0) == (True, "measures", True)
    device.terminate()
    assert "measured " in device.communicate()[1]


def test_the_command_is_the_same_for_a_mock_analyser_and_its_secrets_are_exposed(cli, processes, job_file):
    wiring = processes.bench(job_file)
    for options in (wiring, wiring[:2]):
        fields = cli("run", job_file, *options, "--json").json
        assert_certifies(fields, VALUE)
        assert (fields["client"], fields["secure"], fields["blind"]) == ("measures", False, False)


def test_two_computations_start_and_stop_alike():
    def servers_view(angles):
        job = jobs.job(jobs.pattern(jobs.LINE3["edges"], [0], [2], angles), None, LIGHT, **QUICK)
        lab, heard, lines = simulated_lab(job, seed=1), [], []

        def spied():
            line = lab.server()
            send = line.send
            line.send = lambda data, timeout: (heard.extend(messages_in(data)), send(data, timeout))
            return line

        result = run(job, Lab(lab.device, spied, trace=lines.append), seed=1)
        batches = [line.partition("rounds=")[2] for line in lines if "Analyse" in line]
        return [sent.message for sent in heard], batches, result.slots, result.estimate

    *first, one_value = servers_view([0.25, 0.5, 0.25])
    *second, another = servers_view([0.0, 1.75, 1.5])
    assert first == second
    assert [type(message).__name__ for message in first[0]] == ["Hello", "Start", "Stop"]
    assert abs(one_value - another) > 0.4


def saved(folder):
    stored = json.loads((folder / "checkpoint.json").read_text())["run"]
    return stored["record"]["total"]["rounds"], stored["record"]["total"]["double_clicks"], stored["usage"]["heralds"]


def test_a_full_disk_loses_no_double_click_that_was_looked_at(tmp_path, monkeypatch):
    job, seen = jobs.job(jobs.PAIR, None, LIGHT, certificate="adaptive"), []

    def watch(result):
        seen.append((result.rounds, result.double_clicks, result.heralds))
        if result.double_clicks > 2:
            patch.setattr(os, "fsync", fail_as_full_disk)

    with monkeypatch.context() as patch, pytest.raises(InputError, match="must be saved"):
        run(job, simulated_lab(job, 1), out=tmp_path, seed=1, watch=watch)
    assert max(seen) == saved(tmp_path)
    assert_certifies(resume(tmp_path, simulated_lab(job, 2)), VALUE)


LOOKING = """
import sys
from vbpec.controller._runs import loop
from vbpec.tools._cli import main, progress
loop._CHECKPOINT_SECONDS = 0.02
def look(_, result):
    with open("looks", "a") as looks: print(result.rounds, result.double_clicks, result.heralds, file=looks)
progress.ProgressReport.watch = look
main()
"""


@pytest.mark.long
@pytest.mark.parametrize("client", ["measures", "steers"])
def test_kills_of_any_process_lose_no_round_herald_or_double_click_that_was_looked_at(
    cli, processes, write, tmp_path, client
):
    path = write(job_text(jobs.PAIR, None, LIGHT | {"client": client}, certificate="adaptive", epsilon=0.03))
    folder, looks, moments, running = tmp_path / "run", tmp_path / "looks", random.Random(1), {}
    looks.touch()
    running["server"], ports = processes.announced("serve", path)
    commands = {
        "server": ("serve", path, "--listen", ports["listen"], "--fibre", ports["fibre"]),
        "device": ("device", "--fibre", ports["fibre"], "--link", tmp_path / "port"),
    }
    running["device"], _ = processes.announced(*commands["device"])
    wiring = ("--device", tmp_path / "port", "--server", f"tcp://{ports['listen']}", "--batch", 16, "--reconnect", 120)
    running["controller"] = processes.python("-c", LOOKING, "run", path, "--out", folder, *wiring)
    for victim in ["controller", "device", "server"] * 3:
        due = looks.read_text().count("\n") + moments.randrange(2, 8)
        wait_until(lambda due=due: looks.read_text().count("\n") >= due)
        running[victim].kill()
        running[victim].wait()
        seen = [tuple(map(int, line.split())) for line in looks.read_text().split("\n")[:-1]]
        assert all(most <= kept for most, kept in zip(map(max, zip(*seen, strict=True)), saved(folder), strict=True))
        if victim == "controller":
            running[victim] = processes.python("-c", LOOKING, "resume", folder, *wiring)
        else:
            running[victim], _ = processes.announced(*commands[victim])
    running["controller"].kill()
    running["controller"].wait()
    assert seen == sorted(seen)
    assert_certifies(cli("resume", folder, "--json").json, VALUE)
    result = load_run(folder)[1]
    assert result.link["server"]["reconnections"] >= 2
    assert result.heralds >= 2 * result.rounds * (client == "steers")
