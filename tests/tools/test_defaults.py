"""What a user gets who changes no setting."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from qiskit import QuantumCircuit
from support.analysers import DenseAnalyser
from support.jobs import EXAMPLES, ROOT, assert_certifies, pattern

import vbpec
from vbpec import InputError, Lab, VbpecError, load_job, make_job, plan, run
from vbpec.controller._certificates import verdict
from vbpec.controller._certificates.adaptive import bound
from vbpec.controller._rounds import tally
from vbpec.tools._labs.ideal import ideal_value

TRUE = 0.5**0.5
THREE_LINES = '[computation]\ncircuit = "bell.qasm"\nobservable = "X0 X1"\n'
BELL = {"circuit": "bell.qasm", "observable": "X0 X1"}


@pytest.fixture(autouse=True)
def _beside_a_circuit(tmp_path, write):
    shutil.copy(EXAMPLES / "bell.qasm", tmp_path)
    write(THREE_LINES)


def test_three_lines_are_accepted_under_noise_that_they_are_not_told_of(cli, write, processes):
    noisy = write("[simulator.noise]\nper_vertex = 0.02", "server.toml")
    from_command = cli("run", "job.toml", *processes.bench(noisy), "--json").json
    assert_certifies(from_command, TRUE)
    lab = vbpec.simulated_lab(make_job(BELL, simulator={"noise": {"per_vertex": 0.02}}), seed=1)
    assert_certifies(from_python := run(load_job("job.toml"), lab, seed=1), TRUE)
    assert min(from_command["failed_traps"], from_python.failed_traps) > 0


def test_three_lines_are_accepted_on_aer(cli):
    on_aer = cli("run", "job.toml", "--lab", EXAMPLES / "aer.py:lab", "--seed", 1, "--json").json
    assert_certifies(on_aer, TRUE)
    assert on_aer["failed_traps"]
    assert Path(on_aer["folder"]).parent.name == "vbpec-runs"


def test_the_layout_is_the_cheapest_that_still_uses_the_machine():
    hydrogen = {"circuit": str(EXAMPLES / "h2.qasm"), "observable": "Z0 Z1 + X0 X1"}
    assert (make_job(hydrogen).layout, make_job(hydrogen).pattern.vertices) == ("minimal", 1)
    clifford = QuantumCircuit(2)
    clifford.h(0)
    clifford.cx(0, 1)
    job = make_job({"circuit": clifford, "observable": "X0 X1"})
    assert job.layout != "minimal"
    assert run(job, seed=1).rounds > 1000


def test_a_graph_too_wide_for_the_lab_gives_way_to_one_that_fits():
    job = load_job(ROOT / "tests/awkward/too_wide.toml")
    assert plan(job).layout != "minimal"
    assert_certifies(run(job, seed=1), 0.1963)
    named = {"circuit": str(ROOT / "tests/awkward/too_wide.qasm"), "observable": "Z0", "layout": "minimal"}
    with pytest.raises(InputError, match="qubits"):
        plan(make_job(named))


def test_vertex_numbers_keep_their_meaning(cli, write):
    assert make_job(BELL, {"table": [{"flips": [3], "p": 0.01}]}).layout == "compact"
    assert make_job(BELL, simulator={"attack": {"kind": "flips", "rate": 0.1, "vertices": [3]}}).layout == "compact"
    assert make_job(BELL, {"per_vertex": 0.01}).layout == "minimal"
    assert 'layout = "minimal"' in cli("compile", "job.toml").out
    for layout in ("minimal", "brickwork"):
        calibrated = make_job(BELL | {"layout": layout}, simulator={"noise": {"per_vertex": 0.01}})
        vbpec.calibrate(calibrated, rounds=20_000, seed=1).save("model.toml")
        assert make_job(BELL, {"file": "model.toml"}).pattern == calibrated.pattern


def test_shots_are_of_the_circuits_own_qubits():
    job = make_job(BELL | {"observable": "Z0"})
    assert set(vbpec.sample(job, vbpec.simulated_lab(job, 1), 200, seed=1)) == {"00", "11"}


def test_a_lab_of_few_bits_is_told_the_line_that_lets_it_run():
    line, coarse = pattern([[0, 1]], [0], [1], [0.25, 0.5]), DenseAnalyser()
    coarse.angle_bits = 3
    with pytest.raises(InputError, match=r"put angle_bits = 3 in \[computation\]"):
        run(make_job(line), Lab(coarse))
    assert run(make_job(line | {"angle_bits": 3}), Lab(coarse)).accepted


def test_the_estimator_keeps_a_real_labs_runs_and_takes_waivers():
    circuit, free = QuantumCircuit(1), DenseAnalyser()
    circuit.ry(1, 0)
    free.dead_time = "free"

    def result_of(**settings):
        (found,) = vbpec.Estimator(Lab(free), **settings).run([(circuit, "Z")], precision=0.3).result()
        return found.metadata["result"]

    with pytest.raises(InputError, match="dead_time"):
        result_of()
    with pytest.warns(UserWarning, match="free-running"):
        kept, elsewhere, lost = (result_of(waive=["secure"], **out) for out in ({}, {"out": "mine"}, {"out": False}))
    assert (Path(kept.folder).parent.name, Path(elsewhere.folder).parent.name) == ("vbpec-runs", "mine")
    assert (vbpec.load_run(kept.folder)[1].radius, lost.folder) == (kept.radius, None)


class Misreading(DenseAnalyser):
    """A chip that misreads some vertices' bits together."""

    on_one_chip, has_double_clicks = True, False

    def __init__(self, rate=0.05, together=(0, 1, 1), seed=1):
        super().__init__(seed=seed)
        self.rate, self.together = rate, together

    def detectors(self, polar, phase):
        return super().detectors(polar, phase) ^ np.outer(self.random.random(len(polar)) < self.rate, self.together)


