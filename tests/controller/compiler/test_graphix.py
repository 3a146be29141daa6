import collections
import copy
import itertools
import os
import random

import networkx as nx
import numpy as np
import pytest
from graphix import Circuit, OpenGraph, Pattern
from graphix.branch_selector import FixedBranchSelector
from graphix.clifford import Clifford
from graphix.command import C, E, M, N, S, X, Z
from graphix.measurements import Measurement
from qiskit.quantum_info import Pauli, SparsePauliOp, Statevector, pauli_basis, random_pauli_list
from support.jobs import assert_certifies, job
from support.streamed import streamed_value

from vbpec import InputError, simulate
from vbpec.controller._pattern.pattern import has_causal_flow, order_shows_paulis


@pytest.mark.parametrize("order", [(0, 1, 2), (2, 0, 1)])
@pytest.mark.parametrize(("observable", "label"), [("Z0", "ZII"), ("X1", "IXI"), ("Y0 X2", "YIX"), ("Z1 Y2", "IZY")])
def test_patterns_keep_their_value_and_output_order(order, observable, label):
    circuit = Circuit(3)
    for qubit, angle in enumerate((0.3, 0.15, 0.4)):
        circuit.ry(qubit, angle)
        circuit.rz(qubit, angle / 2)
    circuit.cnot(0, 1)
    circuit.cnot(2, 0)
    given = circuit.transpile().pattern
    given.reorder_output_nodes([given.output_nodes[place] for place in order])
    before = copy.deepcopy(given)
    compiled = job({"graphix": given, "observable": observable}).pattern
    assert (list(given), given.output_nodes) == (list(before), before.output_nodes)
    # Graphix's first output is its vector's highest bit, which is a Qiskit label's first letter.
    state = Statevector(given.simulate(rng=np.random.default_rng(1)).flatten())
    assert streamed_value(compiled) == pytest.approx(state.expectation_value(Pauli(label)).real)


CASES = int(os.environ.get("VBPEC_EXPORTS", "10"))


def assert_same_state(given):
    operator = SparsePauliOp(random_pauli_list(len(given.output_nodes), 8, seed=1, phase=False))
    state = Statevector(given.simulate(rng=np.random.default_rng(1)).flatten()).reverse_qargs()
    compiled = job({"graphix": given, "observable": operator}).pattern
    assert streamed_value(compiled) == pytest.approx(state.expectation_value(operator).real, abs=1e-9)


@pytest.mark.parametrize("steps", ["shift", "presimulate", "shift presimulate"])
def test_optimised_patterns_keep_their_value(steps):
    for seed in range(CASES):
        draw, circuit = random.Random(seed), Circuit(3)
        for _ in range(draw.randint(1, 4)):
            draw.choice([circuit.rx, circuit.ry, circuit.rz])(draw.randrange(3), draw.choice([0.5, draw.random()]))
            circuit.cnot(*draw.sample(range(3), 2))
            circuit.rzz(*draw.sample(range(3), 2), draw.random()) if seed % 2 else circuit.h(draw.randrange(3))
        given = circuit.transpile().pattern
        given.standardize()
        if "shift" in steps:
            given.shift_signals()
        if "presimulate" in steps:
            if seed % 3:
                given.remove_input_nodes()
            given.infer_pauli_measurements()
            given.remove_pauli_measurements()
        given.minimize_space()
        assert_same_state(given)


def test_any_graph_with_a_pauli_flow_keeps_its_value():
    draw, found = random.Random(1), 0
    while found < 3 * CASES:
        graph = nx.gnp_random_graph(draw.randint(4, 8), 0.5, seed=draw.getrandbits(30))
        planes = [Measurement.XY, Measurement.XY, Measurement.YZ, Measurement.XZ]
        bases = {
            v: draw.choice(planes)(draw.choice([draw.randrange(4) / 2, 2 * draw.random()])) for v in graph if v > 2
        }
        open_graph = OpenGraph(graph, [3] * draw.randrange(2), [2, 0, 1], bases).infer_pauli_measurements()
        if flow := open_graph.to_pauliflow_or_none():
            found += 1
            assert_same_state(flow.to_pattern())


