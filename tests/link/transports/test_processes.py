"""The controller, the device and the server as separate processes."""

import json
import os
import random
import socket
import subprocess
from contextlib import ExitStack, closing, suppress

import pytest
import trustme
from support.cables import Bench, Cable, Spoiler, rewriting
from support.clock import controlled_clock
from support.jobs import EXAMPLES, LINE5_VALUE, assert_certifies, job_text
from support.processes import VBPEC, wait_until

from vbpec import load_job, load_run, plan
from vbpec.link._device.conformance import Probe
from vbpec.link._transports.network import connect_tcp, format_address, parse_address
from vbpec.link._transports.serial_port import SerialTransport
from vbpec.link._wire.codec import decode, encode
from vbpec.link._wire.framing import Deframer, frame
from vbpec.link._wire.messages import Emitted, Hello
from vbpec.photonic_server._server.listener import MAX_CLIENTS, Listener
from vbpec.photonic_server._server.ports import FibreSender

LINE5 = EXAMPLES / "line5.toml"


@pytest.mark.parametrize("serving", [(), ("--serial", "pty")], ids=["tcp", "serial"])
def test_three_processes(cli, processes, serving):
    outcome = cli("run", LINE5, *processes.bench(*serving), "--seed", 1, "--json")
    assert_certifies(outcome.json, LINE5_VALUE)
    assert outcome.json["failed_traps"] > 500


def test_calibrating_a_server_that_is_given_no_computation(cli, processes, write, tmp_path):
    wiring = processes.bench(write("[simulator.noise]\nindependent = [{ flips = [1, 2], p = 0.03 }]", "server.toml"))
    found = cli(
        "calibrate", LINE5, *wiring, "--out", tmp_path / "m.toml", "--rounds", 200_000, "--seed", 1, "--json"
    ).json
    # One fit in ten keeps a small term that is not there.
    terms = [term for term in found["noise"]["independent"] if term["p"] > 0.003]
    assert terms == [{"flips": [1, 2], "p": pytest.approx(0.03, abs=0.003)}]


