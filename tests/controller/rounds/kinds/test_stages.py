"""A server with a few memory qubits, for a client with a source and for one that steers."""

from itertools import chain, combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit import qasm2
from qiskit.quantum_info import Pauli, Statevector
from support.cables import Bench, messages_in, recording, rewriting
from support.jobs import GRID, GRID_VALUE, LINE5, LINE5_VALUE, ROOT, assert_certifies, job

import vbpec
from vbpec import InputError, LinkError, load_job, make_job, run
from vbpec.link._public.graph import Graph
from vbpec.link._public.stages import stages_of
from vbpec.link._wire.messages import Begin, Lost, Measure, Onward, Staged
from vbpec.photonic_server._backends.qubit import QubitBackend

SMALL = sorted((ROOT / "tests/controller/compiler/small").glob("*.toml"))
FLIPS = {"noise": {"per_vertex": 0.005}}
CLIENTS = ["prepares", "steers"]


@st.composite
def graphs(draw):
    count = draw(st.integers(1, 9))
    edges = tuple(edge for edge in combinations(range(count), 2) if draw(st.integers(0, 3)) == 0)
    return Graph(edges, tuple(draw(st.permutations(range(count)))))


def most_held(graph, stages):
    """Plays the stages, and asserts that each vertex is measured in order, once it and its neighbours have come."""
    held, come, most = set(), [], 0
    for delivered, measured in stages:
        assert delivered == tuple(sorted(delivered)) != () != measured
        come += delivered
        held |= set(delivered)
        most = max(most, len(held))
        assert all(set(graph.neighbours[vertex]) | {vertex} <= set(come) for vertex in measured)
        held -= set(measured)
    assert sorted(come) == sorted(graph.order)
    assert tuple(chain.from_iterable(stage.measured for stage in stages)) == graph.order
    return most


@given(graphs(), st.integers(1, 10))
def test_the_stages_fit_the_memory_or_name_the_least_that_would_do(graph, memory):
    least = max(
        len({*graph.order[: place + 1], *chain(*(graph.neighbours[v] for v in graph.order[: place + 1]))}) - place
        for place in range(graph.vertices)
    )
    if memory < least:
        with pytest.raises(InputError, match=f"a memory of {least} "):
            stages_of(graph, memory)
    else:
        assert most_held(graph, stages_of(graph, memory)) == min(memory, graph.vertices)
        assert (len(stages_of(graph, memory)) == 1) == (memory >= graph.vertices)


class Counting(QubitBackend):
    """Counts the qubits that it holds, and checks that it has those which it entangles."""

    memory = 5

    def begin(self, rounds):
        super().begin(rounds)
        self.held, self.gone = set(), set()

    def listen(self, wanted):
        self.held |= set(np.flatnonzero(wanted.any(1)).tolist())
        self.setup.options["held"].append(len(self.held))
        assert not self.held & self.gone
        return super().listen(wanted)

    def measure_several(self, vertices, angles):
        for vertex in vertices:
            assert set(self.setup.graph.neighbours[vertex]) <= self.held | self.gone
            self.held.remove(vertex)
            self.gone.add(vertex)
        bits, voided = super().measure_several(vertices, angles)
        return bits ^ self._register.random.coins(0.005, *bits.shape), voided


class SteeredCounting(Counting):
    steered = True


@pytest.mark.parametrize("path", SMALL, ids=lambda path: path.stem)
def test_each_small_job_is_certified_on_five_qubits(path):
    small, held, ideal = load_job(path), [], float(path.read_text().split()[2])
    rounds = {}
    for machine in (Counting, SteeredCounting):
        server = vbpec.local_server(machine, options={"held": held}, seed=1)
        results = [run(small, vbpec.Lab(server.mock_device(), server), seed=seed) for seed in range(9)]
        for result in results:
            assert_certifies(result, ideal)
            assert result.secure
            assert result.blind
        rounds[machine] = np.median([result.rounds for result in results])
    assert max(held) == min(5, small.pattern.vertices)
    assert rounds[SteeredCounting] < 1.3 * rounds[Counting]


@pytest.mark.parametrize("client", CLIENTS)
@pytest.mark.parametrize(("computation", "memory", "value"), [(LINE5, 2, LINE5_VALUE), (GRID, 3, GRID_VALUE)])
@pytest.mark.parametrize("capacity", [{}, {"capacity": 999}])
def test_a_run_on_the_least_memory_gives_the_true_value(client, computation, memory, value, capacity):
    staged = make_job(computation, simulator=FLIPS | capacity | {"client": client, "memory": memory})
    assert vbpec.plan(staged).memory == memory
    assert_certifies(run(staged, seed=1), value)


@pytest.mark.filterwarnings("ignore:importing")
@pytest.mark.parametrize(
    "server",
    [
        {"backend": "photonic", "optics": {"transmission": 0.5, "gate_success": 0.95}},
        *({"backend": "support.rounds:Dropping", "client": client} for client in CLIENTS),
    ],
)
def test_lost_qubits_are_sent_again_in_their_own_stage(server):
    result = run(job(simulator=server | {"memory": 2}, certificate="adaptive"), seed=1)
    assert_certifies(result, LINE5_VALUE)
    assert (result.failed_traps, result.redone_qubits > result.rounds) == (0, True)


