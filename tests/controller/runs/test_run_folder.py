import json
import os
import shutil
import signal
import stat

import numpy as np
import pytest
from support.cables import Bench
from support.clock import controlled_clock
from support.jobs import LINE5_NOISE, LINE5_VALUE, ROOT, assert_certifies, job, job_text
from support.processes import fail_as_full_disk
from support.rounds import design

from vbpec import InputError, load_job, load_run, resume, run, simulate, simulated_lab
from vbpec.controller._files import text
from vbpec.controller._runs import loop
from vbpec.tools._forecast.conditions import likely_plan

NOISY = job(noise=LINE5_NOISE)


def interrupt_after(rounds):
    def progress(done, total):
        if done >= rounds:
            raise KeyboardInterrupt

    return progress


@pytest.fixture
def folder(tmp_path):
    with pytest.raises(KeyboardInterrupt):
        run(NOISY, Bench().lab(batch=1000), out=tmp_path / "run", seed=1, progress=interrupt_after(20_000))
    return tmp_path / "run"


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.name != ".lock"}


def counted(folder):
    return json.loads((folder / "checkpoint.json").read_text())["run"]["tally"]["rounds"]


@pytest.mark.parametrize("guarantee", [{}, {"certificate": "paper", "epsilon": 0.8}])
def test_resuming_ends_at_the_planned_rounds_with_fresh_secrets(tmp_path, guarantee):
    planned, bench = likely_plan(job(noise=LINE5_NOISE, **guarantee)), Bench()
    with pytest.raises(KeyboardInterrupt):
        run(planned, bench.lab(batch=9000), out=tmp_path, seed=1, progress=interrupt_after(1))
    result = resume(tmp_path, bench.lab(batch=9000))
    assert_certifies(result, LINE5_VALUE)
    assert result.rounds == planned.rounds == bench.device.emitted // 5
    assert result.test_rounds == (design(planned).test_quota or result.test_rounds)
    assert len({pulses.states for pulses in bench.pulses}) == len(bench.pulses)
    assert load_run(tmp_path)[1] == result


def test_a_finished_run_gives_the_same_result_again(cli, folder):
    first = cli("resume", folder, "--json").json
    assert cli("resume", folder, "--json").json == first
    assert json.loads((folder / "result.json").read_text()).items() >= first.items()


def test_a_folder_is_private_and_its_size_does_not_follow_the_rounds(folder):
    assert not any(stat.S_IMODE(path.stat().st_mode) & 0o077 for path in (folder, *folder.iterdir()))
    assert len(contents(folder)["checkpoint.json"]) < 5000


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGHUP"])
def test_a_signal_checkpoints_and_a_second_process_is_refused(cli, processes, write, tmp_path, name):
    folder = tmp_path / "run"
    running = processes.held_after(5120, "run", write(job_text(epsilon=0.001)), "--out", folder, "--batch", 512)
    assert "another process" in cli("resume", folder).err
    running.send_signal(getattr(signal, name))
    _, err = running.communicate()
    assert running.returncode == 130
    assert "vbpec resume" in err
    assert "Traceback" not in err
    assert counted(folder) == 5120


def test_a_run_is_saved_every_half_second(tmp_path, monkeypatch):
    clock, on_disk = controlled_clock(monkeypatch), []

    def take_a_fifth_of_a_second(done, total):
        on_disk.append(counted(tmp_path))
        clock.sleep(0.2)

    run(NOISY, Bench().lab(batch=1000), out=tmp_path, seed=1, progress=take_a_fifth_of_a_second)
    assert on_disk[:10] == [0, 0, 0, 4000, 4000, 4000, 7000, 7000, 7000, 10_000]


@pytest.mark.parametrize(
    ("name", "change", "cause"),
    [
        ("checkpoint.json", lambda data: data[:-40], "damaged"),
        ("checkpoint.json", lambda data: b"", "damaged"),
        ("checkpoint.json", lambda data: data.replace(b'"rounds": 20000', b'"rounds": 30000'), "checksum"),
        ("checkpoint.json", lambda data: data.replace(b'"format": 4', b'"format": 99'), "format 99"),
        ("job.toml", lambda data: data.replace(b"0.75", b"0.25"), "has changed"),
    ],
)
def test_a_spoiled_folder_is_refused_and_left_alone(cli, folder, name, change, cause):
    (folder / name).write_bytes(change((folder / name).read_bytes()))
    before = contents(folder)
    outcome = cli("resume", folder)
    assert outcome.status == 2
    assert name in outcome.err
    assert cause in outcome.err
    assert contents(folder) == before


