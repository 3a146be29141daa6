"""Hardware that is plainly broken stops a run early, and the run says where to look."""

import math

import numpy as np
import pytest
from qiskit.primitives import StatevectorSampler
from support.analysers import DenseAnalyser, graph_state
from support.chips import Provider
from support.jobs import job_text, pattern

import vbpec
from vbpec import Lab, LinkError, StoppedRun, make_job, qiskit_lab
from vbpec.controller import run

SOON = 2000  # rounds


def line(vertices, **guarantee):
    table = pattern([[v, v + 1] for v in range(vertices - 1)], [0], [vertices - 1], [0.25, 0.5, 0, 0, 0][:vertices])
    return make_job(table, guarantee={"epsilon": 0.05, "max_rounds": 100_000} | guarantee)


class Faulty(DenseAnalyser):
    """`clicks` changes the last vertex's clicks, and `phases` its phases. It has ordinary noise too."""

    def __init__(self, clicks=lambda each, _: each, phases=lambda each: each, **more):
        super().__init__(**{"flips": 0.01} | more)
        self.clicks, self.phases = clicks, phases

    def measure(self, polar, phase):
        clicks = super().measure(polar, np.c_[phase[:, :-1], self.phases(phase[:, -1])])
        clicks[:, -1] = self.clicks(clicks[:, -1], self.random)
        return clicks


class Accidental(DenseAnalyser):
    def detectors(self, polar, phase):
        return self.random.integers(2, size=polar.shape)


def what_it_says(job, analyser):
    """The error or the warnings of a run that must not be accepted. Its secrets are seeded, and it is still real."""
    try:
        result = run(job, Lab(analyser), out=False)
    except LinkError as error:
        return str(error)
    assert not result.accepted
    return " ".join(result.warnings)


@pytest.mark.parametrize("vertices", [2, 3, 5])
@pytest.mark.parametrize(
    ("fault", "named"),
    [
        ({"clicks": lambda each, _: 1 + 0 * each}, "detector 1 is dead"),
        ({"clicks": lambda each, _: each & 2}, "detector 0 is dead"),
        ({"clicks": lambda each, _: each | 2}, "detector 1 always fires"),
        ({"clicks": lambda each, _: 0 * each}, "cables"),
        ({"clicks": lambda each, _: 3 - each}, "swapped"),
        ({"phases": lambda each: -each}, "quarter-wave"),
    ],
)
def test_a_fault_at_one_vertex_is_named_soon(vertices, fault, named):
    said = what_it_says(line(vertices), analyser := Faulty(**fault))
    assert analyser.rounds <= SOON
    assert named in said
    assert f"vertex {vertices - 1}" in said


@pytest.mark.parametrize("vertices", [2, 3, 5])
def test_accidental_coincidences_are_named_soon(vertices):
    assert "delays" in what_it_says(line(vertices), analyser := Accidental())
    assert analyser.rounds <= SOON


def test_the_wrong_pair_is_named_soon_and_may_be_resumed():
    analyser = DenseAnalyser(graph_state(2, [(0, 1)], flips=1))
    with pytest.raises(StoppedRun, match=r"vertex 0 .*`pair`"):
        vbpec.run(line(2, epsilon=0.3), Lab(analyser), out="run")
    assert analyser.rounds <= SOON
    assert vbpec.resume("run", Lab(analyser)).estimate == pytest.approx(0.5**0.5, abs=0.3)


def test_a_detector_that_dies_late_is_noticed():
    analyser = Faulty(lambda each, _: each if analyser.rounds < 20_000 else each & 1)
    assert "stuck" in what_it_says(line(2, epsilon=0.02), analyser)


def test_a_sampler_that_gives_0_for_every_shot_gets_one_job():
    class Zeros(StatevectorSampler):
        def run(self, pubs, *, shots=None):
            def blank(circuit):
                made = circuit.copy_empty_like()
                made.data = [part for part in circuit.data if part.name in ("rz", "measure")]
                return made

            return super().run([(blank(circuit), *rest) for circuit, *rest in pubs], shots=shots)

    with pytest.raises(LinkError, match="stuck"):
        run(line(2), qiskit_lab(provider := Provider(Zeros())), out=False)
    assert provider.shots <= SOON


@pytest.mark.parametrize("runs", [12, pytest.param(1000, marks=[pytest.mark.long, pytest.mark.campaign])])
def test_a_healthy_bench_raises_no_false_alarm(runs):
    for seed in range(runs):
        random = np.random.default_rng(seed)
        vertices, weaker = 1 + seed % 4, random.uniform(0, 0.3)
        faults = {"flips": random.uniform(0, 0.12) / vertices, "lost": random.uniform(0, 0.1), "seed": seed}
        analyser = Faulty(lambda each, draw, u=weaker: each * ((each != 1) | (draw.random(len(each)) > u)), **faults)
        result = run(line(vertices, epsilon=0.3), Lab(analyser), out=False, entropy=random.bytes)
        assert (seed, result.accepted, result.warnings) == (seed, True, ())


QUITTERS = {
    "analyser": "class Mine(Base):\n    def measure(self, polar, phase): sys.exit()\ndef lab(): return Lab(Mine())",
    "first_call": "class Mine(Base):\n    def expect_graph(self, graph): sys.exit(0)\ndef lab(): return Lab(Mine())",
    "making": "def lab(): sys.exit()",
    "loading": "sys.exit()",
}


@pytest.mark.parametrize("where", QUITTERS)
def test_a_driver_that_exits_is_a_failure(cli, write, where):
    imports = "import sys\nfrom vbpec import Lab\nfrom support.analysers import DenseAnalyser as Base\n"
    write(imports + QUITTERS[where], "mine.py")
    outcome = cli(
        "run", write(job_text(line(2).computation_table(), certificate="adaptive", noise=None)), "--lab", "mine.py:lab"
    )
    assert outcome.status in (2, 4)
    assert "SystemExit" in outcome.err


@pytest.mark.parametrize("slots", [math.nan, math.inf, -1, None, "3"])
def test_slots_waited_must_be_a_count(slots):
    analyser = DenseAnalyser()
    analyser.slots_waited = slots
    with pytest.raises(LinkError, match="slots_waited"):
        run(line(2), Lab(analyser), out=False)
