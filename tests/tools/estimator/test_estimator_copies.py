"""Copies and pickles of the Estimator, its jobs and its errors."""

import copy
import pickle

import numpy as np
import pytest
from qiskit.circuit.library import real_amplitudes, z_feature_map
from qiskit.primitives import StatevectorEstimator
from qiskit_machine_learning.algorithms import NeuralNetworkRegressor
from qiskit_machine_learning.neural_networks import EstimatorQNN
from qiskit_machine_learning.optimizers import COBYLA
from support.cables import Bench
from support.estimating import BELL, DenseAnalyser, HeldBench

from vbpec import Estimator, InputError, Lab, LinkError, VbpecError, calibrate, make_job

PUB = (BELL, "IZ", None, 0.3)


def pickled(thing):
    return pickle.loads(pickle.dumps(thing))


def value(estimator):
    return float(estimator.run([PUB]).result()[0].data.evs)


@pytest.mark.parametrize("twin_of", [copy.copy, copy.deepcopy])
def test_a_copy_shares_the_lab_and_the_account_and_repeats_no_secret(twin_of):
    bench = HeldBench(0)
    estimator = Estimator(bench.lab(), seed=1)
    twin = twin_of(estimator)
    twin.default_precision = 0.5
    first, second = estimator.run([PUB]), twin.run([PUB])
    bench.wait_until_held()
    assert (second.status().name, estimator.default_precision) == ("QUEUED", 1 / 64)
    bench.release()
    assert first.result()[0].data.evs != second.result()[0].data.evs
    assert len({pulses.states for pulses in bench.pulses}) == len(bench.pulses)
    assert (estimator.delta_spent, estimator.rounds) == (twin.delta_spent, twin.rounds) == (2e-6, bench.rounds)
    estimator.delta_spent = estimator.rounds = 0
    assert (twin.delta_spent, twin.rounds) == (0, 0)


def test_a_pickle_goes_on_from_where_it_was_made():
    estimator = Estimator(simulator={"noise": {"per_vertex": 0.005}}, seed=1, delta=1e-3)
    first = value(estimator)
    loaded = pickled(estimator)
    assert value(loaded) == value(estimator) != first
    assert (loaded.delta_spent, loaded.rounds) == (2e-3, estimator.rounds)


def test_a_pickle_without_a_seed_draws_fresh_secrets():
    stored, bench = pickle.dumps(Estimator(Lab("COM3", "tcp://127.0.0.1:1"))), Bench()
    for _ in range(2):
        loaded = pickle.loads(stored)
        assert loaded.lab == Lab("COM3", "tcp://127.0.0.1:1")
        loaded.lab = bench.lab()
        value(loaded)
    assert len({pulses.states for pulses in bench.pulses}) == len(bench.pulses)


@pytest.mark.parametrize(
    ("lab", "why"),
    [
        (Lab("COM3", "tls://127.0.0.1:1", token="sesame"), "secret token"),
        (Bench().lab(), "cannot be pickled"),
        (Lab(DenseAnalyser(on_one_chip=True, account="sesame")), "credentials"),
    ],
)
def test_a_lab_that_is_left_out_is_never_replaced_by_a_simulation(lab, why):
    estimator = Estimator(lab)
    with pytest.warns(UserWarning, match=f"without its lab.*{why}"):
        stored = pickle.dumps(estimator)
    assert (b"sesame" in stored, estimator.lab, copy.deepcopy(estimator).lab) == (False, lab, lab)
    loaded = pickled(pickle.loads(stored))
    with pytest.raises(InputError, match=r"estimator\.lab = "):
        loaded.run([PUB])
    loaded.lab = Bench().lab()
    assert value(loaded) == pytest.approx(0, abs=0.3)


@pytest.mark.parametrize("twin_of", [copy.copy, copy.deepcopy, pickled])
def test_jobs_and_their_errors_come_back_whole(twin_of):
    job = Estimator(Bench().lab(token="sesame")).run([PUB])
    twin = twin_of(job)  # it waits for the job
    assert (twin.job_id(), twin.status().name, twin.cancel()) == (job.job_id(), "DONE", False)
    assert twin.result()[0].metadata["result"] == job.result()[0].metadata["result"]
    assert twin.result()[0].data.evs == job.result()[0].data.evs
    assert b"sesame" not in pickle.dumps(job)

    short = twin_of(Estimator(max_rounds=5000).run([PUB, (BELL, "ZZ", None, 0.01)]))
    with pytest.raises(VbpecError, match="max_rounds was reached") as raised:
        short.result()
    error = twin_of(raised.value)
    assert (type(error), str(error), short.status().name) == (type(raised.value), str(raised.value), "ERROR")
    assert (error.result, error.result.rounds, len(error.earlier)) == (raised.value.result, 5000, 1)


def test_an_error_with_arguments_of_its_own_comes_back_too():
    def interrupt(done, total):
        raise KeyboardInterrupt

    with pytest.raises(LinkError) as raised:
        calibrate(make_job({"circuit": BELL, "observable": "Z0"}), Bench().lab(), progress=interrupt)
    loaded = pickled(raised.value)
    assert (str(loaded), loaded.calibration) == ("interrupted", raised.value.calibration)


def test_a_trained_model_of_qiskit_machine_learning_is_saved_and_loaded(tmp_path):
    features, weights = z_feature_map(1, reps=1), real_amplitudes(1, reps=0)
    parts = {"circuit": features.compose(weights), "input_params": features.parameters}
    parts["weight_params"] = weights.parameters
    inputs = np.array([[0.1], [0.7], [1.4]])
    exact = EstimatorQNN(**parts, estimator=StatevectorEstimator(), default_precision=0)
    ours = EstimatorQNN(**parts, estimator=Estimator(seed=1), default_precision=0.1)
    model = NeuralNetworkRegressor(ours, optimizer=COBYLA(maxiter=4), initial_point=np.array([0.5]))
    model.fit(inputs, exact.forward(inputs, [1.0]))
    model.to_dill(str(tmp_path / "model"))
    for twin in (NeuralNetworkRegressor.from_dill(str(tmp_path / "model")), copy.deepcopy(model)):
        assert twin.predict(inputs) == pytest.approx(exact.forward(inputs, model.weights), abs=0.1)
    assert ours.backward(inputs, [1.0])[1] == pytest.approx(exact.backward(inputs, [1.0])[1], abs=0.1)
