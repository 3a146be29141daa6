"""A job's statuses, and stopping it."""

import _thread
import concurrent.futures
import pickle
import sys
import threading
import traceback

import numpy as np
import pytest
from qiskit.providers import JobStatus
from qiskit_algorithms import VQE
from qiskit_algorithms.optimizers import COBYLA
from support.cables import Bench
from support.clock import controlled_clock
from support.estimating import BELL, BELL_VERTICES, HUNG_SECONDS, HeldBench
from support.processes import wait_until

from vbpec import Estimator, LinkError, VbpecError
from vbpec.tools._dev.experiments.many_values import H2, ansatz
from vbpec.tools._estimator import job as jobs
from vbpec.tools._estimator import turns

QUICK, LONG = (BELL, "ZZ", None, 0.5), (BELL, ["ZZ", "YY", "ZI"], None, 0.01)


def assert_holds_the_intervals_so_far(error, rounds):
    (first,) = error.earlier
    low, high = error.intervals.T
    assert np.all((low <= [1, -1, 0]) & (high >= [1, -1, 0]) & (high - low < 1))
    assert [list(value.interval) for value in error.result.values] == error.intervals.tolist()
    assert (error.result.accepted, first.metadata["rounds"] + error.result.rounds) == (False, rounds)


def test_cancel_stops_the_device_with_the_batch_in_flight():
    bench = HeldBench(30_000)
    estimator = Estimator(bench.lab())
    job = estimator.run([QUICK, LONG, QUICK])
    begun = bench.wait_until_held()
    assert (job.running(), job.cancel(), job.status()) == (True, True, JobStatus.CANCELLED)
    bench.release()
    with pytest.raises(concurrent.futures.CancelledError, match="was stopped") as raised:
        job.result()
    assert isinstance(raised.value, VbpecError)
    assert bench.rounds == begun == estimator.rounds
    assert (job.cancelled(), job.in_final_state(), job.done(), job.running()) == (True, True, False, False)
    assert estimator.delta_spent == pytest.approx(2e-6)
    assert_holds_the_intervals_so_far(raised.value, begun)
    assert_holds_the_intervals_so_far(pickle.loads(pickle.dumps(raised.value)), begun)
    assert estimator.run([QUICK]).result()[0].data.evs == pytest.approx(1, abs=0.5)


def press_ctrl_c_once_held(bench):
    """On its own thread, once the main one waits for a job. The device goes on when that has had its effect."""

    def main_thread_waits():
        frame = sys._current_frames()[threading.main_thread().ident]
        return any(each.f_code is jobs.EstimatorJob._wait.__code__ for each, _ in traceback.walk_stack(frame))

    def press():
        bench.begun = bench.wait_until_held()
        wait_until(main_thread_waits)
        _thread.interrupt_main()
        wait_until(lambda: all(turn.holder.cancelled() for turn in turns._queue))
        bench.release()

    threading.Thread(target=press).start()


def test_ctrl_c_stops_the_device_and_the_jobs_that_wait_for_it():
    bench = HeldBench(30_000)
    estimator = Estimator(bench.lab())
    job, waiting = estimator.run([QUICK, LONG]), estimator.run([LONG])
    press_ctrl_c_once_held(bench)
    with pytest.raises(KeyboardInterrupt) as raised:
        job.result()
    assert (bench.rounds, job.cancelled(), waiting.cancelled(), turns._queue) == (bench.begun, True, True, [])
    assert_holds_the_intervals_so_far(raised.value, bench.begun)


def test_ctrl_c_ends_qiskits_vqe_as_ctrl_c():
    bench = HeldBench(30_000)
    vqe = VQE(Estimator(bench.lab(), default_precision=0.01), ansatz(), COBYLA(), initial_point=[0.2])
    press_ctrl_c_once_held(bench)
    with pytest.raises(KeyboardInterrupt) as raised:
        vqe.compute_minimum_eigenvalue(H2)
    assert (bench.rounds, np.isfinite(raised.value.intervals).all()) == (bench.begun, True)


