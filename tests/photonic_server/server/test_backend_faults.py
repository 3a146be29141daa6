"""A lab's own back end that fails, and a client's odd noise model."""

from contextlib import closing

import numpy as np
import pytest
from support.jobs import EXAMPLES, LINE5, LINE5_VALUE, assert_certifies, job

from vbpec import Backend, Graph, Lab, LinkError, NoiseModel, run, simulate
from vbpec.link._public.job import PublicJob, from_open, to_open
from vbpec.link._transports.in_process import InProcess
from vbpec.link._transports.network import format_address
from vbpec.photonic_server._backends.qubit import QubitBackend
from vbpec.photonic_server._server.conversations import ServerConversation
from vbpec.photonic_server._server.ports import listen_for_clients
from vbpec.photonic_server._server.server import Server
from vbpec.photonic_server._server.simulator import Simulator
from vbpec.photonic_server._source.fibre import Fibre
from vbpec.photonic_server._source.mock_device import MockDevice

FAILS_ONCE = """
import os
from vbpec.photonic_server._backends.qubit import QubitBackend
class Flaky(QubitBackend):
    def list_lost(self):
        if not os.path.exists("failed"):
            open("failed", "w").close()
            raise TimeoutError("the tagger is silent")
        return super().list_lost()
"""


class Broken(QubitBackend):
    def list_lost(self):
        raise TimeoutError("the tagger is silent")


def test_a_fault_reaches_the_servers_log_and_its_kind_reaches_the_client(caplog):
    fibre = Fibre()
    device, simulator = MockDevice(fibre.deliver), Simulator({"backend": f"{__name__}:Broken"})
    with closing(listen_for_clients(("127.0.0.1", 0), simulator, fibre)) as listener:
        lab = Lab(lambda: InProcess(device), f"tcp://{format_address(listener.address)}", reconnect=0)
        with pytest.raises(LinkError, match="the server refused: it failed with TimeoutError") as caught:
            run(job(), lab)
    assert ("tagger" in caplog.text, "tagger" in str(caught.value)) == (True, False)


def test_a_server_on_a_serial_port_outlives_a_fault(cli, processes, write):
    write(FAILS_ONCE, "flaky.py")
    table = write('[simulator]\nbackend = "flaky:Flaky"', "bench.toml")
    _, server = processes.announced("serve", table, "--serial", "pty", "--seed", 1)
    wiring = "--server", server["listen"], "--fibre", server["fibre"], "--certificate", "adaptive", "--epsilon", 0.3
    result = cli("run", EXAMPLES / "line5.toml", *wiring, "--seed", 1, "--json").json
    assert_certifies(result, LINE5_VALUE)
    assert result["link"]["server"]["reconnections"] == 1


def test_a_clients_flip_sets_are_put_in_order():
    sent = PublicJob(Graph(((0, 1),), (0, 1)), 3, 1, NoiseModel((((1, 0, 1), 0.1),), exclusive=True))
    assert from_open(to_open(sent)).noise.entries == (((0, 1), 0.1),)


class InNumpy(QubitBackend):
    def __init__(self, setup):
        super().__init__(setup)
        self.capacity, self.multi_photon_share = np.int64(500), np.float32(0)

    def listen(self, wanted):
        return np.uint32(super().listen(wanted))


def test_a_back_end_may_give_its_numbers_as_numpy_does():
    described = job(LINE5, simulator={"backend": f"{__name__}:InNumpy"})
    assert_certifies(simulate(described, 1), LINE5_VALUE)


class Stuck(Backend):
    listen = collect = measure = None

    def close(self):
        raise OSError("the shutter is stuck")


def test_a_back_end_that_fails_to_close_is_logged_and_forgotten(caplog):
    server = Server(Simulator({"backend": f"{__name__}:Stuck"}), Fibre())
    opening = to_open(PublicJob(Graph(((0, 1),), (0, 1)), 3, 1, NoiseModel()))
    server.answer(opening)
    ServerConversation(server).close()
    assert "the shutter is stuck" in caplog.text
    assert server.answer(opening).capacity == 1
