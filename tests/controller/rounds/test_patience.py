"""Declared loss raises the redo limit, and no declaration holds the client for ever."""

from dataclasses import replace

import pytest
from support import jobs
from support.cables import Bench, rewriting
from support.jobs import LINE5_VALUE, assert_certifies, job, job_text
from support.passive import PASSIVE

from vbpec import InputError, Lab, LinkError, plan, run, simulate
from vbpec.controller._rounds.patience import Patience
from vbpec.link._wire.messages import Odds

QUICK = {"epsilon": 0.9, "delta": 0.01}
KEEPING_NOTHING = PASSIVE | {"attack": {"kind": "withheld"}}


def declaring(*odds):
    return bytes, rewriting(Odds, lambda _: Odds(*odds))


def test_a_line_of_five_with_gates_that_work_one_time_in_nine():
    planned = plan(job(simulator={"backend": "photonic", "optics": {"gate_success": 0.111}}, epsilon=0.5, delta=0.01))
    result = simulate(planned, seed=1)
    assert_certifies(result, LINE5_VALUE)
    assert result.rounds == planned.rounds
    assert result.rounds / result.redone_rounds == pytest.approx(0.111**4, rel=0.2)
    assert result.link["server"]["requests"] < 1000  # batches stay full to the end


def test_qubits_that_seldom_arrive():
    lossy = Bench({"backend": "photonic", "optics": {"transmission": 0.1}})
    assert run(job(jobs.PAIR, **QUICK), lossy.lab(max_redo=2), seed=1).accepted
    with pytest.raises(LinkError, match="asked for the qubits of one batch"):
        run(job(jobs.PAIR, **QUICK), lossy.lab(server=declaring(1.0, 1.0), max_redo=2), seed=1)


def test_loss_that_only_the_client_expects():
    lossy = Bench(PASSIVE | {"attack": {"kind": "withheld", "rate": 0.9995}})
    with pytest.raises(LinkError, match="keeps too few slots"):
        run(job(jobs.PAIR, **QUICK), lossy.lab(batch=4096), seed=1)
    assert run(job(jobs.PAIR, **QUICK), lossy.lab(batch=4096, survival=2.5e-4), seed=1).accepted
    with pytest.raises(InputError, match="survival: must be between 0 and 1"):
        replace(Lab("", ""), survival=2)


def test_the_jobs_optics_speak_for_a_server_that_declares_nothing(cli, write, processes):
    silent = write('[simulator]\npassive = true\nattack = { kind = "withheld", rate = 0.9995 }', "server.toml")
    _, server = processes.announced("serve", silent, "--seed", 1)
    wiring = "--server", f"tcp://{server['listen']}", "--fibre", server["fibre"], "--seed", 1, "--batch", 4096
    optics = PASSIVE | {"backend": "photonic", "optics": {"gate_success": 0.0005}}
    assert cli("run", write(job_text(jobs.PAIR, None, optics, **QUICK)), *wiring).status == 0
    assert cli("run", write(job_text(jobs.PAIR, None, **QUICK)), *wiring).status == 4


@pytest.mark.parametrize(
    ("declared", "most_slots", "cause"),
    [
        (0.5, 200_000, "keeps too few slots: 0 of"),
        (1e-4, 1_200_000, "allow more than 100,000 tries"),
        (1e-300, 200_000, "1e-300 is too small to raise that limit"),
        (5e-324, 200_000, "too small"),
        (0.0, 200_000, "allow more than 1,000 tries"),
    ],
)
def test_a_server_that_keeps_nothing_ends_the_run(declared, most_slots, cause):
    bench = Bench(KEEPING_NOTHING)
    with pytest.raises(LinkError, match=cause):
        run(job(jobs.PAIR), bench.lab(server=declaring(declared, 1.0)), seed=1)
    assert bench.device.emitted < 2 * most_slots


def test_no_declaration_raises_the_limits_past_their_caps():
    patience = Patience(1000)
    for exponent in range(320):
        patience.expect(Odds(10.0**-exponent, 10.0**-exponent))
    assert (patience.round_tries, patience.qubit_tries) == pytest.approx((1e8, 2e5))
    assert patience.take(10**9, 0)
    patience.take(65_536, 0)
    assert not patience.take(65_536, 0)
