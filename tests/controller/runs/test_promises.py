"""`secure` and `blind` are false wherever an assumption is known to fail, however the job is run or resumed."""

import json
import shutil

import pytest
from support import jobs
from support.cables import Bench, rewriting
from support.jobs import ROOT

from vbpec import InputError, load_run, make_job, resume, run, simulate
from vbpec.controller._runs.folder import _body_digest
from vbpec.link._wire.messages import Info, Prepare, Ready
from vbpec.tools._words.verdicts import describe_result

QUICK = {"certificate": "adaptive", "epsilon": 0.3, "delta": 0.05}
ELSEWHERE = (bytes, rewriting(Info, lambda info: info._replace(boot_id=1)))  # a server of another process


def pair(optics=None, source=None, **guarantee):
    return make_job(jobs.PAIR, None, QUICK | guarantee, {"optics": optics or {}}, source)


def reporting(share):
    return Bench().lab(server=(bytes, rewriting(Ready, lambda ready: ready._replace(multi_photon_share=share))))


@pytest.mark.parametrize(
    "optics",
    [{"source": "weak_coherent"}, {"source": "heralded"}, {"g2": 0.01}, {"g2": 0.01, "brightness": 0.5}],
)
@pytest.mark.parametrize("source", [None, {"multi_photon": 1e-12}])
def test_what_a_job_says_of_its_light_counts_with_any_server(tmp_path, optics, source):
    first = run(pair(optics, source, max_rounds=1000), Bench().lab(), out=tmp_path, seed=1)
    for result in (first, load_run(tmp_path)[1], resume(tmp_path, Bench().lab(), max_rounds=10**6)):
        assert (result.secure, result.blind) == (False, False)
        assert "several photons" in result.why_not_secure[0]
        assert "Whatever the server does" not in describe_result(result)


def test_light_that_cannot_be_read_is_not_taken_for_single_photons():
    with pytest.warns(UserWarning, match="simulator.optics.g2"):
        assert not run(pair({"g2": "0,01"}), Bench().lab(), seed=1).secure


def test_a_declared_source_is_secure_and_is_blind_only_while_no_spare_photon_is_likely():
    faint, bright = (run(pair({"g2": g2}, {"multi_photon": g2}), Bench().lab(), seed=1) for g2 in (1e-7, 1e-3))
    assert (faint.secure, faint.blind, faint.warnings) == (True, True, ())
    assert (bright.secure, bright.blind) == (True, False)
    assert "The angles stayed hidden" in describe_result(faint)
    assert "Treat the angles as disclosed" in describe_result(bright)
    assert "stayed hidden" not in describe_result(bright)


@pytest.mark.parametrize(
    ("source", "share", "secure"),
    [
        ({"multi_photon": 1e-12}, 0.42, False),
        ({"mean_photons": 1e-3}, 0.42, False),
        ({"g2": 1e-3, "brightness": 0.1}, 1e-3, False),
        (None, 1e-9, False),
        ({"multi_photon": 1e-4}, 1e-4, True),
        ({"mean_photons": 1e-3}, 4e-7, True),
    ],
)
def test_a_servers_report_is_held_against_what_the_job_declares(source, share, secure):
    result = run(pair(source=source), reporting(share), seed=1)
    assert (result.secure, "the server says" in "".join(result.why_not_secure)) == (secure, not secure)
    assert not (result.blind and share > 0.1)


def test_a_mock_gives_its_secrets_to_a_server_of_another_process(tmp_path):
    assert (simulate(pair(), seed=1).secure, run(pair(), Bench().lab()).blind) == (True, True)
    first = run(pair(max_rounds=500), Bench().lab(server=ELSEWHERE), out=tmp_path)
    for result in (first, resume(tmp_path, Bench().lab(), max_rounds=10**6)):
        assert (result.secure, result.blind) == (False, False)
        assert "outside this process" in result.warnings[0]


def test_a_real_device_keeps_them_from_it():
    real = (bytes, rewriting(Info, lambda info: info._replace(mock=False)))
    result = run(pair(source=jobs.SINGLE_PHOTONS), Bench().lab(device=real, server=ELSEWHERE))
    assert (result.secure, result.blind) == (True, True)


def test_an_older_folder_is_judged_by_the_same_rule(tmp_path):
    path = shutil.copytree(ROOT / "tests/stored/v2/tight", tmp_path / "run") / "checkpoint.json"
    assert load_run(path.parent)[1].secure
    stored = json.loads(path.read_text())
    stored["run"]["addresses"] = {"server": "tcp://127.0.0.1:1"}
    path.write_text(json.dumps(stored | {"sha256": _body_digest(stored["run"])}))
    assert not load_run(path.parent)[1].secure


def test_a_source_whose_errors_depend_on_the_state_shows_as_a_rate_below_0():
    def spoil(command):  # every dummy is sent as |0⟩, and every other state as it should be
        size = len(command.states) // 4
        top = bytes(
            a & ~b for a, b in zip(command.states[2 * size : 3 * size], command.states[3 * size :], strict=True)
        )
        return command._replace(states=bytes(command.states[: 2 * size]) + top + bytes(command.states[3 * size :]))

    job = jobs.job(jobs.LINE3, **QUICK)
    result = run(job, Bench().lab(device=(rewriting(Prepare, spoil),)), seed=1)
    assert (result.secure, result.blind, "far below 0" in result.warnings[0]) == (False, False, True)


def test_g2_and_brightness_bound_the_chance_of_several_photons(tmp_path):
    job = pair(source={"g2": 0.007, "brightness": 0.1})
    assert job.pulses.multi_photon == pytest.approx(3.5e-5)
    run(job, Bench().lab(), out=tmp_path, seed=1)
    assert load_run(tmp_path)[0].job.pulses == job.pulses


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ({"g2": 0.01}, "source.g2: needs `brightness`"),
        ({"brightness": 0.1}, "source.brightness: needs `g2`"),
        ({"g2": 0.01, "brightness": 0}, "so faint"),
        ({"g2": -1, "brightness": 0.1}, "between 0 and"),
        ({"g2": 0.01, "brightness": 0.1, "mean_photons": 0.1}, "give one"),
    ],
)
def test_half_a_source_is_refused(source, cause):
    with pytest.raises(InputError, match=cause):
        pair(source=source)
