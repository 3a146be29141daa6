"""The mock that reaches a simulated server through its fibre port, and is whichever device that server needs."""

from __future__ import annotations

import socket
from contextlib import suppress

from ...link._errors import LinkError
from ...link._public.job import graph_from, to_start
from ...link._public.noise import NoiseModel
from ...link._transports.network import Address, connect_tcp
from ...link._wire.codec import encode
from ...link._wire.framing import frame
from ...link._wire.host import Link
from ...link._wire.messages import (
    Analysing,
    AskOdds,
    Clicks,
    Expect,
    Hello,
    Info,
    Listening,
    Message,
    Role,
    Statement,
    shots_of,
)
from ...link._wire.planes import plane_bytes
from .._source.mock_analyser import MockAnalyser
from .._source.mock_device import MockDevice
from .ports import FIBRE_PATIENCE_SECONDS, FibreSender
from .shining import untold_job

_LONGEST_PHYSICS_SECONDS = 120.0  # to derive a table of clicks or run a batch; a dead server is noticed at once


def _answers(address: Address) -> bool:
    """Whether a fibre port answers a Hello. One that takes pulses never does, and hangs up as soon as we have."""
    with socket.create_connection(address, FIBRE_PATIENCE_SECONDS) as line:
        line.sendall(frame(*encode(0, 0, Hello(seeded=False, token=b""))))
        line.shutdown(socket.SHUT_WR)
        return bool(line.recv(1))


class RemoteMock:
    """A mock analyser if the server sends photons, and otherwise a mock source. It asks at every greeting.

    While the fibre is down it stays what it was, which at first is a source.

    Args:
        address: The server's fibre port.
        capacity: The most qubits that a source, or rounds that an analyser, takes in one command.
    """

    def __init__(self, address: Address, capacity: int = 1 << 19) -> None:
        self._address, self._sender = address, FibreSender(address)
        self._fibre = Link(Role.SERVER, lambda: connect_tcp(address, FIBRE_PATIENCE_SECONDS), FIBRE_PATIENCE_SECONDS)
        self.source, self.analyser = MockDevice(self._sender, capacity), MockAnalyser(self._analyse, capacity)
        self.device: MockDevice | MockAnalyser = self.source
        self._own_tag = 0

    def greet(self, hello: Hello, session: int) -> Info:
        self._fibre.close()
        with suppress(OSError, UnicodeError, LinkError):
            self.device = self.analyser if _answers(self._address) else self.source
            if self.device is self.analyser:
                self._fibre.open()
                self.analyser.statement = None  # a server of 0.3.0 refuses to give one
                self.analyser.statement = self._fibre.call(AskOdds(), Statement)
        return self.device.greet(hello, session)

    def answer(self, request: Message) -> Message:
        reply = self.device.answer(request)
        if type(request) is Expect:
            self._graph, self._own_tag = graph_from(request), 0
        return reply

    def close(self) -> None:
        self._sender.close()
        self._fibre.close()

    def _analyse(self, request: Analysing) -> Clicks:
        if self.analyser.steers and not request.tag:  # a node sends photons only while a client's batch wants them
            return Clicks(request.rounds, bytes(2 * self._graph.vertices * plane_bytes(request.rounds)))
        if not request.tag:  # the client has no link to the server, whose source must then simply shine
            start = to_start(untold_job(self._graph, NoiseModel()))
            self._own_tag = self._own_tag or self._fibre.call(start, Listening, busy=_LONGEST_PHYSICS_SECONDS).tag
            request = request._replace(tag=self._own_tag)
        return self._fibre.call(request, Clicks, shots_of(request) * len(request.states), _LONGEST_PHYSICS_SECONDS)
