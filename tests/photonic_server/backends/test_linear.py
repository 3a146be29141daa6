"""Back end `linear` against Perceval's own simulator, Strawberry Fields, dense vectors and reference values."""

import math
import subprocess
import sys
from functools import reduce
from itertools import product

import numpy as np
import perceval
import pytest
from scipy.stats import chisquare
from support import jobs
from support.dense import qubits_of
from support.jobs import assert_certifies, bare_graph, job, job_text
from support.passive import REFERENCE_OPTICS, linear

from vbpec import Graph, InputError, NoiseModel, pack_planes, simulate, simulated_lab
from vbpec.link._public.job import PublicJob
from vbpec.link._wire.messages import Prepare
from vbpec.photonic_server._optics.linear.click_table import click_table
from vbpec.photonic_server._optics.linear.traps import trap_mean
from vbpec.photonic_server._optics.settings import Optics
from vbpec.photonic_server._optics.strawberry import ops, run_gates
from vbpec.photonic_server._optics.tables import along_axes, equator_terms, pole_terms
from vbpec.photonic_server._server.simulator import Simulator
from vbpec.photonic_server._source.fibre import Fibre
from vbpec.tools._dev.experiments.passive import REFERENCE, trap_survey

BITS = 6
STEP = 2 * math.pi / 2**BITS
ZERO, ONE = 64, 96  # the poles, as Prepare numbers them
PAIR, LINE3, STAR = ((0, 1),), ((0, 1), (1, 2)), ((0, 1), (0, 2), (0, 3))
HARSH = {"indistinguishability": 0.7, "g2": 0.15, "transmission": 0.8}


def graph_of(edges):
    return Graph(edges, tuple(range(1 + max(map(max, edges), default=0))))


def tabled(edges, states, angles, transmission=1.0, **optics):
    """Each outcome's probability, from the product's table."""
    table = click_table(Optics(transmission=tuple(np.broadcast_to(transmission, 2)), **optics), graph_of(edges))
    terms = [
        pole_terms()[int(state == ONE)] if state >= ZERO else equator_terms((state - angle) * STEP)
        for state, angle in zip(states, angles, strict=True)
    ]
    return along_axes([row[np.newaxis] for row in terms], table.terms).ravel()


def by_perceval(edges, states, angles, gate, indistinguishability, g2, transmission, brightness=1):
    """The whole experiment, photon by photon."""
    count = len(states)
    noise = perceval.NoiseModel(
        indistinguishability=indistinguishability, g2=g2, transmittance=transmission, brightness=brightness
    )
    bench = perceval.Processor("SLOS", 2 * count, noise=noise)
    for v, (zero, one) in enumerate(qubits_of(np.array(states), BITS)):
        bench.add(2 * v, perceval.Unitary(perceval.Matrix([[zero, -np.conj(one)], [one, np.conj(zero)]])))
    for u, v in edges:
        name = {"postselected": "postprocessed cz", "heralded": "heralded cz"}[gate]
        bench.add([2 * u, 2 * u + 1, 2 * v, 2 * v + 1], perceval.catalog[name].build_experiment())
        bench.clear_postselection()
    for v, angle in enumerate(angles):
        bench.add(2 * v + 1, perceval.PS(-angle * STEP)).add(2 * v, perceval.BS.H())
    for mode in range(2 * count):
        bench.add(mode, perceval.Detector.threshold())
    bench.min_detected_photons_filter(count)
    bench.with_input(perceval.BasicState([1, 0] * count))
    found = bench.probs(precision=0)
    outcomes = (
        perceval.BasicState([n for v in range(count) for n in ((0, 1) if k >> v & 1 else (1, 0))])
        for k in range(2**count)
    )
    return np.array([found["results"].get(clicks, 0) for clicks in outcomes]) * found["global_perf"]


@pytest.mark.parametrize(
    ("gate", "edges", "states", "angles"),
    [
        ("postselected", PAIR, (5, 43), (17, 2)),
        ("postselected", PAIR, (ONE, 9), (30, 51)),
        ("postselected", LINE3, (11, 29, 60), (3, 40, 22)),
        ("postselected", LINE3, (7, ZERO, 35), (50, 13, 1)),
        ("postselected", STAR, (21, 4, ONE, 47), (9, 58, 33, 14)),
        ("heralded", PAIR, (5, 43), (17, 2)),
        ("heralded", PAIR, (26, ONE), (61, 8)),
    ],
)
def test_the_table_is_percevals_simulation_at_any_states_and_angles(gate, edges, states, angles):
    expected = by_perceval(edges, states, angles, gate, **HARSH)
    assert tabled(edges, states, angles, gate=gate, **HARSH) == pytest.approx(
        expected, rel=1e-9 if gate == "postselected" else 1e-5
    )


