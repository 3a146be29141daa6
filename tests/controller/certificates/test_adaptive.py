"""Whole runs under `adaptive`."""

import json
import math
from dataclasses import replace

import pytest
from support import jobs
from support.cables import Bench, messages_in, recording
from support.jobs import EXAMPLES, GRID, GRID_VALUE, LINE5, LINE5_NOISE, LINE5_VALUE, assert_certifies, job, job_text

from vbpec import InputError, run, simulate
from vbpec.controller._certificates.plan import begin
from vbpec.link._wire.messages import Begin
from vbpec.tools._dev.experiments import adaptive_campaign, adaptive_rounds
from vbpec.tools._dev.experiments.campaign import DELTA, wrong_rate_limits
from vbpec.tools._forecast.conditions import likely_plan
from vbpec.tools._labs.ideal import ideal_value

ONE_PERCENT = {"noise": {"per_vertex": 0.01}}


def adaptive(computation=LINE5, noise=None, simulator=ONE_PERCENT, **guarantee):
    return job(computation, noise, simulator, certificate="adaptive", **guarantee)


def holds(fields, value):
    low, high = fields["interval"]
    return low <= value <= high


@pytest.mark.parametrize("row", adaptive_rounds.ROWS, ids=lambda row: row.name)
def test_the_rounds_are_near_their_targets_with_no_model(row):
    modelless = adaptive_rounds.row_job(row)
    assert adaptive_rounds.rehearsed_rounds(modelless, 7) <= 1.25 * row.target
    if row.vertices < 50:
        assert adaptive_rounds.median_rounds(modelless, 7) <= 1.25 * row.target


@pytest.mark.parametrize("name", adaptive_rounds.edge_jobs())
def test_flips_of_edges_cost_less_than_calibrating(name):
    noisy = adaptive_rounds.edge_jobs()[name]
    assert adaptive_rounds.median_rounds(noisy, 3) < adaptive_rounds.calibrate_then_tight(noisy, 1) / 2


@pytest.mark.parametrize(
    ("computation", "simulator", "value"),
    [
        (LINE5, {"noise": {"per_vertex": 0.02}, "drift": {"period": 30_000, "swing": 0.9}}, LINE5_VALUE),
        (LINE5, {"attack": {"kind": "flips", "rate": 1}}, LINE5_VALUE),
        (LINE5, {"backend": "photonic", "optics": {"gate_success": 0.7, "phase_error": 0.3}}, LINE5_VALUE),
        (GRID, {"noise": {"per_vertex": 0.005}}, GRID_VALUE),
        (GRID, {"attack": {"kind": "flips", "vertices": [2, 19], "rate": 0.15}}, GRID_VALUE),
        (GRID, {"attack": {"kind": "flips", "rate": 0.7}}, GRID_VALUE),
        (GRID, {"attack": {"kind": "switching", "rate": 0.2}}, GRID_VALUE),
    ],
    ids=["drift", "always flipped", "optics", "grid", "a distant pair", "heavy on a small span", "switching"],
)
def test_noise_and_cheats_cost_rounds_and_not_the_run(computation, simulator, value):
    assert_certifies(simulate(adaptive(computation, None, simulator), seed=1), value)


@pytest.mark.parametrize(("computation", "value"), [(LINE5, LINE5_VALUE), (GRID, GRID_VALUE)], ids=["exact", "bound"])
def test_the_noise_is_really_cancelled(computation, value):
    noisy = {"noise": {"independent": [{"flips": [computation["outputs"][-1]], "p": 0.1}]}}
    result = simulate(adaptive(computation, None, noisy, epsilon=0.02), seed=1)
    assert_certifies(result, value)
    assert (result.estimate, result.gamma) == pytest.approx((value, 1.25), abs=0.012)


def test_a_model_is_a_first_guess_and_a_wrong_one_is_harmless():
    assert 0.7 < simulate(adaptive(noise=LINE5_NOISE), 1).rounds / likely_plan(adaptive(noise=LINE5_NOISE)).rounds < 1.4
    for guess in ({"per_vertex": 1e-4}, {"per_vertex": 0.5}, {"table": [{"flips": [0], "p": 1}]}):
        result = simulate(adaptive(noise=guess), seed=1)
        assert_certifies(result, LINE5_VALUE)
        assert result.rounds < 40_000


