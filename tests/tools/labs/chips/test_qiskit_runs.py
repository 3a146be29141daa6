"""Whole runs on a sampler: their values, their shots, and jobs that fail."""

import subprocess
import sys

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit_aer import noise
from support.chips import Provider
from support.jobs import EXAMPLES, PAIR, assert_certifies, job, pattern

from vbpec import Estimator, LinkError, load_run, plan, qiskit_lab, resume, run
from vbpec.tools._dev.experiments.chips.machines import DISTURBED, uncorrected
from vbpec.tools._dev.experiments.chips.tabled import TabledSampler

VALUE = 0.5**0.5


def adaptive(computation=PAIR, **guarantee):
    return job(computation, certificate="adaptive", **guarantee)


def machine(seed=1):
    model = noise.NoiseModel()
    model.add_all_qubit_readout_error([[0.99, 0.01], [0.04, 0.96]])
    return TabledSampler(lambda _: model, seed)


@pytest.mark.long
def test_the_labs_load_no_heavy_library_until_they_are_made():
    script = "import sys; from vbpec.tools import perceval_lab, qiskit_lab; print(*sys.modules)"
    assert not {"qiskit", "perceval"} & set(subprocess.check_output([sys.executable, "-c", script], text=True).split())


@pytest.mark.long
@pytest.mark.parametrize("kind", DISTURBED)
def test_any_noise_in_the_graph_state_is_cancelled(kind):
    lab, asked = qiskit_lab(DISTURBED[kind](1)), adaptive(epsilon=0.04, delta=0.001)
    result = run(asked, lab, seed=1)
    assert_certifies(result, VALUE)
    assert (result.secure, result.blind) == (False, False)
    assert kind == "crosstalk" or abs(uncorrected(asked, lab) - VALUE) > result.radius  # a pair has no bystander


def test_a_failed_job_voids_its_rounds():
    provider = Provider(machine(), lambda number: number in (1, 2, 4) and RuntimeError("the fridge is warm"))
    with pytest.warns(UserWarning, match="rounds are void: RuntimeError: the fridge is warm"):
        result = run(adaptive(), qiskit_lab(provider), seed=1)
    assert_certifies(result, VALUE)
    assert result.redone_rounds == sum(len(provider.pubs[index][1]) for index in (0, 1, 3))
    assert provider.shots == result.shots + result.redone_rounds * provider.pubs[0][2]


@pytest.mark.filterwarnings("ignore:a job failed")
def test_a_machine_that_always_fails_ends_the_run_which_resumes(tmp_path):
    provider = Provider(machine(), lambda number: number > 2 and OSError("no credit left"))
    with pytest.raises(LinkError, match="3 jobs in a row failed on the machine, the last with OSError: no credit left"):
        run(adaptive(), qiskit_lab(provider), out=tmp_path / "run", seed=1)
    assert len(provider.pubs) == 5
    kept = load_run(tmp_path / "run")[1].shots
    assert kept == sum(len(values) * shots for _, values, shots in provider.pubs[:2])
    again = Provider(machine(2))
    result = resume(tmp_path / "run", qiskit_lab(again))
    assert_certifies(result, VALUE)
    assert result.shots == kept + again.shots


@pytest.mark.filterwarnings("ignore:a job failed")
def test_the_limit_on_rounds_is_never_passed_through_failures_and_ctrl_c(tmp_path):
    provider = Provider(machine(), {2: RuntimeError(), 4: KeyboardInterrupt()}.get)
    lab = qiskit_lab(provider, batch=700)
    with pytest.raises(KeyboardInterrupt):
        run(adaptive(epsilon=0.01, max_rounds=5001), lab, out=tmp_path / "run", seed=1)
    assert isinstance(provider.cancelled[-1], KeyboardInterrupt)
    assert not resume(tmp_path / "run", lab).accepted
    assert provider.shots == 5001
    assert max(len(values) for _, values, _ in provider.pubs) <= 700


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("limit", "shots"), [(10**6, 16), (130_000, 8), (90_000, 1)])
def test_the_shots_a_round_are_the_cheapest_that_fit_the_limit(limit, shots):
    provider = Provider(TabledSampler(lambda _: noise.NoiseModel(), seed=1))
    asked = adaptive(epsilon=0.04, max_rounds=limit)
    forecast = plan(asked, qiskit_lab(provider))
    result = run(asked, qiskit_lab(provider), seed=1)
    assert_certifies(result, VALUE)
    assert {each for *_, each in provider.pubs} == {shots} == {forecast.shots // forecast.rounds}
    assert provider.shots == result.shots <= limit


@pytest.mark.filterwarnings("ignore")
def test_the_limit_holds_for_many_shots_a_round_through_failures_and_a_smaller_epsilon(tmp_path):
    provider = Provider(machine(), {2: RuntimeError(), 4: KeyboardInterrupt()}.get)
    with pytest.raises(KeyboardInterrupt):
        run(adaptive(epsilon=0.1, max_rounds=90_001), qiskit_lab(provider), out=tmp_path / "run", seed=1)
    result = resume(tmp_path / "run", qiskit_lab(provider), epsilon=0.01)
    assert result.ending == "max_rounds"
    assert min(shots for *_, shots in provider.pubs) > 1
    assert 89_900 < provider.shots <= 90_001
    assert result.interval[0] < VALUE < result.interval[1]


def test_the_estimator():
    circuit = QuantumCircuit(1)
    circuit.ry(np.pi / 4, 0)
    estimator = Estimator(qiskit_lab(machine()), layout="pruned", seed=1)
    with pytest.warns(UserWarning, match="its owner can read every basis"):
        (result,) = estimator.run([(circuit, ["Z", "X"])], precision=0.2).result()
    assert (abs(result.data.evs - VALUE) <= result.data.radii).all()


@pytest.mark.long
@pytest.mark.parametrize("seed", range(3))
def test_bits_that_are_misread_together_give_no_negative_radius(seed):
    class Correlated(TabledSampler):
        def sample(self, circuit, values):
            return super().sample(circuit, values) ^ np.outer(random.random(len(values)) < 0.05, [0, 1, 1, 0]) > 0

    random, perfect, radii = np.random.default_rng(seed), noise.NoiseModel(), []
    line = pattern([[0, 1], [1, 2], [2, 3]], [0], [3], [0.25, 0.5, 0.25, 0.5])
    asked = adaptive(line, epsilon=0.01, max_rounds=150_000)
    lab = qiskit_lab(Correlated(lambda _: perfect, seed), shots_per_setting=1)
    result = run(asked, lab, seed=seed, watch=lambda so_far: radii.append(so_far.radius))
    assert all(radius is None or radius > 0.05 for radius in [*radii, result.radius])
    assert any("far below 0" in cause for cause in result.why_not_secure)


def test_the_command_to_go_on_doubles_the_shots(cli, write):
    lab = write("import qiskit_aer, vbpec\nlab = vbpec.qiskit_lab(qiskit_aer.primitives.SamplerV2())", "lab.py")
    assert cli("run", EXAMPLES / "chip.toml", "--lab", f"{lab}:lab", "--out", lab.parent / "run").status == 0
    more = "--lab", f"{lab}:lab", "--epsilon", 0.01, "--max-rounds", 64_000
    assert "--max-rounds 128000" in cli("resume", lab.parent / "run", *more).out
