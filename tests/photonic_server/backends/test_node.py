"""Back end `node` against Qiskit's density matrices, and its forecast against both."""

from itertools import product

import numpy as np
import pytest
from qiskit.circuit.library import CZGate
from qiskit.quantum_info import DensityMatrix, Kraus, Pauli, Statevector
from support import jobs
from support.rounds import OneEpoch

from vbpec import InputError, plan, run, simulated_lab
from vbpec.controller._rounds.epoch import Epoch
from vbpec.controller._rounds.kernel.secrets import choose_secrets
from vbpec.controller._rounds.usage import Usage
from vbpec.controller._runs.loop import run_epochs
from vbpec.tools._forecast.conditions import look_at

TESTS = 400_000
TIMES = {"transmission": 0.01, "attempt_seconds": 1e-5, "round_trip_seconds": 0.002}
# The triangle's order is 0, 1, 2, 3. On three qubits, 0 and then 1 are measured in stages of their own.
# For each vertex: the heralds and the exchanges that it waits through.
CASES = {
    "a line on two qubits": (jobs.LINE3, 2, {0: (1, 2), 1: (1, 4), 2: (0, 3)}),
    "a triangle on three": (jobs.TRIANGLE, 3, {0: (2, 2), 1: (2, 4), 2: (1, 5), 3: (0, 3)}),
}
ERRORS = {
    "link": {"link_fidelity": 0.85},
    "gates": {"gate_error": 0.15},
    "waiting": {"coherence_seconds": 0.05},
    "read-out": {"readout_error": 0.05},
    "dark counts": {"dark_count": 1e-3},
    "all": {"link_fidelity": 0.95, "gate_error": 0.04, "coherence_seconds": 0.1, "readout_error": 0.01},
}


def pauli_channel(chances):
    return Kraus([np.sqrt(p) * Pauli(label).to_matrix() for label, p in chances.items()])


def depolarising(error, qubits):
    labels = list(map("".join, product("IXYZ", repeat=qubits)))
    return pauli_channel({label: error / (len(labels) - 1) for label in labels} | {labels[0]: 1 - error})


def steered(wanted, optics):
    """The memory qubit, once the photon of a noisy pair has been found in the conjugate of the wanted state."""
    pair = DensityMatrix(np.array([1, 0, 0, 1]) / np.sqrt(2)).evolve(
        depolarising(1 - optics.get("link_fidelity", 1), 1), [1]
    )
    found = 2 * np.einsum("p,mpnq,q->mn", wanted, pair.data.reshape(2, 2, 2, 2), wanted.conj())
    dark, came = optics.get("dark_count", 0), optics["transmission"]
    true_share = came * (1 - dark) / (1 - (1 - came) * (1 - dark) ** 2)
    return DensityMatrix(true_share * found + (1 - true_share) * np.eye(2) / 2)


def trap_mean(graph, trap, optics, waits, random):
    """One trap's mean, over its ideal value. Every pad of the vertices in it is tried."""
    inside, totals = [v for v in range(graph.vertices) if trap >> v & 1], []
    dummies = random.integers(2, size=graph.vertices)
    odd = [sum(trap >> u & 1 for u in around) % 2 for around in graph.neighbours]
    for thetas in product((0, np.pi / 2), repeat=len(inside)):
        theta = dict(zip(inside, np.add(thetas, 0.3), strict=True))
        wanted = [
            np.array([1, np.exp(1j * theta[v])]) / np.sqrt(2) if v in theta else np.eye(2)[dummies[v]]
            for v in range(graph.vertices)
        ]
        state, ideal, measured = DensityMatrix([[1.0]]), Statevector([1.0]), np.eye(1)
        for vertex, qubit in enumerate(wanted):
            turn = np.exp(1j * (theta.get(vertex, 0) + odd[vertex] * np.pi / 2))
            measured = np.kron([[0, turn.conj()], [turn, 0]] if vertex in theta else np.eye(2), measured)
            state = DensityMatrix(np.kron(steered(qubit, optics).data, state.data))
            ideal = Statevector(np.kron(qubit, ideal.data))
        for place, vertex in enumerate(graph.order):
            for other in sorted(set(graph.neighbours[vertex]) - set(graph.order[:place])):
                ideal = ideal.evolve(CZGate(), [vertex, other])
                state = state.evolve(CZGate(), [vertex, other]).evolve(
                    depolarising(optics.get("gate_error", 0), 2), [vertex, other]
                )
        totals.append((np.trace(measured @ state.data) / np.vdot(ideal.data, measured @ ideal.data)).real)
    # A Z passes through the gates, so the waiting and the read-out scale the mean of each trap that holds the qubit.
    attempts = random.geometric(optics["transmission"], (20_000, 2)).cumsum(1)
    for heralds, trips in (waits[vertex] for vertex in inside):
        seconds = trips * optics["round_trip_seconds"] + optics["attempt_seconds"] * attempts[:, heralds - 1] * (
            heralds > 0
        )
        fading = np.exp(-seconds / optics.get("coherence_seconds", np.inf)).mean()
        totals = np.multiply(totals, fading * (1 - 2 * optics.get("readout_error", 0)))
    return np.mean(totals)


