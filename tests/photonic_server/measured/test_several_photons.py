"""Back ends `linear` and `pairs` for a client that measures, against Perceval's simulator and dense Fock states."""

from functools import partial, reduce

import numpy as np
import perceval
import pytest
from scipy.linalg import expm, logm
from support.beams import (
    MEASURES,
    Z0,
    Z1,
    analyse,
    assert_clicks,
    beam_of,
    dense_clicks,
    detector_states,
    patterns_of,
    public,
)

from vbpec import InputError
from vbpec.photonic_server._optics.linear.graph_states import graph_state_table
from vbpec.photonic_server._optics.pairs import pair_table
from vbpec.photonic_server._optics.settings import Optics
from vbpec.photonic_server._optics.tables import along_axes, equator_terms, pole_terms
from vbpec.photonic_server._server.simulator import Simulator

BITS = 6
ZERO, ONE = 64, 96
PAIR, LINE3, STAR = [(0, 1)], [(0, 1), (1, 2)], [(0, 1), (0, 2), (0, 3)]
FLAWS = {"phase_error": 0.2, "splitter_imbalance": 0.07}
ANALYSER = FLAWS | {"detector_mismatch": 0.3, "dark_count": 0.02}
DOT = {"indistinguishability": 0.7, "g2": 0.15, "transmission": 0.8, "brightness": 0.6}


