"""The server, its fibre and the mock device, put on real ports."""

from __future__ import annotations

import ssl
import threading
from contextlib import suppress
from pathlib import Path
from typing import NoReturn

from ...link._errors import InputError, SessionLostError
from ...link._transports.network import Address, SocketTransport, connect_tcp, format_address, is_loopback
from ...link._warnings import warn
from ...link._wire.codec import encode
from ...link._wire.framing import frame
from ...link._wire.messages import Prepare
from ...link._wire.peer import Handler, Responder
from ...link._wire.transport import Transport
from .._source.fibre import Fibre
from .conversations import BeamPort, DeviceConversation, FibreConversation, Guarded, ServerConversation
from .listener import Listener
from .server import Server
from .simulator import Simulator

FIBRE_PATIENCE_SECONDS = 2.0
_SEND_SECONDS = 10.0


def _require_loopback(address: Address, port: str = "the fibre port") -> None:
    if not is_loopback(address[0]):
        raise InputError(
            f"{format_address(address)}: {port} carries secret states in the clear, so it must be a "
            "loopback address such as 127.0.0.1"
        )


def listen_on_fibre(address: Address, simulator: Simulator, fibre: Fibre) -> Listener:
    """Opens a server's fibre port, for a mock source or a mock analyser in another process."""
    _require_loopback(address)
    if simulator.measures or simulator.steers():
        return Listener(address, lambda: ServerConversation(BeamPort(simulator, fibre)))
    return Listener(address, lambda: FibreConversation(fibre))


def listen_as_device(address: Address, device: Handler) -> Listener:
    """Opens a loopback port on which a device answers, in place of a serial line."""
    _require_loopback(address, "a device's port")
    turn = threading.Lock()
    return Listener(address, lambda: DeviceConversation(device, turn))


def listen_for_clients(
    address: Address, simulator: Simulator, fibre: Fibre, token: str = "", tls: ssl.SSLContext | None = None
) -> Listener:
    """Opens the server's port, with a server of its own for each client. Off loopback it needs TLS and a token."""
    if not is_loopback(address[0]) and not (token and tls):
        raise InputError(
            f"{format_address(address)}: is not a loopback address, so it needs TLS and a token: "
            "give --tls-cert, --tls-key and --token-file"
        )
    return Listener(address, lambda: ServerConversation(Server(simulator, fibre, token)), tls)


def tls_context(certificate: Path, key: Path | None) -> ssl.SSLContext:
    """Loads the server's PEM certificate, with its key from the same file or from `key`."""

    def refuse_to_ask() -> NoReturn:
        raise InputError(
            f"{key or certificate}: the key is encrypted, and a server cannot ask for its passphrase. Give --tls-key "
            "a plain copy that only you can read: openssl pkey -in ENCRYPTED.pem -out PLAIN.pem"
        )

    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    try:
        context.load_cert_chain(certificate, key, refuse_to_ask)
    except OSError as error:
        files = f"{certificate} and {key}" if key else certificate
        raise InputError(f"{files}: cannot be loaded as a PEM certificate with its key: {error}") from None
    return context


class FibreSender:
    """The mock device's end of a fibre port. It connects when first needed, and again after a break."""

    def __init__(self, address: Address) -> None:
        _require_loopback(address)
        self._address = address
        self._transport: SocketTransport | None = None

    def __call__(self, pulses: Prepare) -> None:
        try:
            if self._transport:
                self._transport.receive(0)  # notices a server that has gone
        except SessionLostError:
            self.close()
        try:
            self._transport = self._transport or connect_tcp(self._address, _SEND_SECONDS)
            self._transport.send(frame(*encode(0, 0, pulses)), _SEND_SECONDS)
        except SessionLostError as error:
            # A real source cannot tell that its light goes nowhere; the server asks again.
            self.close()
            warn(f"the fibre is down, so the device's qubits are lost: {error}")

    def close(self) -> None:
        if self._transport:
            self._transport.close()
            self._transport = None


def answer_forever(transport: Transport, handler: Handler) -> NoReturn:
    """Serves a serial line, on which hosts come and go unseen."""
    responder = Responder(Guarded(handler))
    while True:
        if replies := responder.feed(transport.receive(1.0)):
            with suppress(SessionLostError):
                transport.send(replies, _SEND_SECONDS + len(replies) * transport.seconds_a_byte)
