"""What each kind of port does with the bytes of one connection."""

from __future__ import annotations

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from ...link._errors import MalformedError, SessionLostError, VbpecError
from ...link._limits import MAX_FRAME_BYTES
from ...link._users_code import FAILURES
from ...link._wire.codec import decode
from ...link._wire.framing import Deframer
from ...link._wire.messages import Analysing, AskOdds, Hello, Info, Message, Prepare
from ...link._wire.peer import Handler, Responder
from .._source.fibre import Fibre
from .server import Server

_log = logging.getLogger("vbpec")


@contextmanager
def _logged_faults() -> Iterator[None]:
    try:
        yield
    except VbpecError:
        raise
    except FAILURES as error:
        _log.error("dropped a client: %r", error)
        # Its text stays here, as it may hold what a client should not see.
        raise SessionLostError(f"it failed with {type(error).__name__}, and its own log has the details") from None


class Guarded:
    """Turns any exception of a lab's own back end into a lost session, so that the port stays open."""

    def __init__(self, handler: Handler) -> None:
        self._handler = handler

    def greet(self, hello: Hello, session: int) -> Info:
        with _logged_faults():
            return self._handler.greet(hello, session)

    def answer(self, request: Message) -> Message:
        with _logged_faults():
            return self._handler.answer(request)


class ServerConversation(Responder):
    """A client's connection, or a mock analyser's. Its job ends when it does."""

    def __init__(self, server: Server) -> None:
        super().__init__(Guarded(server), wary=True)
        self._server = server

    def close(self) -> None:
        with suppress(VbpecError), _logged_faults():
            self._server.close()


class DeviceConversation(Responder):
    """A host's connection to a device. Hosts take turns, as on a serial line."""

    def __init__(self, device: Handler, turn: threading.Lock) -> None:
        super().__init__(device, wary=True)
        self._turn = turn

    def feed(self, data: bytes) -> bytes:
        with self._turn:
            return super().feed(data)

    def close(self) -> None:
        pass


class BeamPort(Server):
    """The fibre port of a server that sends photons. It hands a mock analyser's bases to the physics, unread.

    A mock whose client has no link to the server starts a beam here itself. A mock also asks here what to state.
    """

    def answer(self, request: Message) -> Message:
        if isinstance(request, Analysing):
            return self._fibre.analyse(request)
        if type(request) is AskOdds:
            return self._simulator.analysers_statement
        if self._simulator.steers():
            raise MalformedError(f"a node's fibre port does not take {type(request).__name__}")
        return super().answer(request)


class FibreConversation:
    """The fibre port of a server that takes pulses. They go one way only, like light."""

    greeted = True

    def __init__(self, fibre: Fibre) -> None:
        self._fibre = fibre
        self._deframer = Deframer(MAX_FRAME_BYTES)

    def feed(self, data: bytes) -> bytes:
        for payload in self._deframer.feed(data):
            with suppress(MalformedError):
                message = decode(payload).message
                if isinstance(message, Prepare):
                    self._fibre.deliver(message)
        return b""

    def close(self) -> None:
        pass