def test_a_server_that_holds_everything_has_one_stage():
    for memory, stages in ((None, 1), (5, 1), (4, 2), (2, 4)):
        replies = []
        lab = Bench({"memory": memory} if memory else {}).lab(server=(bytes, recording(replies)))
        run(job(), lab, seed=1)
        kinds = [type(envelope.message) for envelope in messages_in(b"".join(replies))]
        assert (kinds.count(Lost), kinds.count(Onward), Staged in kinds) == (stages, stages - 1, stages > 1)


@pytest.mark.parametrize("call", [vbpec.plan, run])
@pytest.mark.parametrize("client", CLIENTS)
def test_too_small_a_memory_is_refused_with_the_least_that_would_do(call, client):
    with pytest.raises(InputError, match="needs a memory of 3 "):
        call(make_job(GRID, simulator={"client": client, "memory": 2}))
    with pytest.raises(InputError, match="needs a memory of 3 "):
        call(make_job(GRID), vbpec.simulated_lab(make_job(LINE5, simulator={"client": client, "memory": 2})))


@pytest.mark.parametrize("memory", [0, -1, 2.5, "2", True])
def test_a_memory_is_a_whole_number(memory):
    with pytest.raises(InputError, match="memory"):
        run(make_job(LINE5, simulator={"memory": memory}))


@pytest.mark.parametrize("table", [{"client": "measures"}, {"passive": True}])
def test_a_server_that_holds_nothing_has_no_memory(table):
    assert vbpec.plan(make_job(LINE5, simulator=table)).memory == 0
    with pytest.raises(InputError, match="memory"):
        run(make_job(LINE5, simulator=table | {"memory": 2}))


def test_a_back_end_may_learn_its_memory_only_when_it_is_made():
    class Asking(Counting):
        memory = None

        def __init__(self, setup):
            super().__init__(setup)
            self.memory = np.int64(setup.options["ions"])

    held = []
    servers = [vbpec.local_server(Asking, options={"held": held, "ions": ions}, seed=1) for ions in (2, 1)]
    labs = [vbpec.Lab(server.mock_device(), server) for server in servers]
    assert_certifies(run(make_job(LINE5), labs[0], seed=1), LINE5_VALUE)
    assert max(held) == 2
    with pytest.raises(InputError, match="needs a memory of 2 "):
        run(make_job(LINE5), labs[1])


@pytest.mark.parametrize("client", CLIENTS)
def test_the_default_layout_is_the_cheapest_that_fits_the_memory(client):
    circuit = qasm2.loads(
        'include "qelib1.inc"; qreg q[2]; ry(0.2) q[1]; ry(0.3) q[0]; rx(0.4) q[0]; cx q[0],q[1]; rz(1.3) q[0];'
        "ry(0.8) q[0]; cx q[0],q[1]; rx(1.0) q[0]; cx q[0],q[1]; rx(3.9) q[0];"
    )
    cheapest = make_job({"circuit": circuit, "observable": "Z0"})
    assert cheapest.pattern.graph.width > 3
    fitting = make_job({"circuit": circuit, "observable": "Z0"}, simulator={"client": client, "memory": 3})
    planned = vbpec.plan(fitting)
    assert (planned.memory, planned.layout != cheapest.layout) == (3, True)
    assert_certifies(run(fitting, seed=1), Statevector(circuit).expectation_value(Pauli("IZ")).real)


def test_a_qubit_of_an_earlier_stage_cannot_be_asked_for_again():
    angles_are_out = []

    def note(message):
        angles_are_out.append(True)
        return message

    def ask_for_all(lost):
        return lost._replace(of_last=False, wanted=b"\x01" * 5) if angles_are_out else lost

    bench = Bench({"memory": 2, "capacity": 1})
    with pytest.raises(LinkError, match="5 bytes for the qubits that it wants again, where 1 are due"):
        run(job(), bench.lab(server=(rewriting(Measure, note), rewriting(Lost, ask_for_all))), seed=1)
    assert [pulses.qubits for pulses in bench.pulses] == [2, 1]


def test_nor_can_a_back_end_name_one():
    class Forgetful(vbpec.SimulatedBackend):
        memory = 2

        def collect(self):
            super().collect()
            return np.eye(5, 1, dtype=np.uint8) if hasattr(self, "measured") else None

        def measure(self, vertex, angles):
            self.measured = True
            return np.zeros(1, np.uint8), None

    server = vbpec.local_server(Forgetful)
    with pytest.raises(LinkError, match="earlier stage"):
        run(job(), vbpec.Lab(server.mock_device(), server))


def test_no_qubit_is_spent_on_a_batch_whose_rounds_are_all_void():
    sent, bench = [], Bench({"memory": 2, "capacity": 1})
    voiding = rewriting(Onward, lambda reply: reply._replace(voided=b"\x01"))
    with pytest.raises(LinkError, match="voided"):
        run(job(), bench.lab(server=(recording(sent), voiding), max_redo=2), seed=1)
    begun = sum(type(envelope.message) is Begin for envelope in messages_in(b"".join(sent)))
    assert [pulses.qubits for pulses in bench.pulses] == [2] * begun
