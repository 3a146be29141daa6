"""No job that was paid for is lost, counted twice or sent twice. The providers' own clients meet local stand-ins."""

import json
import random
import shutil
import threading
from concurrent.futures import CancelledError
from contextlib import suppress

import pytest
from qiskit import QuantumCircuit
from qiskit_aer.noise import NoiseModel
from support.chips import Provider
from support.jobs import LINE5, PAIR, ROOT, assert_certifies, job

from vbpec import Estimator, InputError, LinkError, load_run, make_job, qiskit_lab, resume, run, verify
from vbpec.controller._rounds.stuck import StuckWatch
from vbpec.controller._runs import folder as run_folder
from vbpec.tools._dev.experiments.chips.machines import DISTURBED
from vbpec.tools._dev.experiments.chips.tabled import TabledSampler
from vbpec.tools._labs.ideal import ideal_value

pytestmark = pytest.mark.filterwarnings("ignore:.*(its owner can read|deprecated)")

VALUE = 0.5**0.5
PATIENCE = "vbpec.tools._labs.chips.following._PATIENCE_SECONDS"


def pair(**guarantee):
    return job(PAIR, **{"certificate": "adaptive", "epsilon": 0.3, "delta": 0.01} | guarantee)


def is_poll(method, path):
    return method == "GET" and path.rpartition("/")[2].startswith("job") and path[-1].isdigit() and "result" not in path


def is_send(method, path):
    return method == "POST" and path.endswith(("/jobs", "/job"))


def once(happens, mishap, after=0):
    """The mishap at one request of a kind: the first once there have been so many others. An error is raised."""
    seen = []

    def at(method, path):
        seen.extend([path] * happens(method, path))
        if happens(method, path) and len(seen) == after + 1:
            if isinstance(mishap, BaseException):
                raise mishap
            return mishap
        return None

    return at


def assert_all_counted(result, cloud):
    assert_certifies(result, VALUE)
    assert result.shots == cloud.shots("done")
    assert not cloud.shots("queued", "running")


class Killed(BaseException):
    pass


class Killer:
    """Stands for SIGKILL: from then on nothing reaches the provider, and the folder is put back as it was then."""

    def __init__(self, cloud, folder, monkeypatch):
        self.folder, self.copy, self.is_dead = folder, folder.with_name("at the kill"), False
        self.strikes, self.mishap, write = (lambda *_: False), (lambda *_: None), run_folder.write_atomically

        def at_a_request(method, path):
            self.pass_by(method, path)
            return self.mishap(method, path)

        def at_a_save(path, *data, **options):
            if path.name == "checkpoint.json" and path.exists():
                self.pass_by("SAVE", "")
            write(path, *data, **options)

        cloud.mishap = at_a_request
        monkeypatch.setattr(run_folder, "write_atomically", at_a_save)

    def pass_by(self, *event):
        if not self.is_dead and self.strikes(*event):
            shutil.copytree(self.folder, self.copy)
            self.is_dead = True
        if self.is_dead:
            raise Killed

    def sit(self, sitting):
        """Its result, or None if it was killed."""
        with suppress(Killed):
            return sitting()
        shutil.rmtree(self.folder)
        self.copy.rename(self.folder)
        self.is_dead = False
        return None


@pytest.fixture
def killer(cloud, tmp_path, monkeypatch):
    return Killer(cloud, tmp_path / "run", monkeypatch)


@pytest.mark.parametrize("provider", ["ibm", "older_ibm", "quandela"])
def test_a_run_gives_its_jobs_and_the_usage_that_the_provider_reports(provider, request):
    cloud = request.getfixturevalue(provider)
    result = run(pair(), cloud.lab(), seed=1)
    assert_all_counted(result, cloud)
    assert result.jobs == len(cloud.jobs)
    reported = 3 * result.jobs if provider == "quandela" else 2 * result.jobs + result.shots / 4000
    assert result.provider_seconds == pytest.approx(reported)


@pytest.mark.parametrize("mishap", [502, 429, "drop"])
def test_faults_while_polling_or_fetching_cost_nothing(cloud, mishap):
    random_ = random.Random(1)
    cloud.mishap = lambda method, path: (
        mishap if "/job" in path and path[-1] != "y" and method == "GET" and random_.random() < 0.5 else None
    )
    result = run(pair(), cloud.lab(), seed=1)
    assert_all_counted(result, cloud)
    assert (result.redone_rounds, result.jobs) == (0, len(cloud.jobs))