def line(*angles):
    return pattern([[v, v + 1] for v in range(len(angles) - 1)], [0], [len(angles) - 1], list(angles))


def test_counts_that_blame_the_clients_side_give_no_interval(monkeypatch):
    job = make_job(line(0.25, 0, 0), guarantee={"epsilon": 0.03})
    result = run(job, Lab(Misreading()), seed=1)
    assert (result.ending, result.accepted, result.estimate, result.interval) == ("client_fault", False, None, None)
    assert vbpec.load_run(result.folder)[1].interval is None
    assert "read-out" in vbpec.report(result.folder).read_text(encoding="utf-8")
    for module in (tally, verdict):
        monkeypatch.setattr(module, "IMPOSSIBLE_ERRORS", np.inf)
    monkeypatch.setattr(bound, "_LEAST_CLEAR_ERRORS", np.inf)
    unguarded = run(job, Lab(Misreading()), seed=1)
    assert unguarded.accepted
    assert abs(unguarded.estimate - TRUE) > unguarded.radius


def test_rates_below_zero_that_are_too_faint_to_end_a_run_still_widen_its_interval(monkeypatch):
    job = make_job(line(0, 0, 0.25, 0.5), guarantee={"epsilon": 0.03, "delta": 0.05, "max_rounds": 40_000})

    def radius():
        return vbpec.controller.run(job, Lab(Misreading(0.02, (0, 1, 1, 0))), out=False, seed=1).radius

    charged = radius()
    monkeypatch.setattr(bound, "_LEAST_CLEAR_ERRORS", np.inf)
    # Six sets have the rate −0.02/4, by the Walsh-Hadamard transform of the traps that such a misreading fails.
    assert charged > radius() + 6 * 0.02 / 4


@pytest.mark.filterwarnings("ignore")
def test_the_command_and_the_estimator_say_so(cli, write):
    write(THREE_LINES + 'layout = "pruned"\n[guarantee]\nepsilon = 0.03')
    write(f"from {__name__} import Misreading\ndef lab(): return Misreading(together=(0, 0, 1, 1))", "chip.py")
    outcome = cli("run", "job.toml", "--lab", "chip.py:lab", "--seed", 1)
    assert (outcome.status, "±" in outcome.out.splitlines()[0]) == (3, False)
    circuit = QuantumCircuit.from_qasm_file("bell.qasm")
    estimator = vbpec.Estimator(Lab(Misreading(together=(0, 0, 1, 1))), layout="pruned", seed=1)
    with pytest.raises(VbpecError, match="read-out"):
        estimator.run([(circuit, "XX")], precision=0.03).result()


MISREAD = [((0.25, 0.5), (1, 1)), ((0.25, 0, 0), (0, 1, 1)), ((0, 0, 0.25, 0.5), (0, 1, 1, 0))]


@pytest.mark.parametrize("runs", [2, pytest.param(100, marks=[pytest.mark.long, pytest.mark.campaign])])
@pytest.mark.parametrize(("angles", "together"), MISREAD)
def test_bits_misread_together_seldom_get_a_wrong_interval_accepted(angles, together, runs):
    for epsilon in (0.1, 0.03)[: 1 + (runs > 2)]:
        job = make_job(line(*angles), guarantee={"epsilon": epsilon, "delta": 0.05, "max_rounds": 3_000_000})
        for rate in (0.001, 0.005, 0.01, 0.02, 0.05):
            labs = (Lab(Misreading(rate, together, seed)) for seed in range(runs))
            results = [vbpec.controller.run(job, lab, out=False, seed=seed) for seed, lab in enumerate(labs)]
            errors = [abs(r.estimate - ideal_value(job.pattern)) / r.radius for r in results if r.accepted]
            print(f"{together}, ε {epsilon}, {rate:.1%}: {len(errors)} accepted, {sum(e > 1 for e in errors)} wrong")
            assert sum(error > 1 for error in errors) < 0.05 * runs
            assert errors or rate > 0.001
