"""The asking end of a link. Only it retransmits; the peer's cached reply makes that harmless."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import NoReturn, TypeVar

from .._errors import InputError, LinkError, MalformedError, SessionLostError
from .codec import decode, encode
from .framing import Deframer, frame
from .messages import MAX_TEXT_BYTES, OPENINGS, Hello, Info, Message, Offer, Reason, Refusal, Role, describe
from .peer import SEQUENCES, random_id
from .transport import Transport

Reply = TypeVar("Reply", bound=Message)

_SMALL_REPLY_BYTES = MAX_TEXT_BYTES + 128
_FIRST_RETRY_SECONDS = 0.25
_LEAST_RETRY_SECONDS = 0.03
_SWAPPED = "are --device and --server swapped?"
_NO_KNOWN_OFFER = (
    "the server offers no kind of round that this client knows. If its vbpec is older than 0.3.0, upgrade the server; "
    "if it is newer than this one, upgrade the client"
)
_UNREACHED = "check the address or port, --baud, and tcp:// against tls://"


@dataclass
class LinkCounters:
    """The traffic and the faults of one link so far."""

    requests: int = 0
    bytes_sent: int = 0
    bytes_received: int = 0
    retransmissions: int = 0
    corrupt_frames: int = 0
    oversized_frames: int = 0
    stale_frames: int = 0
    reconnections: int = 0
    reboots: int = 0


class Link:
    """The host's end of the link to one peer: it sends a request, and repeats it until the reply comes."""

    def __init__(
        self,
        role: Role,
        connect: Callable[[], Transport],
        timeout: float,
        trace: Callable[[str], None] | None = None,
        counters: LinkCounters | None = None,
    ) -> None:
        self.counters = counters or LinkCounters()
        self._role = role
        self._name = role.name.lower()
        self._connect = connect
        self._timeout = timeout
        self._trace = trace
        self._transport: Transport | None = None
        self._deframer = Deframer(0)
        self._boot_id: int | None = None
        self._session = self._sequence = 0
        self._usual_seconds: dict[type, float] = {}

    def open(self, seeded: bool = False, token: bytes = b"") -> Info:
        """Connect, or connect again, and start a new session."""
        self.close()
        try:
            self._transport = self._connect()
        except SessionLostError as error:
            raise SessionLostError(f"cannot reach the {self._name}: {error}") from None
        self._deframer = Deframer(0)
        self._session, self._sequence = random_id(), -1
        info = self.call(Hello(seeded, token), Info)
        if (Role.DEVICE if info.role == Role.ANALYSER else info.role) != self._role:
            raise LinkError(f"what answers at the {self._name}'s address is not a {self._name}; {_SWAPPED}")
        if info.role == Role.SERVER and info.offer not in list(Offer):
            raise LinkError(_NO_KNOWN_OFFER)
        if not info.capacity:
            raise MalformedError(f"the {self._name} states a capacity of 0")
        if self._boot_id is not None:
            self.counters.reconnections += 1
            self.counters.reboots += info.boot_id != self._boot_id
        self._session, self._boot_id = info.session, info.boot_id
        return info

    def close(self) -> None:
        if self._transport is not None:
            self._transport.close()
            self._transport = None

    def call(
        self,
        request: Message,
        expected: type[Reply] | tuple[type[Reply], ...],
        reply_bytes: int = 0,
        busy: float = 0,
        tasks: int = 1,
    ) -> Reply:
        """One exchange. `reply_bytes` bounds the reply's arrays; `busy` is the seconds that the work takes.

        A request that holds several `tasks` gets the timeout for each.
        """
        self._sequence = (self._sequence + 1) % SEQUENCES
        self._deframer.limit = reply_bytes + _SMALL_REPLY_BYTES
        self.counters.requests += 1
        try:
            reply = self._exchange(request, busy, tasks * self._timeout)
        except MalformedError as error:
            raise MalformedError(f"the {self._name} sent {error}") from None
        except SessionLostError as error:
            raise SessionLostError(f"lost the {self._name}: {error}") from None
        if isinstance(reply, expected):
            return reply
        self._reject(request, reply)

    def _reject(self, request: Message, reply: Message) -> NoReturn:
        if not isinstance(reply, Refusal):
            raise MalformedError(f"the {self._name} answered {type(request).__name__} with {type(reply).__name__}")
        text = "".join(letter if letter.isprintable() else "?" for letter in reply.text)
        kind: type[Exception] = LinkError
        if reply.reason == Reason.NO_SESSION:
            kind = SessionLostError
        elif reply.reason == Reason.UNSUPPORTED and isinstance(request, OPENINGS):
            kind = InputError
        raise kind(f"the {self._name} refused: {text}")

    def _exchange(self, request: Message, busy: float, timeout: float) -> Message:
        transport = self._transport
        if transport is None:
            raise SessionLostError("not connected")
        data = frame(*encode(self._session, self._sequence, request))
        # A hostile peer cannot stretch this: it rests on our own sizes and settings alone.
        busy += (len(data) + self._deframer.limit) * transport.seconds_a_byte
        patience = max(_LEAST_RETRY_SECONDS, 3 * self._usual_seconds.get(type(request), _FIRST_RETRY_SECONDS / 3))
        deadline = time.perf_counter() + timeout + busy
        faults = self.counters.corrupt_frames + self.counters.oversized_frames + self.counters.stale_frames
        while True:
            sent = time.perf_counter()
            if self._trace:
                self._trace(f"{self._name} <- #{self._sequence} {describe(request)}")
            transport.send(data, self._timeout + busy)
            self.counters.bytes_sent += len(data)
            reply = self._await_reply(transport, min(deadline, time.perf_counter() + busy + patience))
            if reply is not None:
                self._usual_seconds[type(request)] = time.perf_counter() - sent
                return reply
            if time.perf_counter() >= deadline:
                break
            self.counters.retransmissions += 1
            patience = min(2 * patience, max(patience, self._timeout / 8))
        faults -= self.counters.corrupt_frames + self.counters.oversized_frames + self.counters.stale_frames
        heard = f", only {-faults} corrupt, oversized or stale frames" if faults else ""
        advice = _UNREACHED if type(request) is Hello else "if it is just slow, raise --timeout"
        raise SessionLostError(f"no reply to {type(request).__name__} in {timeout + busy:.3g} s{heard} ({advice})")

    def _await_reply(self, transport: Transport, until: float) -> Message | None:
        counters, deframer = self.counters, self._deframer
        reply = None
        while reply is None:
            data = transport.receive(max(0.0, until - time.perf_counter()))
            counters.bytes_received += len(data)
            for payload in deframer.feed(data):
                session, sequence, message = decode(payload)
                if self._trace:
                    self._trace(f"{self._name} -> #{sequence} {describe(message)}")
                if reply is None and session == self._session and sequence == self._sequence:
                    reply = message
                else:
                    counters.stale_frames += 1
            counters.corrupt_frames += deframer.corrupt
            counters.oversized_frames += deframer.oversized
            deframer.corrupt = deframer.oversized = 0
            if time.perf_counter() >= until:
                break
        return reply
