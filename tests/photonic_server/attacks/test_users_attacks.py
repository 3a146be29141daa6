"""An attack that a user writes: what its operations do, where it is refused, and when its code is run."""

import math
import sys
import textwrap
import warnings
from itertools import count

import pytest
from support import jobs
from support.jobs import assert_certifies, job_text

import vbpec
from vbpec.tools._labs.simulated import run_simulated

pytestmark = pytest.mark.filterwarnings("ignore:.*own attack")

HALF = 0.5**0.5
CLIENTS = {
    "prepares": {},
    "steers": {"client": "steers"},
    "measures": {"client": "measures"},
    "shines": {"client": "measures", "shots_per_setting": 4},
    "passive": {"passive": True},
}
WEAK = {"backend": "photonic", "optics": {"source": "weak_coherent", "mean_photons": 0.5}}


@pytest.fixture
def cheating(write):
    """Makes a job whose attack has this class body, which starts on line 3 of its file."""
    numbers = count()

    def job(body, server=None, settings=None, computation=jobs.PAIR, **guarantee):
        code = "import vbpec\nclass Cheat(vbpec.Attack):\n" + textwrap.indent(body, "    ")
        attack = {"kind": f"{write(code, f'{next(numbers)}/cheat.py')}:Cheat", **(settings or {})}
        usual = {"certificate": "adaptive", "epsilon": 0.05, "delta": 0.05}
        return jobs.job(computation, None, (server or {}) | {"attack": attack}, **usual | guarantee)

    return job


def flip_rates(result):
    return {rate.flips: rate.measured for rate in result.flips if rate.flips and rate.measured > 0.04}


SOMETIMES = "self.random.random(self.rounds) < 0.2"


@pytest.mark.parametrize("client", CLIENTS)
@pytest.mark.parametrize(
    ("body", "rates"),
    [
        (f"def begin(self): self.flip([0, 1], {SOMETIMES})", {(0, 1): 0.2}),
        ("def start(self): self.set_noise(table=[{'flips': [1], 'p': 0.15}])", {(1,): 0.15}),
        ("def start(self): self.rotate(0, 'z', 0.8)", {(0,): math.sin(0.4) ** 2}),
    ],
    ids=["flip", "set_noise", "rotate"],
)
def test_the_traps_of_every_client_find_just_what_it_did(cheating, client, body, rates):
    result = run_simulated(cheating(body, CLIENTS[client]), 1)
    assert flip_rates(result) == pytest.approx(rates, abs=0.02)
    assert_certifies(result, HALF)


@pytest.mark.parametrize("client", ["prepares", "steers", "passive"])
def test_shifting_an_angle_biases_a_run_with_no_tests_by_its_cosine(cheating, client):
    """The pads turn the shift into +π/4 or −π/4, which scales the value by cos(π/4)."""
    body = "def before_measuring(self, vertex, angles): self.shift_angle(vertex, vertex * self.steps // 8)"
    result = run_simulated(cheating(body, CLIENTS[client], certificate="tight", protocol="uboe", epsilon=0.02), 1)
    assert result.estimate == pytest.approx(0.5, abs=0.02)


@pytest.mark.parametrize("server", [{}, {"backend": "photonic", "passive": True, "optics": {"transmission": 0.8}}])
def test_a_qubit_is_measured_early_though_others_are_lost(cheating, server):
    """Measuring X applies it half of the time, and the pads make that X or Y. Half of the traps see either."""
    result = run_simulated(cheating("def begin(self): self.measure_early(0)", server, max_rounds=20_000), 1)
    assert (flip_rates(result)[1,], result.failed_traps / result.test_rounds) == pytest.approx((0.25, 0.25), abs=0.04)


def test_voiding_and_asking_again_cost_what_they_should_and_bias_nothing(cheating):
    body = f"def begin(self): self.void({SOMETIMES})\ndef after_qubits(self, missing):\n"
    body += "    self.ask_again(0, self._wanted & (self.random.random(self.rounds) < 0.5))\n"
    body += "def before_qubits(self, wanted): self._wanted = wanted[:, 0]"
    result = run_simulated(cheating(body, epsilon=0.02), 1)
    assert_certifies(result, HALF)
    begun = result.rounds + result.redone_rounds
    assert (result.redone_rounds / begun, result.redone_qubits / begun) == pytest.approx((0.2, 1), rel=0.05)