def test_an_existing_run_is_not_overwritten(folder):
    before = contents(folder)
    with pytest.raises(InputError, match="already holds a run"):
        run(NOISY, Bench().lab(), out=folder)
    assert contents(folder) == before


def test_a_full_disk_loses_neither_the_checkpoint_nor_the_result(folder, monkeypatch):
    def fill_disk(done, total):
        monkeypatch.setattr(os, "fsync", fail_as_full_disk)

    monkeypatch.setattr(loop, "_CHECKPOINT_SECONDS", 0)
    with pytest.warns(UserWarning, match="No space"), pytest.raises(InputError, match="No space") as raised:
        resume(folder, Bench().lab(batch=10_000), progress=fill_disk)
    monkeypatch.undo()
    assert_certifies(raised.value.result, LINE5_VALUE)
    assert (counted(folder), set(contents(folder))) == (30_000, {"job.toml", "checkpoint.json"})
    assert_certifies(resume(folder, Bench().lab()), LINE5_VALUE)


def test_what_version_1_stored_still_opens(cli, tmp_path):
    stored = shutil.copytree(ROOT / "tests/stored/v1", tmp_path / "v1")
    calibrated = load_job(stored / "job.toml")
    assert (len(calibrated.noise.entries), calibrated.guarantee.mismatch > 0) == (5, True)
    assert_certifies(cli("resume", stored / "interrupted", "--json").json, LINE5_VALUE)
    was = json.loads((stored / "finished/result.json").read_text())
    now = load_run(stored / "finished")[1]
    assert (now.estimate, now.radius, now.rounds) == pytest.approx((was["estimate"], was["radius"], was["rounds"]))
    assert cli("sweep", stored / "sweep.toml", "--json").json["kept"] == 2


def test_replaying_a_verdict_that_could_not_be_saved_is_a_second_try(cli, folder, monkeypatch):
    for tries in (1, 2):
        with (
            monkeypatch.context() as patch,
            pytest.warns(UserWarning, match="No space"),
            pytest.raises(InputError, match="δ that is reported goes up") as raised,
        ):
            resume(folder, Bench().lab(batch=10_000), progress=lambda *_: patch.setattr(os, "fsync", fail_as_full_disk))
        assert raised.value.result.delta == tries * 1e-6
    outcome = cli("resume", folder)
    assert "This is try 3 at δ" in outcome.out
    assert load_run(folder)[1].delta == pytest.approx(3e-6)


def test_an_interruption_is_no_second_try(folder):
    assert resume(folder, Bench().lab()).warnings == ()


def test_a_job_past_the_limit_for_files_opens_from_its_folder(tmp_path, monkeypatch):
    run(NOISY, Bench().lab(), out=tmp_path, seed=1)
    monkeypatch.setattr(text, "MAX_FILE_BYTES", 100)
    with pytest.raises(InputError, match="larger than the limit"):
        load_job(tmp_path / "job.toml")
    assert load_run(tmp_path)[1].accepted


def test_text_in_a_stored_job_comes_back_as_it_was(tmp_path):
    options = {"file": "C:\\new\\table", "sign": "\u2212\u00a0", "angles_over_pi": "= [0,25, 0,5]"}
    run(job(simulator={"options": options}), Bench().lab(), out=tmp_path, seed=1)
    assert load_run(tmp_path)[0].job.simulator["options"] == options


def test_a_job_that_its_folder_could_not_hold_spends_no_round(tmp_path):
    bench = Bench()
    with pytest.raises(InputError, match="cannot hold this job"):
        run(job(simulator={"options": {"bench": bench}}), bench.lab(), out=tmp_path)
    assert not bench.pulses


def test_a_refused_start_removes_only_what_it_wrote(tmp_path):
    def refuse(_):
        raise InputError("no such graph")

    bench = Bench()
    bench.server.answer = refuse
    run(NOISY, Bench().lab(), out=tmp_path / "old")
    for name in ("checkpoint.json", "result.json"):
        (tmp_path / "old" / name).unlink()
    for name, kept in (("old", {"job.toml"}), ("new", set())):
        with pytest.raises(InputError, match="no such graph"):
            run(load_job(tmp_path / "old/job.toml"), bench.lab(), out=tmp_path / name)
        assert set(contents(tmp_path / name)) == kept


def test_a_seed_from_numpy_is_the_same_seed(tmp_path):
    stored = run(NOISY, simulated_lab(NOISY, 1), out=tmp_path, seed=np.int64(1))
    assert load_run(tmp_path)[1].estimate == stored.estimate == simulate(NOISY, 1).estimate
