"""The other protocols, and the paper's claims on fewer runs than docs/evidence/results.md has."""

from collections import Counter

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector
from scipy.stats import binom, chisquare
from support import jobs
from support.jobs import LINE5_NOISE, LINE5_VALUE, assert_certifies, job, job_text
from support.rounds import design

from vbpec import InputError, sample, simulate, simulated_lab
from vbpec.tools._dev.experiments import appendix, resources, robustness
from vbpec.tools._dev.experiments.common import acceptance
from vbpec.tools._forecast.conditions import likely_plan


def test_unverified_protocols_say_so_and_only_ubpec_cancels(cli, write):
    estimates = {}
    for protocol in ("uboe", "ubpec"):
        path = write(job_text(protocol=protocol, epsilon=0.01))
        fields = cli("run", path, "--seed", 1, "--json").json
        assert (fields["verified"], fields["test_rounds"], fields["certificate"]) == (False, 0, None)
        assert cli("run", path).out.startswith("UNVERIFIED")
        estimates[protocol] = fields["estimate"]
    assert estimates["ubpec"] == pytest.approx(LINE5_VALUE, abs=0.006)
    assert estimates["uboe"] < LINE5_VALUE - 0.04


@pytest.mark.parametrize(("order", "weights"), [(1, (2, -1)), (2, (3, -3, 1))])
def test_pea_extrapolates_amplified_noise(order, weights):
    noise = {"table": [{"flips": [1], "p": 0.15}]}
    result = simulate(job(jobs.PAIR, noise, protocol="pea", epsilon=0.02, extrapolation_order=order), seed=1)
    assert not result.verified
    assert result.estimate == pytest.approx(sum(w * 0.7**k for k, w in enumerate(weights, 1)) * 0.5**0.5, abs=0.012)


@pytest.mark.parametrize("certificate", ["tight", "paper"])
def test_vboe_accepts_only_a_quiet_server(certificate):
    assert_certifies(simulate(job(protocol="vboe", certificate=certificate), seed=1), LINE5_VALUE)
    assert not simulate(job(noise=LINE5_NOISE, protocol="vboe", certificate=certificate), seed=1).accepted


@pytest.mark.parametrize(("computation", "sign"), [(jobs.LINE5, 1), (jobs.GRID, -1), (jobs.TRIANGLE, None)])
def test_rvbqc_votes_and_its_traps_pass_on_any_colouring(computation, sign):
    result = simulate(job(computation, protocol="rvbqc"), seed=1)
    assert (result.accepted, result.failed_traps, result.radius) == (True, 0, None)
    assert sign in (None, result.estimate)


def test_rvbqc_is_sound_against_any_rate_of_flips():
    planned = likely_plan(job(jobs.PAIR, protocol="rvbqc", delta=0.01, inherent_error=0.2))
    tests, rates = design(planned).test_quota, np.linspace(0, 1, 201)
    votes = planned.rounds - tests
    passed = binom.cdf(np.ceil(design(planned).threshold * tests) - 1, tests, rates / 2)
    assert max(passed * binom.sf(votes // 2, votes, rates + (1 - rates) * 0.2)) < 0.01
    cheated = simulate(job(jobs.PAIR, None, {"attack": {"kind": "flips", "rate": 0.6}}, protocol="rvbqc"), seed=1)
    assert not cheated.accepted
    assert cheated.test_statistic == pytest.approx(0.3, abs=0.04)


def test_single_shots_follow_the_circuit():
    circuit = QuantumCircuit(3)
    circuit.ry(0.9, 0)
    circuit.cry(2.0, 0, 1)
    circuit.x(2)
    blind = job({"circuit": circuit, "observable": "Z0"})
    counts = Counter(shot[::-1] for shot in sample(blind, simulated_lab(blind, 1), 20_000, seed=1))
    expected = {string: p for string, p in Statevector(circuit).probabilities_dict().items() if p > 1e-9}
    assert set(counts) == set(expected)
    assert chisquare([counts[string] for string in expected], [20_000 * p for p in expected.values()]).pvalue > 1e-3
    with pytest.raises(InputError, match="single Pauli term"):
        sample(job({"circuit": circuit, "observable": "Z0 + X0"}), simulated_lab(blind), 1)


def test_vboe_gives_up_at_its_threshold_and_vbpec_does_not():
    curves = robustness.against_noise([0.018, 0.032], 10)
    assert curves["VBOE, paper"] == [1, 0]
    assert curves["VBPEC, paper"] == curves["VBPEC, tight"] == [1, 1]


def test_a_planned_mismatch_is_tolerated():
    curves = robustness.against_mismatch([0.0, 0.08, 0.2], 10)
    assert curves["paper, planned for 0"] == [1, 0, 0]
    assert curves["tight, planned for 0.08"] == [1, 1, 0]


def test_only_vbpec_accepts_49_percent_flips():
    accepted = {name: results[0].accepted for name, results in robustness.nearly_random_output(1).items()}
    assert accepted == {"VBPEC, tight": True, "VBOE, tight": False, "VBOE, paper": False, "RVBQC": False}


@pytest.mark.parametrize("p", [0.01, 0.2, 0.49])
def test_the_appendixs_closed_forms(p):
    assert max(appendix.closed_form_errors(p).values()) < 1e-12


def test_the_hidden_deviation_passes_corrected_traps_and_fails_vbpec():
    traps, unverified, verified = appendix.hidden_deviation(2)
    assert traps.mean() > 0.99
    assert (traps.argmin(), traps.min()) == (0b1010101, pytest.approx(0.6, abs=0.04))
    assert unverified.estimate == pytest.approx(0.6, abs=0.02)
    assert not any(result.accepted for result in verified)


@pytest.mark.parametrize("name", robustness.honest_jobs())
@pytest.mark.long
def test_honest_servers_are_accepted(name):
    assert acceptance(robustness.honest_jobs()[name], 100 if "20-line" in name or "paper" in name else 400) >= 0.98


@pytest.mark.parametrize(("protocol", "certificate", "resource"), resources.CASES)
@pytest.mark.long
def test_estimates_follow_the_ideal_resource(protocol, certificate, resource):
    real, ideal = resources.real_and_ideal(protocol, certificate, 400)
    assert resources.agreement(real, ideal) > 0.01
    assert resources.agreement(real + ideal.std() / 2, ideal) < 0.01
