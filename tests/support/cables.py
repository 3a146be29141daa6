"""An in-process lab whose cables can be watched, spoiled or answered by a cheat."""

import random
import time
from collections import Counter

from vbpec import Lab
from vbpec.link._wire.codec import decode, encode
from vbpec.link._wire.framing import Deframer, frame
from vbpec.link._wire.peer import Responder
from vbpec.photonic_server._server.server import Server
from vbpec.photonic_server._server.simulator import Simulator
from vbpec.photonic_server._source.fibre import Fibre
from vbpec.photonic_server._source.mock_device import MockDevice


class Cable:
    """`outward` and `inward` each turn a frame into the bytes that arrive."""

    seconds_a_byte = 0.0

    def __init__(self, peer, outward=bytes, inward=bytes):
        self.responder, self.outward, self.inward, self.arrived = Responder(peer), outward, inward, b""

    def send(self, data, timeout):
        self.arrived += self.inward(self.responder.feed(self.outward(data)))

    def receive(self, timeout):
        data, self.arrived = self.arrived, b""
        time.sleep(0 if data else timeout)
        return data

    def close(self):
        pass


class Bench:
    def __init__(self, simulator=None, device_capacity=1 << 17):
        self.fibre, self.pulses = Fibre(), []
        self.device = MockDevice(self._emit, device_capacity)
        self.server = Server(Simulator(simulator or {}, seed=1), self.fibre)

    def _emit(self, pulses):
        self.pulses.append(pulses)
        self.fibre.deliver(pulses)

    def lab(self, device=(), server=(), **settings):
        return Lab(lambda: Cable(self.device, *device), lambda: Cable(self.server, *server), **settings)


class Spoiler:
    """Drops, duplicates, corrupts and delays frames, each at the same rate."""

    def __init__(self, seed, rate):
        self.random, self.rate, self.held, self.faults = random.Random(seed), rate, [], Counter()

    def __call__(self, data):
        if not data:
            return data
        late = b"".join(old for old, wait in self.held if not wait)
        self.held = [(old, wait - 1) for old, wait in self.held if wait]
        fault = self.random.choices(("drop", "twice", "corrupt", "delay", None), [self.rate] * 4 + [1 - 4 * self.rate])[
            0
        ]
        self.faults[fault] += 1
        if fault == "delay":
            self.held.append((data, self.random.randrange(6)))
        if fault == "corrupt":
            data = bytearray(data)
            data[self.random.randrange(len(data))] ^= self.random.randrange(1, 256)
        return late + bytes(data) * {"drop": 0, "delay": 0, "twice": 2}.get(fault, 1)


def messages_in(data):
    return [decode(payload) for payload in Deframer(1 << 24).feed(data)]


def rewriting(kind, change):
    """Replaces each message of one kind by `change(message)`, in a sound frame."""

    def rewrite(data):
        return b"".join(
            frame(*encode(session, sequence, change(message) if type(message) is kind else message))
            for session, sequence, message in messages_in(data)
        )

    return rewrite


def recording(log):
    def record(data):
        log.append(data)
        return data

    return record
