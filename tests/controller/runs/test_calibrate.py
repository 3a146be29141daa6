import numpy as np
import pytest
from support import jobs
from support.cables import Bench
from support.clock import controlled_clock
from support.jobs import GRID, GRID_VALUE, LINE5, LINE5_VALUE, assert_certifies, job, job_text

from vbpec import InputError, LinkError, calibrate, sample, simulate, simulated_lab
from vbpec.tools._cli.progress import ProgressReport
from vbpec.tools._labs.ideal import flip_distribution


def photonic(scale):
    optics = {"transmission": 0.9, "phase_error": 0.3 * scale, "cz_phase_error": 0.1 * scale}
    return {"backend": "photonic", "optics": optics}


@pytest.mark.parametrize(
    ("computation", "simulator", "value"),
    [
        (LINE5, photonic(1), LINE5_VALUE),
        (LINE5, {"backend": "gkp", "optics": {"squeezing_db": 12}}, LINE5_VALUE),
        (GRID, photonic(1 / 3), GRID_VALUE),
    ],
    ids=["photonic", "gkp", "grid"],
)
def test_abort_then_calibrate_then_accept(cli, write, tmp_path, computation, simulator, value):
    assert cli("run", write(job_text(computation, None, simulator)), "--seed", 1).status == 3
    path = write(job_text(computation, {"file": "model.toml"}, simulator))
    assert cli("calibrate", path, "--out", tmp_path / "model.toml", "--seed", 2).status == 0
    assert_certifies(cli("run", path, "--seed", 3, "--json").json, value)


@pytest.mark.parametrize("model", ["independent", "table"])
def test_a_planted_model_is_recovered_within_its_error_bars(model):
    planted = {(0,): 0.02, (3,): 0.008, (1, 2): 0.015, (2, 4): 0.01, (2, 3, 4): 0.012}
    noise = {model: [{"flips": list(flips), "p": p} for flips, p in planted.items()]}
    noisy = job(simulator={"noise": noise})
    found = calibrate(noisy, simulated_lab(noisy, 1), rounds=2_000_000, model=model, seed=1)
    assert found.rounds == 2_000_000
    assert set(dict(found.model.entries)) >= set(planted)
    for (flips, p), error in zip(found.model.entries, found.errors, strict=True):
        assert p == pytest.approx(planted.get(flips, 0), abs=3.5 * error)
        assert error < 4e-4
    assert (
        abs(flip_distribution(found.model, 5) - flip_distribution(job(noise=noise).noise, 5)).sum()
        < found.mismatch
        < 0.006
    )


def test_a_run_does_not_trust_its_calibration():
    quiet = job(simulator={"noise": {"per_vertex": 0.002}})
    found = calibrate(quiet, simulated_lab(quiet, 1), seed=1)
    assert not simulate(found.applied_to(job(simulator={"noise": {"per_vertex": 0.02}})), seed=1).accepted


def test_a_broken_link_keeps_what_was_learned(monkeypatch):
    controlled_clock(monkeypatch)
    sent = []

    def fail_later(data):
        sent.append(data)
        return data * (len(sent) < 30)

    lab = Bench({"noise": {"per_vertex": 0.02}}).lab(server=(fail_later,), timeout=0.05, reconnect=0)
    with pytest.raises(LinkError) as raised:
        calibrate(job(), lab, rounds=10**7, seed=1)
    assert len(raised.value.calibration.errors) >= 5


def test_pure_noise_fits_no_model():
    noisy = job(jobs.GRID, None, {"attack": {"kind": "random"}})
    with pytest.raises(InputError, match="fit no model"):
        calibrate(noisy, simulated_lab(noisy, 1), rounds=5000, seed=1)


def test_the_job_file_is_never_overwritten(cli, write):
    path = write(job_text())
    assert cli("calibrate", path, "--out", path).status == 2
    assert path.read_text() == job_text()


def test_a_model_warns_on_another_graph_and_only_there(cli, write, tmp_path):
    noisy = {"noise": {"per_vertex": 0.02}}
    path = write(job_text(LINE5, {"file": "model.toml"}, noisy))
    assert cli("calibrate", path, "--out", tmp_path / "model.toml", "--rounds", 50_000).status == 0
    assert not cli("plan", path).err
    other = LINE5 | {"edges": [[0, 2], [2, 1], [1, 3], [3, 4]]}
    outcome = cli("plan", write(job_text(other, {"file": "model.toml"}), "other.toml"))
    assert (outcome.status, "model.toml: was calibrated on another graph" in outcome.err) == (0, True)
    found = calibrate(job(simulator=noisy), simulated_lab(job(simulator=noisy)), rounds=50_000)
    with pytest.warns(UserWarning, match="another graph"):
        found.applied_to(job(other))


@pytest.mark.parametrize("count", [1e4, np.int64(10_000)])
def test_a_count_of_rounds_or_shots_may_be_any_whole_number(count):
    assert calibrate(job(), Bench().lab(), rounds=count).rounds == len(sample(job(), Bench().lab(), count)) == 10_000
    with pytest.raises(InputError, match="rounds: must be a whole number"):
        calibrate(job(), Bench().lab(), rounds=count + 0.5)
    with pytest.raises(InputError, match="shots: must be a whole number"):
        sample(job(), Bench().lab(), count + 0.5)


@pytest.mark.parametrize("epsilon", [0.01, 1e-200])
def test_ctrl_c_keeps_the_model_so_far_and_has_its_own_status(cli, write, tmp_path, monkeypatch, epsilon):
    def interrupt(_, done, total):
        if done > 100_000:
            raise KeyboardInterrupt

    monkeypatch.setattr(ProgressReport, "__call__", interrupt)
    outcome = cli("calibrate", write(job_text(epsilon=epsilon)), "--out", tmp_path / "model.toml")
    assert (outcome.status, (tmp_path / "model.partial.toml").exists()) == (130, True)
