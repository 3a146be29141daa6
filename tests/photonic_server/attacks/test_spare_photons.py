import math

import pytest
from scipy.stats import poisson
from support.jobs import PAIR, job

from vbpec import InputError, simulate, simulated_lab
from vbpec.photonic_server._optics.closed_forms import pulse_odds
from vbpec.photonic_server._optics.pulses import arrival_probability, multi_photon_share
from vbpec.photonic_server._optics.settings import Optics
from vbpec.tools._dev.experiments import spare_photons


def attacked(mean=0.1, transmission=1, **attack):
    optics = {"source": "weak_coherent", "mean_photons": mean, "transmission": transmission}
    simulator = {"backend": "photonic", "optics": optics, "attack": {"kind": "spare_photons", **attack}}
    return simulate(job(PAIR, None, simulator), seed=1)


def pulses_a_qubit(result):
    return 1 + result.redone_qubits / (2 * (result.rounds + result.redone_rounds))


def test_a_wrong_answer_is_accepted_where_single_photons_are_assumed():
    result = attacked()
    assert (result.accepted, result.failed_traps, result.multi_photon_share) == (True, 0, 0)
    assert result.estimate == pytest.approx(0, abs=0.05)
    assert pulses_a_qubit(result) == pytest.approx(1 / poisson.sf(1, 0.1), rel=0.02)  # 214


def test_the_other_rounds_run_honestly():
    result = attacked(1, 0.5, rate=0.25, multi_photon_share=0.125)
    assert pulses_a_qubit(result) == pytest.approx(0.25 / poisson.sf(1, 0.5) + 0.75 / poisson.sf(0, 0.5), rel=0.04)
    assert result.multi_photon_share == 0.125
    assert 0.5 < result.estimate < 0.69


def test_a_server_that_never_asks_again_finds_few_spares():
    result = attacked(1, tries=1)
    assert result.redone_rounds / (result.rounds + result.redone_rounds) == pytest.approx(
        0.6 * poisson.sf(1, 1) ** 2, rel=0.3
    )
    assert pulses_a_qubit(result) == pytest.approx(1 / poisson.sf(0, 1), rel=0.03)


@pytest.mark.long
def test_a_server_that_learns_each_spare_photons_state_wins_against_a_fifth_of_the_charge():
    (whole,) = spare_photons.sharp_campaign(20)
    assert (whole.accepted, whole.wrong) == (20, 0)
    with spare_photons.with_a_fifth_of_the_charge():
        (fifth,) = spare_photons.sharp_campaign(80)
    assert fifth.wrong > spare_photons.SHARP_DELTA * fifth.runs


@pytest.mark.parametrize("simulator", [{"backend": "photonic"}, {"optics": {"source": "weak_coherent"}}])
def test_it_needs_weak_pulses(simulator):
    with pytest.raises(InputError, match=r"simulator\.attack\.kind: needs back end `photonic`"):
        simulated_lab(job(PAIR, None, simulator | {"attack": {"kind": "spare_photons"}}))


@pytest.mark.parametrize("mean", [1e-4, 0.0033, 0.1, 2])
@pytest.mark.parametrize("source", ["ideal", "weak_coherent", "heralded"])
def test_the_closed_forms_are_those_of_strawberry_fields(source, mean):
    optics = Optics(source, mean, 0.6, (0.7, 0.3))
    not_empty = -math.expm1(-mean) if source == "weak_coherent" else 1
    expected = multi_photon_share(optics) * not_empty, arrival_probability(optics, (0, 1))
    assert pulse_odds(optics) == pytest.approx(expected, rel=2e-3)
