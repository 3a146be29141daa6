"""Each rule that guards a user, through Python and through the command, with the same outcome."""

import json
import shlex
import warnings
from functools import partial
from pathlib import Path

import pytest
from support import jobs
from support.analysers import DenseAnalyser
from support.jobs import job_text

import vbpec
from vbpec import Lab, Wiring, load_job

LABS = """
import vbpec
from support.analysers import DenseAnalyser

class Unplugged(DenseAnalyser):
    def measure(self, polar, phase):
        if self.rounds > 2000:
            raise OSError("the cable fell out")
        return super().measure(polar, phase)

class Source(vbpec.Device):
    def emit(self, polar, phase):
        raise AssertionError("no pulse may leave")

class FreeRunning(DenseAnalyser):
    dead_time = "free"

free_running = FreeRunning
bench, unplugged = DenseAnalyser, Unplugged
lone_source = vbpec.Lab(Source())
patient = vbpec.Lab(DenseAnalyser(lost=0.9), max_redo=10**6)
"""
MEASURES = {"client": "measures"}


@pytest.fixture(autouse=True)
def _at_a_bench(tmp_path, monkeypatch, write):
    monkeypatch.chdir(tmp_path)
    write(LABS, "labs.py")
    write(adaptive())


def adaptive(noise=None, simulator=None, **guarantee):
    return job_text(jobs.PAIR, noise, simulator, **{"certificate": "adaptive", "epsilon": 0.2} | guarantee)


@pytest.fixture
def both(cli):
    """Checks that a call and a command end with this status, and that both name the cause. Returns the command's."""

    def check(call, command, status, cause):
        with warnings.catch_warnings(record=True, action="always") as warned:
            try:
                ended, said = 3 * (not getattr(call(), "accepted", True)), ""
            except vbpec.VbpecError as error:
                ended, said = error.exit_status, " ".join((str(error), *getattr(error, "__notes__", ())))
        outcome = cli(*shlex.split(command))
        assert (ended, outcome.status) == (status, status), (said, outcome.err)
        assert cause in " ".join((said, *(str(warning.message) for warning in warned)))
        assert cause in outcome.err
        return outcome

    return check


