"""Today's client and server, each against a recording of the other from release 0.1.0."""

import json

import numpy as np
import pytest
from support.cables import Bench, Cable, messages_in, recording, rewriting
from support.jobs import GRID, ROOT, assert_certifies, job

from vbpec.controller import Lab, make_job, run
from vbpec.link._wire.codec import decode, encode
from vbpec.link._wire.framing import Deframer, frame
from vbpec.link._wire.messages import Begin, Bits, Collect, Hello, Info, Measure, Missing, Open, Reason, Refusal
from vbpec.photonic_server import Backend
from vbpec.tools._labs.ideal import ideal_value

RECORDING = json.loads((ROOT / "tests/stored/v1/conversation.json").read_text(encoding="utf-8"))
EXCHANGES = [(peer, *(decode(bytes.fromhex(text)).message for text in pair)) for peer, *pair in RECORDING["exchanges"]]


class RecordedPeer:
    """Gives the recorded replies, so long as it gets the recorded requests."""

    def __init__(self, name):
        self.due = [(request, reply) for peer, request, reply in EXCHANGES if peer == name]

    def greet(self, hello, session):
        return self.answer(hello)._replace(session=session)

    def answer(self, request):
        expected, reply = self.due.pop(0)
        assert (type(request), request) == (type(expected), expected)
        return reply


def test_a_released_server_and_device_hear_only_what_they_did_then():
    device, server = RecordedPeer("device"), RecordedPeer("server")
    result = run(make_job(**RECORDING["job"]), Lab(lambda: Cable(device), lambda: Cable(server)), seed=1)
    assert (result.estimate, result.radius) == pytest.approx((RECORDING["estimate"], RECORDING["radius"]))
    assert device.due == server.due == []


def replayed(bench):
    """Sends the released client's requests, with today's sessions and tags. Yields each reply and the recorded one."""
    cables = {"device": Cable(bench.device), "server": Cable(bench.server)}
    sessions, sequences, tag = dict.fromkeys(cables, 1), dict.fromkeys(cables, 0), 0
    for peer, request, recorded in EXCHANGES:
        tagged = request._replace(tag=tag) if "tag" in request._fields else request
        cables[peer].send(frame(*encode(sessions[peer], sequences[peer], tagged)), 0)
        (payload,) = Deframer(1 << 16).feed(cables[peer].receive(0))
        reply = decode(payload).message
        sequences[peer] += 1
        sessions[peer], tag = getattr(reply, "session", sessions[peer]), getattr(reply, "tag", tag)
        yield request, reply, recorded


class RecordedMachine(Backend):
    """Loses, measures and voids as the recorded one did, whose random numbers today's simulator does not draw."""

    capacity = 65536

    def __init__(self, setup):
        super().__init__(setup)
        self.replies = (reply for _, _, reply in EXCHANGES if type(reply) in (Missing, Bits))

    def listen(self, wanted):
        return 0

    def collect(self):
        return np.frombuffer(next(self.replies).wanted, np.uint8)

    def measure(self, vertex, angles):
        bits, voided = (np.frombuffer(plane, np.uint8) for plane in next(self.replies))
        return bits, voided if voided.size else None


def test_a_released_client_gets_the_replies_that_it_got_then():
    for _, reply, recorded in replayed(Bench({"backend": f"{__name__}:RecordedMachine"})):
        # That client never read a server's `emitted`.
        free = ("session", "boot_id", "emitted") if type(recorded) is Info else ("tag",)
        same = {name: getattr(recorded, name) for name in free if name in recorded._fields}
        assert (type(reply), reply._replace(**same)) == (type(recorded), recorded)


def test_a_client_that_speaks_as_the_released_one_is_certified_under_loss():
    no_offer = rewriting(Info, lambda info: info._replace(emitted=0))
    log, lossy = [], {"backend": "photonic", "optics": {"transmission": 0.5, "gate_success": 0.95}}
    result = run(job(GRID, epsilon=0.2), Bench(lossy).lab(server=(recording(log), no_offer)), seed=1)
    assert_certifies(result, ideal_value(job(GRID).pattern))
    assert result.failed_traps == 0
    sent = [messages_in(data)[0].message for data in log]
    assert {type(message) for message in sent} == {Hello, Open, Begin, Collect, Measure}
    assert {message.vertex for message in sent if type(message) is Measure} == set(range(job(GRID).pattern.vertices))


def test_a_released_client_gets_a_clear_refusal_from_a_passive_server():
    reply = next(reply for request, reply, _ in replayed(Bench({"passive": True})) if type(request) is Open)
    assert (type(reply), reply.reason) == (Refusal, Reason.UNSUPPORTED)
    assert "this server is passive" in reply.text
    assert "Upgrade the client" in reply.text
