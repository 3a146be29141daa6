"""Calls that are large: their limit, their warning, their bar, and their splitting."""

import sys
import threading
import warnings

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.library import real_amplitudes
from qiskit.primitives import StatevectorEstimator
from qiskit.quantum_info import SparseObservable, SparsePauliOp, Statevector
from support.cables import Bench
from support.clock import controlled_clock
from support.estimating import BATCH, BELL, HeldBench

from vbpec import Estimator, InputError, VbpecError
from vbpec.controller import _compiler
from vbpec.controller._compiler import request
from vbpec.controller._compiler.layouts import quantities

FOUR = real_amplitudes(2, reps=1)


def test_a_call_of_billions_of_rounds_warns_before_its_first():
    bench = HeldBench(0)
    with pytest.warns(UserWarning, match=r"forecast to take \d.*e\+09 rounds.*max_rounds") as caught:
        job = Estimator(bench.lab()).run([(BELL, "ZZ")] * 3, precision=2e-4)
    assert [each.filename for each in caught] == [__file__]
    job.cancel()
    bench.release()
    with pytest.raises(VbpecError):
        job.result()


def test_max_rounds_ends_a_pub_with_its_intervals():
    bench = Bench()
    estimator = Estimator(bench.lab(), max_rounds=2e4)
    with pytest.warns(match="forecast to fail"), pytest.raises(VbpecError, match="max_rounds") as raised:
        estimator.run([(BELL, "ZI")], precision=0.01).result()
    low, high = raised.value.intervals
    assert (-0.2 < low < 0 < high < 0.2, estimator.rounds, bench.device.emitted) == (True, 20_000, 80_000)


def slow_call(monkeypatch, seconds_a_batch):
    clock, bench = controlled_clock(monkeypatch), Bench()
    lab = bench.lab(device=(lambda data: clock.sleep(seconds_a_batch) or data,), batch=BATCH, timeout=1e6)
    return Estimator(lab).run([(BELL, "ZZ")] * 2, precision=0.1).result()


def test_a_slow_lab_warns_once_of_the_hours(monkeypatch):
    with pytest.warns(UserWarning, match=r"rounds, and [\d.]+ hours more") as caught:
        slow_call(monkeypatch, 1000)
    assert len(caught) == 1


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("where", "seconds", "shown"),
    [("terminal", 1, True), ("notebook", 1, True), ("log", 1, False), ("terminal", 1e-3, False)],
)
def test_only_a_long_call_that_someone_watches_gets_a_bar(monkeypatch, capsys, where, seconds, shown):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: where == "terminal")
    if where == "notebook":
        monkeypatch.setitem(sys.modules, "ipykernel", type(sys)("ipykernel"))
    threads = set(threading.enumerate())
    slow_call(monkeypatch, seconds)
    out, err = capsys.readouterr()
    assert (out, bool(err), "%|" in err and " rounds/s" in err) == ("", shown, shown)
    assert set(threading.enumerate()) <= threads


@pytest.fixture
def small_runs(monkeypatch):
    """Limits that a quick test can pass: 4 values in a run, and 6 terms."""
    monkeypatch.setattr(_compiler, "MAX_QUANTITIES", 4)
    monkeypatch.setattr(quantities, "MAX_TERMS", 6)


@pytest.mark.parametrize(("seed", "layout"), list(enumerate(["compact", "pruned", "minimal"])))
def test_a_split_pub_has_qiskits_values_and_spends_one_delta(small_runs, seed, layout):
    random, bench = np.random.default_rng(seed), Bench()
    labels = [first + second for first in "IXYZ" for second in "IXYZ"]
    wide = SparsePauliOp(labels, random.normal(size=16) * np.geomspace(0.3, 0.01, 16))
    pub = (FOUR, [[wide], ["ZI"], [SparsePauliOp(["XX", "II"], [0.5, 3])]], random.uniform(-3, 3, (2, 4)))
    estimator = Estimator(bench.lab(), seed=seed, delta=1e-3, layout=layout)
    (ours,) = estimator.run([pub], precision=0.15).result()
    exact, runs = StatevectorEstimator().run([pub]).result()[0].data.evs, ours.metadata["results"]
    assert np.all((np.abs(ours.data.evs - exact) <= ours.data.radii) & (ours.data.radii <= 0.15))
    assert np.all(np.abs(ours.data.evs - exact) <= 4 * ours.data.stds)
    assert len(runs) > 6
    assert sum(run.delta for run in runs) == pytest.approx(1e-3) == estimator.delta_spent == ours.metadata["delta"]
    assert sum(run.rounds for run in runs) == estimator.rounds == ours.metadata["rounds"]
    assert len({pulses.states for pulses in bench.pulses}) == len(bench.pulses)


def test_the_runs_of_a_split_pub_share_max_rounds(small_runs):
    pub = (FOUR, "ZI", np.zeros((16, 4)), 0.3)
    (whole,) = Estimator(seed=1).run([pub]).result()
    for most in (whole.metadata["results"][0].rounds, whole.metadata["rounds"] * 3 // 8):
        estimator = Estimator(seed=1, max_rounds=most)
        with pytest.raises(VbpecError, match="max_rounds was reached") as raised:
            estimator.run([pub]).result()
        low, high = raised.value.intervals.T
        assert (estimator.rounds, np.all((low <= 1) & (high >= 1)), low[0] > 0, low[-1]) == (most, True, True, -np.inf)


def test_a_light_cone_that_is_too_large_is_not_shown_to_the_server_in_pieces(monkeypatch):
    monkeypatch.setattr(request, "MAX_VERTICES", 7)
    circuit = QuantumCircuit(8)
    circuit.rx(0.3, range(8))
    assert Estimator(layout="pruned").run([(circuit, "I" * 7 + "Z")], precision=0.5).result()
    with pytest.raises(InputError, match="over the limit"):
        Estimator(layout="pruned").run([(circuit, ["I" * i + "Z" + "I" * (7 - i) for i in range(8)])])


@pytest.mark.long
def test_five_thousand_rows():
    pub = (FOUR, "XZ", np.random.default_rng(1).uniform(-3, 3, (5000, 4)))
    (ours,) = Estimator(seed=1).run([pub], precision=0.4).result()
    exact = StatevectorEstimator().run([pub]).result()[0].data.evs
    assert np.all((np.abs(ours.data.evs - exact) <= ours.data.radii) & (ours.data.radii <= 0.4))
    assert [run.delta for run in ours.metadata["results"]] == [5e-7, 5e-7]


@pytest.mark.long
@pytest.mark.parametrize("label", ["0" * 15, "+" + "0" * 14 + "1"])
def test_wide_projectors(label):
    circuit = QuantumCircuit(len(label))
    circuit.ry(0.25, range(len(label)))
    circuit.rx(2.0 * label.endswith("1"), 0)
    with warnings.catch_warnings(action="error"):
        (ours,) = Estimator(seed=1).run([(circuit, SparseObservable.from_label(label))], precision=0.08).result()
    exact = abs(Statevector.from_label(label).inner(Statevector(circuit))) ** 2
    assert abs(ours.data.evs - exact) <= ours.data.radii <= 0.08 < exact / 3
