"""Bad cables, reboots, and a hostile server."""

import itertools
from types import SimpleNamespace

import msgpack
import pytest
from support.cables import Bench, Cable, Spoiler, messages_in, rewriting
from support.clock import controlled_clock
from support.jobs import LINE5_VALUE, assert_certifies, job

from vbpec import InputError, Lab, LinkError, run
from vbpec.link._errors import SessionLostError
from vbpec.link._wire.framing import frame
from vbpec.link._wire.messages import Bits, Emitted, Info, Listening, ListLost, Lost, Ready, Refusal
from vbpec.link._wire.peer import Responder
from vbpec.tools._forecast.conditions import likely_plan


@pytest.fixture(autouse=True)
def clock(monkeypatch):
    return controlled_clock(monkeypatch)


def test_spoiled_frames_cost_no_trap_and_no_qubit_is_emitted_twice():
    planned, bench = likely_plan(job(epsilon=0.021)), Bench(device_capacity=2048)
    spoilers = [Spoiler(seed, 0.01) for seed in range(4)]
    result = run(planned, bench.lab(spoilers[:2], spoilers[2:], batch=1024), seed=1)
    assert result.rounds > 10**5
    assert_certifies(result, LINE5_VALUE)
    assert all(spoiler.faults[fault] for spoiler in spoilers for fault in ("drop", "twice", "corrupt", "delay"))
    assert (result.failed_traps, result.redone_rounds, bench.fibre.stray) == (0, 0, 0)
    assert bench.device.emitted == 5 * result.rounds
    assert all(
        link[name] for link in result.link.values() for name in ("retransmissions", "corrupt_frames", "stale_frames")
    )


def test_a_boot_banner_is_skipped():
    banner = (bytes, lambda data: b"\x91Booting v1.2\r\n" + data)
    assert_certifies(run(job(), Bench().lab(banner, banner), seed=1), LINE5_VALUE)


@pytest.mark.parametrize("role", ["device", "server"])
@pytest.mark.parametrize("mishap", ["unplugged", "rebooted"])
def test_a_lost_peer_voids_the_rounds_in_flight(role, mishap):
    bench, sent = Bench(), itertools.count(1)

    class Flaky(Cable):
        def send(self, data, timeout):
            super().send(data, timeout)
            if next(sent) == 6:  # the request ran, and its reply is lost
                if mishap == "unplugged":
                    raise SessionLostError("unplugged")
                self.responder, self.arrived = Responder(getattr(bench, role)), b""

    cables = {"device": lambda: Cable(bench.device), "server": lambda: Cable(bench.server)}
    result = run(job(), Lab(**cables | {role: lambda: Flaky(getattr(bench, role))}, batch=500), seed=1)
    assert_certifies(result, LINE5_VALUE)
    assert (result.rounds, result.redone_rounds, result.link[role]["reconnections"]) == (
        likely_plan(job()).rounds,
        500,
        1,
    )
    assert len({pulses.states for pulses in bench.pulses}) == len(bench.pulses)
    assert bench.device.emitted == 5 * (result.rounds + 500)


def replay():
    first = []

    def repeat(data):
        first.append(data)
        return first[min(3, len(first) - 1)]

    return repeat


def raw(change):
    return lambda data: b"".join(frame(change(s, n)) if type(m) is Bits else data for s, n, m in messages_in(data))


