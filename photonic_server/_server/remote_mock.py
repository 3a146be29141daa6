"""The mock that reaches a simulated server through its fibre port, and is whichever device that server needs."""

from __future__ import annotations

from ...link._errors import InputError, LinkError
from ...link._public.job import PublicJob, graph_from, to_start
from ...link._public.noise import NoiseModel
from ...link._transports.network import Address, connect_tcp
from ...link._wire.host import Link
from ...link._wire.messages import Analyse, Clicks, Expect, Hello, Info, Listening, Message, Role
from .._source.mock_analyser import MockAnalyser
from .._source.mock_device import MockDevice
from .ports import FIBRE_PATIENCE_SECONDS, FibreSender

_LONGEST_PHYSICS_SECONDS = 120.0  # to derive a table of clicks or run a batch; a dead server is noticed at once


class RemoteMock:
    """A mock analyser if the server sends graph states, and otherwise a mock source. It asks at every greeting.

    While the fibre is down it stays what it was, which at first is a source.

    Args:
        address: The server's fibre port.
        capacity: The most qubits that a source, or rounds that an analyser, takes in one command.
    """

    def __init__(self, address: Address, capacity: int = 1 << 19) -> None:
        self._sender = FibreSender(address)
        self._fibre = Link(Role.SERVER, lambda: connect_tcp(address, FIBRE_PATIENCE_SECONDS), FIBRE_PATIENCE_SECONDS)
        self.source, self.analyser = MockDevice(self._sender, capacity), MockAnalyser(self._analyse, capacity)
        self.device: MockDevice | MockAnalyser = self.source
        self._own_tag = 0

    def greet(self, hello: Hello, session: int) -> Info:
        try:
            self._fibre.open()
            self.device = self.analyser
        except LinkError:
            self._fibre.close()
        except InputError:  # the port's way to say that it takes pulses
            self._fibre.close()
            self.device = self.source
        return self.device.greet(hello, session)

    def answer(self, request: Message) -> Message:
        reply = self.device.answer(request)
        if type(request) is Expect:
            self._graph, self._own_tag = graph_from(request), 0
        return reply

    def close(self) -> None:
        self._sender.close()
        self._fibre.close()

    def _analyse(self, request: Analyse) -> Clicks:
        if not request.tag:  # the client has no link to the server, whose source must then simply shine
            start = to_start(PublicJob(self._graph, 0, 0, NoiseModel()))
            self._own_tag = self._own_tag or self._fibre.call(start, Listening, busy=_LONGEST_PHYSICS_SECONDS).tag
            request = request._replace(tag=self._own_tag)
        return self._fibre.call(request, Clicks, len(request.states), _LONGEST_PHYSICS_SECONDS)
