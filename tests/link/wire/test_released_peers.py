"""Today's client and today's peers, each against a recording of the other from release 0.3.0; and older peers."""

from itertools import count

import pytest
from support.cables import Bench, Cable, rewriting
from support.jobs import SINGLE_PHOTONS, job
from support.recordings import KIND, RecordedPeer, assert_replies_as_recorded, framed, items_in, recording

import vbpec
from vbpec.link._wire.messages import Info, Prepare
from vbpec.photonic_server._source.mock_analyser import MockAnalyser
from vbpec.photonic_server._source.mock_device import MockDevice

SEEDED = ("interactive_lost_of_last", "interactive_lost_of_all", "passive", "measured")


@pytest.mark.parametrize("name", SEEDED)
def test_released_peers_hear_what_they_did_then_and_give_the_same_result(name):
    recorded = recording(name)
    device, server = RecordedPeer(recorded, "device"), RecordedPeer(recorded, "server")
    lab = vbpec.Lab(lambda: device, lambda: server, batch=recorded["batch"])
    result = vbpec.run(vbpec.make_job(**recorded["job"]), lab, seed=recorded["seed"])
    assert {key: getattr(result, key) for key in recorded["result"]} == pytest.approx(recorded["result"])
    assert device.due == server.due == []


@pytest.mark.parametrize("name", SEEDED)
def test_a_released_client_gets_the_replies_that_it_got_then(name):
    recorded, commands = recording(name), count(1)
    bench = Bench(recorded["simulator"])

    def lossy_fibre(pulses):
        if next(commands) % recorded["fibre_loses_every"]:
            bench.fibre.deliver(pulses)

    mock, light = (MockAnalyser, bench.fibre.analyse) if name == "measured" else (MockDevice, lossy_fibre)
    device = mock(light, recorded["device_capacity"])
    assert_replies_as_recorded(recorded, device=Cable(device), server=Cable(bench.server))


def test_released_firmware_hears_what_it_did_then():
    recorded, bench = recording("firmware"), Bench()
    firmware = RecordedPeer(recorded, "device", lambda *fields: bench.fibre.deliver(Prepare(*fields)))
    lab = vbpec.Lab(lambda: firmware, lambda: Cable(bench.server), batch=recorded["batch"])
    result = vbpec.run(vbpec.make_job(**recorded["job"] | {"source": SINGLE_PHOTONS}), lab)
    assert (result.rounds, result.failed_traps, result.mock_device) == (recorded["result"]["rounds"], 0, False)
    assert firmware.due == []


@pytest.mark.parametrize("offer", [0, 0x76620001])
def test_an_older_server_is_to_be_upgraded_before_any_qubit_is_spent(offer):
    bench = Bench()
    with pytest.raises(vbpec.LinkError, match="upgrade the server"):
        vbpec.run(job(), bench.lab(server=(bytes, rewriting(Info, lambda info: info._replace(offer=offer)))))
    assert bench.device.emitted == 0


@pytest.mark.parametrize(
    ("simulator", "kind", "older_kind", "fields"),
    [({}, 20, 9, slice(0)), ({"passive": True}, 15, 5, slice(-1))],
    ids=["its own way to ask for lost qubits", "no passive rounds"],
)
def test_an_older_client_is_to_be_upgraded(simulator, kind, older_kind, fields):
    def as_then(frame):
        items = items_in(frame)
        return framed([*items[:KIND], older_kind, *items[KIND + 1 :][fields]]) if items[KIND] == kind else frame

    with pytest.raises(vbpec.VbpecError, match="Upgrade the client"):
        vbpec.run(job(), Bench(simulator).lab(server=(as_then,)))