@pytest.mark.parametrize("mishap", [502, "drop", "drop reply", "twice"])
def test_a_fault_while_sending_to_ibm_runs_the_job_once(ibm, mishap):
    ibm.mishap = once(is_send, mishap, after=1)
    result = run(pair(), ibm.lab(), seed=1)
    assert_all_counted(result, ibm)
    assert (result.redone_rounds, len(ibm.jobs)) == (0, result.jobs + (mishap == "twice"))


def test_a_job_that_perceval_may_have_got_is_named_and_charged(quandela):
    quandela.mishap = once(is_send, "drop reply")
    with pytest.warns(UserWarning, match=r"If the platform has vbpec-\w+, cancel it"):
        result = run(pair(), quandela.lab(), seed=1)
    assert result.pulses == 2 * sum(each.shots for each in quandela.jobs)


def test_a_machine_that_refuses_every_job_ends_the_run_with_nothing_charged(ibm):
    ibm.mishap = lambda *request: 403 if is_send(*request) else None
    with pytest.raises(LinkError, match="refused a job 3 times"):
        run(pair(), ibm.lab(), out="run", seed=1)
    ibm.mishap = lambda *_: None
    result = resume("run", ibm.lab())
    assert_all_counted(result, ibm)
    assert result.pulses == 2 * result.shots


def test_a_long_outage_stops_the_run_and_leaves_its_job_to_be_fetched(cloud, monkeypatch):
    monkeypatch.setattr(PATIENCE, 0.05)
    cloud.mishap = lambda *request: "drop" if is_poll(*request) and len(cloud.jobs) == 2 else None
    with pytest.raises(LinkError, match=r"(?s)has not answered about job job1.*job job1 is left with the provider"):
        run(pair(), cloud.lab(), out="run", seed=1)
    assert cloud.jobs[1].state == "queued"
    cloud.mishap = lambda *_: None
    assert_all_counted(resume("run", cloud.lab()), cloud)


def test_a_job_whose_state_stays_unknown_stops_the_run_and_is_void_only_the_second_time(cloud, monkeypatch):
    monkeypatch.setattr(PATIENCE, 0.05)
    cloud.fate = lambda number: ["unknown" if number == 1 else "done"]
    with pytest.raises(LinkError, match=r"no results for job job1: .*its state is unknown"):
        run(pair(), cloud.lab(), out="run", seed=1)
    assert cloud.jobs[1].state == "unknown"
    with pytest.warns(UserWarning, match="rounds are void"):
        assert_all_counted(resume("run", cloud.lab()), cloud)
    assert cloud.jobs[1].state == "cancelled"


def test_a_job_that_ends_badly_is_void_and_counts_against_the_limit(cloud):
    cloud.fate = lambda number: ["queued", "running", "failed" if number == 1 else "done"]
    with pytest.warns(UserWarning, match="rounds are void: .*(fridge is warm|laser is off)"):
        result = run(pair(), cloud.lab(), seed=1)
    assert_all_counted(result, cloud)
    assert result.pulses == 2 * cloud.shots("done", "failed") > 2 * result.shots


@pytest.mark.parametrize(
    ("state", "out", "left"),
    [("queued", "run", "cancelled"), ("running", "run", "running"), ("running", False, "cancelled")],
)
def test_ctrl_c_cancels_a_job_unless_it_has_begun_and_can_be_fetched(cloud, state, out, left):
    cloud.fate = lambda number: [state] * 50 + ["done"]
    cloud.mishap = once(is_poll, KeyboardInterrupt(), after=2)
    with pytest.raises(KeyboardInterrupt):
        run(pair(), cloud.lab(), out=out, seed=1)
    assert [each.state for each in cloud.jobs] == [left]
    if out:
        cloud.fate = lambda number: ["done"]
        result = resume(out, cloud.lab())
        assert_all_counted(result, cloud)
        assert (result.pulses, result.redone_rounds) == (2 * result.shots, 0)


@pytest.mark.parametrize("by", ["cancel", "ctrl-c"])
def test_the_estimator_cancels_a_job_in_the_queue(cloud, by, monkeypatch):
    circuit, is_waiting = QuantumCircuit(1), threading.Event()
    circuit.ry(0.8, 0)
    cloud.fate, cloud.mishap = (
        lambda number: ["queued"],
        lambda *request: is_waiting.set() if is_poll(*request) else None,
    )
    call = Estimator(cloud.lab(), seed=1).run([(circuit, "Z")], precision=0.3)
    assert is_waiting.wait(60)
    if by == "cancel":
        call.cancel()
    else:
        waits = iter([KeyboardInterrupt()])
        wait = type(call)._wait
        monkeypatch.setattr(type(call), "_wait", lambda self: _raise(next(waits, None)) or wait(self))
    with pytest.raises(CancelledError if by == "cancel" else KeyboardInterrupt):
        call.result()
    assert [each.state for each in cloud.jobs] == ["cancelled"]