def test_a_model_names_flips_that_no_graph_would_suggest():
    rare = {"independent": [{"flips": [1, 9, 19], "p": 0.12}]}
    assert_certifies(simulate(adaptive(GRID, rare, None), seed=1), GRID_VALUE)
    unaided = simulate(adaptive(GRID, None, {"noise": rare}), seed=1)
    assert (unaided.ending, unaided.reachable_radius) == ("out_of_reach", pytest.approx(1.25 * 0.12 / 0.88, rel=0.1))


def test_a_model_shortens_the_learning():
    def first_weight(noise):
        result = simulate(adaptive(GRID, noise, {"noise": {"per_vertex": 0.008}}, max_rounds=10**6), seed=1)
        return next(moment.rounds for moment in result.history if moment.estimate)

    assert first_weight({"per_vertex": 0.008}) < first_weight(None) / 2


def test_a_server_that_answers_at_random_ends_the_run(cli, write):
    text = (EXAMPLES / "line5.toml").read_text() + '[simulator.attack]\nkind = "random"\n'
    for seed in range(3):
        outcome = cli("run", write(text), "--certificate", "adaptive", "--seed", seed, "--json")
        assert (outcome.status, outcome.json["ending"], outcome.json["estimate"]) == (3, "out_of_reach", None)
        assert outcome.json["rounds"] < 10**6
        assert holds(outcome.json, LINE5_VALUE)
    assert "No useful radius" in cli("run", write(text), "--certificate", "adaptive", "--seed", 1).out


def test_out_of_reach_names_a_radius_that_resume_then_reaches(cli, write, tmp_path):
    scattering = {"attack": {"kind": "scattered", "rate": 0.2}}
    path = write(job_text(GRID, None, scattering, certificate="adaptive"))
    outcome = cli("run", path, "--seed", 1, "--out", tmp_path / "run")
    assert (outcome.status, outcome.out.startswith("SHORT OF ε: ε = 0.1 is out of reach")) == (3, True)
    reachable = outcome.out.partition("--epsilon ")[2].split()[0].rstrip(".")
    assert_certifies(cli("resume", tmp_path / "run", "--epsilon", reachable, "--json").json, GRID_VALUE)


def test_max_rounds_leaves_a_true_interval(cli, write):
    path = write(job_text(certificate="adaptive", max_rounds=9001))
    outcome = cli("run", path, "--seed", 1, "--json")
    fields = outcome.json
    assert (outcome.status, fields["ending"], fields["rounds"], fields["estimate"]) == (3, "max_rounds", 9001, None)
    assert holds(fields, LINE5_VALUE)
    assert 0.1 < fields["radius"] < 0.25
    first = cli("run", write(job_text(noise=None, certificate="adaptive", max_rounds=1), "one.toml"), "--json").json
    assert (first["radius"], first["interval"]) == (None, [-1, 1])
    assert "adaptive" in cli("run", path, "--certificate", "tight").err
    assert "more than max_rounds" in cli("plan", path).out


def test_vboe_cancels_nothing_under_it_too():
    result = simulate(adaptive(simulator={"noise": {"per_vertex": 0.003}}, protocol="vboe"), seed=1)
    assert_certifies(result, LINE5_VALUE)
    assert result.gamma == pytest.approx(1)
    assert simulate(adaptive(simulator={"noise": {"per_vertex": 0.02}}, protocol="vboe"), 1).ending == "out_of_reach"


def test_sums_and_rounded_angles():
    terms = [{"coefficient": 2, "readout": [2]}, {"coefficient": -1, "readout": [2], "vertices": [2], "angles": [0.7]}]
    summed = adaptive(jobs.LINE3 | {"terms": terms, "constant": 5, "angle_bits": 5}, epsilon=0.2)
    result = simulate(summed, seed=1)
    assert_certifies(result, ideal_value(summed.pattern))
    assert result.radius > 3 * (3 * math.pi**2 / (2 * 4**5) + 0.045)
    assert simulate(adaptive(jobs.PAIR | {"terms": [], "constant": 2}, max_rounds=5)).interval == (2, 2)


