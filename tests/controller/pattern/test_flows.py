"""Corrections by sets, against dense vectors and Graphix's flow finder; and the pattern's table."""

import itertools
import math
import random
from dataclasses import replace

import numpy as np
import pytest
from support import jobs
from support.dense import branch_values
from support.jobs import job

from vbpec import InputError
from vbpec.controller._pattern.pattern import (
    Pattern,
    Term,
    corrections,
    has_causal_flow,
    order_shows_paulis,
    term_vertices,
)
from vbpec.controller._pattern.settings import settings_of
from vbpec.tools._labs.ideal import ideal_value

# Vertex 2 joins two vertices in a phase, which vertex 3 sets. That has a flow only while vertex 2 is measured in X.
GADGET = jobs.pattern([[0, 2], [1, 2], [2, 3]], [0, 1], [0, 1], [0.1, 0.2, 0.0, 0.3])


def random_pattern(seed):
    draw = random.Random(seed)
    count = draw.randint(3, 8)
    edges = tuple(edge for edge in itertools.combinations(range(count), 2) if draw.random() < 0.5)
    outputs = tuple(draw.sample(range(count), draw.randint(1, 3)))
    inputs = tuple(draw.sample(range(count), draw.randint(0, len(outputs))))
    angles = tuple(draw.choice([draw.uniform(0, 2), draw.randrange(4) / 2]) for _ in range(count))
    readout, in_z = (tuple(sorted(v for v in outputs if draw.random() < share)) for share in (0.7, 0.3))
    return Pattern(edges, inputs, outputs, angles, (Term(1.0, readout, in_z=in_z),))


def kind_of(pattern):
    try:
        return "causal" if has_causal_flow(pattern) else "pauli" if order_shows_paulis(pattern) else "gflow"
    except InputError:
        return "none"


def test_corrections_make_every_branch_compute_the_same():
    kinds = []
    for seed in range(1000):
        kinds.append(kind_of(pattern := random_pattern(seed)))
        if kinds[-1] != "none":
            assert np.allclose(branch_values(pattern), ideal_value(pattern), atol=1e-12), seed
    assert min(map(kinds.count, ("causal", "gflow", "pauli", "none"))) > 10


@pytest.mark.long
def test_a_flow_is_found_wherever_graphix_finds_one():
    import networkx
    from graphix import Measurement, OpenGraph

    for seed in range(400):
        pattern = random_pattern(seed)
        graph = networkx.empty_graph(pattern.vertices)
        graph.add_edges_from(pattern.edges)
        bases = {v: Measurement.XY(a) for v, a in enumerate(pattern.angles_over_pi) if v not in pattern.outputs}
        theirs = OpenGraph(graph, pattern.inputs, pattern.outputs, bases)
        assert (kind_of(pattern) in ("causal", "gflow")) == (theirs.to_gflow_or_none() is not None), seed
        assert (kind_of(pattern) != "none") == (theirs.infer_pauli_measurements().to_pauliflow_or_none() is not None), (
            seed
        )


def test_a_causal_flow_corrects_the_next_vertex_and_its_neighbours():
    line = job(jobs.LINE5).pattern
    assert corrections(line) == (((), (0,), (1,), (2,), (3,)), ((), (), (0,), (1,), (2,)))
    assert term_vertices(line) == [3, 4]


def test_a_vertex_is_a_pauli_only_if_it_always_is():
    assert order_shows_paulis(job(GADGET).pattern)

    def with_term(angle):
        return GADGET | {"terms": [{"coefficient": 1.0}, {"coefficient": 1.0, "vertices": [2], "angles": [angle]}]}

    assert job(with_term(1.0)).pattern.graph == job(GADGET).pattern.graph
    for computation in (with_term(0.5), with_term(0.2), GADGET | {"free": [2]}):
        with pytest.raises(InputError, match=r"no .*Pauli flow"):
            job(computation)


@pytest.mark.parametrize(
    "keys",
    [
        {"in_z": [1], "free": [3]},
        {"terms": [{"coefficient": 0.5, "in_z": [1, 0]}, {"coefficient": 1.0, "readout": [0]}]},
        {"values": [{"terms": [{"coefficient": 1.0, "in_z": [0]}]}, {"terms": [{"coefficient": 1.0}]}], "free": [3]},
    ],
)
def test_z_outputs_and_free_vertices_survive_the_table(keys):
    first = job(GADGET | keys)
    assert first.pattern.terms[0].in_z
    assert job(first.computation_table()).pattern == first.pattern


def test_ways_that_differ_in_z_outputs_are_apart():
    terms = [{"coefficient": 1.0, "in_z": [0]}, {"coefficient": 3.0}]
    (ways,) = settings_of(job(GADGET | {"values": [{"terms": terms}]}).pattern)
    assert [(way.probability, way.in_z) for way in ways] == [(0.25, (0,)), (0.75, ())]
    with pytest.raises(InputError, match=r"shares.*setting"):
        job(GADGET | {"values": [{"terms": [term], "setting": 0} for term in terms]})


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"in_z": [2]}, "in_z: .*2.*outputs"),
        ({"in_z": [0], "terms": []}, "in_z: .*`terms`"),
        ({"terms": [{"coefficient": 1.0, "in_z": [0], "vertices": [0], "angles": [0.5]}]}, "also.*angle"),
        ({"free": [4]}, "free"),
    ],
)
def test_bad_z_outputs_and_free_vertices(keys, words):
    with pytest.raises(InputError, match=words):
        job(GADGET | keys)


def test_a_printed_pattern_is_never_taken_for_radians():
    pair = job(jobs.PAIR)
    odd = replace(pair, pattern=replace(pair.pattern, angles_over_pi=(math.pi / 4, math.pi / 2)))
    assert ideal_value(job(odd.computation_table()).pattern) == pytest.approx(ideal_value(odd.pattern))
