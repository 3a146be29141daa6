"""The back ends against each other, a dense oracle, and closed forms."""

import math
import subprocess
import sys

import numpy as np
import pytest
from scipy.stats import chi2_contingency, chisquare, norm
from support import jobs
from support.dense import Rounds, bits_of, pack_numbers, qubits_of
from support.jobs import LINE5_VALUE, assert_certifies, job, job_text

from vbpec import Graph, InputError, LinkError, NoiseModel, calibrate, pack_planes, simulate, simulated_lab
from vbpec.link._public.job import PublicJob
from vbpec.link._wire.messages import Prepare
from vbpec.photonic_server._optics.dual_rail import analyser, encoder, losses
from vbpec.photonic_server._optics.pulses import arrival_probability, emptiness, multi_photon_share
from vbpec.photonic_server._optics.settings import Optics
from vbpec.photonic_server._optics.strawberry import ops, run_gates
from vbpec.photonic_server._server.simulator import Simulator
from vbpec.photonic_server._source.fibre import Fibre
from vbpec.tools._labs.ideal import ideal_value

ALL_ERRORS = {
    "source": "heralded", "mean_photons": 0.2, "herald_efficiency": 0.7, "transmission": [0.9, 0.4], "phase_error": 0.5,
    "splitter_imbalance": 0.15, "cz_phase_error": 0.7, "gate_success": 0.95, "detector_efficiency": 0.85,
    "dark_count": 0.05,
}  # fmt: skip
# Edges, the prepared states as Prepare numbers them, and the angles.
CASES = {
    "pair": (((0, 1),), (1, 0), (2, 1)),
    "line": (((0, 1), (1, 2)), (1, 0, 2), (3, 2, 4)),
    "triangle and tail": (((0, 1), (0, 2), (1, 2), (2, 3)), (0, 3, 1, 8), (0, 3, 1, 2)),
}


def outcomes(backend, edges, states, angles, rounds, optics=None, seed=1):
    """How often each bit string came, then the voided rounds. The second angle adapts to the first bit."""
    graph, fibre = Graph(edges, tuple(range(len(states)))), Fibre()
    simulator = Simulator({"backend": backend, "optics": optics or {}}, seed=seed)
    machine = simulator.build(PublicJob(graph, 3, rounds, NoiseModel()), fibre)
    counts = np.zeros(2 ** len(states) + 1, int)
    while size := min(machine.capacity, rounds - counts.sum()):
        machine.begin(size)
        wanted = pack_planes(np.ones((len(states), size), bool))
        while wanted is not None:
            sent = np.repeat(states, bits_of(wanted, size).sum(1))
            fibre.deliver(Prepare(machine.listen(wanted), 0, len(sent), 3, pack_numbers(sent, 4).tobytes()))
            wanted = machine.collect()
        strings, void = np.zeros((2, size), int)
        for vertex, angle in enumerate(angles):
            bits, voided = machine.measure(vertex, pack_numbers((angle + (vertex == 1) * strings) % 8, 3))
            strings |= bits_of(bits, size) << vertex
            void |= 0 if voided is None else bits_of(voided, size)
        counts += np.bincount(np.where(void, len(counts) - 1, strings), minlength=len(counts))
    return counts


def alike(first, second):
    table = np.array([first, second])
    return chi2_contingency(table[:, table.sum(0) > 0]).pvalue


@pytest.mark.parametrize("name", CASES)
@pytest.mark.long
def test_photonic_and_fock_agree_with_every_error_on(name):
    reference = outcomes("fock", *CASES[name], 1500, ALL_ERRORS)
    assert alike(reference, outcomes("photonic", *CASES[name], 100_000, ALL_ERRORS)) > 1e-3
    # The comparison is sharp enough to see a wrong sign.
    wrong_sign = ALL_ERRORS | {"phase_error": -0.5, "cz_phase_error": -0.7}
    assert alike(reference, outcomes("photonic", *CASES[name], 100_000, wrong_sign)) < 1e-4


