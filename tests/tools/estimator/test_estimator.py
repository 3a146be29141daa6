"""The Estimator, against Qiskit's own."""

import subprocess
import sys

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Parameter
from qiskit.circuit.library import HamiltonianGate, RVGate, real_amplitudes
from qiskit.primitives import BaseEstimatorV2, BasePrimitiveJob, StatevectorEstimator
from qiskit.quantum_info import SparseObservable, SparsePauliOp
from qiskit_algorithms import TimeEvolutionProblem, TrotterQRTE
from support.cables import Bench
from support.estimating import BELL, DenseAnalyser

from vbpec import Estimator, InputError, Lab, VbpecError
from vbpec.tools._dev.experiments.many_values import H2, ansatz, vqe

NOISY = {"noise": {"per_vertex": 0.005}}
FOUR = real_amplitudes(2, reps=1)
POINTS = np.random.default_rng(1).uniform(-3, 3, (3, 2, 4))


def after_bell(gate):
    circuit = BELL.copy()
    circuit.append(gate, range(gate.num_qubits))
    return circuit


PUBS = {
    "one value": (BELL, "ZZ"),
    "a list": (BELL, ["ZZ", "XX", "YY", "IZ", "II"]),
    "a constant": (BELL, {"II": 2.0}),
    "one point": (ansatz(), H2, [0.3]),
    "a scan": (ansatz(), H2, np.linspace(0, 2, 3)),
    "a scan by name": (ansatz(), "ZI", {"theta": [[0.5], [1.5]]}),
    "zipped": (FOUR, ["ZI", "XY", "IX"], POINTS[:, 0]),
    "an outer product": (FOUR, [["ZI"], [SparsePauliOp(["XX", "ZI"], [0.5, -0.5])]], POINTS[:, 0]),
    "three axes": (FOUR, np.array(["ZZ", "IX"]).reshape(2, 1, 1).tolist(), POINTS),
    "an RVGate": (after_bell(RVGate(Parameter("x"), 0.3, 2 * Parameter("z"))), ["ZZ", "XY"], POINTS[:, 0, :2][:, None]),
    "a HamiltonianGate": (after_bell(HamiltonianGate(H2.to_matrix(), Parameter("t"))), "ZZ", [[0.4], [2.0]]),
    "its own precision": (BELL, {"XX": 2.0, "ZI": 1.0}, None, 0.05),
}


@pytest.mark.parametrize("name", PUBS)
def test_values_and_shapes_are_qiskits(name):
    (ours,) = Estimator(simulator=NOISY, seed=1).run([PUBS[name]], precision=0.1).result()
    exact = StatevectorEstimator().run([PUBS[name][:3]]).result()[0].data.evs
    assert ours.data.shape == ours.data.evs.shape == ours.data.stds.shape == ours.data.radii.shape == exact.shape
    assert np.all(np.abs(ours.data.evs - exact) <= ours.data.radii + 1e-12)
    assert np.all(ours.data.radii <= ours.metadata["target_precision"])
    assert np.all(ours.data.stds <= ours.data.radii / 4)


def test_projectors_and_a_transpiled_circuit():
    moved = transpile(BELL, coupling_map=[[0, 1], [1, 2]], basis_gates=["u", "cx"], initial_layout=[2, 1])
    pubs = [(BELL, SparseObservable.from_label("11")), (moved, SparsePauliOp("XX").apply_layout(moved.layout))]
    with pytest.warns(UserWarning, match="apply_layout"):
        results = Estimator(seed=1, layout="pruned").run(pubs, precision=0.05).result()
    assert [float(each.data.evs) for each in results] == pytest.approx([0.5, 1], abs=0.05)


def test_it_is_an_estimator_on_any_lab_and_keeps_count_of_delta():
    bench = Bench(NOISY)
    estimator = Estimator(bench.lab(), delta=1e-4)
    jobs = [estimator.run([(BELL, "ZZ"), (BELL, "XX")], precision=0.2) for _ in range(2)]
    assert isinstance(estimator, BaseEstimatorV2)
    assert all(isinstance(job, BasePrimitiveJob) for job in jobs)
    rounds = sum(each.metadata["rounds"] for job in jobs for each in job.result())
    assert (jobs[0].done(), estimator.delta_spent, estimator.rounds) == (True, pytest.approx(4e-4), rounds)
    assert bench.device.emitted == 4 * rounds


def test_a_seed_repeats_the_values_and_never_a_pad():
    def twice(seed):
        estimator = Estimator(simulator=NOISY, seed=seed)
        return [float(estimator.run([(BELL, "IZ")], precision=0.2).result()[0].data.evs) for _ in range(2)]

    assert twice(1) == twice(1) != twice(2)
    assert len(set(twice(1))) == 2


def test_a_run_that_falls_short_gives_no_value():
    job = Estimator(simulator={"attack": {"kind": "random"}}, seed=1).run([(BELL, "ZZ")], precision=0.1)
    with pytest.raises(VbpecError, match="out of reach") as raised:
        job.result()
    assert raised.value.result.values[0].estimate is None