def _raise(error):
    if error:
        raise error


@pytest.mark.parametrize("price", [1, 16])
@pytest.mark.parametrize("cloud", ["ibm"], indirect=True)
def test_a_fetched_job_is_weighed_just_as_if_the_process_had_lived(cloud, killer, price):
    def start(out):
        return run(pair(epsilon=0.1), cloud.lab(shots_per_setting=price), out=out, seed=1, watch=seen.append)

    seen = []
    killer.strikes = lambda *request: is_poll(*request) and len(cloud.jobs) == 3
    assert not killer.sit(lambda: start(killer.folder))
    before, killer.strikes = load_run(killer.folder)[1].rounds, lambda *_: False
    resume(killer.folder, cloud.lab(shots_per_setting=price), watch=seen.append)
    fetched = next(each for each in seen if each.rounds > before)
    results = [each.result() for each in cloud.jobs[:3]]

    def replay(*_):
        for each, as_before in zip(cloud.jobs, results, strict=False):
            each.results = as_before

    cloud.jobs, seen[:], cloud.mishap = [], [], replay
    start(False)
    lived = next(each for each in seen if each.rounds > before)
    assert fetched.radius < 1
    assert (fetched.rounds, fetched.test_rounds, fetched.failed_traps) == (
        lived.rounds,
        lived.test_rounds,
        lived.failed_traps,
    )
    # With many shots, the cancelling flips are drawn once the results have come.
    tolerance = 1e-12 if price == 1 else 0.1 * lived.radius
    assert fetched.interval == pytest.approx(lived.interval, abs=tolerance)


@pytest.mark.parametrize("price", [1, 16])
def test_ctrl_c_just_after_a_job_is_counted_does_not_count_it_again(ibm, monkeypatch, price):
    interrupts = iter([KeyboardInterrupt()])
    monkeypatch.setattr(StuckWatch, "check", lambda _: _raise(next(interrupts, None)))
    with pytest.raises(KeyboardInterrupt):
        run(pair(), ibm.lab(shots_per_setting=price), out="run", seed=1)
    assert load_run("run")[1].shots == ibm.shots("done") > 0
    assert_all_counted(resume("run", ibm.lab(shots_per_setting=price)), ibm)


def test_a_job_is_fetched_even_if_the_run_could_do_without_it(cloud, killer):
    killer.strikes = lambda *request: is_poll(*request) and len(cloud.jobs) == 4
    assert not killer.sit(lambda: run(pair(epsilon=0.1), cloud.lab(), out=killer.folder, seed=1))
    killer.strikes = lambda *_: False
    with pytest.raises(InputError, match="has a job with a provider, which this lab cannot fetch"):
        resume(killer.folder)
    result = resume(killer.folder, cloud.lab(), epsilon=1.9, max_rounds=1)
    assert (len(cloud.jobs), result.shots) == (4, cloud.shots("done"))
    assert json.loads((killer.folder / "checkpoint.json").read_text())["run"]["sent_job"] is None


def test_another_account_does_not_void_the_job_at_once(cloud, killer, monkeypatch):
    monkeypatch.setattr(PATIENCE, 0.05)
    killer.strikes = is_poll
    assert not killer.sit(lambda: run(pair(), cloud.lab(), out=killer.folder, seed=1))
    killer.strikes, own, cloud.jobs = (lambda *_: False), cloud.jobs, []
    with pytest.raises(LinkError, match="no results for job job0"):
        resume(killer.folder, cloud.lab())
    cloud.jobs = own
    assert_all_counted(resume(killer.folder, cloud.lab()), cloud)


@pytest.mark.parametrize("cloud", ["quandela"], indirect=True)
def test_a_job_is_fetched_though_the_machine_now_takes_only_smaller_ones(cloud, killer):
    killer.strikes = is_poll
    assert not killer.sit(lambda: run(pair(), cloud.lab(), out=killer.folder, seed=1))
    killer.strikes = lambda *_: False
    result = resume(killer.folder, cloud.lab(shots_per_job=2000), max_rounds=1)
    assert (result.shots, len(cloud.jobs)) == (cloud.shots("done"), 1)


def test_a_sampler_that_cannot_fetch_a_job_voids_it_and_charges_for_it():
    provider = Provider(DISTURBED["lopsided read-out"](1), {2: KeyboardInterrupt()}.get)
    with pytest.raises(KeyboardInterrupt):
        run(pair(), qiskit_lab(provider), out="run", seed=1)
    with pytest.warns(UserWarning, match="void: this sampler has no way to fetch a job again"):
        assert resume("run", qiskit_lab(provider)).pulses == 2 * provider.shots


