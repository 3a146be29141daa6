"""What carries a link's bytes, and the transport to a peer in this process."""

from __future__ import annotations

import time
from typing import Protocol

from ._peer import Handler, Responder


class Transport(Protocol):
    """A byte stream. Once it is broken, `send` and `receive` raise SessionLostError."""

    seconds_a_byte: float

    def send(self, data: bytes, timeout: float) -> None: ...

    def receive(self, timeout: float) -> bytes:
        """Whatever has arrived, waiting up to `timeout` seconds for something."""

    def close(self) -> None: ...


class InProcess:
    """Hands frames straight to a peer: a cable's bytes with no cable."""

    seconds_a_byte = 0.0

    def __init__(self, handler: Handler) -> None:
        self._responder = Responder(handler)
        self._replies = b""

    def send(self, data: bytes, timeout: float) -> None:
        self._replies += self._responder.feed(data)

    def receive(self, timeout: float) -> bytes:
        replies, self._replies = self._replies, b""
        if not replies:
            time.sleep(timeout)
        return replies

    def close(self) -> None:
        self._replies = b""
