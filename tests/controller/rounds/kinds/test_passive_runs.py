"""Whole runs against a passive server, and the client's checks on its answers."""

import re
from collections import Counter
from itertools import count, pairwise

import numpy as np
import pytest
from support import jobs
from support.cables import Bench, Spoiler, rewriting
from support.clock import controlled_clock
from support.jobs import LINE5_NOISE, LINE5_VALUE, assert_certifies, job, job_text
from support.passive import PASSIVE

from vbpec import InputError, LinkError, calibrate, plan, run, sample, simulate, simulated_lab
from vbpec.link._wire.messages import Angles, Odds, Reason, Refusal, Survivors
from vbpec.tools._labs.ideal import ideal_value

PAIR_VALUE = 0.5**0.5


def test_noise_is_cancelled_and_exactly_the_planned_rounds_count():
    planned = plan(job(noise=LINE5_NOISE, simulator=PASSIVE))
    result = simulate(planned, seed=1)
    assert_certifies(result, LINE5_VALUE)
    assert result.rounds == planned.rounds
    assert result.failed_traps > 500
    assert result.rounds / (result.rounds + result.redone_rounds) == pytest.approx(1 / 16, rel=0.03)


@pytest.mark.parametrize("protocol", ["vboe", "ubpec", "uboe"])
def test_every_protocol_with_no_fixed_count_of_tests(protocol):
    result = simulate(job(jobs.TRIANGLE, None, PASSIVE, protocol=protocol), seed=1)
    assert_certifies(result, ideal_value(job(jobs.TRIANGLE).pattern))


def test_a_sum_of_terms_at_fine_angles():
    terms = [
        {"coefficient": 1, "readout": [2]},
        {"coefficient": -0.5, "readout": [2], "vertices": [1], "angles": [0.1]},
    ]
    summed = job(
        jobs.pattern([[0, 1], [1, 2]], [0], [2], [0.31, 0.77, 1.13]) | {"terms": terms}, None, PASSIVE, epsilon=0.03
    )
    assert_certifies(simulate(summed, seed=1), ideal_value(summed.pattern))


def test_lost_photons_void_their_slots_on_the_fock_engine():
    lossy = PASSIVE | {"backend": "fock", "optics": {"transmission": 0.8}}
    result = simulate(job(jobs.PAIR, None, lossy, epsilon=0.7, delta=0.01), seed=1)
    assert_certifies(result, PAIR_VALUE)
    assert (result.failed_traps, result.redone_qubits) == (0, 0)
    assert result.rounds / result.slots == pytest.approx(0.32, abs=0.1)


def test_calibration_and_shots():
    noisy = job(jobs.LINE3, None, PASSIVE | {"noise": {"independent": [{"flips": [0, 1], "p": 0.05}]}})
    ((flips, rate),) = calibrate(noisy, simulated_lab(noisy, 1), rounds=100_000, seed=1).model.entries
    assert (flips, rate) == ((0, 1), pytest.approx(0.05, abs=0.004))
    pair = job(jobs.PAIR, None, PASSIVE)
    shots = Counter(sample(pair, simulated_lab(pair, 1), 5000, seed=1))
    assert shots.total() == 5000
    assert (shots["0"] - shots["1"]) / 5000 == pytest.approx(PAIR_VALUE, abs=0.04)


@pytest.mark.parametrize("guarantee", [{"certificate": "paper"}, {"protocol": "rvbqc"}])
def test_a_fixed_count_of_tests_is_refused_before_any_qubit(guarantee):
    bench = Bench(PASSIVE)
    with pytest.raises(InputError, match="a passive server would use up a fixed count of tests"):
        run(job(jobs.INPUT_BESIDE_SUCCESSOR, **guarantee), bench.lab())
    assert not bench.pulses


