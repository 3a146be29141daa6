"""Checks of a source or an analyser against the link's rules.

They emit or measure public states: about 20, and up to 4,096 more to time a job.
"""

from __future__ import annotations

import statistics
import time
import warnings
from collections.abc import Callable
from typing import NamedTuple

import msgpack

from .._errors import MalformedError, SessionLostError
from .._limits import MAX_ANGLE_BITS, MIN_ANGLE_BITS
from .._public.graph import LONE_VERTEX, Graph
from .._public.job import to_expect
from .._wire.codec import WIRE_VERSION, decode, encode
from .._wire.framing import Deframer, frame
from .._wire.messages import (
    UNSTATED,
    Analyse,
    AskOdds,
    Begin,
    Clicks,
    Emitted,
    Expecting,
    Hello,
    Info,
    Message,
    Prepare,
    Reason,
    Refusal,
    Role,
    Statement,
)
from .._wire.peer import random_id
from .._wire.planes import plane_bytes
from .._wire.transport import Transport
from .host import slot_seconds

_HELLO_RETRY_SECONDS = 0.5
_QUIET_SECONDS = 0.3
_MOST_TIMED = 4096
_PAIR = Graph(edges=((0, 1),), order=(0, 1))


class Check(NamedTuple):
    name: str
    passed: bool


class Probe:
    """Talks to a device frame by frame, as `Link` would never send the faulty ones that the checks need.

    A command holds *items*: qubits for a source, or rounds of `graph` for an analyser. One that `steers` is given
    single photons. It is taken for such a one if it states anything of its detectors' balance.
    """

    def __init__(self, transport: Transport, timeout: float, graph: Graph = _PAIR, *, steers: bool = False) -> None:
        self._transport = transport
        self._timeout = timeout
        self._graph, self.steers, self._stated = graph, steers, Statement()
        self._deframer = Deframer(4096 + 2 * graph.vertices * plane_bytes(_MOST_TIMED))
        self._slot = 0.0
        self.info = self._greet()

    @property
    def is_analyser(self) -> bool:
        return self.info.role == Role.ANALYSER

    def checks(self) -> list[Check]:
        """Runs every check, each in a session of its own."""
        found = []
        for name, check in (_CHECKS | (_CHECKS_FOR_STEERING if self.steers else {})).items():
            does, doing = ("measures a round", "measuring") if self.is_analyser else ("emits a qubit", "emitting")
            found.append(Check(name.format(does=does, doing=doing), check(self)))
            self.info = self._greet()
        return found

    def round_trip_seconds(self) -> float:
        """The time of a command of one item, its slot included."""
        return statistics.median(self._timed(1, MIN_ANGLE_BITS) for _ in range(3 if self._slot > 0.1 else 15))

    def item_seconds(self, angle_bits: int) -> float:
        """The time that one item adds to a full command."""
        items = min(self._capacity, _MOST_TIMED, max(1, int(2 / max(self._slot, 1e-9))))
        measured = self._timed(items, angle_bits) / items
        return measured if self.is_analyser else max(measured, self._slot)  # a source may answer before they have left

    def _timed(self, items: int, angle_bits: int) -> float:
        started = time.perf_counter()
        if not self._is_done(self._ask(self._next(self._blank(items, angle_bits)), items), items):
            raise SessionLostError(f"the device did not carry out a command of {items} states of {angle_bits} bits")
        return time.perf_counter() - started

    def _blank(self, items: int, angle_bits: int = MIN_ANGLE_BITS, room_for: int | None = None) -> Prepare | Analyse:
        """A command whose states are all |+⟩. It holds the bytes of `room_for` items, if that is given."""
        states = bytes((angle_bits + 1) * plane_bytes(room_for or items))
        if self.is_analyser:
            return Analyse(tag=0, rounds=items, angle_bits=angle_bits, states=states * self._graph.vertices)
        return Prepare(tag=0, first=0, qubits=items, angle_bits=angle_bits, states=states)

    def _is_done(self, reply: Message | None, items: int = 1) -> bool:
        if self.is_analyser:
            return type(reply) is Clicks and len(reply.clicks) == 2 * self._graph.vertices * plane_bytes(items)
        return type(reply) is Emitted

    def _greet(self) -> Info:
        """Starts a session. It asks again and again, as opening the port may have rebooted the board."""
        self._session, self._sequence = random_id(), -1
        hello, give_up_at = self._next(Hello(False, b"")), time.perf_counter() + self._timeout
        while (info := self._ask(hello, wait=_HELLO_RETRY_SECONDS)) is None and time.perf_counter() < give_up_at:
            pass
        if type(info) is not Info or info.role not in (Role.DEVICE, Role.ANALYSER):
            advice = "what answers there is something else, such as a server"
            if info is None:
                advice = "check the port, --baud, and that the device is running"
            raise SessionLostError(
                f"no preparation device or analyser answered Hello, the link's first message; {advice}"
            )
        self._session, self._slot, self._capacity = info.session, slot_seconds(info), info.capacity
        self.steers &= info.role == Role.ANALYSER
        if info.role == Role.ANALYSER:
            if type(stated := self._ask(self._next(AskOdds()))) is Statement:
                self._stated = stated
                self.steers |= max(stated.detector_mismatch, stated.efficiency_spread) != UNSTATED
            self._graph = LONE_VERTEX if self.steers else self._graph
            ready = self._ask(self._next(to_expect(self._graph)))
            if type(ready) is not Expecting:
                cause = f": {ready.text!r}" if type(ready) is Refusal else ""
                raise SessionLostError(
                    f"the analyser does not take a graph of {self._graph.vertices} vertices{cause}; give a --job for it"
                )
            self._capacity = ready.capacity
        return info

    def _next(self, request: Message) -> bytes:
        self._sequence += 1
        return frame(*encode(self._session, self._sequence, request))

    def _ask(self, data: bytes, qubits: int = 1, wait: float | None = None) -> Message | None:
        """The reply to the latest request, if one comes."""
        wait = (wait or self._timeout) + qubits * self._slot + len(data) * self._transport.seconds_a_byte
        self._transport.send(data, self._timeout + wait)
        until = time.perf_counter() + wait
        while (left := until - time.perf_counter()) > 0:
            for payload in self._deframer.feed(self._transport.receive(left)):
                try:
                    session, sequence, reply = decode(payload)
                except MalformedError as error:
                    raise MalformedError(f"the device sent {error}") from None
                if (session, sequence) != (self._session, self._sequence):
                    continue
                if type(reply) is Refusal and reply.reason == Reason.FAULT:
                    warnings.warn(f"the device reports a fault: {reply.text!r}", stacklevel=1)
                return reply
        return None

    def _emitted_since_hello(self) -> int:
        return self._greet().emitted - self.info.emitted

    def _refuses(self, request: Message, reason: Reason) -> bool:
        reply = self._ask(self._next(request))
        return type(reply) is Refusal and reply.reason == reason and not self._emitted_since_hello()

    def _limits(self) -> bool:
        return self._capacity > 0 and MIN_ANGLE_BITS <= self.info.angle_bits <= MAX_ANGLE_BITS

    def _counts(self) -> bool:
        reply = self._ask(self._next(self._blank(1)))
        if self.is_analyser:
            return self._is_done(reply) and self._emitted_since_hello() == 1
        return reply == Emitted(self.info.emitted + 1)

    def _repeat(self) -> bool:
        data = self._next(self._blank(1))
        replies = self._ask(data), self._ask(data)
        return replies[0] == replies[1] and self._emitted_since_hello() == 1

    def _stale(self) -> bool:
        old = self._next(self._blank(1))
        self._ask(old)
        self._ask(self._next(self._blank(1)))
        self._ask(old, wait=_QUIET_SECONDS)
        return self._emitted_since_hello() == 2

    def _corrupt(self) -> bool:
        data = bytearray(self._next(self._blank(1)))
        data[-2] = data[-2] % 255 + 1
        return self._ask(bytes(data), wait=_QUIET_SECONDS) is None and not self._emitted_since_hello()

    def _noise(self) -> bool:
        return self._is_done(self._ask(b"boot banner\r\n\xff\x03" * 8 + self._next(self._blank(1))))

    def _stranger(self) -> bool:
        self._session ^= 1
        return self._refuses(self._blank(1), Reason.NO_SESSION)

    def _version(self) -> bool:
        self._session = self._sequence = 0
        return type(self._ask(frame(msgpack.packb((WIRE_VERSION + 1, 0, 0, 1, False, b""))))) is Refusal

    def _seeded(self) -> bool:
        self._session, self._sequence = random_id(), -1
        return type(self._ask(self._next(Hello(True, b"")))) is (Info if self.info.mock else Refusal)


