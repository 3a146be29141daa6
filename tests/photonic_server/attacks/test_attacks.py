import math

import pytest
from support.jobs import LINE5_NOISE, LINE5_VALUE, assert_certifies, job

from vbpec import InputError, simulate
from vbpec.tools._dev.experiments import campaign


def attacked(noise=LINE5_NOISE, **attack):
    return simulate(job(noise=noise, simulator={"attack": attack}, epsilon=0.02), seed=1)


@pytest.mark.parametrize(
    ("attack", "output_flips"),
    [
        ({"kind": "flips", "rate": 0.2}, 0.2),
        # These two go by the rounds that the server is told: a power of two, here 1.18 times too many.
        ({"kind": "burst", "length": 0.1}, 0.1 * 1.18),
        ({"kind": "drift", "rate": 0.3}, 0.15 / 1.18),
        ({"kind": "random"}, 1 / 32),
        ({"kind": "rotation", "angle": 0.8}, math.sin(0.4) ** 2),
    ],
)
def test_attacks_flip_what_they_should(attack, output_flips):
    result = attacked(None, **attack)
    assert not result.accepted
    assert 2 ** round(math.log2(result.rounds)) / result.rounds == pytest.approx(1.18, abs=0.01)
    (rate,) = (rate for rate in result.flips if rate.flips == (4,))
    assert rate.measured == pytest.approx(output_flips, abs=4 * rate.error)


@pytest.mark.parametrize("attack", [{"kind": "early", "vertices": [2]}, {"kind": "misreported", "factor": 2}])
def test_other_attacks_abort(attack):
    assert not attacked(**attack).accepted


def test_moved_flips_fail_as_many_traps_and_are_caught_all_the_same():
    honest, moved = attacked(), attacked(kind="moved")
    assert moved.failed_traps == pytest.approx(honest.failed_traps, rel=0.03)
    assert (honest.accepted, moved.accepted) == (True, False)
    assert moved.disagreements()[0].flips == (4,)


def test_selective_loss_biases_nothing():
    result = attacked(kind="selective_loss")
    assert_certifies(result, LINE5_VALUE)
    assert result.redone_rounds == pytest.approx(result.rounds, rel=0.01)


def test_an_unknown_attack_is_refused():
    with pytest.raises(InputError, match="did you mean 'burst'"):
        attacked(kind="bursts")


@pytest.mark.parametrize(
    ("certificate", "runs"),
    [
        ("tight", 10),
        pytest.param("tight", 100, marks=pytest.mark.campaign),
        pytest.param("paper", 5, marks=pytest.mark.campaign),
    ],
)
@pytest.mark.long
def test_accepted_runs_are_right_more_often_than_promised(certificate, runs):
    cells = campaign.campaign(certificate, campaign.find_strengths(certificate), runs)
    assert 0.2 < sum(cell.accepted for cell in cells) / (runs * len(cells)) < 0.8
    assert campaign.wrong_rate_limits(cells)[1] < campaign.DELTA
    assert all(campaign.wrong_rate_limits([cell])[0] < campaign.DELTA for cell in cells)


@pytest.mark.long
def test_without_the_deficit_the_campaign_fails():
    cells = campaign.campaign_without_deficit(campaign.find_strengths("tight"), 10)
    assert campaign.wrong_rate_limits(cells)[0] > campaign.DELTA