CHEATS = {
    "short bits": rewriting(Bits, lambda m: m._replace(bits=m.bits[:-1])),
    "long bits": rewriting(Bits, lambda m: m._replace(bits=m.bits + b"\0")),
    "short voids": rewriting(Bits, lambda m: m._replace(voided=b"\1")),
    "text for bits": rewriting(Bits, lambda m: m._replace(bits="0101")),
    "another message": rewriting(Bits, lambda m: Emitted(1)),
    "a qubit again after an angle": rewriting(Bits, lambda m: Lost(1, False, b"\1" * 5 * len(m.bits))),
    "a huge frame": rewriting(Bits, lambda m: m._replace(bits=bytes(1 << 21))),
    "nested arrays": raw(lambda s, n: b"\x91" * 900 + b"\0"),
    "a claimed 4 GB": raw(lambda s, n: b"\xc6\xff\xff\xff\xff"),
    "an extension type": raw(lambda s, n: msgpack.packb([1, s, n, 12, msgpack.ExtType(1, b"x"), b""])),
    "another version": raw(lambda s, n: msgpack.packb([2, s, n, 12, b"", b""])),
    "voids everything": rewriting(Bits, lambda m: m._replace(voided=b"\xff" * len(m.bits))),
    "wants every qubit for ever": rewriting(Lost, lambda m: Lost(1, False, b"\xff" * 10)),
    "wants qubits beyond the batch": rewriting(Lost, lambda m: Lost(1, False, b"\0\x80" * 5)),
    "lists every qubit for ever": rewriting(Lost, lambda m: Lost(1, True, b"\xff" * 7 + b"\x0f")),
    "lists a qubit beyond the last": rewriting(Lost, lambda m: Lost(1, True, bytes(7) + b"\x10")),
    "lists no qubit": rewriting(Lost, lambda m: Lost(1, True, bytes(8))),
    "a long list": rewriting(Lost, lambda m: Lost(1, True, b"\1" * 9)),
    "no capacity": rewriting(Ready, lambda m: m._replace(capacity=0)),
    "a leak of NaN": rewriting(Ready, lambda m: m._replace(multi_photon_share=float("nan"))),
    "a huge tag": rewriting(Listening, lambda m: Listening(2**40)),
    "a device's greeting": rewriting(Info, lambda m: m._replace(role=1)),
    "always no session": rewriting(Bits, lambda m: Refusal(1, "")),
    "escape codes": rewriting(Bits, lambda m: Refusal(3, "\x1b[2J")),
    "replays": replay(),
    "silence": lambda data: b"",
}


@pytest.mark.parametrize("cheat", CHEATS)
def test_a_hostile_server_is_a_link_failure(cheat):
    lab = Bench().lab(server=(bytes, CHEATS[cheat]), timeout=0.1, reconnect=0.3, batch=12, max_redo=3)
    with pytest.raises(LinkError, match="server") as raised:
        run(job(), lab, seed=1)
    assert raised.value.exit_status == 4
    assert "\x1b" not in str(raised.value)


@pytest.mark.parametrize(
    ("replies", "cause"),
    [
        ([(True, b"\xff" * 7 + b"\x0f")] * 999, "redos without end"),
        ([(False, b"\xff" * 10)] * 999, "redos without end"),
        ([(True, bytes(7) + b"\x10")], "past the 60 that were sent"),
        ([(True, b"\3" + bytes(7)), (True, b"\4")], "past the 2 that were sent"),
        ([(True, bytes(8))], "named none"),
        ([(False, b"\1" * 10), (True, b"\1")], "after naming some among all"),
    ],
)
def test_a_server_that_names_lost_qubits_wrongly_is_told_why(replies, cause):
    due, server = iter(replies), Bench().server
    peer = SimpleNamespace(greet=server.greet)
    peer.answer = lambda request: Lost(1, *next(due)) if type(request) is ListLost else server.answer(request)
    with pytest.raises(LinkError, match=cause):
        run(job(), Lab(lambda: Cable(Bench().device), lambda: Cable(peer), batch=12, max_redo=3), seed=1)


@pytest.mark.parametrize("chatter", [b"x" * 4096, bytes(4096), b"\1\0" * 2048], ids=["no end", "zeros", "tiny frames"])
def test_endless_chatter_does_not_hold_the_client(chatter, clock):
    class Chattering(Cable):
        def receive(self, timeout):
            clock.sleep(0.01)
            return chatter

    bench = Bench()
    with pytest.raises(LinkError, match="no reply"):
        run(job(), Lab(lambda: Cable(bench.device), lambda: Chattering(bench.server), timeout=0.1))


def test_too_coarse_a_device_is_refused_before_any_qubit():
    bench, fine = Bench(), job(job().computation_table() | {"angle_bits": 9})
    with pytest.raises(InputError, match="device resolves 8 bits"):
        run(fine, bench.lab((bytes, rewriting(Info, lambda m: m._replace(angle_bits=8)))))
    assert not bench.pulses