@pytest.mark.parametrize("needs_paulis", [False, True], ids=["gflow", "Pauli flow"])
def test_a_pattern_in_xy_with_no_causal_flow_runs_on_its_own_graph(needs_paulis):
    draw, found = random.Random(2), 0
    while found < max(2, CASES // 5):
        graph = nx.gnp_random_graph(6, 0.5, seed=draw.getrandbits(30))
        bases = {v: Measurement.XY(draw.randrange(8) / 4) for v in (3, 4, 5)}
        open_graph = OpenGraph(graph, [], [2, 0, 1], bases)
        flow = open_graph.infer_pauli_measurements().to_pauliflow_or_none()
        if not flow or open_graph.to_causalflow_or_none() or bool(open_graph.to_gflow_or_none()) == needs_paulis:
            continue
        found, given = found + 1, flow.to_pattern()
        assert_same_state(given)
        jobs = [job({"graphix": given, "observable": text}, epsilon=0.15) for text in ("X0 Y1 Z2", "Z0", "Y0 + X2")]
        pattern = jobs[0].pattern
        assert (pattern.edges[:-3], pattern.vertices) == (tuple(given.to_opengraph().graph.edges), 9)
        assert (has_causal_flow(pattern), order_shows_paulis(pattern)) == (False, needs_paulis)
        assert len({each.pattern.graph.order for each in jobs}) == 1
        state = Statevector(given.simulate(rng=np.random.default_rng(1)).flatten())
        label = max(pauli_basis(3)[1:], key=lambda pauli: abs(state.expectation_value(pauli)))  # far from a coin's 0
        text = " ".join(f"{letter}{qubit}" for qubit, letter in enumerate(label.to_label()))
        result = simulate(job({"graphix": given, "observable": text}, epsilon=0.15), seed=1)
        assert_certifies(result, state.expectation_value(label).real)


@pytest.mark.parametrize(
    ("inputs", "commands"),
    [
        ([0], [N(1), E((0, 1)), M(0, Measurement.YZ(0.3))]),
        ([0, 1], [N(2), E((0, 2)), E((1, 2)), M(0, Measurement.XY(0.3)), M(1, Measurement.XY(0.3))]),
        ([0], [N(1), E((0, 1)), M(0, Measurement.XY(0.3))]),
    ],
    ids=["another plane", "no flow", "no correction"],
)
def test_patterns_whose_output_is_random_are_refused(inputs, commands):
    with pytest.raises(InputError, match=r"no causal flow.*`remove_pauli_measurements`"):
        job({"graphix": Pattern(inputs, commands), "observable": "Z0"})


def random_pattern(draw):
    """A pattern of at most 5 measurements that Graphix made: from a circuit, or from a graph with a Pauli flow."""
    while True:
        graph = nx.gnp_random_graph(draw.randint(3, 7), 0.5, seed=draw.getrandbits(30))
        planes = [Measurement.XY] * draw.choice([1, 20]) + [Measurement.YZ, Measurement.XZ]
        bases = {
            v: draw.choice(planes)(draw.choice([draw.randrange(4) / 2, 2 * draw.random()])) for v in graph if v > 1
        }
        if (
            flow := OpenGraph(graph, [2] * draw.randrange(2), [1, 0], bases)
            .infer_pauli_measurements()
            .to_pauliflow_or_none()
        ):
            given = flow.to_pattern()
            break
    if draw.random() < 0.4:
        circuit = Circuit(2)
        draw.choice([circuit.rx, circuit.rz])(0, draw.random())
        draw.choice([lambda: circuit.cnot(0, 1), lambda: circuit.rx(1, draw.random()), lambda: circuit.h(0)])()
        given = circuit.transpile().pattern
    for step in ("standardize", "shift_signals", "minimize_space"):
        if draw.random() < 0.4:
            getattr(given, step)()
    return given


def mutated(given, draw):
    """The pattern with a correction dropped, added or of the other kind, or with Cliffords put in."""
    commands = copy.deepcopy(list(given))
    for _ in range(draw.randint(1, 2)):
        at = draw.randrange(len(commands) // 2, len(commands) + 1)
        measured = [command.node for command in commands[:at] if isinstance(command, M)]
        made = [*given.input_nodes, *(command.node for command in commands[:at] if isinstance(command, N))]
        live = [node for node in made if node not in measured] or [None]
        command, kind = commands[at] if at < len(commands) else None, draw.random()
        if isinstance(command, X | Z) and kind < 0.3:
            commands[at : at + 1] = draw.choice(
                [[], [(Z if isinstance(command, X) else X)(command.node, command.domain)]]
            )
        elif isinstance(command, X | Z) and kind < 0.7:  # the same correction, seen through a Clifford or not
            gate = draw.choice(list(Clifford))
            commands[at : at + 1] = [
                C(command.node, gate),
                draw.choice([X, Z])(command.node, command.domain),
                C(command.node, gate.conj),
            ]
        elif isinstance(command, M) and measured and kind < 0.6:
            name = draw.choice(["s_domain", "t_domain"])
            setattr(command, name, set(getattr(command, name)) ^ {draw.choice(measured)})
        elif (node := draw.choice(live)) is not None:
            extra = draw.choice([X, Z])(node, {draw.choice(measured)}) if measured and kind < 0.3 else None
            commands.insert(at, extra or C(node, draw.choice(list(Clifford))))
    return Pattern(given.input_nodes, commands, given.output_nodes)


def branch_values(given, operator):
    """Graphix's value on each branch of outcomes that can occur."""
    measured = [command.node for command in given if isinstance(command, M)]
    for outcomes in itertools.product((0, 1), repeat=len(measured)):
        selector = FixedBranchSelector(dict(zip(measured, outcomes, strict=True)))
        try:
            state = given.simulate(branch_selector=selector, optimized=False).flatten()
        except RuntimeError:  # the branch has probability 0
            continue
        yield Statevector(state).reverse_qargs().expectation_value(operator).real


@pytest.mark.long
def test_a_mutated_pattern_is_refused_or_right_on_every_branch():
    operator = SparsePauliOp(pauli_basis(2), np.random.default_rng(0).normal(size=16))
    counts = collections.Counter()
    for seed in range(max(CASES, 120)):
        draw = random.Random(seed)
        given = mutated(random_pattern(draw), draw)
        values = list(branch_values(given, operator))
        try:
            value = streamed_value(job({"graphix": given, "observable": operator}).pattern)
        except InputError:
            counts["refused, and random" if np.ptp(values) > 1e-9 else "refused"] += 1
        else:
            counts["right"] += 1
            assert values == pytest.approx([value] * len(values), abs=1e-9), seed
    print(counts)
    assert min(counts["right"], counts["refused, and random"]) > 3 * counts["refused"]


LINE = [N(1), N(2), E((0, 1)), E((1, 2)), M(0, Measurement.XY(0.3)), M(1, Measurement.XY(0.2), {0})]


@pytest.mark.parametrize(
    ("ending", "is_right"),
    [
        ([X(2, {1}), Z(2, {0})], True),
        ([X(2, {1}), C(2, Clifford.H), X(2, {0})], True),
        ([X(2, {1})], False),
        ([X(2, {1}), Z(2, {1})], False),
        ([X(2, {1}), Z(2, {0, 1})], False),
        ([X(2, {1}), C(2, Clifford.H), Z(2, {0})], False),
        ([C(2, Clifford.S), X(2, {1}), Z(2, {0})], False),
    ],
)
def test_every_correction_is_checked(ending, is_right):
    given = Pattern([0], LINE + ending)
    if is_right:
        assert_same_state(given)
    else:
        with pytest.raises(InputError, match=r"corrections.*outcome of node"):
            job({"graphix": given, "observable": "X0"})


def test_a_command_that_would_be_ignored_is_refused():
    with pytest.raises(InputError, match="kind S"):
        job({"graphix": Pattern([0], [*LINE, S(1, {0}), X(2, {1}), Z(2, {0})]), "observable": "X0"})