SITTINGS = {
    "many shots": lambda: pair(epsilon=0.15),
    "up to the limit": lambda: pair(epsilon=0.02, max_rounds=9001),
    "no tests": lambda: job(PAIR, protocol="uboe", epsilon=0.1, delta=0.01, max_rounds=9001),
    "five vertices": lambda: make_job(LINE5, guarantee={"epsilon": 0.5, "delta": 0.01}),
}


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("cloud", "kind", "seed"),
    [
        pytest.param(
            provider,
            kind,
            seed,
            marks=[pytest.mark.long] * (seed > 0 or kind != "many shots") + [pytest.mark.campaign] * (seed > 0),
        )
        for provider in ("ibm", "quandela")
        for kind in SITTINGS
        for seed in range(15)
        if (provider, kind) != ("quandela", "five vertices")
    ],
    indirect=["cloud"],
)
def test_through_kills_drops_and_failures_each_finished_shot_counts_once(cloud, killer, kind, seed, request):
    asked, chance, is_ibm = SITTINGS[kind](), random.Random(seed), "ibm" in request.node.name
    has_twins = is_ibm and seed % 3 == 2  # one can finish while our process is dead, and is then not counted
    vertices, limit = asked.pattern.vertices, asked.guarantee.max_rounds or 10**6

    def mishap(method, path):
        if is_send(method, path):  # Perceval could not find a job whose id was lost
            return chance.choice([None] * 8 + [502, "drop"] + ["drop reply"] * is_ibm + ["twice"] * has_twins)
        return chance.choice([None] * 8 + [502, "drop"]) if "/job" in path and path[-1] != "y" else None

    def strikes(method, _):
        is_due = chance.random() < 0.05 or (not kills and len(cloud.jobs) == 2)
        would_lose_the_id = method == "SAVE" and is_send(*cloud.requests[-1]) and not is_ibm
        return (killer.folder / "checkpoint.json").exists() and not would_lose_the_id and is_due

    def sitting():
        lab = cloud.lab(batch=100 if seed % 2 == 0 else 500, shots_per_setting=16 if seed % 2 == 0 else 1)
        is_new = not (killer.folder / "checkpoint.json").exists()
        with suppress(LinkError):  # after three failures in a row
            return run(asked, lab, out=killer.folder, seed=seed) if is_new else resume(killer.folder, lab)
        return False

    cloud.fate = lambda _: ["queued"] * 3 + ["running", "failed" if chance.random() < 0.1 else "done"]
    killer.mishap, killer.strikes = mishap, strikes
    kills = 0
    while not (result := killer.sit(sitting)):
        kills += result is None
        assert len(cloud.requests) < 20_000
        if chance.random() < 0.5:
            cloud.work_on()
    cloud.work_on()

    def but_for_twins(*states):
        ended = (each for each in cloud.jobs if each.state in states)
        return sum({tuple(each.order.get("tags", [id(each)])): each.shots for each in ended}.values())

    twins = cloud.shots("done") - but_for_twins("done")
    print(f"{kills} kills, {len(cloud.jobs)} jobs, {cloud.shots('done')} shots, {twins} in twins")
    assert kills
    assert has_twins or not twins
    assert result.shots == but_for_twins("done")
    assert but_for_twins("done", "failed") <= result.pulses // vertices <= limit
    assert result.interval[0] <= ideal_value(asked.pattern) <= result.interval[1]
    assert result.certificate != "adaptive" or verify(killer.folder).disagreement == ""


@pytest.mark.parametrize(("name", "rounds"), [("one_shot", 3200), ("many_shots", 512)])
def test_a_job_that_an_earlier_release_sent_is_still_decoded(name, rounds, tmp_path, monkeypatch):
    """The machine is perfect, so a trap fails only if the stored draws are misread."""
    folder = shutil.copytree(ROOT / "tests/stored/v4/sent_job" / name, tmp_path / "run")
    lab, before = qiskit_lab(TabledSampler(lambda _: NoiseModel(), seed=1)), load_run(folder)[1]
    monkeypatch.setattr(lab.device, "_find", lambda order, _: lab.device._send(order, hash))
    result = resume(folder, lab, max_rounds=1)
    assert (result.rounds - before.rounds, result.failed_traps, result.jobs) == (rounds, 0, before.jobs + 1)
    assert result.test_rounds > before.test_rounds
    assert_certifies(resume(folder, lab, max_rounds=10**6), VALUE)