_CHECKS: dict[str, Callable[[Probe], bool]] = {
    "states a capacity and an angle resolution": Probe._limits,
    "{does} and counts it": Probe._counts,
    "answers a repeated command without {doing} again": Probe._repeat,
    "ignores an old command": Probe._stale,
    "ignores a corrupt frame": Probe._corrupt,
    "finds a frame after noise": Probe._noise,
    "refuses another session's command": Probe._stranger,
    "refuses states of the wrong length": lambda p: p._refuses(p._blank(9, room_for=1), Reason.BAD_REQUEST),
    "refuses too fine an angle": lambda p: p._refuses(p._blank(1, p.info.angle_bits % 64 + 1), Reason.BAD_REQUEST),
    "refuses a server's message": lambda p: p._refuses(Begin(1), Reason.BAD_REQUEST),
    "refuses another wire version": Probe._version,
    "takes a seeded run only if it is a mock": Probe._seeded,
}
_CHECKS_FOR_STEERING: dict[str, Callable[[Probe], bool]] = {
    "states that its detectors are gated, or share their dead time": lambda p: p._stated.dead_time != "free",
    "states its detector_mismatch": lambda p: 0 <= p._stated.detector_mismatch < 1,
    "states its efficiency_spread": lambda p: 0 <= p._stated.efficiency_spread < 1,
}
