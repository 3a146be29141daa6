"""The transport over TCP or TLS, and the addresses that it takes."""

from __future__ import annotations

import ipaddress
import re
import socket
import ssl
from contextlib import suppress
from pathlib import Path

from .._errors import InputError, SessionLostError

Address = tuple[str, int]

_CHUNK_BYTES = 1 << 18
_LONGEST_WAIT_SECONDS = 0.25  # on Windows, Ctrl-C cannot interrupt a socket's wait


def parse_address(text: str) -> Address:
    host, _, port = text.rpartition(":")
    host = host.strip("[]")
    if not host or "/" in host or not re.fullmatch("[0-9]{1,5}", port) or int(port) > 65535:
        raise InputError(f"{text!r} is not HOST:PORT, such as 127.0.0.1:7000")
    return host, int(port)


def format_address(address: Address) -> str:
    host, port = address
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


def is_loopback(host: str) -> bool:
    """Decided from the text alone: what another name resolves to can change."""
    with suppress(ValueError):
        return ipaddress.ip_address(host).is_loopback
    return host.lower() == "localhost"


class SocketTransport:
    seconds_a_byte = 0.0

    def __init__(self, connection: socket.socket) -> None:
        self._socket = connection
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def send(self, data: bytes, timeout: float) -> None:
        try:
            self._socket.settimeout(timeout)
            self._socket.sendall(data)
        except OSError as error:
            raise SessionLostError(_cause(error)) from None

    def receive(self, timeout: float) -> bytes:
        try:
            self._socket.settimeout(min(timeout, _LONGEST_WAIT_SECONDS))
            data = self._socket.recv(_CHUNK_BYTES)
        except (TimeoutError, BlockingIOError, ssl.SSLWantReadError):
            return b""
        except OSError as error:
            raise SessionLostError(_cause(error)) from None
        if not data:
            raise SessionLostError("the connection was closed")
        return data

    def close(self) -> None:
        self._socket.close()


def connect_tcp(address: Address, timeout: float) -> SocketTransport:
    return SocketTransport(_dial(address, timeout))


def connect_tls(address: Address, timeout: float, authority: Path | None) -> SocketTransport:
    """Trusts the certificates in `authority`, or the system's."""
    try:
        context = ssl.create_default_context(cafile=authority)
    except OSError as error:
        raise InputError(f"{authority}: cannot be read as PEM certificates: {_cause(error)}") from None
    with _dial(address, timeout) as plain:
        try:
            return SocketTransport(context.wrap_socket(plain, server_hostname=address[0]))
        except OSError as error:
            advice = "check that the server was started with --tls-cert, or else use tcp://"
            if isinstance(error, ssl.SSLCertVerificationError):
                advice = "check --ca, and that the server's certificate is in date and for this host name"
            raise SessionLostError(f"{format_address(address)}: TLS failed: {_cause(error)}; {advice}") from None


def _dial(address: Address, timeout: float) -> socket.socket:
    try:
        return socket.create_connection(address, timeout)
    except (OSError, UnicodeError) as error:
        advice = "check the address, and that the server is running"
        raise SessionLostError(f"{format_address(address)}: {_cause(error)}; {advice}") from None


def _cause(error: Exception) -> str:
    """Without the line of Python's own source that TLS errors quote."""
    return re.sub(r"^_ssl\.c:\d+: | \(_ssl\.c:\d+\)", "", getattr(error, "strerror", None) or str(error))
