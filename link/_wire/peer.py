"""The answering end of a link, with no I/O: it runs each request once, however often it arrives."""

from __future__ import annotations

import os
from typing import Protocol

from .._errors import InputError, LinkError, MalformedError, SessionLostError
from .._limits import MAX_FRAME_BYTES
from .codec import VersionError, decode, encode
from .framing import Deframer, frame
from .messages import Hello, Info, Message, Reason, Refusal, as_text

SEQUENCES = 1 << 32
_BEFORE_HELLO_BYTES = 1024


def random_id() -> int:
    """32 bits with the top one set, so that every id has the same size on the wire."""
    return int.from_bytes(os.urandom(4)) | 1 << 31


# A simulator gives this as its boot_id, so a client can tell one that is a part of its own process.
PROCESS_ID = random_id()


class DeniedError(LinkError):
    """A Hello had the wrong token."""


_REASONS = (
    (SessionLostError, Reason.NO_SESSION),
    (MalformedError, Reason.BAD_REQUEST),
    (InputError, Reason.UNSUPPORTED),
    (DeniedError, Reason.DENIED),
    (LinkError, Reason.FAULT),
)


class Handler(Protocol):
    """A device or a server. It refuses by raising one of this package's errors."""

    def greet(self, hello: Hello, session: int) -> Info:
        """Forget any batch in flight and say what this peer is."""

    def answer(self, request: Message) -> Message: ...


class Responder:
    """Turns a host's frames into calls of a handler, and answers a repeated request from memory."""

    def __init__(self, handler: Handler, wary: bool = False) -> None:
        """If `wary`, only small frames are read until a Hello has been accepted."""
        self._handler = handler
        self._deframer = Deframer(_BEFORE_HELLO_BYTES if wary else MAX_FRAME_BYTES)
        self._hello_id: int | None = None
        self._session: int | None = None
        self._sequence = 0
        self._last_reply = b""

    @property
    def greeted(self) -> bool:
        return self._session is not None

    def feed(self, data: bytes) -> bytes:
        """Takes bytes from the host and returns the bytes to send back."""
        return b"".join(map(self._reply, self._deframer.feed(data)))

    def _reply(self, payload: memoryview) -> bytes:
        try:
            session, sequence, request = decode(payload)
        except VersionError as error:
            return frame(*encode(0, 0, _refusal(error)))
        except MalformedError:  # a request that cannot be read has no sequence number to answer under
            return b""
        if type(request) is Hello:
            return self._greet(session, sequence, request)
        if session != self._session:
            # After a reboot this may be a retransmission of something that already ran.
            text = "no such session; it has restarted, or another controller has connected"
            return frame(*encode(session, sequence, Refusal(Reason.NO_SESSION, text)))
        if sequence == (self._sequence + 1) % SEQUENCES:
            try:
                reply = self._handler.answer(request)
            except (InputError, LinkError) as error:
                reply = _refusal(error)
            self._sequence, self._last_reply = sequence, frame(*encode(session, sequence, reply))
        return self._last_reply if sequence == self._sequence else b""

    def _greet(self, hello_id: int, sequence: int, hello: Hello) -> bytes:
        if hello_id == self._hello_id:
            return self._last_reply if self._sequence == 0 else b""
        # The peer names the session, so a stale Hello cannot make stale requests valid again.
        session = random_id()
        try:
            info = self._handler.greet(hello, session)
        except (InputError, LinkError) as error:
            return frame(*encode(hello_id, sequence, _refusal(error)))
        self._hello_id, self._session, self._sequence = hello_id, session, 0
        self._deframer.limit = MAX_FRAME_BYTES
        self._last_reply = frame(*encode(hello_id, sequence, info))
        return self._last_reply


def _refusal(error: Exception) -> Refusal:
    reason = next(reason for kind, reason in _REASONS if isinstance(error, kind))
    return Refusal(reason, as_text(str(error)))