def test_a_ctrl_c_that_ends_a_cell_stops_only_the_jobs_begun_before_it(monkeypatch):
    bench = HeldBench(2000)
    estimator = Estimator(bench.lab())
    earlier = [estimator.run([LONG]) for _ in range(2)]
    begun = bench.wait_until_held()
    monkeypatch.setattr(sys, "last_value", KeyboardInterrupt(), raising=False)
    later = estimator.run([QUICK])
    bench.release()
    assert later.result()[0].metadata["rounds"] == bench.rounds - begun
    assert all(job.cancelled() for job in earlier)


# The main thread waits for Qiskit's thread, and only that one for the job, which would take hours.
GRADIENT = """
import signal
from qiskit.circuit.library import real_amplitudes
from qiskit.quantum_info import SparsePauliOp
from qiskit_algorithms.gradients import ParamShiftEstimatorGradient
from support.estimating import HeldBench
from vbpec import Estimator
bench = HeldBench(2000)
gradient = ParamShiftEstimatorGradient(Estimator(bench.lab(), default_precision=1e-4))
job = gradient.run([real_amplitudes(2, reps=1)], [SparsePauliOp("ZZ")], [[0.1] * 4])
bench.wait_until_held()
bench.release()
signal.raise_signal(signal.SIGINT)
"""


@pytest.mark.long
def test_ctrl_c_ends_a_script_that_waits_for_a_gradient(processes, monkeypatch, pytestconfig):
    monkeypatch.setenv("PYTHONPATH", str(pytestconfig.rootpath / "tests"))
    _, err = processes.python("-c", GRADIENT).communicate(timeout=HUNG_SECONDS)
    assert err.rstrip().endswith("KeyboardInterrupt"), err


def test_jobs_take_their_turns_in_order_and_say_so():
    bench = HeldBench(0)
    lab = bench.lab()
    one, other = Estimator(lab), Estimator(lab)
    first, skipped, failing = one.run([QUICK]), one.run([LONG]), other.run([(BELL, "ZZ", None, 1e-12)])
    bench.wait_until_held()
    assert [job.status().name for job in (first, skipped, failing)] == ["RUNNING", "QUEUED", "QUEUED"]
    assert Estimator().run([QUICK]).result()  # another lab need not wait
    assert skipped.cancel()
    with pytest.raises(VbpecError) as raised:
        skipped.result()
    assert (raised.value.result, raised.value.intervals.tolist()) == (None, [[-np.inf, np.inf]] * 3)
    assert [job.status().name for job in (first, skipped, failing)] == ["RUNNING", "CANCELLED", "QUEUED"]
    bench.release()
    with pytest.raises(VbpecError):
        failing.result()
    assert [first.cancel(), failing.cancel(), first.status().name, failing.status().name] == [
        *(False, False),
        *("DONE", "ERROR"),
    ]
    assert (bench.rounds, one.delta_spent) == (first.result()[0].metadata["rounds"], 1e-6)


def test_a_function_takes_its_turn_between_two_jobs():
    bench = HeldBench(0)
    estimator = Estimator(bench.lab())
    first = estimator.run([QUICK])
    bench.wait_until_held()

    def look():
        later = estimator.run([QUICK])
        return first.status().name, later.status().name, later

    with concurrent.futures.ThreadPoolExecutor(1) as thread:
        asked = thread.submit(turns.in_turn, estimator._device(), look)
        wait_until(lambda: len(turns._queue) == 2)
        bench.release()
        *statuses, later = asked.result()
    assert (statuses, len(later.result())) == (["DONE", "QUEUED"], 1)
    with pytest.raises(ZeroDivisionError):
        turns.in_turn(estimator._device(), lambda: 1 / 0)
    assert turns._queue == []


def test_a_failed_link_keeps_the_intervals_too(monkeypatch):
    controlled_clock(monkeypatch)
    bench = Bench()
    lab = bench.lab(server=(lambda data: data * (bench.device.emitted < 30_000 * BELL_VERTICES),), batch=512)
    estimator = Estimator(lab)
    with pytest.raises(LinkError) as raised:
        estimator.run([QUICK, LONG]).result()
    assert_holds_the_intervals_so_far(raised.value, estimator.rounds)