def clicks_of(counts, chances, efficiency=1.0):
    """From each list of the detectors' photon numbers and its chance, to the chance of each pattern."""
    missed = np.tile([1 - efficiency, 1 - efficiency * (1 - ANALYSER["detector_mismatch"])], len(counts[0]) // 2)
    dark = (missed ** np.array(counts) * (1 - ANALYSER["dark_count"])).T
    each = [[(1 - a) * b, a * (1 - b), (1 - a) * (1 - b)] for a, b in zip(dark[::2], dark[1::2], strict=True)]
    return reduce(lambda whole, own: whole[..., None, :] * np.array(own), each, np.array(chances)).sum(-1)


def by_perceval(edges, row, gate="postselected"):
    figures = {key.replace("transmission", "transmittance"): value for key, value in DOT.items()}
    bench = perceval.Processor("SLOS", 2 * len(row), noise=perceval.NoiseModel(**figures))
    for v in range(len(row)):
        bench.add(2 * v, perceval.BS.H())
    for u, v in edges:
        experiment = perceval.catalog[gate.replace("selected", "processed") + " cz"].build_experiment()
        bench.add([2 * u, 2 * u + 1, 2 * v, 2 * v + 1], experiment).clear_postselection()
    for v, number in enumerate(row):
        bench.add(2 * v, perceval.Unitary(perceval.Matrix(detector_states(number, BITS, **FLAWS).conj())))
    bench.min_detected_photons_filter(0)
    bench.with_input(perceval.BasicState([1, 0] * len(row)))
    found = bench.probs(precision=0)
    counts, chances = zip(*((list(state), p) for state, p in found["results"].items()), strict=True)
    return clicks_of(counts, chances) * found["global_perf"] * (1 - ANALYSER["dark_count"]) ** (2 * len(edges))


def by_fock_states(row, pair_probability=0.2, most=13, herald=False):
    """Each squeezer gives n pairs with amplitude tanhⁿ r. Each photon's two modes are then mixed as its basis says."""
    each, lower = 1 - np.sqrt(1 - pair_probability), np.diag(np.sqrt(np.arange(1, most)), 1)
    rails = np.array([np.kron(lower, np.eye(most)), np.kron(np.eye(most), lower)])
    numbers = np.indices((most, most)).reshape(2, -1)
    state = np.diag((1 - each) * np.sqrt(each) ** numbers.sum(0) * (numbers.sum(0) < most))
    for number, before in zip(row, (np.eye(2), np.array([[1, 1], [1, -1]]) / np.sqrt(2)), strict=True):
        generator = logm(detector_states(number, BITS, **FLAWS).conj() @ before + 0j)
        state = (expm(sum(generator[i, j] * rails[i].T @ rails[j] for i in (0, 1) for j in (0, 1))) @ state).T
    counts, chances, seen = np.indices((most,) * 4).reshape(4, -1).T, np.abs(state.ravel()) ** 2, 0.6 * 0.9
    if herald:
        return clicks_of(counts[:, :2], chances * (1 - (1 - seen) ** counts[:, 2] * (1 - ANALYSER["dark_count"])), seen)
    return clicks_of(counts, chances, seen)


def looked_up(table, row):
    poles, step = pole_terms(table.harmonics), 2 * np.pi / 2**BITS
    terms = [poles[int(n == ONE)] if n >= ZERO else equator_terms(n * step, table.harmonics) for n in row]
    return along_axes([each[np.newaxis] for each in terms], table.terms).reshape((3,) * len(row))


def optics_of(transmission, **others):
    return Optics(transmission=tuple(np.broadcast_to(transmission, 2)), **others)


@pytest.mark.parametrize(
    ("gate", "edges", "row"),
    [
        ("postselected", PAIR, (5, 43)),
        ("postselected", PAIR, (ONE, ZERO)),
        ("postselected", LINE3, (11, ONE, 60)),
        pytest.param("postselected", STAR, (21, 4, ZERO, 47), marks=pytest.mark.long),
        pytest.param("heralded", PAIR, (26, 9), marks=pytest.mark.long),
    ],
)
def test_linears_table_is_percevals_simulation(gate, edges, row, monkeypatch):
    if gate == "heralded":  # a dark count could pass for a herald's photon, which the oracle leaves out
        monkeypatch.setitem(ANALYSER, "dark_count", 0.0)
    table = graph_state_table(optics_of(**DOT, **ANALYSER, gate=gate), public(edges).graph)
    expected = by_perceval(edges, row, gate)
    assert looked_up(table, row) == pytest.approx(expected, rel=1e-4 if gate == "heralded" else 1e-6, abs=1e-12)


@pytest.mark.parametrize("row", [(5, 43), (ONE, 9), (ZERO, ONE)])
def test_the_pairs_table_is_that_of_dense_fock_states(row):
    table = pair_table(optics_of(0.6, detector_efficiency=0.9, pair_probability=0.2, **ANALYSER), public(PAIR).graph)
    assert looked_up(table, row) == pytest.approx(by_fock_states(row), rel=1e-7)


def test_for_one_vertex_the_second_photon_is_a_herald():
    table = pair_table(optics_of(0.6, detector_efficiency=0.9, pair_probability=0.2, **ANALYSER), public([]).graph)
    for state in (0, 21, ONE):
        assert looked_up(table, [state]) == pytest.approx(by_fock_states((state, ZERO), herald=True), rel=1e-7)


def test_a_faint_pair_source_gives_the_graph_state():
    optics = {"transmission": [0.9, 0.4], **FLAWS}
    beam = beam_of(PAIR, backend="pairs", optics=optics | {"pair_probability": 1e-6})
    assert_clicks(
        beam, [[1, 2], [0, Z0], [Z1, 0], [2, 2]], lambda row: 1e-6 * dense_clicks(PAIR, row, **optics) + 2e-13
    )


def test_clicks_and_slots_are_drawn_as_those_oracles_say():
    beam = beam_of(LINE3, backend="linear", optics=DOT | ANALYSER)
    rows = [(11, ONE, 60), (11, ONE, 3), (11, 40, ZERO), (ZERO, 40, 60)]
    assert_clicks(beam, rows, partial(by_perceval, LINE3), BITS, 40_000)
    bright = {"transmission": 0.6, "detector_efficiency": 0.9, "pair_probability": 0.2}
    assert_clicks(beam_of(PAIR, backend="pairs", optics=bright | ANALYSER), [(5, 43), (5, ONE)], by_fock_states, BITS)


def test_perfect_linear_optics_give_the_graph_state():
    beam, rows = beam_of(STAR, backend="linear"), [[0, Z0, Z1, Z0], [2, 2, Z0, Z1], [1, 3, 6, 7]]
    assert_clicks(beam, rows, partial(dense_clicks, STAR, gate_success=1 / 9))


def test_light_that_is_too_faint_is_refused():
    with pytest.raises(InputError, match="no run would end"):
        beam_of(STAR, backend="linear", optics={"transmission": 0.01})


@pytest.mark.parametrize(
    ("edges", "table"),
    [
        (LINE3, {"optics": {"transmission": 0.1, "dark_count": 2e-3, "detector_mismatch": 0.1}}),
        (LINE3, {"backend": "photonic", "optics": {"cz_phase_error": 0.3, "gate_success": 0.5} | FLAWS}),
        (PAIR, {"backend": "photonic", "optics": {"source": "weak_coherent", "transmission": [0.5, 0.3]}}),
        (LINE3, {"backend": "linear", "optics": DOT | ANALYSER}),
        (PAIR, {"backend": "pairs", "optics": {"pair_probability": 0.1}, "noise": {"per_vertex": 0.02}}),
    ],
)
def test_the_outlook_is_what_traps_find(edges, table):
    job, random, each = public(edges), np.random.default_rng(1), 30_000
    outlook, beam = Simulator(MEASURES | table).outlook(job), beam_of(edges, **table)
    vertices, entries, slots, doubled = job.graph.vertices, outlook.flips.entries, 0, []
    for subset in range(1 << vertices):
        inside = np.array([subset >> v & 1 for v in range(vertices)])
        odd = np.array([inside[list(around)].sum() % 2 for around in job.graph.neighbours])
        swaps = random.integers(2, size=(vertices, each))
        states = np.where(inside, 2 * odd, Z0)[:, None] + 4 * swaps
        reply = beam.analyse(analyse(states))
        patterns = patterns_of(reply, states)
        bits = np.where(patterns == 3, random.integers(2, size=swaps.shape), patterns - 1) ^ swaps
        ideal = np.unravel_index(dense_clicks(edges, np.where(inside, 2 * odd, Z0)).argmax(), (3,) * vertices)
        mean = 1 - 2 * ((bits.T ^ ideal) @ (inside | odd) % 2).mean()
        losses = [2 * p for flips, p in entries if inside[list(flips)].sum() % 2]
        expected = 1 - sum(losses) if outlook.flips.exclusive else np.prod(1 - np.array(losses))
        assert mean == pytest.approx(expected, abs=0.02), subset
        slots, doubled = slots + reply.slots, [*doubled, (patterns == 3).any(0).mean()]
    assert (each << vertices) / slots == pytest.approx(outlook.odds.survival, rel=0.015)
    assert np.mean(doubled) == pytest.approx(outlook.double_clicks, rel=0.1)