def test_a_passive_server_chooses_its_angles_and_its_slots(cheating):
    body = "def choose_angles(self): return [0, 0], [0, self.steps // 8]\n"
    body += "def choose_slots(self, slots, bits): return slots[::2], bits[::2]"
    result = run_simulated(cheating(body, CLIENTS["passive"]), 1)
    assert flip_rates(result) == pytest.approx({(1,): math.sin(math.pi / 8) ** 2}, abs=0.02)
    assert result.rounds / result.slots == pytest.approx(0.25, abs=0.02)


def test_settings_come_from_the_table_and_a_seed_repeats_the_run(cheating):
    body = "rate = 0\nvertices = [0]\n"
    body += "def begin(self): self.flip(self.vertices, self.random.random(self.rounds) < self.rate)"
    job = cheating(body, settings={"rate": 0.1, "vertices": [1]})
    first, again, other = (run_simulated(job, seed) for seed in (1, 1, 2))
    assert flip_rates(first) == pytest.approx({(1,): 0.1}, abs=0.02)
    assert first.interval == again.interval != other.interval


@pytest.mark.parametrize(
    ("body", "server", "cause"),
    [
        ("def begin(self):\n    1 / 0", {}, "line 4: ZeroDivisionError"),
        ("def begin(self):\n    1 / 0", CLIENTS["shines"], "line 4: ZeroDivisionError"),
        ("def begin(self):\n    self._help()\ndef _help(self):\n    self.random.random(-1)", {}, "line 6: ValueError"),
        ("def begin(self):\n    raise SystemExit", {}, "line 4: SystemExit"),
        ("def __init__(self):\n    [][0]\ndef begin(self): pass", {}, "line 4: IndexError"),
        ("rate = undefined", {}, r"NameError.*cheat.py, line 3"),
        ("def begin(self, rounds): pass", {}, "line 3: TypeError"),
        ("def begin(self): self.rounds = 3", {}, "line 3: AttributeError"),
        ("def after_measure(self, vertex, bits): pass", {}, "line 3: .*never call.*Did you mean after_measuring"),
        ("rate = 0.1", {}, "would do nothing"),
        ("noise = 0.1\ndef begin(self): pass", {}, "`noise` has a meaning"),
        ("def after_measuring(self, vertex, bits): return ~bits", {}, "line 3: .*returned a value"),
        ("def after_measuring(self, vertex, bits): bits[:] = 0", {}, "line 3: .*read-only"),
        ("def after_measuring(self, vertex, bits): self.flip(0)", {}, "line 3: flip.*vertex 0 has been reported"),
        ("def after_measuring(self, vertex, bits): self.shift_angle(vertex, 1)", {}, "has been measured"),
        ("def after_measuring(self, vertex, bits): self.measure_early(1)", {}, "has been entangled"),
        ("def begin(self): self.flip(2)", {}, "2 is not a vertex"),
        ("def begin(self): self.flip(0, 0.1)", {}, "takes True or False"),
        ("def begin(self): self.flip(0, [True, False])", {}, r"not the shape \(2,\)"),
        ("def begin(self): self.shift_angle(0, 0.3)", {}, "takes whole steps"),
        ("def start(self): self.flip(0)", {}, "cannot act in start"),
        ("def begin(self): self.rotate(0, 'z', 1)", {}, "call it in start"),
        ("def start(self): self.rotate(0, 'z', 1); self.rotate(0, 'y', 1)", {}, "has been turned"),
        ("def start(self): self.set_noise(per_vertex=2)", {}, "line 3: .*per_vertex: must be between"),
        ("def start(self): self.set_noise(per_vertex=0.9)", {"drift": {"period": 9, "swing": 1}}, "drift.swing"),
        ("def after_qubits(self, missing): self.ask_again(2)", {"memory": 2}, "this stage delivers"),
        ("def after_qubits(self, missing): self.count_photons()", {}, "needs back end `photonic`"),
        ("def before_measuring(self, v, a): self.measure_spare(0, 0)", WEAK, "used up the spare"),
        ("def before_qubits(self, wanted): self.send_light(0, [(2, 0, 0)])", {}, "needs a client that steers"),
        ("def start(self): self.send_bright_pulses(1, [2, 2], [0, 0])", {}, "needs a client that measures"),
        ("def after_measuring(self, vertex, bits): pass", CLIENTS["measures"], "line 3: .*does not apply"),
        ("def begin(self): self.void()", CLIENTS["measures"], r"line 3: void\(\) does not apply"),
        ("def choose_slots(self, slots, bits): return slots, bits", {}, "line 3: .*needs a passive server"),
        ("def choose_slots(self, slots, bits): return slots", CLIENTS["passive"], "line 3: .*must return slot"),
        ("def choose_angles(self): return [0, 0]", CLIENTS["passive"], "line 3: .*must return two lists"),
    ],
)
def test_a_fault_or_a_move_that_cannot_act_is_named(cheating, body, server, cause):
    with pytest.raises(vbpec.VbpecError, match=cause) as caught:
        run_simulated(cheating(body, server, computation=jobs.LINE3 if "memory" in server else jobs.PAIR), 1)
    assert "cheat.py" in str(caught.value) or cause == "drift.swing"


