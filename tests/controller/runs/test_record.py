"""The record of a run's rounds: who keeps one, what it holds, and what a crash or a full disk leaves of it."""

import errno
import json
import os
import random
import shutil
import stat
import tracemalloc
from collections import namedtuple

import numpy as np
import pytest
from support import jobs
from support.analysers import DenseAnalyser, SlowAnalyser
from support.jobs import ROOT, job_text
from support.recorded_runs import RUNS, SUM, about_of, interrupted, pieces_of, rounds_of

import vbpec
from vbpec import InputError, Lab, Wiring, make_job
from vbpec.controller._rounds.kernel import Kernel
from vbpec.controller._runs import folder as run_folder
from vbpec.controller._runs import loop, record

SHORT = make_job(jobs.LINE3, guarantee={"epsilon": 0.3})
NOISY = make_job(SUM, None, {"epsilon": 0.3}, {"noise": {"per_vertex": 0.01}}, {"multi_photon": 1e-5})


class Noting(DenseAnalyser):
    """Keeps what it was asked, and what it answered."""

    def __init__(self, **faults):
        super().__init__(**faults)
        self.notes = []

    def measure(self, polar, phase):
        self.notes.append((polar.copy(), phase.copy(), clicks := super().measure(polar, phase)))
        return clicks


def test_a_real_lab_keeps_just_what_its_analyser_saw_in_the_counted_rounds(tmp_path):
    analyser = Noting(lost=0.1, doubled=0.001)
    result = vbpec.run(SHORT, Lab(analyser, batch=301))
    (folder,) = (tmp_path / "vbpec-runs").iterdir()
    kept, (polar, phase, clicks) = (
        rounds_of(folder),
        (np.concatenate(each).T for each in zip(*analyser.notes, strict=True)),
    )
    counted = clicks.all(0)
    assert counted.sum() == result.rounds < len(counted)
    assert np.array_equal(kept["clicks"][0] + 2 * kept["clicks"][1], clicks[:, counted])
    *digits, is_pole = kept["basis"]
    turns = sum(digit * 2.0 ** (place - len(digits)) for place, digit in enumerate(digits))
    assert np.where(is_pole, 2 * np.pi * turns, np.pi / 2) == pytest.approx(polar[:, counted])
    assert np.where(is_pole, 0, 2 * np.pi * turns) == pytest.approx(phase[:, counted])
    if os.name == "posix":
        assert {stat.S_IMODE(path.stat().st_mode) for path in pieces_of(folder)} == {0o600}
        assert stat.S_IMODE((folder / "record").stat().st_mode) == 0o700


def test_who_keeps_one(cli, write, tmp_path):
    vbpec.run(SHORT, Lab(DenseAnalyser()), out="real", record=False)
    vbpec.resume("real", Lab(DenseAnalyser()), epsilon=0.2)
    vbpec.run(SHORT, out="simulated")
    assert not list(tmp_path.rglob("record"))
    assert (tmp_path / vbpec.run(SHORT, record=True).folder / ".gitignore").exists()
    with pytest.raises(InputError, match="cannot go with out=False"):
        vbpec.run(SHORT, out=False, record=True)
    short = cli("run", write(job_text(certificate="adaptive")), "--no-record", "--max-rounds", 64)
    assert "--no-record" in short.out.splitlines()[-1]


def test_a_record_changes_no_result(tmp_path):
    with_one, without = (vbpec.run(NOISY, out=tmp_path / str(keeps), record=keeps, seed=1) for keeps in (True, False))
    assert (with_one.interval, with_one.uncorrected) == (without.interval, without.uncorrected)


def test_an_earlier_record_is_not_written_over(tmp_path):
    vbpec.run(SHORT, out=tmp_path, record=True)
    before = pieces_of(tmp_path)
    for name in ("checkpoint.json", "result.json"):
        (tmp_path / name).unlink()
    with pytest.raises(InputError, match="may hold another run's rounds"):
        vbpec.run(SHORT, out=tmp_path, record=True)
    assert pieces_of(tmp_path) == before


