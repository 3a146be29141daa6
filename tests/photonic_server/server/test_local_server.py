"""A user's own source and machine in one process, written with public names alone."""

import math
import sys

import numpy as np
import pytest
from support.jobs import PAIR, SINGLE_PHOTONS, assert_certifies, job

import vbpec
from vbpec import local_server

VALUE = math.cos(math.pi / 4)
CZ = np.array([[1, 1], [1, -1]])


class Source(vbpec.Device):
    """Leaves its qubits in `light`, for the machine to take."""

    capacity = 700

    def __init__(self):
        self.light = []

    def emit(self, polar, phase):
        self.light.extend(np.stack([np.cos(polar / 2), np.exp(1j * phase) * np.sin(polar / 2)], 1))


def measured(states, steps, setup):
    """Measures the first qubit of each round's state. Returns the bits, and what is left of the states."""
    turned = states[:, 1] * np.exp(-2j * np.pi * steps / 2**setup.angle_bits).reshape(-1, 1)
    zero, one = states[:, 0] + turned, states[:, 0] - turned
    weights = [(abs(part) ** 2).sum(1) for part in (zero, one)]
    bits = setup.random.random(len(states)) * sum(weights) < weights[1]
    return bits, np.where(bits[:, None], one, zero).reshape(len(states), -1, 1)


def entangled(first, second):
    return np.einsum("ri,rj,ij->rij", first, second, CZ)


def taken(setup):
    light = setup.options["light"]
    qubits = np.array(light)
    light.clear()
    return qubits


class Pair(vbpec.Backend):
    capacity = 1000

    def listen(self, wanted):
        return 0

    def collect(self):
        self.states = entangled(*taken(self.setup).reshape(2, self.rounds, 2))

    def measure(self, vertex, angles):
        bits, self.states = measured(self.states, vbpec.unpack_numbers(angles, self.rounds), self.setup)
        return vbpec.pack_planes(bits), None


class FlyingPair(vbpec.PassiveBackend):
    def listen(self, slots, angles):
        self.angles = np.array(angles)
        return 0

    def detect(self):
        qubits = taken(self.setup)
        first, rest = measured(entangled(qubits[0::2], qubits[1::2]), self.angles[0], self.setup)
        return np.arange(len(first)), np.stack([first, measured(rest, self.angles[1], self.setup)[0]], 1)


class SimulatedPair(vbpec.SimulatedBackend):
    capacity = 1000

    def measure(self, vertex, angles):
        if vertex == 0:
            self.states = entangled(self.amplitudes(0), self.amplitudes(1))
        return Pair.measure(self, vertex, angles)


def lab_of(backend):
    source = Source()
    return vbpec.Lab(source, local_server(backend, options={"light": source.light}))


@pytest.mark.parametrize("backend", [Pair, FlyingPair])
def test_a_users_source_and_machine_give_the_known_value_run_after_run(backend):
    closed = []

    class Local(backend):
        def close(self):
            closed.append(self)

    lab = lab_of(Local)
    for runs in (1, 2):
        result = vbpec.run(job(PAIR, source=SINGLE_PHOTONS), lab)
        assert_certifies(result, VALUE)
        assert (result.failed_traps, result.mock_device, len(closed), len(set(closed))) == (0, False, runs, runs)


def test_a_simulator_is_fed_by_the_mock_and_repeats_under_a_seed():
    def run(*device):
        server = local_server(SimulatedPair, seed=1)
        return vbpec.run(job(PAIR, source=SINGLE_PHOTONS), vbpec.Lab(server.mock_device(*device), server), seed=1)

    alone, beside = run(), run(source := Source())
    assert_certifies(alone, VALUE)
    assert (beside.estimate, beside.mock_device, len(source.light)) == (alone.estimate, True, 2 * alone.rounds)
    with pytest.raises(vbpec.InputError, match="mock_device"):
        vbpec.run(job(PAIR, source=SINGLE_PHOTONS), lab_of(SimulatedPair))
    with pytest.raises(vbpec.InputError, match="instance"):
        run(Source)


@pytest.mark.parametrize("method", ["__init__", "listen", "collect", "measure"])
def test_an_exception_ends_the_run_and_the_back_end_is_closed(method):
    calls = []

    def fail(*_):
        calls.append(method)
        raise TimeoutError("the tagger is silent")

    broken = type("Broken", (Pair,), {method: fail, "close": lambda _: calls.append("close")})
    with pytest.raises(vbpec.LinkError, match=r"Broken.*TimeoutError: the tagger is silent") as caught:
        vbpec.run(job(PAIR, source=SINGLE_PHOTONS), lab_of(broken))
    assert calls == ([method] if method == "__init__" else [method, "close"])
    assert isinstance(caught.value.__cause__, TimeoutError)


def test_a_job_that_the_machine_refuses_is_bad_input():
    class Choosy(Pair):
        def __init__(self, setup):
            raise vbpec.InputError("only three vertices")

    with pytest.raises(vbpec.InputError, match="only three vertices"):
        vbpec.run(job(PAIR, source=SINGLE_PHOTONS), lab_of(Choosy))


def test_a_driver_that_exits_is_a_failure(monkeypatch):
    quitter = type("Quitter", (Pair,), {"collect": lambda _: sys.exit()})
    with pytest.raises(vbpec.LinkError, match=r"Quitter.*SystemExit"):
        vbpec.run(job(PAIR, source=SINGLE_PHOTONS), lab_of(quitter))
    monkeypatch.setattr(Source, "emit", lambda *_: sys.exit())
    with pytest.raises(vbpec.LinkError, match=r"Source.*SystemExit"):
        vbpec.run(job(PAIR, source=SINGLE_PHOTONS), lab_of(Pair))


@pytest.mark.parametrize("failure", [OSError, SystemExit])
def test_a_failure_to_close_does_not_cost_the_result(failure):
    class Stuck(Pair):
        def close(self):
            raise failure("the shutter is stuck")

    with pytest.warns(UserWarning, match="Stuck.*the shutter is stuck"):
        assert_certifies(vbpec.run(job(PAIR, source=SINGLE_PHOTONS), lab_of(Stuck)), VALUE)


@pytest.mark.parametrize(
    ("backend", "options", "cause"),
    [
        (Pair(None), None, "instance.*Pair"),
        (vbpec.Backend, None, "collect, listen, measure"),
        (vbpec.SimulatedBackend, None, "does not define measure"),
        (Source, None, "Source.*not a subclass"),
        ("bench.py:Pair", None, "not a subclass"),
        (Pair, [1], "options.*table"),
    ],
)
def test_what_cannot_be_served_is_refused_at_once(backend, options, cause):
    with pytest.raises(vbpec.InputError, match=cause):
        local_server(backend, options=options)
