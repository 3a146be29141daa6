"""Which grid a run takes, and how it rounds to it: by default, in a coarse lab, and when it is resumed."""

import json
import shutil
from dataclasses import replace
from importlib import import_module

import pytest
from support import jobs
from support.cables import Bench, messages_in, recording, rewriting
from support.jobs import EXAMPLES, ROOT, assert_certifies, job

from vbpec import InputError, calibrate, load_job, load_run, resume, run, sample, simulated_lab
from vbpec.controller._certificates.plan import begin, goal_for
from vbpec.controller._pattern.angles import NEAREST, budget, dither_for
from vbpec.controller._rounds.kernel import Kernel
from vbpec.controller._rounds.terms import NO_ROUNDS
from vbpec.controller._runs.folder import _body_digest
from vbpec.link._wire.messages import Info, Open
from vbpec.tools._forecast.conditions import likely_plan
from vbpec.tools._labs.ideal import ideal_value

# On 3 bits the nearest step is π/2, whose value is 0.
OFF_GRID = jobs.pattern([], [0], [0], [0.62])
VALUE = ideal_value(job(OFF_GRID).pattern)


def resolving(bits, log=None, peer="device"):
    taps = {"device": (bytes, bytes), "server": (recording([] if log is None else log), bytes)}
    taps[peer] = (taps[peer][0], rewriting(Info, lambda info: info._replace(angle_bits=bits)))
    return Bench().lab(**taps)


def bits_opened(log):
    return [m.angle_bits for data in log if type(m := messages_in(data)[0].message) is Open]


@pytest.mark.parametrize("peer", ["device", "server"])
@pytest.mark.parametrize("certificate", ["tight", "adaptive"])
def test_a_run_takes_the_fewer_bits_of_its_lab_and_pays_for_them(certificate, peer, tmp_path):
    described = job(OFF_GRID, epsilon=0.2, certificate=certificate)
    assert likely_plan(described).angle_bits == 5
    assert_certifies(run(described, resolving(3, peer=peer), seed=1, out=tmp_path), VALUE)
    stored, _ = load_run(tmp_path)
    assert (stored.angle_bits, stored.rounding) == (3, budget(1, 3))


def test_shots_and_calibrations_do_so_too():
    described, log = job(OFF_GRID, epsilon=0.2), []
    shots = sample(described, resolving(3, log), 4000, seed=1)
    assert 1 - 2 * shots.count("1") / 4000 == pytest.approx(VALUE, abs=0.08)
    assert calibrate(described, resolving(4, log), rounds=1000, seed=1).failed_traps == 0
    assert bits_opened(log) == [3, 3]  # tests need no finer grid


@pytest.mark.parametrize("use", [run, calibrate, lambda *given: sample(*given, 10)], ids=["run", "calibrate", "sample"])
@pytest.mark.parametrize(
    ("computation", "bits", "cause"),
    [
        (OFF_GRID, 3, "resolves 3 bits.*ε cannot absorb.*raise epsilon"),
        (OFF_GRID | {"angle_bits": 6}, 5, "needs 6-bit angles, and the device resolves 5 bits"),
    ],
)
def test_a_lab_with_too_few_bits_for_epsilon_or_for_the_jobs_own_is_refused(use, computation, bits, cause):
    log = []
    if use is calibrate and "angle_bits" not in computation:
        assert not calibrate(job(computation, epsilon=0.1), resolving(bits, log), rounds=100).failed_traps
        return
    with pytest.raises(InputError, match=cause):
        use(job(computation, epsilon=0.1), resolving(bits, log))
    assert not bits_opened(log)


def test_a_run_that_has_rounds_keeps_its_grid(tmp_path):
    run(job(OFF_GRID, certificate="adaptive", max_rounds=500), Bench().lab(), seed=1, out=tmp_path)
    with pytest.raises(InputError, match="resolves 4 bits"):
        resume(tmp_path, resolving(4), max_rounds=1000)


def test_rounds_draw_for_the_rounding_exactly_when_it_is_charged():
    exact, concealed = (replace(job(), angle_bits=8, layout=layout) for layout in ("compact", "brickwork"))
    goals = [begin(likely_plan(each)).goal for each in (exact, concealed)]
    assert [(goal.rounding, goal.dither) for goal in goals] == [(0, NEAREST), (budget(5, 8), dither_for(5, 8))]


def test_a_stored_run_resumes_with_the_rounding_that_it_began_with(tmp_path, monkeypatch):
    used = []
    module = import_module("vbpec.controller._runs.loop")
    monkeypatch.setattr(module, "Kernel", lambda *given: used.append(given[1::2]) or Kernel(*given))
    old, new = shutil.copytree(ROOT / "tests/stored/v2/scan", tmp_path / "old"), tmp_path / "new"
    run(job(OFF_GRID, certificate="adaptive", max_rounds=500), Bench().lab(), seed=1, out=new)
    for folder in (old, old, new):  # the second time, the old one has today's version
        before, result = load_run(folder)
        resume(folder, simulated_lab(before.job, 1), epsilon=0.02, max_rounds=result.rounds + 500)
        assert load_run(folder)[0].rounding == before.rounding
    assert used == [(6, dither_for(1, 6)), (13, NEAREST), (13, NEAREST), (6, dither_for(1, 6))]


@pytest.mark.parametrize("dither", [{"fraction_bits": 99, "own_bits": 1}, {"fraction_bits": 2, "own_bits": 3}, {}])
def test_a_stored_rounding_that_cannot_be_is_refused(tmp_path, dither):
    run(job(OFF_GRID), Bench().lab(), seed=1, out=tmp_path)
    stored = json.loads((tmp_path / "checkpoint.json").read_text())
    stored["run"]["dither"] = dither
    (tmp_path / "checkpoint.json").write_text(json.dumps(stored | {"sha256": _body_digest(stored["run"])}))
    with pytest.raises(InputError, match="is damaged"):
        load_run(tmp_path)


def test_no_example_needs_more_than_10_bits():
    files = [*EXAMPLES.glob("*.toml"), *(ROOT / "tests/controller/compiler/small").glob("*.toml")]
    loaded = [load_job(file) for file in files if "[computation]" in file.read_text(encoding="utf-8")]
    assert len(loaded) > 18
    for each in loaded:
        assert goal_for(each.with_guarantee(epsilon=0.05), NO_ROUNDS, 24).angle_bits <= 10, each.file