@pytest.mark.parametrize(("capacity", "unit"), [(2, 1), (3, 3), (11, 3), (512, 24)])
def test_no_command_ends_within_a_slot_that_the_device_could_hold(capacity, unit):
    bench = Bench(PASSIVE, capacity)
    assert_certifies(run(job(jobs.LINE3, epsilon=0.9, delta=0.01), bench.lab(), seed=1), 0.5)
    assert max(pulses.qubits for pulses in bench.pulses) == capacity // unit * unit
    assert all(after.first in (0, before.first + before.qubits) for before, after in pairwise(bench.pulses))


def test_spoiled_frames_neither_repeat_a_qubit_nor_count_a_block_twice(monkeypatch):
    controlled_clock(monkeypatch)

    def counts(*cables):
        bench = Bench(PASSIVE)
        result = run(job(jobs.PAIR, epsilon=0.3), bench.lab(*cables, batch=200), seed=1)
        return result.estimate, result.redone_rounds, bench.device.emitted

    assert counts(*((Spoiler(seed, 0.03), Spoiler(-seed, 0.03)) for seed in (1, 2))) == counts()


def test_a_run_goes_on_after_a_lost_link_and_resumes_to_a_smaller_epsilon(cli, write, tmp_path):
    blocks = count()
    lost = rewriting(Survivors, lambda reply: Refusal(Reason.NO_SESSION, "rebooted") if next(blocks) == 3 else reply)
    result = run(job(jobs.PAIR, certificate="adaptive"), Bench(PASSIVE).lab(server=(bytes, lost)), seed=1)
    assert_certifies(result, PAIR_VALUE)
    assert result.link["server"]["reconnections"] == 1
    path = write(job_text(jobs.PAIR, None, PASSIVE, certificate="adaptive"))
    assert cli("run", path, "--out", tmp_path / "run", "--seed", 1).status == 0
    resumed = cli("resume", tmp_path / "run", "--epsilon", 0.05, "--json").json
    assert_certifies(resumed, PAIR_VALUE)
    assert resumed["radius"] <= 0.05
    assert resumed["slots"] > 1.9 * resumed["rounds"]


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ("twice", r"listed slot \d+ twice"),
        ("unordered", r"listed slot \d+ after slot \d+"),
        ("outside", r"listed slot \d+ in a block of \d+ slots"),
        ("off_grid", "off the grid of 3 bits"),
    ],
)
def test_a_malformed_server_ends_the_run_with_the_cause(cli, write, fault, cause):
    cheat = job_text(jobs.PAIR, None, PASSIVE | {"attack": {"kind": "malformed", "fault": fault}})
    outcome = cli("run", write(cheat), "--seed", 1)
    assert (outcome.status, outcome.out) == (4, "")
    assert re.search(cause, outcome.err)


@pytest.mark.parametrize(
    ("kind", "change", "cause"),
    [
        (Survivors, lambda reply: reply._replace(bits=reply.bits[:-1]), "bytes for its output bits"),
        (Survivors, lambda reply: reply._replace(bits=reply.bits + b"\0"), "bytes for its output bits"),
        (Survivors, lambda reply: reply._replace(slots=reply.slots + b"\1"), "bytes for its slot numbers"),
        (Survivors, lambda _: Survivors(np.uint16(100).tobytes(), b"\0"), "slot 100 in a block of 100"),
        (Survivors, lambda _: Angles(1, bytes(8)), "answered Detect with Angles"),
        (Angles, lambda _: Survivors(b"", b""), "answered Block with Survivors"),
        (Angles, lambda reply: reply._replace(angles=bytes(4)), "4 bytes for its angles"),
        (Angles, lambda reply: reply._replace(tag=1 << 32), "a tag of more than 32 bits"),
        (Odds, lambda _: Odds(float("nan"), 1.0), "Odds message with impossible values"),
        (Odds, lambda _: Odds(0.5, -1.0), "Odds message with impossible values"),
    ],
)
def test_malformed_replies(kind, change, cause):
    with pytest.raises(LinkError, match=cause):
        run(job(jobs.PAIR), Bench(PASSIVE).lab(server=(bytes, rewriting(kind, change)), batch=100), seed=1)
