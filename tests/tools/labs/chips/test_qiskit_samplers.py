"""Each kind of sampler: its settings, its seed, and its speed on a wide machine."""

import copy

import numpy as np
import pytest
from qiskit.circuit.library import RYGate
from qiskit.primitives import BackendSamplerV2, StatevectorSampler
from qiskit.providers.basic_provider import BasicSimulator
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.transpiler import CouplingMap
from qiskit_aer import AerSimulator, noise
from qiskit_aer.primitives import SamplerV2 as AerSampler
from support.chips import Provider, assert_drawn_from, born, line_graph, measure, random_bases

from vbpec import InputError, LinkError, qiskit_lab
from vbpec.tools._dev.experiments.chips.tabled import TabledSampler
from vbpec.tools._labs.chips.qiskit_circuit import parameter_values

PAIR = line_graph(2)
COINS = np.zeros(2), np.zeros(2)  # both in Z, which gives two fair bits

SEEDED = {
    "statevector": lambda: StatevectorSampler(seed=np.int64(1)),
    "aer": lambda: AerSampler(seed=1),
    "aer's run": lambda: AerSampler(options={"run_options": {"seed_simulator": 1}}),
    "aer's back end": lambda: AerSampler(options={"backend_options": {"seed_simulator": 1}}),
    "backend sampler": lambda: BackendSamplerV2(backend=AerSimulator(), options={"seed_simulator": 1}),
    "its back end": lambda: BackendSamplerV2(backend=AerSimulator(seed_simulator=1)),
    "basic simulator": lambda: BackendSamplerV2(backend=BasicSimulator(), options={"seed_simulator": 1}),
}


def assert_draws_afresh(sampler):
    lab = qiskit_lab(sampler)
    first = measure(lab, PAIR, *COINS, 32)
    second = lab.device.measure(*np.zeros((2, 32, 2)))
    assert_drawn_from(first, born(PAIR, *COINS))
    assert (first == second).mean() < 0.8
    return first


@pytest.mark.parametrize("name", SEEDED)
def test_a_seeded_sampler_is_mended(name):
    pytest.importorskip("qiskit_aer", "0.18" if name == "aer's run" else None)  # before that, no such job runs
    assert_draws_afresh(SEEDED[name]())


@pytest.mark.parametrize("name", ["statevector", "aer"])
def test_its_seed_still_repeats_a_run_and_is_put_back(name):
    sampler = SEEDED[name]()
    assert (assert_draws_afresh(sampler) == assert_draws_afresh(sampler)).all()
    assert sampler.seed == 1


def test_a_resumed_run_does_not_replay_the_first_jobs_draws():
    first, second = (measure(qiskit_lab(SEEDED["aer"]()), PAIR, [0, 0], [0, phase], 32) for phase in (1, 2))
    assert (first == second).mean() < 0.8


@pytest.mark.parametrize("vertices", [1, pytest.param(3, marks=pytest.mark.long)])
def test_a_hidden_seed_that_repeats_within_a_job_is_refused(vertices):
    polar, phase = random_bases(256, vertices, seed=1)
    lab = qiskit_lab(Provider(StatevectorSampler(seed=1)))
    with pytest.raises(InputError, match="not independent: rounds with the same bases"):
        measure(lab, line_graph(vertices), polar, phase)


def test_a_hidden_seed_that_repeats_between_jobs_is_refused():
    lab = qiskit_lab(Provider(AerSampler(seed=1)))
    measure(lab, line_graph(3), *random_bases(256, 3, seed=1))
    with pytest.raises(InputError, match="not independent: each job's results followed"):
        lab.device.measure(*random_bases(256, 3, seed=2))


@pytest.mark.parametrize("misread", [[[1, 0], [0, 1]], [[1, 0], [0.7, 0.3]], [[1, 0], [1, 0]]])
@pytest.mark.parametrize("vertices", [1, 3])
def test_independent_shots_raise_no_alarm_however_lopsided(misread, vertices):
    model = noise.NoiseModel()
    model.add_all_qubit_readout_error(misread)
    chip = qiskit_lab(TabledSampler(lambda _: model, seed=1)).device
    chip.expect_graph(line_graph(vertices))
    for seed, rounds in enumerate([1, 1, 2, 64, 64, 3000, 3000]):
        assert chip.measure(*random_bases(rounds, vertices, seed)).all()