def files_of(folder):
    return {path.name: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def pasted(text):
    """The arguments of the command that ends a message."""
    words = shlex.split(text.strip().splitlines()[-1].rpartition(": ")[2])
    return words[next(place for place, word in enumerate(words) if word in ("run", "resume")) :]


@pytest.mark.parametrize("resume", [vbpec.resume, vbpec.controller.resume])
def test_a_mock_cannot_go_on_with_a_real_run(both, write, resume):
    job = load_job(write(adaptive(simulator=MEASURES, max_rounds=1920)))
    assert vbpec.run(job, Lab(DenseAnalyser()), out="real").rounds == 1920
    before, mock = files_of("real"), vbpec.simulated_lab(job)
    both(lambda: resume("real", mock, max_rounds=10**6), "resume real --max-rounds 1000000", 2, "a mock must not")
    assert files_of("real") == before
    assert not resume("real", Lab(DenseAnalyser(seed=2)), max_rounds=10**6).mock_device


def test_a_run_goes_on_only_with_rounds_that_share_its_bound(both, write):
    vbpec.run(load_job(write(adaptive(max_rounds=1000))), out="run")
    both(
        lambda: vbpec.resume("run", Lab(DenseAnalyser()), max_rounds=9000),
        "resume run --max-rounds 9000 --lab labs.py:bench",
        2,
        "cannot share one interval",
    )


def test_a_real_lab_must_keep_both_promises_or_waive_them(both, cli):
    job, lab = load_job("job.toml"), Wiring("labs.py:free_running")
    for call, command in ((vbpec.run, "run"), (vbpec.plan, "plan")):
        both(partial(call, job, lab), f"{command} job.toml --lab labs.py:free_running", 2, "--waive secure")
    waived = job.with_guarantee(waive=["secure"])
    assert not vbpec.run(waived, lab).secure
    assert not cli("run", "job.toml", "--lab", "labs.py:free_running", "--waive", "secure", "--json").json["secure"]


def test_a_real_run_is_kept_in_a_private_folder_that_git_ignores(cli, caplog):
    job, outcome = load_job("job.toml"), cli("run", "job.toml", "--lab", "labs.py:bench", "--json")
    result = vbpec.run(job, Lab(DenseAnalyser()))
    for folder in (result.folder, outcome.json["folder"]):
        assert Path(folder).name in caplog.text
        assert vbpec.load_run(folder)[1].accepted
        assert ((Path(folder) / ".gitignore").read_text(), Path(folder).stat().st_mode & 0o077) == ("*\n", 0)
    assert vbpec.run(job, Lab(DenseAnalyser()), out=False).folder is vbpec.run(job).folder is None
    assert len(list(Path("vbpec-runs").iterdir())) == 2


def test_a_hopeless_run_is_warned_of_before_its_first_round(both, write):
    job = load_job(write(job_text(jobs.PAIR, None, {"noise": {"per_vertex": 0.1}}, certificate="tight")))
    both(lambda: vbpec.run(job, seed=1), "run job.toml --seed 1", 3, "forecast to fail")
    with warnings.catch_warnings(action="error"), pytest.raises(UserWarning, match="forecast to fail"):
        vbpec.run(job, progress=lambda *_: pytest.fail("a round was run"))


def test_a_very_long_run_is_warned_of(both, write):
    job = load_job(write(adaptive(epsilon=1e-4)))
    both(lambda: vbpec.plan(job), "plan job.toml", 0, "What drives the cost")
    lab = Wiring("labs.py:unplugged")
    both(lambda: vbpec.run(job, lab), "run job.toml --lab labs.py:unplugged", 4, "What drives the cost")


def test_a_folder_that_holds_a_run_is_left_alone(both, cli):
    job = load_job("job.toml")
    first = vbpec.run(job, out="my run")
    outcome = both(lambda: vbpec.run(job, out="my run"), "run job.toml --out 'my run'", 2, "already holds a run")
    assert cli(*pasted(outcome.err), "--json").json["estimate"] == first.estimate


@pytest.mark.parametrize(
    ("wiring", "options", "cause"),
    [
        (Wiring("labs.py:bench", device="port"), "--lab labs.py:bench --device port", "names the whole lab"),
        (Wiring(server="tcp://127.0.0.1:1"), "--server tcp://127.0.0.1:1", "go together"),
        (Wiring("labs.py:lone_source"), "--lab labs.py:lone_source", "needs a server"),
        (Wiring(token_file="labs.py"), "--token-file labs.py", "a token is one line"),
    ],
)
@pytest.mark.parametrize("name", ["run", "plan"])
def test_a_lab_that_is_wired_wrongly(both, name, wiring, options, cause):
    both(lambda: getattr(vbpec, name)(load_job("job.toml"), wiring), f"{name} job.toml {options}", 2, cause)


def test_a_job_that_the_lab_could_not_run_is_refused_though_the_lab_is_down(both, write):
    job = load_job(write(job_text(certificate="tight")))
    both(lambda: vbpec.run(job, Lab("absent-port")), "run job.toml --device absent-port", 2, "a client that measures")


def test_a_stored_file_is_no_source_of_entropy(both):
    job = load_job("job.toml")
    both(lambda: vbpec.run(job, entropy="labs.py"), "run job.toml --entropy labs.py", 2, "same pads twice")


def test_a_calibration_overwrites_only_a_model(both):
    job = load_job("job.toml")
    both(lambda: vbpec.calibrate(job, out="labs.py"), "calibrate job.toml --out labs.py", 2, "not a noise model")
    with pytest.raises(vbpec.InputError, match="not a noise model"):
        vbpec.calibrate(job, rounds=1000).save("labs.py")
    assert Path("labs.py").read_text() == LABS


def test_a_calibration_that_is_cut_short_keeps_the_finished_model(both, write):
    job, lab = load_job("job.toml"), Wiring("labs.py:unplugged", batch=500)
    finished = write("[noise]\nper_vertex = 0.01\n[calibration]\nrounds = 9000", "model.toml").read_text()
    command = "calibrate job.toml --out model.toml --lab labs.py:unplugged --batch 500"
    both(lambda: vbpec.calibrate(job, lab, out="model.toml"), command, 4, "model.partial.toml")
    assert Path("model.toml").read_text() == finished


def test_a_job_that_names_code_says_so(both, write):
    job = load_job(write(adaptive(simulator={"backend": "support.rounds:Dropping"})))
    both(lambda: vbpec.run(job), "run job.toml", 0, "support.rounds:Dropping")


def test_the_loss_of_the_jobs_optics_is_borne_from_a_server_elsewhere(both, write, processes):
    """The server loses all but one round in 40 and says nothing of it, where the client would bear 10 tries."""
    optics = {"backend": "photonic", "optics": {"gate_success": 1 / 40}}
    write(
        "from vbpec.photonic_server._backends.photonic import PhotonicBackend\n"
        "class Silent(PhotonicBackend):\n    kept_share = property(lambda self: 1.0, lambda self, share: None)",
        "silent.py",
    )
    server = write(adaptive(simulator=optics | {"backend": "silent.py:Silent"}), "server.toml")
    ports = json.loads(processes.vbpec("serve", server).stdout.readline())
    url, fibre = f"tcp://{ports['listen']}", ports["fibre"]
    wiring, command = Wiring(server=url, fibre=fibre, max_redo=10), f"run job.toml --server {url} --fibre {fibre}"
    both(lambda: vbpec.run(load_job("job.toml"), wiring), f"{command} --max-redo 10", 4, "redos without end")
    write(adaptive(simulator=optics))
    both(lambda: vbpec.run(load_job("job.toml"), wiring), f"{command} --max-redo 10", 0, "")
    forecast = vbpec.plan(load_job("job.toml"), wiring)
    assert (forecast.reachable, forecast.secure, forecast.blind) == (True, False, False)


def test_an_option_that_is_given_replaces_the_labs_own_even_with_its_default(both, write):
    job = load_job(write(job_text(jobs.GRID, None, protocol="uboe")))
    lab = Wiring("labs.py:patient", max_redo=Lab.max_redo)
    with lab.open(job) as given, Wiring("labs.py:patient").open(job) as own:
        assert (given.max_redo, own.max_redo) == (1000, 10**6)
    job = load_job(write(job_text(jobs.LINE5, None, certificate="adaptive")))
    both(lambda: vbpec.run(job, lab), "run job.toml --lab labs.py:patient --max-redo 1000", 4, "more than 1,000 tries")


def test_a_stopped_run_holds_its_interval_and_the_command_that_goes_on(both, cli):
    job = load_job("job.toml").with_guarantee(epsilon=0.1)
    with pytest.raises(vbpec.StoppedRun) as stopped:
        vbpec.run(job, Wiring("labs.py:unplugged"), out="first")
    assert isinstance(stopped.value, vbpec.LinkError)
    assert stopped.value.result.interval == vbpec.load_run("first")[1].interval
    outcome = cli(
        "run", "job.toml", "--epsilon", 0.1, "--out", "it's cut", "--lab", "labs.py:unplugged", "--batch", 512
    )
    rounds = vbpec.load_run("it's cut")[1].rounds
    assert cli(*pasted(outcome.err)).status == 4
    assert vbpec.load_run("it's cut")[1].rounds > rounds > 0


@pytest.mark.parametrize("folder", [(), ("--out", "a run")])
@pytest.mark.parametrize(
    "text",
    [
        job_text(jobs.PAIR, None, {"noise": {"per_vertex": 0.02}}, certificate="tight", epsilon=0.3),
        adaptive(max_rounds=1200, epsilon=0.3),
        adaptive(simulator={"noise": {"per_vertex": 0.06}}, protocol="vboe"),
    ],
    ids=["aborted", "max_rounds", "out_of_reach"],
)
def test_the_command_that_is_offered_after_a_miss_gives_a_value(cli, write, text, folder):
    outcome = cli("run", write(text, "a job.toml"), "--seed", 1, *folder)
    assert outcome.status == 3
    assert cli(*pasted(outcome.out)).status == 0


def test_plan_takes_runs_options(cli):
    options = ("--certificate", "adaptive", "--epsilon", 0.15, "--max-rounds", 10**6, "--lab", "labs.py:bench")
    job = load_job("job.toml").with_guarantee(epsilon=0.15, max_rounds=10**6)
    forecast = vbpec.plan(job, Lab(DenseAnalyser()))
    assert cli("plan", "job.toml", *options, "--json").json == json.loads(json.dumps(forecast.summary()))
    assert cli("run", "job.toml", *options, "--json").json["rounds"] == pytest.approx(forecast.rounds, rel=0.5)