@pytest.mark.parametrize(
    ("settings", "cause"),
    [({"rat": 1}, "did you mean 'rate'"), ({"rate": "0,1"}, "decimal point"), ({"vertices": 1}, "must be a list")],
)
def test_a_wrong_setting_is_refused_before_the_run(cheating, settings, cause):
    with pytest.raises(vbpec.InputError, match=f"simulator.attack.*{cause}"):
        vbpec.simulated_lab(cheating("rate = 0.1\nvertices = [0]\ndef begin(self): pass", settings=settings))


class InThisModule(vbpec.Attack):
    def begin(self):
        self.flip(1)


def test_a_module_may_hold_it():
    job = jobs.job(jobs.PAIR, None, {"attack": {"kind": f"{__name__}:InThisModule"}}, protocol="uboe")
    assert run_simulated(job, 1).estimate == pytest.approx(-HALF, abs=0.1)


NOISY = """import sys, vbpec
print("loaded", file=sys.stderr)
class Cheat(vbpec.Attack):
    rate = "any sort of setting"
    def begin(self):
        self.flip(4, self.random.random(self.rounds) < 0.1)
"""


def test_only_a_simulation_runs_the_code_and_a_warning_comes_first(cli, write, tmp_path, monkeypatch):
    write(NOISY, "lab/cheat.py")
    server = {"attack": {"kind": "cheat.py:Cheat", "rate": "high"}}
    write(job_text(noise=None, simulator=server, certificate="adaptive", epsilon=0.3), "lab/job.toml")
    with warnings.catch_warnings(action="always"):
        said = cli("run", "lab/job.toml", "--out", "run", "--seed", 1).err
    assert said.count("loaded") == 1
    assert said.index("own attack") < said.index("loaded")
    for command in (("plan", "lab/job.toml"), ("compile", "lab/job.toml"), ("report", "run"), ("resume", "run")):
        outcome = cli(*command)
        assert (outcome.status, "loaded" in outcome.err) == (0, False)
    assert "leaves out the attack" in cli("plan", "lab/job.toml").out
    monkeypatch.chdir(tmp_path / "run")
    assert flip_rates(vbpec.resume(".", epsilon=0.05)) == pytest.approx({(4,): 0.1}, abs=0.02)
    assert "cheat" not in sys.modules


@pytest.mark.long
def test_a_served_attack_is_the_servers_own(cli, write, processes):
    """The client's job names no code, and the server's file has nothing but its [simulator]."""
    write(NOISY, "lab/cheat.py")
    options = processes.bench(write('[simulator.attack]\nkind = "cheat.py:Cheat"', "lab/server.toml"))
    job = write(job_text(noise=None, certificate="adaptive"))
    found = cli("run", job, *options, "--json").json
    assert found["failed_traps"] / found["test_rounds"] == pytest.approx(0.05, abs=0.015)