@pytest.mark.parametrize(
    ("gate", "edges", "states"),
    [
        ("postselected", LINE3, (11, 29, 60)),
        ("postselected", PAIR, (ONE, 9)),
        pytest.param("heralded", PAIR, (5, 43), marks=pytest.mark.long),
    ],
)
def test_brightness_is_taken_apart_from_transmission_as_in_perceval(gate, edges, states):
    angles, dim = (17, 2, 40)[: len(states)], HARSH | {"brightness": 0.4}
    expected = by_perceval(edges, states, angles, gate, **dim)
    assert tabled(edges, states, angles, gate=gate, **dim) == pytest.approx(expected, rel=1e-5)
    folded = tabled(edges, states, angles, gate=gate, **HARSH | {"transmission": 0.32})
    assert folded != pytest.approx(expected, rel=1e-2)
    pulse = perceval.Source(0.4, 0.15).probability_distribution(1)
    several = sum(p for ket, p in pulse.items() if ket[0].n == 2)
    assert Simulator(linear(**dim)).pulse_odds == pytest.approx((several, 0.32))


@pytest.mark.long
def test_the_pair_agrees_with_strawberry_fields():
    # Modes 6 to 11 are modes 0 to 5 in a second wave packet, which holds 8% of the second photon.
    states, angles = (5, 43), (17, 2)
    ket, (control, target) = np.zeros((3,) * 12, complex), qubits_of(np.array(states), BITS)
    for c, t, packet in product((0, 1), (0, 1), (0, 1)):
        ket[tuple(np.bincount([c, 2 + t + 6 * packet], minlength=12))] = (
            control[c] * target[t] * (0.92, 0.08)[packet] ** 0.5
        )
    gates = [(ops.BSgate(math.acos(3**-0.5), 0), pair) for pair in ((1, 2), (0, 4), (3, 5))]
    gates += [(ops.Rgate(math.pi - angles[0] * STEP), (1,)), (ops.Rgate(-angles[1] * STEP), (3,))]
    gates += [(ops.BSgate(-math.pi / 4, 0), pair) for pair in ((0, 1), (2, 3))]
    doubled = [(gate, tuple(mode + shift for mode in modes)) for gate, modes in gates for shift in (0, 6)]
    found = np.abs(run_gates("fock", 12, [(ops.Ket(ket), tuple(range(12))), *doubled], 2).ket()) ** 2
    expected = [
        sum(
            found[tuple(np.bincount([c + first, 2 + t + second], minlength=12))]
            for first, second in product((0, 6), repeat=2)
        )
        for t, c in product((0, 1), repeat=2)
    ]
    assert tabled(PAIR, states, angles, indistinguishability=0.92) == pytest.approx(expected, rel=1e-9)
    table = click_table(Optics(indistinguishability=0.92), graph_of(PAIR))
    assert (table.success, (1 - trap_mean(table, graph_of(PAIR), 1)) / 2) == pytest.approx((0.12, 0.0741), abs=5e-5)


@pytest.mark.parametrize(
    ("gate", "edges", "success"),
    [
        ("postselected", STAR, 9.0**-3),
        ("postselected", ((0, 2), (1, 3), (2, 3), (3, 4)), 9.0**-4),
        ("postselected", ((0, 1), (2, 3)), 9.0**-2),
        ("heralded", ((0, 1), (0, 2), (1, 2)), (2 / 27) ** 3),
    ],
)
def test_perfect_photons_give_the_graph_state(gate, edges, success):
    count = graph_of(edges).vertices
    states, angles = np.random.default_rng(count).integers(64, size=(2, count))
    bits = np.indices((2,) * count)
    state = reduce(np.multiply.outer, qubits_of(states - angles & 63, BITS)) * (-1) ** sum(
        bits[u] * bits[v] for u, v in edges
    )
    expected = np.abs(along_axes([np.array([[1, 1], [1, -1]]) / 2**0.5] * count, state).T.ravel()) ** 2
    assert tabled(edges, states, angles, gate=gate) / success == pytest.approx(expected, abs=1e-5)


def test_one_qubit_follows_the_closed_form():
    errors = {"phase_error": 0.5, "splitter_imbalance": 0.15, "detector_efficiency": 0.85, "dark_count": 0.05}
    zero, one = math.sqrt(0.45), math.sqrt(0.2) * np.exp(1j * (math.pi / 4 - 0.5))
    seen = 0.85 * np.abs([0.35**0.5 * zero + 0.65**0.5 * one, 0.65**0.5 * zero - 0.35**0.5 * one]) ** 2
    expected = 0.95 * (seen + (1 - seen.sum()) * 0.05)
    assert tabled((), (8,), (0,), transmission=(0.9, 0.4), **errors) == pytest.approx(expected)


@pytest.mark.parametrize(("states", "angles"), [((11, 29, 60), (3, 40, 22)), ((ONE, 6, ZERO), (50, 13, 1))])
def test_the_sampler_draws_from_percevals_distribution(states, angles):
    fibre, slots, counts = Fibre(), 60_001, np.zeros(8)
    machine = Simulator(linear(**HARSH), seed=1).build(PublicJob(graph_of(LINE3), BITS, 0, NoiseModel()), fibre)
    planes = pack_planes(np.tile(states, slots) >> np.arange(BITS + 1)[:, np.newaxis] & 1).tobytes()
    for _ in range(40):
        fibre.deliver(Prepare(machine.listen(slots, angles), 0, 3 * slots, BITS, planes))
        counts += np.bincount(machine.detect()[1] @ [1, 2, 4], minlength=8)
    expected = 40 * slots * by_perceval(LINE3, states, angles, "postselected", **HARSH)
    assert chisquare([*counts, 40 * slots - counts.sum()], [*expected, 40 * slots - expected.sum()]).pvalue > 1e-3


