"""The transport to a peer in this process."""

from __future__ import annotations

import time

from .._wire.peer import Handler, Responder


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
