"""`plan`'s forecast for a job's optics, beside the run that follows."""

import pytest
from support import jobs
from support.jobs import EXAMPLES, assert_certifies, job_text
from support.passive import PASSIVE, REFERENCE_OPTICS, linear

LOSSY = {"transmission": [0.8, 0.6], "gate_success": 0.5, "detector_efficiency": 0.8, "dark_count": 0.002}
MISALIGNED = {"phase_error": 0.15, "cz_phase_error": 0.3, "splitter_imbalance": 0.05}


@pytest.mark.long
def test_the_pair_is_certified_in_three_processes(cli, processes):
    example = EXAMPLES / "linear.toml"
    forecast = cli("plan", example, "--slot-rate", 1000, "--json").json
    assert forecast["survival"] == pytest.approx(0.03055 / 2, rel=1e-3)
    assert forecast["hours"] == pytest.approx(forecast["slots"] / 3.6e6)
    assert "the flips that the job's [simulator] causes" in forecast["note"]
    result = cli("run", example, *processes.bench(example), "--seed", 1, "--json").json
    assert_certifies(result, 0.5**0.5)
    assert 0.5 < result["slots"] / forecast["slots"] < 2


@pytest.mark.parametrize(
    ("simulator", "epsilon"),
    [
        (linear(**REFERENCE_OPTICS), 0.3),
        ({"backend": "photonic", "optics": LOSSY | MISALIGNED}, 0.1),
        ({"backend": "photonic", "optics": LOSSY | MISALIGNED | {"transmission": 0.7}} | PASSIVE, 0.1),
        ({"backend": "gkp", "optics": {"squeezing_db": 9}} | PASSIVE, 0.1),
        ({"noise": {"per_vertex": 0.05}} | PASSIVE, 0.1),
    ],
    ids=["linear", "photonic", "passive photonic", "gkp", "qubit"],
)
def test_the_forecast_for_a_line_of_three_with_no_model(cli, write, simulator, epsilon):
    path = write(job_text(jobs.LINE3, None, simulator, certificate="adaptive", epsilon=epsilon))
    forecast, result = cli("plan", path, "--json").json, cli("run", path, "--seed", 1, "--json").json
    assert_certifies(result, 0.5)
    assert result["rounds"] / result["slots"] == pytest.approx(forecast["survival"], rel=0.1)
    assert 2 * result["failed_traps"] / result["test_rounds"] == pytest.approx(
        forecast["optics"]["flip_share"], rel=0.05 + 4 * result["failed_traps"] ** -0.5
    )
    assert 0.5 < result["slots"] / forecast["slots"] < 2


def test_qubits_sent_again_take_time_too(cli, write):
    path = write(job_text(jobs.PAIR, None, {"backend": "photonic", "optics": {"transmission": 0.25}}))
    forecast = cli("plan", path, "--slot-rate", 2, "--json").json
    assert (forecast["survival"], forecast["slots"]) == (1, forecast["rounds"])
    assert forecast["hours"] == pytest.approx(4 * forecast["slots"] / 7200)
    assert cli("plan", path, "--json").json["hours"] is None


def test_what_plan_says(cli, write):
    out = cli("plan", write(job_text(jobs.PAIR, None, linear(**REFERENCE_OPTICS)))).out
    assert all(words in out for words in ("calibration", "which vertices are outputs", "a fixed count of tests"))
    assert "optics" not in cli("plan", EXAMPLES / "line5.toml").out
    hopeless = write(job_text(jobs.GRID, None, {"backend": "photonic", "optics": {"gate_success": 1e-30}}))
    assert "next to no round would survive" in cli("plan", hopeless, "--slot-rate", 1).out
    upside_down = job_text(
        jobs.PAIR, None, {"backend": "photonic", "optics": {"phase_error": 3.141592653589793}}, certificate="adaptive"
    )
    assert cli("plan", write(upside_down)).status == 0


@pytest.mark.parametrize("rate", ["0", "-1", "nan", "inf", "fast"])
def test_a_bad_slot_rate(cli, rate):
    outcome = cli("plan", EXAMPLES / "line5.toml", "--slot-rate", rate)
    assert outcome.status == 2
    assert "slot_rate" in outcome.err.replace("-", "_")


def test_paper_is_refused_on_a_passive_server(cli, write):
    outcome = cli("plan", write(job_text(jobs.PAIR, None, PASSIVE, certificate="paper")))
    assert outcome.status == 2
    assert "job.toml: guarantee.certificate: a passive server" in outcome.err