def test_a_sampler_that_takes_more_shots_than_asked_is_stopped():
    class Generous(StatevectorSampler):
        def run(self, pubs, *, shots=None):
            return super().run([pub[:2] for pub in pubs], shots=4)

    with pytest.raises(LinkError, match=r"asked for one shot .* gave 4"):
        measure(qiskit_lab(Generous()), PAIR, *COINS, 3)


@pytest.mark.long
@pytest.mark.parametrize("kind", ["aer", "backend"])
def test_aer_gets_the_noise_of_the_qubits_in_use_and_no_other(kind, monkeypatch):
    backend, given = GenericBackendV2(6, coupling_map=CouplingMap.from_line(6), seed=1), []
    sampler = AerSampler.from_backend(backend) if kind == "aer" else BackendSamplerV2(backend=backend)
    before, whole, run = copy.copy(vars(sampler)), noise.NoiseModel.from_backend(backend), AerSimulator.run

    def watched(simulator, *arguments, **options):
        given.append(simulator.options.noise_model)
        return run(simulator, *arguments, **options)

    monkeypatch.setattr(AerSimulator, "run", watched)
    measure(qiskit_lab(sampler, qubits=[4, 3]), PAIR, *COINS)
    (model,) = given
    assert model._local_readout_errors == {(q,): whole._local_readout_errors[q,] for q in (3, 4)}
    assert model._local_quantum_errors["cx"] == {on: whole._local_quantum_errors["cx"][on] for on in ((3, 4), (4, 3))}
    assert vars(sampler) == before
    assert kind == "backend" or len(sampler._backend.options.noise_model._local_readout_errors) == 6


@pytest.mark.long
def test_the_campaigns_sampler_draws_as_aer_does():
    model = noise.NoiseModel(["cz", "rz", "sx"])
    tilt = noise.coherent_unitary_error(RYGate(0.3).to_matrix())
    model.add_all_qubit_quantum_error(noise.amplitude_damping_error(0.1).compose(tilt), "sx")
    model.add_all_qubit_quantum_error(noise.depolarizing_error(0.1, 2), "cz")
    model.add_readout_error([[0.98, 0.02], [0.2, 0.8]], [0])
    simulator, bases = AerSimulator(noise_model=model), np.random.default_rng(1).uniform(0.7, 2, (2, 1, 3))
    lab = qiskit_lab(TabledSampler(lambda _: model, seed=1), simulator)
    bound = lab.device.preview(line_graph(3)).circuit.assign_parameters(parameter_values(*bases)[0])
    counts = simulator.run(bound, shots=200_000, seed_simulator=1).result().get_counts()
    assert_drawn_from(measure(lab, line_graph(3), *bases, 20_000), [counts[key] / 200_000 for key in sorted(counts)])


@pytest.mark.long
@pytest.mark.parametrize("in_session", [False, True])
def test_ibms_sampler_runs_plainly_on_156_qubits_and_gets_its_options_back(in_session, monkeypatch):
    runtime = pytest.importorskip("qiskit_ibm_runtime")
    backend, seen = pytest.importorskip("qiskit_ibm_runtime.fake_provider").FakeFez(), []
    monkeypatch.setattr(type(backend), "_setup_sim", None)  # it would model every qubit, which takes 20 s
    asked = {"twirling": {"enable_gates": True, "enable_measure": True}, "dynamical_decoupling": {"enable": True}}

    class Watched(runtime.SamplerV2):
        def run(self, pubs, *, shots=None):
            twirling = self.options.twirling
            seen.append((twirling.enable_gates, twirling.enable_measure, self.options.dynamical_decoupling.enable))
            assert self.backend() is not backend
            return super().run(pubs, shots=shots)

    sampler = Watched(runtime.Session(backend) if in_session else backend, asked | {"simulator": {"seed_simulator": 1}})
    before = copy.deepcopy(sampler.options)
    assert_draws_afresh(sampler)
    assert seen == [(False, False, False)] * 2
    assert (sampler.options, sampler.backend()) == (before, backend)