def test_a_slot_whose_pulse_never_came_gives_no_coincidence():
    fibre = Fibre()
    machine = Simulator(linear(), seed=1).build(PublicJob(graph_of(PAIR), 3, 0, NoiseModel()), fibre)
    fibre.deliver(Prepare(machine.listen(4000, (0, 0)), 0, 4000, 3, bytes(4 * 500)))
    assert 1900 < machine.detect()[0].max() < 2000


@pytest.mark.parametrize(("gate", "vertices"), REFERENCE)
def test_the_reference_values(gate, vertices):
    success, failures = REFERENCE[gate, vertices]
    graph = graph_of(LINE3[: vertices - 1])
    table = click_table(Optics(**REFERENCE_OPTICS | {"transmission": (0.5, 0.5), "gate": gate}), graph)
    assert [(1 - trap_mean(table, graph, s)) / 2 for s in range(2**vertices)] == pytest.approx(failures, abs=6e-5)
    assert table.success == pytest.approx(success, rel=3e-3)


@pytest.mark.parametrize(
    ("gate", "vertices", "rounds"), [("postselected", 2, 150_000), ("postselected", 3, 16_000), ("heralded", 2, 40_000)]
)
def test_whole_runs_give_the_reference_values(gate, vertices, rounds):
    success, failures = REFERENCE[gate, vertices]
    found = trap_survey(gate, vertices, rounds)
    assert found.success == pytest.approx(success, rel=4 * rounds**-0.5 + 0.004)
    assert found.failures == pytest.approx(failures, abs=4 * (0.14 * 2**vertices / rounds) ** 0.5)
    assert found.failures[0] == 0


def test_no_trap_fails_on_perfect_optics():
    result = simulate(job(jobs.PAIR | {"angle_bits": 24}, None, linear(), epsilon=0.015), seed=1)
    assert_certifies(result, 0.5**0.5)
    assert result.failed_traps == 0


@pytest.mark.parametrize(
    ("computation", "simulator", "cause"),
    [
        (jobs.TRIANGLE, linear(), r"simulator.backend: edge \[2, 3\] closes a cycle"),
        (jobs.SQUARE, linear(gate="heralded"), "4 vertices and needs 12 photons"),
        (bare_graph([(v, v + 1) for v in range(6)]), linear(), "at most 6 vertices"),
        (jobs.PAIR, linear() | {"passive": False}, "simulator.passive: cannot be false"),
        (jobs.PAIR, linear(gate="kerr"), "simulator.optics.gate: unknown value"),
        (jobs.PAIR, linear(g2=0.6), "simulator.optics.g2: must be between 0 and 0.5"),
        (jobs.PAIR, linear(indistinguishability=92), "indistinguishability: must be between 0 and 1"),
        (jobs.PAIR, linear(transmission=1e-5), "too rare to simulate"),
        (jobs.PAIR, linear() | {"attack": {"kind": "rotation", "angle": 1}}, "cannot rotate"),
    ],
)
def test_what_it_cannot_do_is_refused(computation, simulator, cause):
    with pytest.raises(InputError, match=cause):
        simulate(job(computation, None, simulator))


def test_post_selected_gates_really_fail_on_a_cycle():
    triangle, states = ((0, 1), (0, 2), (1, 2)), (0, 0, 0)
    found = by_perceval(triangle, states, states, "postselected", 1, 0, 1)
    assert np.abs(found / found.sum() - tabled(triangle, states, states, gate="heralded") * (27 / 2) ** 3).max() > 0.1


@pytest.mark.parametrize(("source", "key"), [("ideal", "mean_photons"), ("weak_coherent", "herald_efficiency")])
def test_keys_of_other_sources_draw_a_warning(source, key):
    with pytest.warns(UserWarning, match=f'{key} has no effect with source = "{source}"'):
        simulated_lab(job(jobs.PAIR, None, {"backend": "photonic", "optics": {"source": source, key: 0.5}}))


def test_keys_of_other_back_ends_draw_a_warning():
    with pytest.warns(UserWarning, match="gate_success has no effect on back end `linear`"):
        simulated_lab(job(jobs.PAIR, None, linear(gate_success=0.5)))
    with pytest.warns(UserWarning, match="g2 has no effect on back end `qubit`"):
        simulated_lab(job(jobs.PAIR, None, {"optics": {"g2": 0.1}}))


@pytest.mark.parametrize("command", ["plan", "run"])
def test_a_missing_extra_says_how_to_install_it(write, command):
    script = "import sys; sys.modules['perceval'] = None; from vbpec.tools._cli import main; main()"
    path = write(job_text(jobs.PAIR, None, linear()))
    done = subprocess.run([sys.executable, "-c", script, command, path], capture_output=True, text=True)
    assert done.returncode == 2
    assert 'pip install ".[perceval]"' in done.stderr
