"""The main job, in one process."""

import re
import tomllib
from dataclasses import replace

import pytest
from support import jobs
from support.cables import Bench
from support.jobs import EXAMPLES, LINE5_NOISE, LINE5_VALUE, assert_certifies, job, job_text
from support.rounds import design

from vbpec import load_job, run, simulate, simulated_lab
from vbpec.controller._rounds.kernel.secrets import Secrets
from vbpec.tools._dev.bench.measure import first_kernel
from vbpec.tools._forecast.conditions import likely_plan
from vbpec.tools._labs.ideal import ideal_value

RUN_FIELDS = {
    "accepted", "verified", "estimate", "radius", "epsilon", "delta", "gamma", "protocol", "certificate", "rounds",
    "test_rounds", "redone_rounds", "failed_traps", "seeded", "seconds",
}  # fmt: skip


@pytest.mark.parametrize("name", ["line5", "grid2x10", "grid4x25", "output_flip_49"])
@pytest.mark.long
def test_example_patterns_are_certified(cli, name):
    path = EXAMPLES / f"{name}.toml"
    outcome = cli("run", path, "--seed", 1, "--json")
    assert outcome.status == 0
    assert set(outcome.json) >= RUN_FIELDS
    assert outcome.json["seeded"]
    assert_certifies(outcome.json, float(re.search(r"Ideal value (\S+)", path.read_text())[1]))


@pytest.mark.parametrize(
    ("computation", "noise", "value"),
    [(jobs.INPUT_BESIDE_SUCCESSOR, None, 1), (jobs.MORE_OUTPUTS, {"table": [{"flips": [2], "p": 0.01}]}, 0)],
)
def test_awkward_flows_are_certified(computation, noise, value):
    assert_certifies(simulate(job(computation, noise), seed=1), value)


def test_the_dense_oracle_gives_the_published_values():
    assert ideal_value(job().pattern) == pytest.approx(LINE5_VALUE)
    assert ideal_value(job(jobs.GRID).pattern) == pytest.approx(jobs.GRID_VALUE, abs=1e-6)


@pytest.mark.long
def test_the_paper_certificate_runs_exactly_its_quota():
    planned = likely_plan(job(noise=LINE5_NOISE, certificate="paper"))
    result = simulate(planned, seed=1)
    assert_certifies(result, LINE5_VALUE)
    assert (result.radius, result.test_rounds) == (0.1, design(planned).test_quota)
    assert result.estimate == pytest.approx(LINE5_VALUE, abs=0.001)


def test_a_table_too_wide_for_the_exact_inverse_is_cancelled():
    wide = jobs.example("grid4x25")["computation"]
    noise = {"table": [{"flips": [99 - v], "p": 0.002} for v in range(26)]}
    result = simulate(job(wide, noise), seed=1)
    assert result.gamma == pytest.approx(1 / (1 - 4 * 0.026))
    assert result.estimate == pytest.approx(0.878944, abs=0.02)


def test_a_cheating_server_is_caught(cli, write):
    path = write(job_text(simulator={"attack": {"kind": "flips", "vertices": [4], "rate": 0.2}}))
    outcome = cli("run", path, "--seed", 1, "--json")
    assert (outcome.status, outcome.json["accepted"], outcome.json["estimate"]) == (3, False, None)
    words = cli("run", path, "--seed", 1).out
    assert words.startswith("ABORTED")
    assert "flip of vertex 4" in words


def test_the_rounding_budget_is_in_the_radius():
    computation = jobs.LINE5 | {"angles_over_pi": [0.3, 0.45, 0.2, 0.7, 0.55], "angle_bits": 5}
    result = simulate(job(computation), seed=1)
    assert_certifies(result, ideal_value(job(computation).pattern))
    assert result.radius > 0.099


@pytest.mark.parametrize("batch", [1, 7, 64, 1001])
def test_any_batch_size_works(batch):
    noisy = job(noise=LINE5_NOISE, epsilon=0.7)
    assert_certifies(run(noisy, Bench({"capacity": batch}, device_capacity=13).lab(), seed=1), LINE5_VALUE)


def test_a_seed_repeats_a_run():
    first, again, other = (replace(simulate(job(noise=LINE5_NOISE), seed), seconds=0) for seed in (1, 1, 2))
    assert first == again != other


def test_progress_reaches_the_planned_rounds():
    seen, noisy = [], job(noise=LINE5_NOISE)
    result = run(noisy, simulated_lab(noisy), progress=lambda done, total: seen.append((done, total)))
    assert seen == sorted(seen)
    assert seen[-1] == (result.rounds, result.rounds)


def test_the_compiled_table_is_an_equivalent_job(cli, write):
    path = EXAMPLES / "bell.toml"
    printed = cli("compile", path).out
    assert tomllib.loads(printed)["computation"] == cli("compile", path, "--json").json
    assert load_job(write(printed)).pattern == load_job(path).pattern
    assert_certifies(cli("run", path, "--seed", 1, "--json").json, 0.5**0.5)


def test_the_demo_tells_its_stories(cli):
    fields = cli("demo", "--json").json
    assert_certifies(fields["honest"], LINE5_VALUE)
    assert_certifies(fields["outlasted"], LINE5_VALUE)
    assert_certifies(fields["calibrated"], LINE5_VALUE)
    assert_certifies(fields["steers"], LINE5_VALUE)
    assert not fields["cheating"]["accepted"]
    assert not fields["uncorrected"]["verified"]
    assert LINE5_VALUE - fields["uncorrected"]["estimate"] > 0.05


def test_a_batch_of_one_on_100_vertices_fits_in_16_kib():
    planned = likely_plan(load_job(EXAMPLES / "grid4x25.toml"))
    assert planned.support_size == 101
    assert first_kernel(planned, Secrets()).state_bytes <= 16 * 1024


@pytest.mark.parametrize("capacity", [512, 1 << 17])
def test_a_qubit_takes_under_a_byte_on_the_device_link(capacity):
    result = run(job(), Bench(device_capacity=capacity).lab(), seed=1)
    assert result.link["device"]["bytes_sent"] + result.link["device"]["bytes_received"] <= 5 * result.rounds


@pytest.mark.parametrize(
    "option", [("--timeout", "nan"), ("--batch", 0), ("--device", "loop://"), ("--entropy", __file__)]
)
def test_bad_options_are_refused(cli, option):
    assert cli("run", EXAMPLES / "line5.toml", *option, "--json").json["status"] == 2
