"""A TCP port with a thread for each client, so that one bad or stalled client stops no other."""

from __future__ import annotations

import logging
import socket
import ssl
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Protocol

from ...link._errors import InputError, SessionLostError
from ...link._transports.network import Address, SocketTransport, format_address
from ...link._users_code import FAILURES

MAX_CLIENTS = 32
_GREETING_SECONDS = 10.0
_SEND_SECONDS = 30.0
_POLL_SECONDS = 0.25

_log = logging.getLogger("vbpec")


class Conversation(Protocol):
    """One connection's state: `feed` takes the client's bytes, and returns those to send back."""

    @property
    def greeted(self) -> bool:
        """Whether the client has shown that it belongs here."""

    def feed(self, data: bytes) -> bytes: ...

    def close(self) -> None: ...


@dataclass(eq=False)
class _Client:
    handle: socket.socket  # a duplicate, by which another thread can end the connection
    conversation: Conversation
    heard: float = field(default_factory=time.monotonic)


class Listener:
    """Accepts clients until it is closed, and gives each a new conversation. `address` has the port that it got."""

    def __init__(
        self, address: Address, converse: Callable[[], Conversation], tls: ssl.SSLContext | None = None
    ) -> None:
        try:
            family = socket.AF_INET6 if ":" in address[0] else socket.AF_INET
            self._socket = socket.create_server(address, family=family)
        except (OSError, TypeError) as error:
            cause = str(getattr(error, "strerror", None) or error).partition(" (while")[0]  # the rest is the address
            raise InputError(
                f"cannot listen on {format_address(address)}: {cause}; give an address of this "
                "computer with a free port, or port 0 to have one picked"
            ) from None
        self._socket.settimeout(_POLL_SECONDS)
        self.address: Address = (address[0], self._socket.getsockname()[1])
        self._converse = converse
        self._tls = tls
        self._clients: set[_Client] = set()
        self._lock = threading.Lock()
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._accept, daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._closed.set()
        with suppress(OSError):
            self._socket.shutdown(socket.SHUT_RDWR)
        self._thread.join()
        self._socket.close()
        for client in list(self._clients):
            self._drop(client)

    def _accept(self) -> None:
        while not self._closed.is_set():
            try:
                connection, _ = self._socket.accept()
                client = _Client(connection.dup(), self._converse())
            except OSError:
                self._closed.wait(0.01)
                continue
            with self._lock:
                self._clients.add(client)
                # Strangers make room first, so a flood cannot push out a run that is under way.
                others = sorted(self._clients - {client}, key=lambda other: (other.conversation.greeted, other.heard))
            if len(others) >= MAX_CLIENTS:
                self._drop(others[0])
            threading.Thread(target=self._talk, args=(connection, client), daemon=True).start()

    def _drop(self, client: _Client) -> None:
        with self._lock:
            self._clients.discard(client)
            with suppress(OSError):
                client.handle.shutdown(socket.SHUT_RDWR)
            client.handle.close()

    def _talk(self, connection: socket.socket, client: _Client) -> None:
        greet_by = time.monotonic() + _GREETING_SECONDS
        try:
            if self._tls:
                connection.settimeout(_GREETING_SECONDS)
                connection = self._tls.wrap_socket(connection, server_side=True)
            transport = SocketTransport(connection)
            while client.conversation.greeted or time.monotonic() < greet_by:
                if data := transport.receive(_GREETING_SECONDS):
                    client.heard = time.monotonic()
                    if replies := client.conversation.feed(data):
                        transport.send(replies, _SEND_SECONDS)
        except (SessionLostError, OSError):
            pass
        except FAILURES as error:  # whatever one client causes, the others go on
            _log.error("dropped a client: %r", error)
        finally:
            self._drop(client)
            connection.close()
            client.conversation.close()