@pytest.mark.parametrize("name", CASES)
@pytest.mark.long
def test_with_no_errors_every_back_end_is_the_dense_state_vector(name):
    edges, states, angles = CASES[name]
    dense = Rounds([qubits_of(np.full(30_000, state), 3) for state in states], edges, np.random.default_rng(1))
    strings = np.zeros(30_000, int)
    for vertex, angle in enumerate(angles):
        strings |= dense.measure(vertex, (angle + (vertex == 1) * strings) * np.pi / 4) << vertex
    qubit = outcomes("qubit", *CASES[name], 100_000)
    assert alike(qubit, np.bincount(strings, minlength=len(qubit))) > 1e-3
    assert alike(qubit, outcomes("photonic", *CASES[name], 100_000, seed=2)) > 1e-3
    assert alike(qubit, outcomes("fock", *CASES[name], 600)) > 1e-3


@pytest.mark.parametrize(("backend", "rounds"), [("photonic", 300_000), ("fock", 3000)])
def test_one_qubit_follows_the_closed_form(backend, rounds):
    zero, one = math.sqrt(0.9 / 1.3), math.sqrt(0.4 / 1.3) * np.exp(1j * (math.pi / 4 - 0.5))
    first = abs(math.sqrt(0.35) * zero + math.sqrt(0.65) * one) ** 2
    right, wrong = (1 - 0.15 * 0.95) * 0.95, 0.15 * 0.95 * 0.05
    expected = [first * right + (1 - first) * wrong, first * wrong + (1 - first) * right, 1 - right - wrong]
    assert chisquare(outcomes(backend, (), (1,), (0,), rounds, ALL_ERRORS), rounds * np.array(expected)).pvalue > 1e-3


def clicks(optics, qubit, radians):
    """The chances that neither detector clicks, that only 0 does, that only 1 does, and that both do."""
    rails, calm = (0, 1), 1 - optics.dark_count
    path = [*encoder(qubit, rails), *losses(optics.transmission, rails), *analyser(optics, radians, rails)]
    empty = emptiness(optics, path)
    none, not_zero, not_one = empty([0, 1]) * calm**2, empty([0]) * calm, empty([1]) * calm
    return none, not_one - none, not_zero - none, 1 - not_zero - not_one + none


def test_click_probabilities_of_a_weak_pulse():
    optics = Optics(source="weak_coherent", mean_photons=0.1, transmission=(0.5, 0.5), dark_count=1e-5)
    found = clicks(optics, (1, 1), math.pi / 4)
    assert found == pytest.approx((0.9512, 0.0415, 0.0070, 3.1e-4), abs=5e-5)
    a, b = ((1 - 1e-5) * math.exp(-0.05 * share) for share in (LINE5_VALUE, 1 - LINE5_VALUE))
    assert found == pytest.approx((a * b, (1 - a) * b, a * (1 - b), (1 - a) * (1 - b)))
    assert multi_photon_share(optics) == pytest.approx(1 - 0.1 / math.expm1(0.1), abs=1e-6)


def test_heralded_and_ideal_sources():
    optics = Optics(source="heralded", mean_photons=0.2, herald_efficiency=0.6, transmission=(0.7, 0.3))
    pairs = np.arange(60)
    heralded = (0.2 / 1.2) ** pairs * (1 - 0.4**pairs)
    heralded /= heralded.sum()
    assert multi_photon_share(optics) == pytest.approx(1 - heralded[1], abs=1e-6)
    assert arrival_probability(optics, (0, 1)) == pytest.approx(1 - heralded @ 0.7**pairs)
    ideal = Optics(transmission=(0.5, 0.5))
    assert clicks(ideal, (1, 1), math.pi / 4) == pytest.approx(
        (0.5, LINE5_VALUE / 2, (1 - LINE5_VALUE) / 2, 0), abs=1e-6
    )


