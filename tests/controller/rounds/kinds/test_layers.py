"""Several vertices in one exchange with the server."""

from itertools import chain, combinations

import numpy as np
import pytest
from support.cables import Bench, Cable, messages_in, recording, rewriting
from support.clock import controlled_clock
from support.jobs import EXAMPLES, GRID, assert_certifies, job, pattern
from support.rounds import kernel_for, patterns_by_flow

from vbpec import InputError, Lab, LinkError, load_job, run
from vbpec.controller._pattern.pattern import corrections
from vbpec.controller._rounds.epoch import Epoch
from vbpec.controller._rounds.kinds import interactive
from vbpec.controller._rounds.kinds.layers import layers_of
from vbpec.link._wire.messages import Measure
from vbpec.tools._labs.ideal import ideal_value

LADDER = pattern([[0, 2], [1, 3], [2, 3], [2, 4], [3, 5]], [0, 1], [4, 5], [0.25, 0, 0, 0.25, 0.25, 0.5], [5])


def random_patterns(count):
    """Wires of random lengths with random rungs, renumbered at random; those with a flow."""
    random = np.random.default_rng(1)
    while count:
        lengths = random.integers(1, 6, random.integers(2, 12))
        wires = [wire.tolist() for wire in np.split(random.permutation(lengths.sum()), lengths.cumsum()[:-1])]
        edges = {tuple(sorted(wire[i : i + 2])) for wire in wires for i in range(len(wire) - 1)}
        edges |= {pair for pair in combinations(range(lengths.sum()), 2) if random.random() < 1 / lengths.sum()}
        inputs, outputs = [wire[0] for wire in wires[1:]], [wire[-1] for wire in wires]
        try:
            yield job(pattern(list(map(list, edges)), inputs, outputs, [0.25] * lengths.sum())).pattern
            count -= 1
        except InputError:
            continue


def test_no_outcome_corrects_an_angle_of_its_own_layer():
    widths = set()
    for each in chain(random_patterns(200), *patterns_by_flow().values()):
        layers, (x, z) = layers_of(each.graph, kernel_for(each, Epoch(1)).corrections_by_sets), corrections(each)
        assert sum(layers, ()) == each.graph.order
        for layer in layers:
            assert not {u for v in layer for u in x[v] + z[v]} & set(layer)
        widths |= set(map(len, layers))
    assert widths >= set(range(1, 7))


def test_a_grid_takes_one_exchange_a_column():
    assert layers_of(load_job(EXAMPLES / "grid4x25.toml").pattern.graph) == tuple(
        tuple(range(first, first + 4)) for first in range(0, 100, 4)
    )


@pytest.mark.parametrize(("backend", "computation"), [("qubit", GRID), ("support.dense:DenseBackend", LADDER)])
def test_a_run_in_layers_gives_the_true_value(backend, computation):
    log, described = [], job(computation, epsilon=0.2)
    result = run(described, Bench({"backend": backend}).lab(server=(recording(log),)), seed=1)
    assert_certifies(result, ideal_value(described.pattern))
    firsts = {m.vertex for data in log if type(m := messages_in(data)[0].message) is Measure}
    assert len(firsts) == described.pattern.vertices // 2


def test_a_layer_of_dependent_vertices_would_give_a_wrong_value(monkeypatch):
    monkeypatch.setattr(interactive, "staged_layers", lambda graph, *_: [(tuple(sorted(graph.order)), (graph.order,))])
    assert abs(run(job(), Bench().lab(), seed=1).estimate) < 0.2  # the true value is 0.85


@pytest.mark.parametrize("change", [lambda angles: angles[1:], lambda angles: angles * 6, lambda angles: b""])
def test_the_server_refuses_angles_that_fit_no_layer(change):
    spoil = rewriting(Measure, lambda message: message._replace(angles=change(message.angles)))
    with pytest.raises(LinkError, match="a Measure message out of order, or of the wrong size"):
        run(job(), Bench().lab(server=(spoil,)), seed=1)


def test_each_vertex_of_a_layer_gets_the_whole_timeout(monkeypatch):
    clock = controlled_clock(monkeypatch)

    class Slow(Cable):
        due = 0

        def send(self, data, timeout):
            if type(messages_in(data)[0].message) is Measure and not self.due:
                self.due = clock.now + 0.75
            super().send(data, timeout)

        def receive(self, timeout):
            return super().receive(timeout) if clock.now > self.due else clock.sleep(0.01) or b""

    bench, wide = Bench(), job(pattern([], list(range(8)), list(range(8)), [0] * 8), epsilon=0.5)
    assert run(wide, Lab(lambda: Cable(bench.device), lambda: Slow(bench.server), timeout=0.5, reconnect=0)).accepted
