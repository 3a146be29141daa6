"""A lab's own source: in this process, behind `vbpec device`, and the docs' waveform generator."""

import random
import runpy

import numpy as np
import pytest
from support import jobs
from support.cables import Cable
from support.clock import controlled_clock
from support.dense import qubits_of
from support.jobs import EXAMPLES, LINE5_VALUE, SINGLE_PHOTONS, assert_certifies, job, job_text
from support.light import CountingFibre, planes_of

from vbpec import Device, InputError, Lab, LinkError, run
from vbpec.link._device.conformance import Probe
from vbpec.link._device.device import DeviceEmitter
from vbpec.link._transports.in_process import InProcess
from vbpec.link._wire.codec import encode
from vbpec.link._wire.framing import frame
from vbpec.link._wire.messages import Prepare
from vbpec.photonic_server._server.server import Server
from vbpec.tools._labs.ideal import ideal_value
from vbpec.tools._labs.simulated import read_simulator

SOURCE = """
from vbpec import Device
class Source(Device):
    def emit(self, polar, phase): pass
    def close(self): open("closed", "w").close()
class Unplugged(Source):
    def __init__(self): raise OSError("no such instrument")
class Vague(Source):
    capacity = 0
class Idle(Device): pass
"""


class Recorder(Device):
    angle_bits = 24

    def __init__(self):
        self.calls = []

    def emit(self, polar, phase):
        self.calls.append((polar, phase))


@pytest.mark.parametrize("bits", [3, 10, 24])
def test_emit_gets_the_states_that_were_asked_for(bits):
    states, device = np.random.default_rng(bits).integers(0, 2 << bits, 999), Recorder()
    DeviceEmitter(device).answer(Prepare(0, 0, len(states), bits, planes_of(states, bits)))
    [(polar, phase)] = device.calls
    made = np.stack([np.cos(polar / 2), np.exp(1j * phase) * np.sin(polar / 2)], -1)
    assert made == pytest.approx(qubits_of(states, bits), abs=1e-12)
    assert not phase[polar != np.pi / 2].any()


def test_a_device_passes_the_probe_and_is_no_mock(monkeypatch):
    controlled_clock(monkeypatch)
    probe = Probe(Cable(DeviceEmitter(Recorder())), 1)
    assert (all(passed for _, passed in probe.checks()), probe.info.mock) == (True, False)


def test_a_command_that_failed_is_not_run_again():
    class Jammed(Recorder):
        def emit(self, polar, phase):
            super().emit(polar, phase)
            raise TimeoutError("the shutter is stuck")

    cable = Cable(DeviceEmitter(device := Jammed()))
    command = frame(*encode(Probe(cable, 1).info.session, 1, Prepare(0, 0, 1, 3, bytes(4))))
    cable.send(command + command, 1)
    assert len(device.calls) == 1
    with pytest.raises(LinkError, match=r"Jammed\.emit raised TimeoutError: the shutter is stuck"):
        run(job(source=SINGLE_PHOTONS), lab_with(Jammed(), job(), CountingFibre()))
    with pytest.raises(InputError, match=r"write Jammed\(\)"):
        run(job(), lab_with(Jammed, job(), CountingFibre()))


def test_the_probe_says_why_a_device_failed(monkeypatch):
    class Jammed(Device):
        def emit(self, polar, phase):
            raise TimeoutError("the shutter is stuck")

    controlled_clock(monkeypatch)
    with pytest.warns(UserWarning, match="the device reports a fault: .*the shutter is stuck"):
        assert not dict(Probe(Cable(DeviceEmitter(Jammed())), 1).checks())["emits a qubit and counts it"]
    with pytest.raises(LinkError, match="such as a server"):
        Probe(Cable(Server(read_simulator(job()), CountingFibre())), 1)


def lab_with(device, made, fibre):
    server = Server(read_simulator(made, seed=1), fibre)
    return Lab(device, lambda: InProcess(server))


@pytest.fixture
def generator(write, monkeypatch):
    monkeypatch.setenv("PYVISA_LIBRARY", f"{EXAMPLES / 'generator.yaml'}@sim")
    return write((EXAMPLES / "generator.py").read_text(encoding="utf-8"), "generator.py")


def test_the_docs_generator_is_loaded_with_the_right_waves(generator):
    example, fibre = runpy.run_path(str(generator)), CountingFibre()

    class Watched(example["Generator"]):
        capacity = 256  # pyvisa-sim reads a long command slowly

        def send(self, *commands):
            super().send(*commands)
            if "*TRG" in commands:
                polar, phase, trigger = (np.array(self.visa.query_ascii_values(f"SOUR{n}:DATA?")) for n in (1, 2, 3))
                fibre.shine(polar[trigger > 0] * np.pi / 0.45, phase[trigger > 0] * np.pi / 0.48)

    pair, device = job(jobs.PAIR, source=SINGLE_PHOTONS, epsilon=0.35, delta=0.01), Watched()
    result = run(pair, lab_with(device, pair, fibre), entropy=random.Random(1).randbytes)
    assert_certifies(result, ideal_value(pair.pattern))
    assert (result.failed_traps, result.mock_device) == (0, False)
    with pytest.raises(RuntimeError, match="Undefined header"):
        device.send("SOUR4:FUNC ARB")
    device.close()


def test_the_docs_generator_passes_the_probe_behind_the_command(cli, processes, generator):
    _, device = processes.announced("device", "--source", "generator.py:Generator", "--listen", "127.0.0.1:0")
    fields = cli("probe", device["port"], "--json").json
    assert (fields["conforms"], fields["mock"], fields["angle_bits"]) == (True, False, 10)


def test_a_source_can_rehearse_against_the_simulator(cli, processes, write, tmp_path):
    write(SOURCE, "mine.py")
    _, server = processes.announced("serve", "--seed", 1)
    process, device = processes.announced("device", "--source", "mine:Source", "--fibre", server["fibre"])
    wiring = "--device", device["port"], "--server", f"tcp://{server['listen']}"
    result = cli("run", write(job_text(epsilon=0.2)), *wiring, "--seed", 1, "--json").json
    assert_certifies(result, LINE5_VALUE)
    assert result["mock_device"]
    process.terminate()
    assert process.wait() == 0
    assert (tmp_path / "closed").exists()


@pytest.mark.parametrize(
    ("options", "status", "cause"),
    [
        ((), 2, "give --fibre"),
        (("--source", "mine.py"), 2, "is not FILE.py:NAME"),
        (("--source", "absent.py:Source"), 2, "cannot be loaded: FileNotFoundError"),
        (("--source", "mine.py:Sauce"), 2, "nothing of that name"),
        (("--source", "mine.py:Idle"), 2, "does not define emit"),
        (("--source", "mine.py:Vague"), 2, "Vague: capacity: must be a whole number from 1"),
        (("--source", "mine.py:Unplugged"), 4, "did not start: OSError: no such instrument"),
        (("--source", "mine.py:Source", "--listen", "127.0.0.1:0", "--serial", "pty"), 2, "choose one kind"),
    ],
)
def test_a_bad_source_is_named(cli, write, tmp_path, monkeypatch, options, status, cause):
    write(SOURCE, "mine.py")
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)  # restores sys.path afterwards
    outcome = cli("device", *options)
    assert (outcome.status, cause in outcome.err) == (status, True), outcome.err


def test_a_device_listens_only_on_loopback(cli, monkeypatch):
    monkeypatch.setattr("socket.create_server", lambda *_, **__: pytest.fail("a port was opened"))
    assert "must be a loopback address" in cli("device", "--fibre", "127.0.0.1:1", "--listen", "0.0.0.0:0").err