@pytest.mark.parametrize(("decibels", "rate"), [(10, 2.2e-2), (12, 4.0e-3)])
def test_gkp_flips_are_those_of_the_whole_graphs_covariance(decibels, rate):
    edges, rounds = ((0, 1), (1, 2), (2, 3), (3, 4)), 2_000_000
    noisy = job(jobs.LINE5, None, {"backend": "gkp", "optics": {"squeezing_db": decibels}})
    table = calibrate(noisy, simulated_lab(noisy, 1), rounds=rounds, model="table", seed=1)
    thermal = [(ops.Thermal(1.5), (mode,)) for mode in range(5)]  # four times the vacuum's variance
    state = run_gates("gaussian", 5, [*thermal, *((ops.CZgate(1), edge) for edge in edges)])
    covariance = state.cov()[5:, 5:] / (4 * state.hbar) * 10 ** (-decibels / 10)
    shifts = np.random.default_rng(1).multivariate_normal(np.zeros(5), covariance, rounds)
    flipped = np.rint(shifts / math.sqrt(math.pi)) % 2 == 1
    expected = np.bincount(flipped @ (1 << np.arange(5)), minlength=32) / rounds
    found = {sum(1 << v for v in flips): p for flips, p in table.model.entries}
    assert 2 * norm.sf(math.sqrt(math.pi / covariance[2, 2]) / 2) == pytest.approx(rate, rel=0.03)
    assert [found.get(place, 0) for place in range(1, 32)] == pytest.approx(expected[1:], abs=5 * table.errors[0])
    if decibels == 10:
        assert found[0b01010] > 1.5 * rate**2  # these two share a neighbour


@pytest.mark.long
def test_a_whole_run_on_fock_is_certified():
    small = job(jobs.LINE3, None, {"backend": "fock"}, epsilon=0.3, delta=0.001)
    assert_certifies(simulate(small, seed=1), ideal_value(small.pattern))


def test_both_kinds_of_redo_are_counted_and_harmless():
    optics = {"source": "weak_coherent", "mean_photons": 0.5, "transmission": 0.8, "gate_success": 0.9}
    result = simulate(job(simulator={"backend": "photonic", "optics": optics}), seed=1)
    assert_certifies(result, LINE5_VALUE)
    assert result.failed_traps == 0
    begun = result.rounds + result.redone_rounds
    assert result.rounds / begun == pytest.approx(0.9**4, abs=0.02)
    assert 5 * begun / (5 * begun + result.redone_qubits) == pytest.approx(1 - math.exp(-0.4), abs=0.01)
    assert result.multi_photon_share == pytest.approx(1 - 0.5 / math.expm1(0.5), abs=1e-6)


@pytest.mark.parametrize("optics", [{"transmission": 1e-9}, {"gate_success": 1e-9}])
def test_endless_redos_end_in_a_clear_failure(optics):
    with pytest.raises(LinkError, match="redos without end"):
        simulate(job(simulator={"backend": "photonic", "optics": optics}, epsilon=0.9), seed=1)


@pytest.mark.parametrize(
    "optics",
    [
        {"transmission": 1.2},
        {"transmission": [1, 0]},
        {"dark_count": -1},
        {"mean_photons": 1e-300},
        {"splitter_imbalance": 0.6},
    ],
)
def test_unphysical_settings_are_refused(optics):
    with pytest.raises(InputError, match=f"simulator.optics.{next(iter(optics))}"):
        simulated_lab(job(simulator={"backend": "photonic", "optics": optics}))


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("no.such:Module", "cannot be loaded"),
        ("os:getcwd", "not a subclass"),
        ("vbpec.photonic_server:Backend", "does not define"),
    ],
)
def test_a_bad_back_end_is_refused(name, cause):
    with pytest.raises(InputError, match=cause):
        simulated_lab(job(simulator={"backend": name}))


def test_fock_refuses_a_wide_graph():
    with pytest.raises(InputError, match="too wide for back end `fock`"):
        simulate(job(jobs.bare_graph([(u, v) for v in range(9) for u in range(v)]), None, {"backend": "fock"}))


@pytest.mark.parametrize("backend", ["photonic", "fock", "gkp"])
def test_a_missing_extra_says_how_to_install_it(write, backend):
    script = "import sys; sys.modules['strawberryfields'] = None; from vbpec.tools._cli import main; main()"
    path = write(job_text(simulator={"backend": backend}))
    done = subprocess.run([sys.executable, "-c", script, "run", path], capture_output=True, text=True)
    assert done.returncode == 2
    assert 'pip install ".[photonic]"' in done.stderr