def test_a_slow_lab_leaves_few_files_and_a_fast_one_takes_little_memory(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(loop, "_CHECKPOINT_SECONDS", 0)
        vbpec.run(SHORT, Wiring(batch=50), out=tmp_path / "slow", record=True, seed=1)
    assert [about_of(piece)["epoch"] for piece in pieces_of(tmp_path / "slow")] == list(
        range(1, len(pieces_of(tmp_path / "slow")) + 1)
    )
    monkeypatch.setattr(record, "_MOST_BYTES", 1 << 14)
    monkeypatch.setattr(record, "_FEWEST_BYTES", 1 << 14)
    vbpec.run(SHORT.with_guarantee(epsilon=0.03), Wiring(batch=2048), out=tmp_path / "fast", record=True, seed=1)
    sizes = [piece.stat().st_size for piece in pieces_of(tmp_path / "fast")]
    assert max(sizes) < 1 << 16 < sum(sizes) / 4
    assert vbpec.verify(tmp_path / "slow").agrees
    assert vbpec.verify(tmp_path / "fast").agrees


@pytest.mark.long
def test_memory_does_not_grow_with_the_record(tmp_path):
    def peaks(epsilon):
        folder, found = tmp_path / str(epsilon), []
        job = SHORT.with_guarantee(epsilon=epsilon)
        for step in (lambda: vbpec.run(job, out=folder, record=True, seed=1), lambda: vbpec.verify(folder)):
            tracemalloc.start()
            assert step()
            found.append(tracemalloc.get_traced_memory()[1])
            tracemalloc.stop()
        return sum(piece.stat().st_size for piece in pieces_of(folder)), max(found)

    size, peak = peaks(0.0015)
    assert size > 1.5e8
    assert peak < 6e7


@pytest.mark.parametrize(
    "simulator",
    [
        {},
        {"passive": True},
        {"client": "measures"},
        {"client": "steers"},
        {"client": "measures", "shots_per_setting": 64},
    ],
)
def test_the_plan_gives_its_size(tmp_path, simulator):
    job = make_job(SUM, {"per_vertex": 0.01}, {"epsilon": 0.06}, simulator)
    forecast, result = vbpec.plan(job), vbpec.run(job, out=tmp_path, record=True, seed=1)
    size = sum(piece.stat().st_size for piece in pieces_of(tmp_path))
    assert size / result.rounds == pytest.approx(forecast.record_bytes / forecast.rounds, rel=0.15)
    assert f"takes about {record.in_bytes(forecast.record_bytes)}" in str(forecast)


def test_a_record_that_will_not_fit_is_warned_of(tmp_path, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: namedtuple("Usage", "free")(20_000))
    with pytest.warns(UserWarning, match=r"may take \d+ kB, and its disk has 20 kB free"):
        vbpec.run(SHORT, out=tmp_path, record=True)


class Killed(BaseException):
    pass


@pytest.mark.long
@pytest.mark.parametrize("lab", [Wiring(batch=300), SlowAnalyser])
def test_a_kill_before_or_after_any_write_leaves_a_record_that_agrees(tmp_path, monkeypatch, lab):
    """A kill is simulated by putting the folder back as it was at that moment."""
    folder, copy, chance, write = tmp_path / "run", tmp_path / "at the kill", random.Random(1), record.write_atomically

    def maybe_die():
        if not copy.exists() and (folder / "checkpoint.json").exists() and chance.random() < 0.08:
            shutil.copytree(folder, copy)
        if copy.exists():
            raise Killed

    def mortal(*given, **options):
        maybe_die()
        write(*given, **options)
        maybe_die()

    for module in (record, run_folder):
        monkeypatch.setattr(module, "write_atomically", mortal)
    monkeypatch.setattr(loop, "_CHECKPOINT_SECONDS", 0)
    kills, result = 0, None
    while result is None:
        wired = lab if isinstance(lab, Wiring) else Lab(lab(flips=0.01, seed=kills), batch=24)
        try:
            result = vbpec.resume(folder, wired) if kills else vbpec.run(NOISY, wired, out=folder, record=True)
        except Killed:
            kills += 1
            shutil.rmtree(folder)
            copy.rename(folder)
            assert not vbpec.load_run(folder)[1].rounds or vbpec.verify(folder).disagreement == ""
    assert kills > 5
    assert vbpec.verify(folder).accepted
    assert rounds_of(folder)["test"].size == result.rounds  # so no leftover lies among the pieces
    assert list((folder / "record/uncounted").iterdir())


@pytest.mark.parametrize("step", ["_record_batch", "count"])
@pytest.mark.parametrize("name", ["a large graph", "many shots"])
def test_ctrl_c_between_the_record_and_the_count_leaves_them_alike(tmp_path, monkeypatch, name, step):
    owner = next(kind for kind in (loop.ShotKernel,) * (name == "many shots") + (Kernel,) if step in vars(kind))
    press, own = interrupted(5), getattr(owner, step)
    monkeypatch.setattr(owner, step, lambda kernel: (own(kernel), press()))
    with pytest.raises(KeyboardInterrupt) as stopped:
        RUNS[name](tmp_path)
    found = vbpec.verify(tmp_path)
    assert (found.disagreement, found.rounds) == ("", stopped.value.result.rounds)


def full_for_pieces(monkeypatch, is_full):
    write = record.write_atomically

    def refuse(path, *data, **options):
        if is_full():
            raise InputError(f"{path}: cannot be written: {os.strerror(errno.ENOSPC)}")
        write(path, *data, **options)

    monkeypatch.setattr(record, "write_atomically", refuse)


def test_a_round_that_cannot_be_recorded_does_not_count(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        full_for_pieces(patch, lambda: len(pieces_of(tmp_path)) > 2)
        with pytest.raises(InputError, match=r"No space.*must be saved"):
            vbpec.run(SHORT, out=tmp_path, record=True, seed=1)
    assert vbpec.verify(tmp_path).rounds == rounds_of(tmp_path)["test"].size > 0
    vbpec.resume(tmp_path)
    assert vbpec.verify(tmp_path).accepted


@pytest.mark.parametrize("most_bytes", [1 << 23, 1 << 12])
def test_a_run_of_fixed_rounds_goes_on_and_leaves_a_gap_only_if_it_must(tmp_path, monkeypatch, most_bytes):
    writes = iter(range(10**6))
    full_for_pieces(monkeypatch, lambda: 2 <= next(writes) < 8)
    monkeypatch.setattr(loop, "_CHECKPOINT_SECONDS", 0)
    monkeypatch.setattr(record, "_MOST_BYTES", most_bytes)
    with pytest.warns(UserWarning, match="may lack some rounds"):
        result = vbpec.run(jobs.job(jobs.LINE3, epsilon=0.2), Wiring(batch=256), out=tmp_path, record=True, seed=1)
    held = json.loads((tmp_path / "checkpoint.json").read_text())["run"]["record_end"]["rounds"]
    assert result.accepted
    assert rounds_of(tmp_path)["test"].size == held
    assert (held == result.rounds) == (most_bytes == 1 << 23)


def test_a_real_run_of_version_3_records_its_further_rounds(tmp_path):
    folder = shutil.copytree(ROOT / "tests/stored/v3/real_analyser", tmp_path / "run")
    before = vbpec.load_run(folder)[1]
    after = vbpec.resume(folder, Lab(DenseAnalyser()), epsilon=0.8 * before.epsilon, max_rounds=10**6)
    assert before.uncorrected is None
    assert about_of(pieces_of(folder)[0])["first_round"] == before.rounds
    assert rounds_of(folder)["test"].size == after.rounds - before.rounds > 0
    with pytest.raises(InputError, match=r"record of only .* began before records were kept"):
        vbpec.verify(folder)