def test_a_terminal_gets_a_progress_bar(write):
    ours, theirs = os.openpty()
    command = [*VBPEC, "run", write(job_text(epsilon=0.01)), "--seed", "1", "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=theirs) as running:
        os.close(theirs)
        shown = b""
        with suppress(OSError), open(ours, "rb", buffering=0) as terminal:
            while data := terminal.read(4096):
                shown += data
        assert json.loads(running.stdout.read())["accepted"]
    assert b"100%" in shown


def test_bad_and_stalled_clients_stop_nobody(cli, processes):
    _, server = processes.announced("serve", "--seed", 1)
    with ExitStack() as stack:
        openings = [b"GET / HTTP/1.0\r\n\r\n", b"x" * 50_000, frame(b"\xc1"), frame(*encode(1, 0, Hello(False, b"")))]
        for opening in [*openings, *[b""] * MAX_CLIENTS]:
            stack.enter_context(socket.create_connection(parse_address(server["listen"]))).sendall(opening)
        outcome = cli(
            "run", LINE5, "--server", f"tcp://{server['listen']}", "--fibre", server["fibre"], "--seed", 1, "--json"
        )
    assert_certifies(outcome.json, LINE5_VALUE)


def test_tls_with_a_token(cli, processes, write):
    authority = trustme.CA()
    certificate = write(authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.bytes(), "server.pem")
    token, trusted = write("sesame\n", "token"), ("--ca", write(authority.cert_pem.bytes(), "ca.pem"))
    _, server = processes.announced("serve", "--tls-cert", certificate, "--token-file", token, "--seed", 1)
    run = ("run", LINE5, "--server", f"tls://{server['listen']}", "--fibre", server["fibre"], "--seed", 1, "--json")
    stranger = ("--ca", write(trustme.CA().cert_pem.bytes(), "other.pem"))
    assert "token is missing or wrong" in cli(*run, *trusted).err
    assert "TLS failed" in cli(*run, *stranger, "--token-file", token).err
    assert_certifies(cli(*run, *trusted, "--token-file", token).json, LINE5_VALUE)


@pytest.mark.parametrize("option", ["--listen", "--fibre"])
def test_serving_beyond_loopback_is_refused(cli, monkeypatch, option):
    bound, create_server = [], socket.create_server

    def on_loopback(address, **_):
        bound.append(address[0])
        return create_server(("127.0.0.1", 0))

    monkeypatch.setattr(socket, "create_server", on_loopback)
    outcome = cli("serve", option, "0.0.0.0:0")
    assert outcome.status == 2
    assert "loopback" in outcome.err
    assert "0.0.0.0" not in bound


def test_a_silent_server_and_a_missing_port_give_status_4(cli, processes, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        address = format_address(silent.getsockname())
        assert cli("run", LINE5, "--server", f"tcp://{address}", "--fibre", address, "--timeout", 0.2).status == 4
        outcome = cli("run", LINE5, "--server", f"tcp://{address}", "--device", tmp_path / "no port")
    assert outcome.status == 4
    assert "cannot reach the device" in outcome.err


def test_probe_passes_the_mock_and_times_a_job(cli, processes):
    fields = cli("probe", processes.bench()[1], "--job", LINE5, "--json").json
    assert fields["conforms"]
    assert fields["mock"]
    assert fields["hours"] > 0
    assert fields["round_trip_seconds"] > 0


def test_probe_catches_a_device_that_emits_twice_or_miscounts(monkeypatch):
    class Forgetful(Cable):
        def send(self, data, timeout):
            for payload in Deframer(999).feed(data):
                with suppress(Exception):
                    self.responder._sequence = max(0, decode(payload).sequence - 1)
            super().send(data, timeout)

    controlled_clock(monkeypatch)
    cable = Forgetful(Bench().device, inward=rewriting(Emitted, lambda m: Emitted(0)))
    assert [name for name, passed in Probe(cable, 1).checks() if not passed] == [
        "emits a qubit and counts it",
        "answers a repeated command without emitting again",
        "ignores an old command",
    ]


class BadCable:
    """A loopback port that passes each frame on to a real peer, and its reply back, through spoilers."""

    greeted = True

    def __init__(self, peer, spoilers):
        self.peer, self.close, self.spoilers = peer, peer.close, spoilers
        self.requests, self.replies = Deframer(1 << 24), Deframer(1 << 24)

    def feed(self, data):
        outward, inward = self.spoilers
        for payload in self.requests.feed(data):
            self.peer.send(outward(frame(payload)), 10)
        replies = []
        while heard := self.peer.receive(0 if replies else 0.05):
            replies += self.replies.feed(heard)
        return b"".join(inward(frame(payload)) for payload in replies)


@pytest.mark.long
def test_spoiled_frames_between_three_processes(cli, processes, write):
    _, server = processes.announced("serve", "--seed", 1)
    device, where = processes.announced("device", "--fibre", server["fibre"], "--capacity", 4096)
    spoilers = [Spoiler(seed, 0.01) for seed in range(4)]
    cables = (
        lambda: BadCable(SerialTransport(where["port"], 115_200), spoilers[:2]),
        lambda: BadCable(connect_tcp(parse_address(server["listen"]), 10), spoilers[2:]),
    )
    with ExitStack() as stack:
        ends = [format_address(stack.enter_context(closing(Listener(("127.0.0.1", 0), c))).address) for c in cables]
        wiring = ("--device", f"socket://{ends[0]}", "--server", f"tcp://{ends[1]}", "--baud", 10**7, "--batch", 4096)
        result = cli("run", write(job_text(noise=None, epsilon=0.021)), *wiring, "--seed", 1, "--json").json
    assert_certifies(result, LINE5_VALUE)
    assert (result["rounds"] > 10**5, result["failed_traps"], result["redone_rounds"]) == (True, 0, 0)
    assert all(link["retransmissions"] for link in result["link"].values())
    device.terminate()
    assert f"emitted {5 * result['rounds']:,} qubits" in device.communicate()[1]


class Tap:
    """Sits on the fibre and notes the start of every list of states."""

    greeted = True

    def __init__(self, onward, seen):
        self.send, self.seen, self.deframer = FibreSender(parse_address(onward)), seen, Deframer(1 << 24)
        self.close = self.send.close

    def feed(self, data):
        for payload in self.deframer.feed(data):
            pulses = decode(payload).message
            if pulses.qubits >= 256:
                self.seen.append(pulses.states[:32])
            self.send(pulses)
        return b""


# So that some kills come between two checkpoints, and some during one.
SAVING_OFTEN = """
from vbpec.controller._runs import loop
from vbpec.tools._cli import main
loop._CHECKPOINT_SECONDS = 0.02
main()
"""


@pytest.mark.filterwarnings("ignore:the fibre is down")
@pytest.mark.parametrize(
    "victim", ["controller", *(pytest.param(peer, marks=pytest.mark.campaign) for peer in ("device", "server"))]
)
@pytest.mark.long
def test_kill_9_at_twenty_moments(cli, processes, write, tmp_path, victim):
    path, folder, pads, moments = write(job_text(epsilon=0.012, mismatch=0.003)), tmp_path / "run", [], random.Random(1)
    running = {}
    running["server"], ports = processes.announced("serve")
    with closing(Listener(("127.0.0.1", 0), lambda: Tap(ports["fibre"], pads))) as tap:
        commands = {
            "server": ("serve", "--listen", ports["listen"], "--fibre", ports["fibre"]),
            "device": ("device", "--fibre", format_address(tap.address), "--link", tmp_path / "port"),
        }
        running["device"], _ = processes.announced(*commands["device"])
        wiring = ("--device", tmp_path / "port", "--server", f"tcp://{ports['listen']}")
        command = ("run", path, "--out", folder, "--seed", 1, *wiring)
        for kill in range(20):
            if kill == 0 or running["controller"].returncode is not None:
                # For the first ten kills it gives up at once; after that it reconnects by itself.
                running["controller"] = processes.python(
                    "-c", SAVING_OFTEN, *command, "--batch", 128, "--reconnect", 120 * (kill >= 10)
                )
                command = ("resume", folder)
            due = len(pads) + moments.randrange(3, 40)
            wait_until(lambda due=due: len(pads) >= due)
            running[victim].kill()
            running[victim].wait()
            if victim != "controller":
                assert kill >= 10 or running["controller"].wait() == 4
                running[victim], _ = processes.announced(*commands[victim])
        running["controller"].kill()
        running["controller"].wait()
        assert load_run(folder)[1] is None
        result = cli("resume", folder, "--json").json
    assert_certifies(result, LINE5_VALUE)
    assert result["rounds"] == plan(load_job(path)).rounds
    assert len(set(pads)) == len(pads) > 100