@pytest.mark.parametrize("errors", ERRORS)
@pytest.mark.parametrize("case", CASES)
def test_its_flips_are_those_of_a_density_matrix_with_the_same_errors(case, errors):
    (table, memory, waits), optics, random = CASES[case], TIMES | ERRORS[errors], np.random.default_rng(1)
    job = jobs.job(table, None, {"backend": "node", "memory": memory, "optics": optics}, certificate="adaptive")
    graph, places = job.pattern.graph, np.arange(1 << job.pattern.vertices)
    means = [trap_mean(graph, trap, optics, waits, random) for trap in places]
    expected = (-1.0) ** np.bitwise_count(places[:, None] & places) @ means / len(places)
    sets = tuple(tuple(v for v in range(graph.vertices) if place >> v & 1) for place in places)

    tests = OneEpoch(Epoch(TESTS, 1.0, watched=sets))
    run_epochs(tests, job, TESTS, simulated_lab(job, 1), choose_secrets(1, None), Usage())
    assert 1 - expected[0] > 0.04
    assert np.abs(tests.tally.rates(sets, TESTS) - expected).max() < 4 * tests.tally.rate_error(TESTS)
    assert look_at(job).flips.mean_rates(graph.vertices, sets) == pytest.approx(expected, abs=3e-4)


def test_lost_photons_are_counted_and_not_simulated():
    job = jobs.job(jobs.PAIR, None, {"backend": "node", "optics": {"transmission": 1e-9}}, certificate="adaptive")
    result = run(job, seed=1)
    jobs.assert_certifies(result, 0.5**0.5)
    assert result.slots == pytest.approx(1e9 * result.heralds, rel=0.05)


def test_a_larger_memory_makes_the_qubits_wait_longer():
    def wait(memory):
        server = {"backend": "node", "memory": memory, "optics": TIMES}
        return plan(jobs.job(jobs.LINE5, None, server, certificate="adaptive")).wait_seconds

    assert (wait(2), wait(5)) == pytest.approx((0.001 + 4 * 0.002, 6 * 0.002))


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ({"client": "prepares"}, 'must be "steers"'),
        ({"passive": True}, "passive"),
        ({"optics": {"transmission": [0.5, 0.4]}}, "one number"),
        ({"optics": {"link_fidelity": 95}}, "link_fidelity"),
        ({"optics": {"coherence_seconds": 0}}, "coherence_seconds"),
        ({"optics": {"transmission": 1e-12}}, "no run would end"),
        ({"backend": "photonic", "client": "steers"}, 'must be "prepares" or "measures"'),
        ({"backend": "qubit", "attack": {"kind": "herald_probe"}}, "client that steers"),
    ],
)
def test_a_table_that_describes_no_node_is_refused(table, cause):
    with pytest.raises(InputError, match=cause):
        run(jobs.job(jobs.PAIR, None, {"backend": "node"} | table, certificate="adaptive"))