def test_no_secret_steers_the_epochs():
    """Two computations with the same secrets meet the same traps, and so must send the same batches."""
    batches = []
    for angles in ([0.25, 0.5, 0.25, 0.75, 0.5], [0, 0, 0, 0, 0]):
        log = []
        run(adaptive(LINE5 | {"angles_over_pi": angles}), Bench(ONE_PERCENT).lab(server=(recording(log),)), seed=1)
        batches.append([sent.message for data in log for sent in messages_in(data) if type(sent.message) is Begin])
    assert batches[0] == batches[1]
    assert len(batches[0]) > 8


def test_a_radius_of_nan_is_never_accepted():
    certificate = begin(likely_plan(adaptive()))
    state = certificate._state
    spoiled = replace(state.before.ledger, weight=1e9, charged=float("nan"))
    certificate._state = replace(state, before=replace(state.before, ledger=spoiled))
    assert (certificate.verdict().ending, certificate.verdict().interval) == ("interrupted", (-1, 1))


def test_the_state_does_not_grow_with_the_rounds(tmp_path):
    sizes = []
    for epsilon in (0.1, 0.01):
        run(adaptive(epsilon=epsilon), Bench(ONE_PERCENT).lab(), out=tmp_path / str(epsilon), seed=1)
        sizes.append((tmp_path / str(epsilon) / "checkpoint.json").stat().st_size)
    assert sizes[1] < 1.3 * sizes[0] < 10_000


def test_plan_forecasts_beside_the_others_and_says_for_what_noise(cli, write):
    fields = cli("plan", EXAMPLES / "line5.toml", "--json").json
    assert (fields["certificate"], list(fields["certificates"])) == ("tight", ["tight", "paper", "adaptive"])
    assert "assumes the job's [noise]" in fields["certificates"]["adaptive"]["note"]
    assert "no noise at all" in cli("plan", write(job_text(noise=None, certificate="adaptive"))).out
    assert "out of reach" in cli("plan", write(job_text(GRID, {"per_vertex": 0.1}, certificate="adaptive"))).out
    with pytest.raises(InputError, match="cannot be reached"):
        likely_plan(adaptive(epsilon=1e-9))


def test_every_result_has_an_interval_if_there_is_one(cli, write):
    def fields(**guarantee):
        cheat = {"attack": {"kind": "flips", "rate": 0.2}}
        return cli("run", write(job_text(simulator=cheat, **guarantee)), "--seed", 1, "--json").json

    aborted = fields()
    assert (aborted["ending"], aborted["estimate"], holds(aborted, LINE5_VALUE)) == ("aborted", None, True)
    assert fields(certificate="paper", epsilon=0.9)["interval"] is None
    assert fields(protocol="rvbqc")["interval"] is None
    accepted = simulate(job(epsilon=0.05), seed=1)
    assert accepted.interval == (accepted.estimate - accepted.radius, accepted.estimate + accepted.radius)
    assert "--certificate adaptive" in cli("run", write(job_text(noise=None, simulator=ONE_PERCENT)), "--seed", 1).out


def test_sweeps_take_it(cli, write, tmp_path):
    write(job_text())
    sweep = write(
        'job = "job.toml"\n[grid]\nguarantee.certificate = ["adaptive"]\nguarantee.max_rounds = [1, 99_000]', "s.toml"
    )
    assert cli("sweep", sweep, "--workers", 1, "--json").json["errors"] == 0
    rows = (tmp_path / "s.csv").read_text().splitlines()[1:]
    assert [json.loads(row.split(",")[4]) for row in rows] == [False, True]


@pytest.mark.long
def test_intervals_hold_against_every_attack():
    cells = adaptive_campaign.campaign(3)
    assert 0.2 < sum(cell.accepted for cell in cells) / (3 * len(cells)) < 0.8
    assert wrong_rate_limits(cells)[1] < DELTA


@pytest.mark.parametrize(("term", "attack"), [("residual", "burst, pair"), ("tail", "untested")])
@pytest.mark.long
def test_without_a_term_of_the_radius_the_campaign_fails(term, attack):
    with adaptive_campaign.REMOVALS[term]():
        *_, strongest = adaptive_campaign.campaign(16, attack)
    assert wrong_rate_limits([strongest])[0] > DELTA


def test_few_rounds_give_a_useful_interval_however_small_epsilon_is():
    rough, fine = (simulate(job(certificate="adaptive", epsilon=e, max_rounds=20_000), seed=1) for e in (0.01, 1e-4))
    assert fine.radius < 1.2 * rough.radius < 0.12