def test_a_pub_that_fails_does_not_lose_those_before_it():
    job = Estimator(seed=1).run([(BELL, "ZZ", None, 0.2), (BELL, "XX", None, 1e-12)])
    with pytest.raises(VbpecError) as raised:
        job.result()
    (first,) = raised.value.earlier
    assert abs(first.data.evs - 1) <= first.data.radii <= 0.2


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Estimator().run([(BELL, "ZZ")], precision=0), "precision"),
        (lambda: Estimator().run([(ansatz(), "ZZ", [0.0] * 20 + [np.inf])]), "finite"),
        (lambda: Estimator().run([(QuantumCircuit(30), SparseObservable.from_label("0" * 30))]), "limit of 262,144"),
        (lambda: Estimator(max_rounds=0), "max_rounds"),
        (lambda: Estimator(trotter_as_given="yes"), "true or false"),
        (lambda: Estimator("COM3").run([(BELL, "ZZ")]), "must be a Lab"),
        (lambda: Estimator().run([(ansatz(), "ZZ", [np.nan])]), "finite"),
        (lambda: Estimator(delta=2), "delta"),
        (lambda: Estimator(angle_bits=0), "angle_bits"),
        (lambda: Estimator(layout="compat"), "did you mean 'compact'"),
        (lambda: Estimator(Bench().lab(), simulator={}), "cannot stand beside"),
    ],
)
def test_bad_input_is_refused_before_any_round(make, cause):
    with pytest.raises(InputError, match=cause):
        make()


def test_a_spare_photon_that_may_have_shown_the_angles_is_a_warning():
    estimator = Estimator(seed=1, source={"multi_photon": 2e-4})
    with pytest.warns(UserWarning, match="Treat the angles as disclosed"):
        (result,) = estimator.run([(BELL, "ZZ")], precision=0.1).result()
    assert result.metadata["result"].secure
    assert (result.metadata["secure"], result.metadata["blind"]) == (True, False)


SCAN = (ansatz(), [["ZI"], ["XX"]], [0.4, 2.0])


def assert_scans_well(estimator):
    (ours,) = estimator.run([SCAN], precision=0.15).result()
    exact = StatevectorEstimator().run([SCAN]).result()[0].data.evs
    assert np.all((np.abs(ours.data.evs - exact) <= ours.data.radii) & (ours.data.radii <= 0.15))
    return ours.metadata


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("where", [{"simulator": NOISY | {"client": "measures"}}, {"lab": Lab(DenseAnalyser())}])
def test_a_client_that_measures(where):
    metadata = assert_scans_well(Estimator(**where, seed=None if "lab" in where else 1))
    assert (metadata["result"].client, metadata["secure"], metadata["blind"]) == ("measures", True, True)


@pytest.mark.parametrize("client", ["prepares", "measures"])
def test_the_minimal_layout_gives_the_same_values_from_fewer_qubits(client):
    compact, minimal = (
        assert_scans_well(Estimator(simulator={"client": client}, layout=layout, seed=1))
        for layout in ("compact", "minimal")
    )
    assert (minimal["secure"], minimal["blind"]) == (True, True)
    assert len(minimal["result"].flips) < len(compact["result"].flips)


def test_one_chip_is_said_to_be_neither_secure_nor_blind():
    with pytest.warns(UserWarning, match="its owner can read every basis") as caught:
        metadata = assert_scans_well(Estimator(Lab(DenseAnalyser(on_one_chip=True)), seed=1))
    assert (len(caught), metadata["secure"], metadata["blind"]) == (2, False, False)


@pytest.mark.long
def test_qiskits_vqe_finds_the_ground_energy_of_hydrogen():
    found = vqe(1)
    assert (found.reported, found.true) == pytest.approx((-1.857275,) * 2, abs=0.02)


def test_qiskits_default_trotter_formula_is_taken_only_when_it_is_meant():
    def evolved(estimator):
        problem = TimeEvolutionProblem(SparsePauliOp(["XI", "ZZ", "IY"]), 1.0, BELL, [SparsePauliOp("ZZ")])
        return TrotterQRTE(estimator=estimator).evolve(problem).aux_ops_evaluated[0][0]

    with pytest.raises(Exception, match=r"trotter_as_given|primitive job") as raised:
        evolved(Estimator())
    assert "trotter_as_given" in str(raised.value.__cause__ or raised.value)
    one_step = BELL.copy()
    one_step.rx(2, 1)
    one_step.rzz(2, 0, 1)
    one_step.ry(2, 0)
    exact = StatevectorEstimator().run([(one_step, "ZZ")]).result()[0].data.evs
    assert evolved(Estimator(trotter_as_given=True, default_precision=0.05, seed=1)) == pytest.approx(exact, abs=0.05)


def test_importing_the_tools_loads_no_qiskit():
    script = (
        "import sys, vbpec.tools as t; print('qiskit' in sys.modules, t.Estimator.__name__, 'qiskit' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).split() == ["False", "Estimator", "True"]


@pytest.mark.parametrize("form", [dict, SparsePauliOp.from_list, SparseObservable.from_list])
def test_terms_that_qiskit_would_drop_are_measured(form):
    in_small_units = form([("ZZ", 2e-8), ("XX", 9e-9)])
    (result,) = Estimator(seed=1).run([(BELL, in_small_units)], precision=2e-9).result()
    assert abs(result.data.evs - 2.9e-8) <= result.data.radii <= 2e-9
