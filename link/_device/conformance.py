"""Checks of a preparation device against the link's rules. They emit public states: about 20, and up to
4,096 more to time a job.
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
from .._wire.codec import WIRE_VERSION, decode, encode
from .._wire.framing import Deframer, frame
from .._wire.messages import Collect, Emitted, Hello, Info, Message, Prepare, Reason, Refusal, Role
from .._wire.peer import random_id
from .._wire.planes import plane_bytes
from .._wire.transport import Transport
from .host import slot_seconds

_HELLO_RETRY_SECONDS = 0.5
_QUIET_SECONDS = 0.3
_MOST_TIMED_QUBITS = 4096


class Check(NamedTuple):
    name: str
    passed: bool


def _blank(qubits: int, angle_bits: int = MIN_ANGLE_BITS) -> Prepare:
    return Prepare(0, 0, qubits, angle_bits, bytes((angle_bits + 1) * plane_bytes(qubits)))


class Probe:
    """Talks to the device frame by frame, as `Link` would never send the faulty ones that the checks need."""

    def __init__(self, transport: Transport, timeout: float) -> None:
        self._transport = transport
        self._timeout = timeout
        self._deframer = Deframer(4096)
        self._slot = 0.0
        self.info = self._greet()

    def checks(self) -> list[Check]:
        found = []
        for name, check in _CHECKS.items():
            found.append(Check(name, check(self)))
            self.info = self._greet()
        return found

    def round_trip_seconds(self) -> float:
        """For one qubit, its slot included."""
        return statistics.median(self._timed(1, MIN_ANGLE_BITS) for _ in range(3 if self._slot > 0.1 else 15))

    def qubit_seconds(self, angle_bits: int) -> float:
        """The time that one qubit adds to a full command."""
        qubits = min(self.info.capacity, _MOST_TIMED_QUBITS, max(1, int(2 / max(self._slot, 1e-9))))
        return max(self._timed(qubits, angle_bits) / qubits, self._slot)  # it may answer before they have left

    def _timed(self, qubits: int, angle_bits: int) -> float:
        started = time.perf_counter()
        if type(self._ask(self._next(_blank(qubits, angle_bits)), qubits)) is not Emitted:
            raise SessionLostError(f"the device did not emit {qubits} qubits of {angle_bits} bits")
        return time.perf_counter() - started

    def _greet(self) -> Info:
        """Asks again and again, as opening the port may have rebooted the board."""
        self._session, self._sequence = random_id(), -1
        hello, give_up_at = self._next(Hello(False, b"")), time.perf_counter() + self._timeout
        while (info := self._ask(hello, wait=_HELLO_RETRY_SECONDS)) is None and time.perf_counter() < give_up_at:
            pass
        if type(info) is not Info or info.role != Role.DEVICE:
            advice = "what answers there is something else, such as a server"
            if info is None:
                advice = "check the port, --baud, and that the device is running"
            raise SessionLostError(f"no preparation device answered Hello, the link's first message; {advice}")
        self._session, self._slot = info.session, slot_seconds(info)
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
        return self.info.capacity > 0 and MIN_ANGLE_BITS <= self.info.angle_bits <= MAX_ANGLE_BITS

    def _counts(self) -> bool:
        return self._ask(self._next(_blank(1))) == Emitted(self.info.emitted + 1)

    def _repeat(self) -> bool:
        data = self._next(_blank(1))
        replies = self._ask(data), self._ask(data)
        return replies[0] == replies[1] and self._emitted_since_hello() == 1

    def _stale(self) -> bool:
        old = self._next(_blank(1))
        self._ask(old)
        self._ask(self._next(_blank(1)))
        self._ask(old, wait=_QUIET_SECONDS)
        return self._emitted_since_hello() == 2

    def _corrupt(self) -> bool:
        data = bytearray(self._next(_blank(1)))
        data[-2] = data[-2] % 255 + 1
        return self._ask(bytes(data), wait=_QUIET_SECONDS) is None and not self._emitted_since_hello()

    def _noise(self) -> bool:
        return type(self._ask(b"boot banner\r\n\xff\x03" * 8 + self._next(_blank(1)))) is Emitted

    def _stranger(self) -> bool:
        self._session ^= 1
        return self._refuses(_blank(1), Reason.NO_SESSION)

    def _version(self) -> bool:
        self._session = self._sequence = 0
        return type(self._ask(frame(msgpack.packb((WIRE_VERSION + 1, 0, 0, 1, False, b""))))) is Refusal

    def _seeded(self) -> bool:
        self._session, self._sequence = random_id(), -1
        return type(self._ask(self._next(Hello(True, b"")))) is (Info if self.info.mock else Refusal)


_CHECKS: dict[str, Callable[[Probe], bool]] = {
    "states a capacity and an angle resolution": Probe._limits,
    "emits a qubit and counts it": Probe._counts,
    "answers a repeated command without emitting again": Probe._repeat,
    "ignores an old command": Probe._stale,
    "ignores a corrupt frame": Probe._corrupt,
    "finds a frame after noise": Probe._noise,
    "refuses another session's command": Probe._stranger,
    "refuses states of the wrong length": lambda p: p._refuses(_blank(1)._replace(qubits=9), Reason.BAD_REQUEST),
    "refuses too fine an angle": lambda p: p._refuses(_blank(1, p.info.angle_bits % 64 + 1), Reason.BAD_REQUEST),
    "refuses a server's message": lambda p: p._refuses(Collect(), Reason.BAD_REQUEST),
    "refuses another wire version": Probe._version,
    "takes a seeded run only if it is a mock": Probe._seeded,
}
