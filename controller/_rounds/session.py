"""Carries the requests of a kind of round over the two links, and reconnects when one is lost."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import dataclass, field

from ...link._device.host import DeviceLink
from ...link._errors import InputError, LinkError, SessionLostError
from ...link._public.job import PublicJob
from ...link._wire.host import Link
from ...link._wire.messages import Message, Odds, Prepare, Role
from ...link._wire.transport import Transport
from .kernel import Kernel
from .kinds import kind_offered_by
from .kinds.kind import Exchange, Outcome, Peers, Request
from .patience import Patience
from .usage import Usage

_RETRY_SECONDS = 0.2
_FRESH_STARTS = 4  # losses in a row that each get the whole patience: a slow device uses it up just by starting

Connector = Callable[[], Transport]


@dataclass(frozen=True)
class Connections:
    """How to reach the device and the server, and how patient to be with them. See `Lab`."""

    device: Connector
    server: Connector
    token: str = field(repr=False)
    timeout: float
    reconnect: float
    batch: int | None
    max_redo: int
    trace: Callable[[str], None] | None
    odds: Odds


class Session:
    """Runs batches on a device and a server. It connects for its first, and wipes the kernel's secrets on closing.

    `observe` sees each batch once it is counted. `before_pulses` is called before each command to emit.
    """

    def __init__(
        self,
        kernel: Kernel,
        public: PublicJob,
        connections: Connections,
        usage: Usage,
        seeded: bool,
        observe: Callable[[Kernel], None],
        before_pulses: Callable[[], None] | None = None,
    ) -> None:
        self._kernel = kernel
        self._public = public
        self._connections = connections
        self._usage = usage
        self._seeded = seeded
        self._observe = observe
        self._before_pulses = before_pulses
        self._patience = Patience(connections.max_redo)
        self._patience.expect(connections.odds)
        timeout, trace = connections.timeout, connections.trace
        self._device = DeviceLink(Role.DEVICE, connections.device, timeout, trace, usage.device)
        self._server = Link(Role.SERVER, connections.server, timeout, trace, usage.server)
        self._batch = 0  # rounds in a full one, once connected
        self._losses, self._give_up_at = 0, 0.0

    def run_batch(self) -> None:
        """Adds one batch to the kernel's tally, however many lost links that takes."""
        if not self._batch:
            self._connect()
        before = self._kernel.counted
        while True:
            try:
                self._try_batch()
                break
            except SessionLostError as error:
                self._kernel.wipe()
                self._usage.interrupted_rounds += min(self._batch, self._kind.rounds_wanted)
                self._losses += 1
                if self._losses <= _FRESH_STARTS:
                    self._give_up_at = time.monotonic() + self._connections.reconnect
                self._reconnect(error)
        if self._kind.empty_batches_are_usual or self._kernel.counted > before:
            self._losses = 0

    def close(self) -> None:
        """Wipes the kernel's secrets, and closes both links."""
        self._kernel.close()
        self._device.close()
        self._server.close()

    def _try_batch(self) -> None:
        started = time.perf_counter()
        try:
            self._carry(self._kind.run_batch(self._batch, self._observe))
        finally:
            self._usage.seconds += time.perf_counter() - started

    def _carry(self, exchange: Exchange[Outcome]) -> Outcome:
        """Sends each request of an exchange, and hands back its reply."""
        reply = None
        while True:
            try:
                request = exchange.send(reply)
            except StopIteration as end:
                outcome: Outcome = end.value
                return outcome
            reply = self._ask(request)

    def _ask(self, request: Request) -> Message:
        _, message, reply, reply_bytes, tasks, busy = request
        if isinstance(message, Prepare):
            self._kernel.pulses += message.qubits
            if self._before_pulses:
                self._before_pulses()
            return self._device.prepare(message)
        self._device.wait_until_sent()
        return self._server.call(message, reply, reply_bytes, busy, tasks)

    def _reconnect(self, error: SessionLostError) -> None:
        while time.monotonic() < self._give_up_at:
            if self._connections.trace:
                self._connections.trace(f"reconnecting: {error}")
            time.sleep(_RETRY_SECONDS)
            try:
                return self._connect()
            except SessionLostError as again:
                error = again
        raise LinkError(f"{error}; gave up after trying again for {self._connections.reconnect:g} s")

    def _connect(self) -> None:
        public, connections = self._public, self._connections
        device = self._device.open(self._seeded)
        if self._seeded and not device.mock:
            raise InputError("a seeded run has no secrets, and this device is not a mock; leave out the seed")
        peers = Peers(device, self._server.open(token=connections.token.encode()))
        for name, info in peers._asdict().items():
            if info.angle_bits < public.angle_bits:
                raise InputError(
                    f"the job needs {public.angle_bits}-bit angles, and the {name} resolves {info.angle_bits} bits; "
                    "lower computation.angle_bits"
                )
        self._kind = kind_offered_by(peers)(self._kernel, peers, self._patience, self._usage, connections.timeout)
        self._batch = self._carry(self._kind.open(public, connections.batch))
        self._usage.mock_device |= device.mock
