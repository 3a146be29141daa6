"""Corrections by sets, and outputs that are measured in Z, against dense state vectors in every kind of round."""

from dataclasses import replace

import numpy as np
import pytest
from support import jobs
from support.dense import play
from support.enumerated import KINDS, Enumerated
from support.jobs import job
from support.rounds import patterns_by_flow

from vbpec import sample, simulated_lab
from vbpec.controller._certificates.majority import colour_classes
from vbpec.controller._pattern.pattern import Pattern, Quantity, Term
from vbpec.controller._rounds.sampler import Choice, Sampler
from vbpec.tools._labs.ideal import ideal_value

# Vertex 0 corrects by an X on vertex 1, which is read in Z.
FORK = Pattern(((0, 1), (1, 2)), (0,), (1, 2), (0.25, 0.75, 0.25), (Term(1.0, (1, 2), in_z=(1,)),))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("flow", ["causal", "gflow", "pauli"])
def test_every_flow_gives_the_exact_value_with_cancelling_flips_and_their_sign(kind, flow):
    values = []
    for pattern in patterns_by_flow()[flow]:
        flips = tuple(range(len(values) % 3, pattern.vertices, 2))
        batch = Enumerated(
            kind,
            pattern,
            lambda name, vertex, in_z=pattern.terms[0].in_z: name == "r" and vertex in in_z,
            cancellation=Sampler((Choice([-1.0], [flips]),)),
        )
        values.append((batch.value(), -ideal_value(pattern, flips), bool(pattern.terms[0].in_z)))
    found, expected, in_z = np.transpose(values)
    assert np.abs(found - expected).max() < 1e-12
    assert min(np.count_nonzero(np.abs(expected[in_z == some]) > 0.1) for some in (0, 1)) >= 3


# Entangling, and not unitary: the server also voids rounds according to what it finds.
COHERENT_ERROR = np.eye(8) + np.random.default_rng(3).normal(0, 0.15, (8, 8, 2)) @ [1, 1j]


@pytest.mark.parametrize("kind", KINDS)
def test_with_an_output_in_z_the_traps_predict_any_error_exactly(kind):
    tests = Enumerated(kind, FORK, lambda name, _: name in ("S", "theta", "r"), test_probability=1.0)
    flips = enumerate(tests.flips(COHERENT_ERROR))
    predicted = sum(p * ideal_value(FORK, [v for v in range(3) if e >> v & 1]) for e, p in flips)
    assert abs(predicted - ideal_value(FORK)) > 0.05
    computations = Enumerated(kind, FORK, lambda name, _: name in ("a", "theta", "r"))
    assert computations.value(COHERENT_ERROR) == pytest.approx(predicted, abs=1e-12)


@pytest.mark.parametrize("kind", KINDS)
def test_without_its_x_pad_an_output_in_z_could_be_shifted_unseen(kind):
    pattern = replace(FORK, terms=(Term(1.0, (2,), in_z=(2,)),))  # whose value is 0 under any flips

    def value(left_out):
        batch = Enumerated(kind, pattern, lambda *secret: secret[0] in ("a", "theta", "r") and secret != left_out)
        return batch.value(COHERENT_ERROR)

    assert value(left_out=None) == pytest.approx(0, abs=1e-12)
    assert abs(value(left_out=("a", 2))) > 0.01


TERMS = (Term(0.5, (1, 2), in_z=(1,)), Term(-0.25, (1, 2), ((1, 0.5),), (2,)), Term(0.25, (1,), in_z=(1, 2)))


def test_each_round_measures_in_z_what_its_own_term_does():
    pattern = replace(FORK, terms=TERMS)
    assert abs(ideal_value(pattern)) > 0.3
    assert play(pattern, 20_001).tally().signed_sum / 20_001 == pytest.approx(ideal_value(pattern), abs=0.025)


def test_each_round_measures_in_z_what_its_own_way_does():
    values = [Quantity("", (), terms, 0.0, setting) for setting, terms in enumerate((TERMS, FORK.terms))]
    sums = play(replace(FORK, quantities=tuple(values)), 30_001).tally().sums
    expected = [ideal_value(replace(FORK, terms=value.terms)) for value in values]
    assert [2 * each / 30_001 for each in sums] == pytest.approx(expected, abs=0.03)


def test_colour_traps_pass_beside_computations_with_outputs_in_z():
    classes = colour_classes(FORK.graph)
    tally = play(FORK, 8001, test_probability=0.5, colours=Sampler((Choice([1.0] * len(classes), classes),))).tally()
    assert tally.failed == 0
    assert tally.signed_sum / (tally.rounds - tally.tests) == pytest.approx(ideal_value(FORK), abs=0.05)


@pytest.mark.parametrize("simulator", [{}, {"passive": True}, {"backend": "support.rounds:Dropping"}], ids=str)
def test_shots_read_outputs_in_z_also_when_they_are_sent_again(simulator):
    # Measured at π, vertex 0 leaves |1⟩ on vertex 1, and so |−⟩ on vertex 2.
    certain = job(jobs.pattern([[0, 1], [1, 2]], [0], [1, 2], [1.0, 0.25, 0.0]) | {"in_z": [1]}, None, simulator)
    assert set(sample(certain, simulated_lab(certain, 1), 300, seed=1)) == {"11"}
