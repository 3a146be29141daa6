"""Which measured computations are kept. Every outcome is decoded, and weighed by Born's rule on a dense vector."""

from dataclasses import replace
from functools import reduce

import numpy as np
import pytest
from support.analysers import graph_state
from support.dense import bits_of, branch_values
from support.jobs import ROOT, pattern
from support.rounds import patterns_by_flow

from vbpec import load_job, make_job, pack_planes
from vbpec.controller._pattern.keeping import fewest_halvings, most_halvings, signed_vertices
from vbpec.controller._pattern.pattern import Pattern, Term
from vbpec.controller._rounds.epoch import Epoch
from vbpec.controller._rounds.kernel import Kernel
from vbpec.controller._rounds.kernel.secrets import choose_secrets
from vbpec.link._device.device import bloch_angles

ROUNDS = 16
SMALL = {
    "coupled_cluster_4": (2, 2),
    "heisenberg_4_by_2": (14, 9),
    "ising_12_by_3_middle": (14, 10),
    "ising_4_by_3": (16, 14),
    "maxcut_5_depth_1": (10, 7),
    "maxcut_5_depth_2": (24, 18),
    "real_amplitudes_2": (2, 2),
    "su2_4_by_2": (20, 18),
}


def exactly(pattern, halvings, state):
    """For each of some rounds, the chance that it is kept, and its mean result."""
    count, kept, mean = pattern.vertices, 0, 0
    for outcome in np.ndindex((2,) * count):
        kernel = Kernel(pattern, 3, choose_secrets(1, None), halvings=halvings)
        kernel.start(Epoch(ROUNDS))
        kernel.begin(ROUNDS)
        polar, phase = bloch_angles(np.frombuffer(kernel.bases(), np.uint8).reshape(4, count, -1), ROUNDS)
        ones = np.repeat(np.array(outcome)[:, None], ROUNDS, 1)
        kernel.absorb_clicks(pack_planes(np.stack([1 - ones, ones])).tobytes())
        kernel.count()
        polar = polar + np.pi * ones  # the orthogonal state
        bras = np.stack([np.cos(polar / 2), np.exp(-1j * phase) * np.sin(polar / 2)], -1)
        chance = np.array([abs(reduce(np.kron, bras[:, each]) @ state.ravel()) ** 2 for each in range(ROUNDS)])
        dropped, negative = (bits_of(kernel.planes(group), ROUNDS)[0] for group in ("DROPPED", "RESULT"))
        kept, mean = kept + chance * (1 - dropped), mean + chance * (1 - dropped) * (1 - 2 * negative)
    return kept, mean


def flipped(pattern, flips):
    angles = tuple(angle + (flips >> vertex & 1) for vertex, angle in enumerate(pattern.angles_over_pi))
    return replace(pattern, angles_over_pi=angles)


@pytest.mark.parametrize("flow", ["causal", "gflow", "pauli"])
def test_one_computation_in_2_to_the_r_is_kept_and_its_mean_is_that_of_the_flips(flow):
    patterns, random = patterns_by_flow()[flow], np.random.default_rng(1)
    for each in patterns:
        flips = int(random.integers(1 << each.vertices))
        state, value = graph_state(each.vertices, each.edges, flips), branch_values(flipped(each, flips))[0]
        for halvings in {fewest_halvings(each), most_halvings(each)}:
            kept, mean = exactly(each, halvings, state)
            assert kept == pytest.approx(2.0**-halvings, abs=1e-12)
            assert mean / kept == pytest.approx(value, abs=1e-12)
    assert sum(fewest_halvings(each) < most_halvings(each) for each in patterns) > len(patterns) / 2
    assert any(map(fewest_halvings, patterns))


@pytest.mark.parametrize(("own", "in_the_term", "last"), [(0.0, 0.5, 0.0), (0.5, 1.0, 0.5), (0.25, 1.5, 0.0)])
def test_the_correction_follows_the_angle_of_the_term_that_was_drawn(own, in_the_term, last):
    line = Pattern(((0, 1), (1, 2)), (0,), (2,), (0.25, own, last), (Term(1.0, (2,), ((1, in_the_term),)),))
    kept, mean = exactly(line, 0, graph_state(3, line.edges))
    assert abs(branch_values(line)[0]) > 0.5
    assert (kept, mean) == (pytest.approx(1), pytest.approx(branch_values(line)[0]))


def test_a_rule_that_does_not_keep_what_the_bound_expects_is_refused():
    line = make_job(pattern([[0, 1], [1, 2], [2, 3]], [0], [3], [0.25, 0.25, 0.0, 0.5])).pattern
    with pytest.raises(ValueError, match="no rule keeps"):
        exactly(line, 2, graph_state(4, line.edges))


@pytest.mark.parametrize("name", SMALL)
def test_the_small_jobs(name):
    found = load_job(ROOT / f"tests/controller/compiler/small/{name}.toml").pattern
    assert (most_halvings(found), fewest_halvings(found)) == SMALL[name]


def test_a_vertex_is_signed_by_any_term_or_by_a_parameter_but_not_in_z():
    terms = Term(1.0, (3,), ((1, 0.3),), in_z=(3,)), Term(0.5, (3,), in_z=(3,))
    line = Pattern(((0, 1), (1, 2), (2, 3)), (0,), (3,), (0.5, 0.0, 1.5, 0.25), terms)
    assert signed_vertices(line) == {1}
    assert signed_vertices(replace(line, free=(2,))) == {1, 2}
    assert signed_vertices(replace(line, terms=(*terms, Term(1.0, (3,))))) == {1, 3}
