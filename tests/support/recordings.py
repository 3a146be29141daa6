"""Conversations recorded from release 0.3.0, played back from either end.

Frames are read here with msgpack alone, so that a change to vbpec's own messages cannot hide a change to their bytes.
"""

import json
import zlib

import msgpack
from cobs import cobs

from .jobs import ROOT

SESSION, KIND = 1, 3
HELLO, INFO, PREPARE, OPEN, LISTENING, OPEN_PASSIVE, ANGLES, LOST, ANALYSE, START = 1, 2, 3, 5, 8, 15, 17, 21, 24, 26
FIRST_FIELD = 4  # Info's is the role, and the new session and the boot id follow it
PLANNED_ROUNDS = {OPEN: [5], OPEN_PASSIVE: [5], START: [4]}  # the client may tell the server any number
TAGGED = (PREPARE, LISTENING, ANGLES, LOST, ANALYSE)  # their first field is a tag, which the server draws at random
_MOST_TRIES, _RETRY_SECONDS = 15, 2


def recording(name):
    return json.loads((ROOT / f"tests/stored/v3/peers/{name}.json").read_text(encoding="utf-8"))


def items_in(frame):
    return msgpack.unpackb(cobs.decode(bytes(frame).strip(b"\0"))[:-4])


def framed(items):
    payload = msgpack.packb(items)
    return b"\0" + cobs.encode(payload + zlib.crc32(payload).to_bytes(4, "little")) + b"\0"


def without(items, places):
    return [item for place, item in enumerate(items) if place not in places]


class RecordedPeer:
    """A line that gives a peer's recorded bytes, so long as it gets the recorded requests.

    In an unseeded run, give `light`: each Prepare's tag and states may then differ, and are passed to it.
    """

    seconds_a_byte = 0.0

    def __init__(self, recorded, peer, light=None):
        self.due = [tuple(map(bytes.fromhex, frames)) for name, *frames in recorded["exchanges"] if name == peer]
        self.light = light

    def send(self, data, timeout):
        request, self.reply = self.due.pop(0)
        sent, expected = items_in(data), items_in(request)
        free = PLANNED_ROUNDS.get(sent[KIND], [])
        if sent[KIND] == HELLO:  # it comes under a random number, which the reply repeats
            version, _, *rest = items_in(self.reply)
            free, self.reply = [SESSION], framed([version, sent[SESSION], *rest])
        if sent[KIND] == PREPARE and self.light:
            assert len(sent[-1]) == len(expected[-1])
            free = [FIRST_FIELD, len(sent) - 1]
            self.light(*sent[FIRST_FIELD:])
        assert without(sent, free) == without(expected, free)

    def receive(self, timeout):
        reply, self.reply = self.reply, b""
        return reply

    def close(self):
        pass


def _ask(line, request):
    """Repeats the request as a host does, since a board that is still starting may miss it."""
    heard = b""
    for _ in range(_MOST_TRIES):
        line.send(framed(request), _RETRY_SECONDS)
        while data := line.receive(_RETRY_SECONDS):
            *frames, heard = (heard + data).split(b"\0")
            for reply in map(items_in, filter(None, frames)):
                if reply[:KIND] == request[:KIND]:
                    return reply
    raise AssertionError(f"no reply to {request}")


def assert_replies_as_recorded(recorded, **lines):
    """Sends the recorded client's requests down each peer's line, under today's sessions and tags."""
    sessions, tag = {}, 0
    for peer, *frames in recorded["exchanges"]:
        request, expected = (items_in(bytes.fromhex(text)) for text in frames)
        request[SESSION] = expected[SESSION] = sessions.get(peer, request[SESSION])
        if request[KIND] in TAGGED:
            request[FIRST_FIELD] = tag
        reply, free = _ask(lines[peer], request), []
        if reply[KIND] == INFO:
            sessions[peer], free = reply[FIRST_FIELD + 1], [FIRST_FIELD + 1, FIRST_FIELD + 2]
        if reply[KIND] in TAGGED:
            tag, free = reply[FIRST_FIELD], [FIRST_FIELD]
        assert without(reply, free) == without(expected, free)
